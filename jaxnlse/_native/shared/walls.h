// An axis between walls, whose modes are cosines or sines. layout.py builds its tables.
//
// Its n points are held folded: the even ones ascending, and then the odd ones descending. If V is
// the FFT of that, and z = exp(iπk/n), then up to a phase the cosines k and n − k are
//
//   (V[k] + z·V[n − k])/√2  and  (V[k] − z·V[n − k])/√2,
//
// and V[0] and V[n/2] are cosines as they stand (Makhoul, 1980). No filter minds a mode's phase. If
// the odd points are also negated, the cosine k stands for the sine n − k.
#pragma once

#include <algorithm>

#include "axes.h"

namespace jaxnlse {

// The same numbers as in layout.py.
enum class Boundary : std::int64_t { periodic, neumann, dirichlet };

// All are empty if every axis is periodic.
struct Walls {
  Table<Boundary> boundaries = {};  // of each axis
  // On a line, `turns` has z/√2 for each even vector of the spectrum, whose modes are those below
  // n/2, and `mirrors` has the place of n − k for each of its lanes. There n/2 goes with 0. On a
  // grid, `turns` has z/√2 for each k below n/2 of each axis in turn, interleaved.
  Table<double> turns = {};
  Table<std::int32_t> mirrors = {};

  explicit operator bool() const { return boundaries.size; }
  Boundary of(std::int64_t axis) const {
    return *this ? boundaries.data[axis] : Boundary::periodic;
  }
};

inline bool fits(const Walls& walls, const Grid& line) {
  const auto [mirrors, count] = walls.mirrors;
  if (!walls) return !count;
  const auto is_a_place = [places = line.places()](auto at) { return at >= 0 && at < places; };
  return walls.turns.size == line.places() && 2 * count == line.places() &&
         std::all_of(mirrors, mirrors + count, is_a_place);
}

inline bool fits(const Walls& walls, const Axes& axes) {
  const std::int64_t count = axes.sizes.size;
  if (walls.mirrors.size) return false;
  return !walls || (walls.boundaries.size == count && walls.turns.size == axes.sum_before(count));
}

}  // namespace jaxnlse
