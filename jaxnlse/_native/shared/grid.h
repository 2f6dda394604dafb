// The grids that the transform serves, and its tables. layout.py has the same rules.
#pragma once

#include "instruction_sets.h"
#include "table.h"

namespace jaxnlse {

// Whether nt is 8·2ᵃ·3ᵇ·5ᶜ, from 64 to 2²⁴.
inline bool is_served(std::int64_t nt) {
  if (nt < 64 || nt > 1 << 24 || nt % 8) return false;
  for (int factor = 2; factor <= 5; ++factor) {
    while (nt % factor == 0) nt /= factor;
  }
  return nt == 1;
}

// A spectrum is held in whole tiles, of as many vectors as a vector has lanes.
inline std::int64_t spectrum_vectors(std::int64_t vectors, std::int64_t lanes) {
  return (vectors + lanes - 1) / lanes * lanes;
}

// Tables of complex numbers hold, in turn, `lanes` real parts and `lanes` imaginary parts, and
// those over modes are in the order that the transform leaves them in, its spare places included.
struct Grid {
  std::int64_t nt, lanes;
  Table<double> roots, twiddles;

  // The length of a table over modes.
  std::int64_t places() const { return spectrum_vectors(nt / lanes, lanes) * lanes; }
};

constexpr char kWrongSize[] = "a table does not have the size that nt needs";

// Why `grid` cannot be worked on, or null if it can.
inline const char* fault_in(const Grid& grid) {
  if (!is_served(grid.nt)) return "nt must be 8 times a product of 2s, 3s and 5s, from 64 to 2^24";
  if (!has_lanes(grid.lanes)) return kNoSuchLanes;
  const bool fits =
      grid.roots.size == 2 * grid.nt / grid.lanes && grid.twiddles.size == 2 * grid.places();
  return fits ? nullptr : kWrongSize;
}

}  // namespace jaxnlse
