// The grids of two or three axes that axis.h serves, and their tables. layout.py has the same
// rules.
#pragma once

#include "grid.h"

namespace jaxnlse {

struct Axes {
  Table<std::int64_t> sizes = {};  // none on a line; the last axis's points are neighbours
  Table<double> roots = {};        // exp(−2πi·k/size) for each axis in turn, interleaved

  explicit operator bool() const { return sizes.size; }
  std::int64_t sum_before(std::int64_t axis) const {
    return axis ? sum_before(axis - 1) + sizes.data[axis - 1] : 0;
  }
  std::int64_t product_from(std::int64_t axis) const {
    return axis < sizes.size ? sizes.data[axis] * product_from(axis + 1) : 1;
  }
};

// Why a field of so many points cannot be worked on with these `axes`, or null if it can.
inline const char* fault_in(const Axes& axes, std::int64_t points, std::int64_t lanes) {
  if (axes.sizes.size != 2 && axes.sizes.size != 3) return "a grid has two or three axes";
  for (std::int64_t axis = 0; axis < axes.sizes.size; ++axis) {
    const std::int64_t size = axes.sizes.data[axis];
    if (size < 8 || size > 1 << 15 || !is_served(8 * size) || size % 8)
      return "each axis must have 8 times a product of 2s, 3s and 5s, up to 2^15";
  }
  if (!has_lanes(lanes)) return kNoSuchLanes;
  const bool fits =
      points == axes.product_from(0) && axes.roots.size == 2 * axes.sum_before(axes.sizes.size);
  return fits ? nullptr : kWrongSize;
}

}  // namespace jaxnlse
