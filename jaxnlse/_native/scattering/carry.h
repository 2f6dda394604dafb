// Carries a solution of the Lax system across the box, for many λ. It knows nothing of XLA.
#pragma once

#include <cstdint>

#include "jaxnlse/_native/shared/table.h"

namespace jaxnlse {

// Complex numbers are interleaved.
struct Carry {
  std::int64_t lanes;
  Table<double> nodes;  // the field at each cell's first Gauss node, then its second, and its third
  std::int64_t stride;  // only every stride-th cell is used, and stands for that many
  double width;         // negative to go backward
  const double* start;  // the solution's two entries
  std::int64_t stops;   // how often it is noted, at the ends of equal pieces
  bool slopes;
  bool defocusing;
  // Changes to the nodes, or none. With them, `slopes` are along those, and not in λ.
  Table<double> changes;

  std::int64_t cells() const { return nodes.size / 6; }
  std::int64_t used() const { return cells() / stride; }
  // A note is the solution times exp(iλ·distance − growth), the real `growth`, and with `slopes`
  // its derivative on the same scale.
  std::int64_t note_size() const { return slopes ? 5 : 3; }
};

constexpr std::int64_t kMostEigenvalues = 64, kMostPulled = 256;  // in one call

// Why `job` cannot be run, or null if it can.
const char* fault_in(const Carry& job);

// The notes of one eigenvalue lie together.
void carry(const Carry& job, const double* eigenvalues, std::int64_t count, double* notes);

// The transpose of the changes' effect at the far edge. It takes two cotangents for each
// eigenvalue, and adds those of the nodes to `sums`. It fails only for want of memory.
bool pull(const Carry& job, const double* eigenvalues, const double* cotangents, std::int64_t count,
          double* sums);

}  // namespace jaxnlse
