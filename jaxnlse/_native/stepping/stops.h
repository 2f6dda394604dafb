// Where a pass for derivatives stops, and which buffers belong to each stop.
#pragma once

#include <algorithm>

#include "jaxnlse/_native/shared/memory.h"
#include "pass.h"

namespace jaxnlse {

// One row for each stop. The first is null if there is nothing to read or write there.
template <class Number>
struct Rows {
  Number *first, *inner, *last;
  std::int64_t count, length;

  Number* operator[](std::int64_t i) const {
    return i == 0 ? first : i == count - 1 ? last : inner + (i - 1) * length;
  }
};

// They are the rows, or else the ends of a block and the rows that it reaches.
class Stops {
 public:
  Stops(const Pass& pass, const Buffers& buffers)
      : buffers_(buffers),
        length_(2 * pass.points()),
        bounds_(pass.schedule.bounds),
        own_bounds_(is_block() ? bounds_.size + 2 : 0) {
    if (!is_block() || !own_bounds_.data) return;
    const std::int64_t steps = pass.schedule.ends.data[0], *end = bounds_.data + bounds_.size;
    const std::int64_t* const first = std::upper_bound(bounds_.data, end, 0);
    std::int64_t* const last =
        std::copy(first, std::upper_bound(first, end, steps), own_bounds_.data + 1);
    *own_bounds_.data = 0, *last = steps;
    first_inner_ = first - bounds_.data;
    bounds_ = {own_bounds_.data, last + 1 - own_bounds_.data};
  }

  bool is_there() const { return own_bounds_.data; }
  Table<std::int64_t> bounds() const { return bounds_; }

  // For `jvp`. The last field is null unless it is wanted.
  const double* first_field() const { return buffers_.fields.data; }
  const double* first_tangent() const {
    return buffers_.direction.size ? buffers_.direction.data : nullptr;
  }
  double* last_field() const { return is_block() ? buffers_.worst.data : nullptr; }
  Rows<double> results() const {
    return rows<double>(buffers_.result.data, nullptr,
                        is_block() ? last_field() + length_ : nullptr);
  }

  // For `vjp`.
  Rows<const double> known() const { return rows(buffers_.fields.data, carried(0), carried(1)); }
  Rows<const double> cotangents() const {
    return rows<const double>(buffers_.direction.data, nullptr, carried(2));
  }
  double* first_cotangent() const { return buffers_.result.data; }
  double* rebuilt_field() const { return buffers_.worst.size ? buffers_.worst.data : nullptr; }

 private:
  bool is_block() const { return buffers_.carried.size; }
  const double* carried(int row) const {
    return is_block() ? buffers_.carried.data + row * length_ : nullptr;
  }

  template <class Number>
  Rows<Number> rows(Number* all, Number* first, Number* last) const {
    if (!is_block()) first = all, last = all + (bounds_.size - 1) * length_;
    return {first, all + first_inner_ * length_, last, bounds_.size, length_};
  }

  const Buffers& buffers_;
  const std::int64_t length_;
  Table<std::int64_t> bounds_;
  const Memory<std::int64_t> own_bounds_;
  std::int64_t first_inner_ = 1;
};

}  // namespace jaxnlse
