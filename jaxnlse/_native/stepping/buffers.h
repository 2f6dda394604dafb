// The buffers of a call into the stepping kernel. Each has one meaning, and so one size. A call is
// given only those that it reads, and is asked for only those that are wanted.
#pragma once

#include "jaxnlse/_native/shared/table.h"

namespace jaxnlse {

// In the same order as in binding.py.
// clang-format off
enum class Buffer {
  // Interleaved complex numbers. The field, its tangent and its cotangent are each at the
  // schedule's first bound, at its last, or at all. As in JAX, a cotangent is not conjugated.
  first, last, rows,
  first_tangent, last_tangent, tangents,
  first_cotangent, last_cotangent, cotangents,
  worst,  // the field from which a step errs most
  // Doubles.
  notes,        // the `Notes` of that field
  flows,        // a splitting's `FlowTables` for a step of one row, for each component
  history,      // all that the Adams method keeps from one call to the next
  corrections,  // the sum of that method's, as shares of the field
  slopes, gradient,  // of the coefficients
  // The rest are the tables of a `Pass`.
  coefficients, constants, frequencies, window, sizes, roots, twiddles, wall_turns,
  // 64-bit integers.
  ends, bounds, substeps, prunes, axes, boundaries,
  // 32-bit integers.
  program, monomials, formula, mirrors
};
// clang-format on
constexpr int kBuffers = static_cast<int>(Buffer::mirrors) + 1;

// Those that a call reads, or those that it writes. One that it lacks is null, and has no bytes.
class BufferSet {
 public:
  void put(Buffer name, const void* data, std::int64_t bytes) {
    if (bytes) entries_[static_cast<int>(name)] = {data, bytes};
  }

  template <class T = double>
  Table<T> table(Buffer name) const {
    const auto [data, bytes] = entries_[static_cast<int>(name)];
    return {static_cast<const T*>(data), bytes / static_cast<std::int64_t>(sizeof(T))};
  }

  template <class... Names>
  bool has(Names... names) const {
    return (table(names).data && ...);
  }

 private:
  Table<void> entries_[kBuffers] = {};
};

// What is in brackets may be left out.
//
//   task      given                                      wanted
//   tabulate                                             flows
//   advance   first, and flows or history if it has any  last, worst, notes
//   jvp       first, [first_tangent, [slopes]]           tangents, or with no tangent the rows
//   vjp       rows, cotangents                           first_cotangent, [gradient]
//
// `advance` takes the steps between two bounds, each one row long. On a grid, `worst` and `notes`
// may be left out. The Adams method counts its steps from the start of their block, and in place of
// those two it gives `corrections`, and `history` in the memory in which it came.
//
// A derivative may take only the schedule's one block, and the rows that its steps reach. Bounds
// may then lie outside it. Such a `jvp` is asked for `last` and any `last_tangent`, and leaves the
// other rows as they were given. Such a `vjp` is given `last` and `last_cotangent`. It is also
// given `first`, unless it can undo every step, and so can be asked for that.
struct Buffers {
  BufferSet given, wanted;

  const double* in(Buffer name) const { return given.table(name).data; }
  double* out(Buffer name) const { return const_cast<double*>(wanted.table(name).data); }
};

}  // namespace jaxnlse
