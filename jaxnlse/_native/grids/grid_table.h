// Where the coefficients of a plane or a volume lie in their one table. grid_tables.py lays it out.
#pragma once

#include "jaxnlse/_native/stepping/pass.h"

namespace jaxnlse {

// Each is for a row's length. The first part, kGains, has each component's few numbers in turn.
// Any kEnergies then has each mode's turn, in the space's order and in place of the curvatures,
// and any kPotential has one for each point. A part that changes along x is followed by its
// polynomials, as in pass.h.
struct GridTable {
  // A mode with the wavenumbers m turns by kLevel and Σ kCurvature[axis]·m[axis]², and the field
  // decays by kDecay, which is half its loss. With kFrame the frame turns by kSpeed, and a shear
  // along one of the first two axes has the phase m·(kOrigin[axis] + kSpacing[axis]·n) at the point
  // n of the other. A row of the matrix of gains comes last, and then the numbers of any formula.
  enum Number {
    kLevel,
    kCurvature,
    kDecay = kCurvature + 3,
    kSpeed,
    kOrigin,
    kSpacing = kOrigin + 2,
    kGain = kSpacing + 2
  };
  static constexpr int kMostNumbers = kMostComponents * (kGain + kMostComponents);

  const Pass& pass;

  int for_each_component() const { return kGain + pass.components + pass.formula.numbers(); }
  // Without any polynomials, and in whole vectors of any width.
  std::int64_t size_of(Part part) const {
    if (part == kGains) return (pass.components * for_each_component() + 7) / 8 * 8;
    return pass.parts & part ? pass.points() : 0;
  }
  std::int64_t start_of(Part part) const {
    return part == kGains ? 0 : end_of(part == kEnergies ? kGains : kEnergies);
  }
  std::int64_t end_of(Part part) const {
    return start_of(part) + size_of(part) * (pass.changing & part ? 1 + kDegree : 1);
  }
};

}  // namespace jaxnlse
