// The core of the kernel, which knows nothing of XLA: it runs a scheme's program on one field.
#pragma once

#include <cstdint>

#include "jaxnlse/_native/shared/grid.h"
#include "program.h"

namespace jaxnlse {

struct Job {
  Grid grid;
  std::int64_t steps, stride;
  Table<Instruction> program;
  Table<double> lengths, weights, propagators, rates;
  Table<double> turns;  // of a potential, for each of the lengths; or empty
  Table<double> local;  // for a generalized equation, V at each point and then g; or empty
};

// The worst of the fields before every `stride`th step. sharpness.h says how that is measured.
struct Notes {
  double sharpness, step;
};

// Each field is nt interleaved complex numbers.
struct Outputs {
  double *last, *worst;
  Notes* notes;
};

// Why `job` cannot be run, or null if it can.
const char* fault_in(const Job& job);

// False if there is no memory to work in.
bool run(const Job& job, const double* in, const Outputs& outputs);

}  // namespace jaxnlse
