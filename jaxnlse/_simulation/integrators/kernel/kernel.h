// The core of the kernel, which knows nothing of XLA: it runs a scheme's program on one field.
#pragma once

#include <cstdint>

#include "jaxnlse/_native/grid.h"
#include "program.h"

namespace jaxnlse {

struct Job {
  Grid grid;
  std::int64_t steps, stride;
  Table<Instruction> program;
  Table<double> lengths, weights, propagators, rates;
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
