// The core of the kernel, which knows nothing of XLA: it runs a scheme's program on one field.
#pragma once

#include <cstdint>

#include "jaxnlse/_native/table.h"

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

// Tables of complex numbers hold, in turn, `lanes` real parts and `lanes` imaginary parts, and
// those over modes are in the order that the transform leaves them in, its spare places included.
// layout.py builds them.
struct Job {
  std::int64_t nt, lanes, steps, stride;
  Table<Instruction> program;
  Table<double> lengths, weights, propagators, rates, roots, twiddles;
};

// Of the fields before every `stride`th step, the one with the largest Σ|ψ|⁴ is the sharpest.
struct Notes {
  double sharpness, step;
};

// Each field is nt interleaved complex numbers.
struct Outputs {
  double *last, *sharpest;
  Notes* notes;
};

// Why `job` cannot be run, or null if it can.
const char* fault_in(const Job& job);

// False if there is no memory to work in.
bool run(const Job& job, const double* in, const Outputs& outputs);

}  // namespace jaxnlse
