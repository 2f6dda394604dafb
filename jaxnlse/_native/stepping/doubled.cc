// The kernel in double-double, as plain C functions. kernel.py calls them, with no XLA between.
#include "jaxnlse/_native/shared/memory.h"
#include "kernel.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/stepping/in_double_double.h"
#include "jaxnlse/_native/shared/each_width.h"

constexpr char kNoMemory[] = "out of memory";

}  // namespace

// Each returns why it failed, or null.
#pragma GCC visibility push(default)
extern "C" {

const char* jaxnlse_doubled_steps(const Job* job, const double* in, double* last, double* worst,
                                  Notes* notes) {
  if (const char* fault = fault_in(*job)) return fault;
  if (job->turns.size) return "a potential is not served in double-double";
  const Outputs outputs{last, worst, notes};
  return FOR_LANES(job->grid.lanes, take_steps)(*job, in, outputs) ? nullptr : kNoMemory;
}

// (exp(i·rate·k²) − 1)/nt, for the plain doubles k² at each place of the spectrum.
const char* jaxnlse_doubled_propagator(const Grid* grid, const double* rate, const double* squares,
                                       double* table) {
  if (const char* fault = fault_in(*grid)) return fault;
  FOR_LANES(grid->lanes, fill_propagator)(*grid, rate, squares, table);
  return nullptr;
}

// The FFT as a table of plain doubles, each rounded by itself, so that the weakest modes show.
const char* jaxnlse_doubled_spectrum(const Grid* grid, const double* in, double* spectrum) {
  if (const char* fault = fault_in(*grid)) return fault;
  return FOR_LANES(grid->lanes, fill_spectrum)(*grid, in, spectrum) ? nullptr : kNoMemory;
}
}
#pragma GCC visibility pop

}  // namespace jaxnlse
