// The core of the kernel, which knows nothing of XLA: it runs a scheme's program on one field.
#pragma once

#include <cstdint>

namespace jaxnlse {

// The same numbers as Operation in program.py.
enum class Operation : std::int32_t {
  skip,
  rotate,      // by lengths[operand]
  disperse,    // by propagators[operand]
  prune,       // at the rates
  fork,        // remember the field at which each branch starts
  end_branch,  // keep weights[operand] times this branch's change, and start again
  join,        // apply the changes kept
};

struct Instruction {
  Operation operation;
  std::int32_t operand;
};

template <class T>
struct Table {
  const T* data;
  std::int64_t size;
};

// Tables of complex numbers hold, in turn, `lanes` real parts and `lanes` imaginary parts, and those
// over modes are in the order that the transform leaves them in. layout.py builds them.
struct Job {
  std::int64_t nt, lanes, steps;
  Table<Instruction> program;
  Table<double> lengths, weights, propagators, rates, roots, twiddles;
};

// The doubles in this processor's widest vectors that the kernel uses: 8, 4 or 2.
int widest_lanes();

// Why `job` cannot be run, or null if it can.
const char* fault_in(const Job& job);

// `in` and `out` hold nt interleaved complex numbers. False if there is no memory to work in.
bool run(const Job& job, const double* in, double* out);

}  // namespace jaxnlse
