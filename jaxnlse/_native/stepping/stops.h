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
  const Buffers& buffers;

  Stops(const Pass& pass, const Buffers& buffers)
      : buffers(buffers),
        is_block_(is_of_one_block(pass, buffers)),
        length_(2 * pass.points()),
        bounds_(pass.schedule.bounds),
        block_bounds_(is_block_ ? bounds_.size + 2 : 0) {
    if (!is_block_ || !block_bounds_.data) return;
    const std::int64_t steps = pass.schedule.ends.data[0], *end = bounds_.data + bounds_.size;
    const std::int64_t* const first = std::upper_bound(bounds_.data, end, 0);
    std::int64_t* const last =
        std::copy(first, std::upper_bound(first, end, steps), block_bounds_.data + 1);
    *block_bounds_.data = 0, *last = steps;
    first_inner_ = first - bounds_.data;
    bounds_ = {block_bounds_.data, last + 1 - block_bounds_.data};
  }

  bool is_there() const { return block_bounds_.data; }
  Table<std::int64_t> bounds() const { return bounds_; }

  // For `jvp`: the tangents, or the fields if there is no tangent.
  Rows<double> results() const {
    if (!buffers.in(Buffer::first_tangent)) return rows<double>(buffers.out(Buffer::rows));
    return rows<double>(buffers.out(Buffer::tangents), nullptr, buffers.out(Buffer::last_tangent));
  }

  // For `vjp`. A walker that is not given a block's first field does not read it.
  Rows<const double> known() const {
    const double *const first = buffers.in(Buffer::first), *const last = buffers.in(Buffer::last);
    return rows(buffers.in(Buffer::rows), first ? first : last, last);
  }
  Rows<const double> cotangents() const {
    const double* const last = buffers.in(Buffer::last_cotangent);
    return rows<const double>(buffers.in(Buffer::cotangents), nullptr, last);
  }

 private:
  template <class Number>
  Rows<Number> rows(Number* all, Number* first = nullptr, Number* last = nullptr) const {
    if (!is_block_) first = all, last = all + (bounds_.size - 1) * length_;
    return {first, all + first_inner_ * length_, last, bounds_.size, length_};
  }

  const bool is_block_;
  const std::int64_t length_;
  Table<std::int64_t> bounds_;
  const Memory<std::int64_t> block_bounds_;
  std::int64_t first_inner_ = 1;
};

}  // namespace jaxnlse
