// The kernel in double-double, as plain C functions. kernel.py calls them, with no XLA between.
#include "doubled.h"

#include "jaxnlse/_native/shared/memory.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/splitting/in_double_double.h"
#include "jaxnlse/_native/shared/each_width.h"

constexpr char kNoMemory[] = "out of memory";

const char* fault_in(const Job& job) {
  if (const char* fault = fault_in(job.grid)) return fault;
  if (job.steps < 0) return "steps must not be negative";
  const std::int64_t places = job.grid.places();
  if (job.rates.size != places || job.propagators.size % (2 * places)) return kWrongSize;
  return fault_in(job.program, job.lengths.size, job.propagators.size / (2 * places),
                  job.weights.size);
}

}  // namespace

// Each returns why it failed, or null.
#pragma GCC visibility push(default)
extern "C" {

const char* jaxnlse_doubled_steps(const Job* job, const double* in, double* last, double* worst,
                                  Notes* notes) {
  if (const char* fault = fault_in(*job)) return fault;
  return FOR_LANES(job->grid.lanes, take_steps)(*job, in, last, worst, notes) ? nullptr : kNoMemory;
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
