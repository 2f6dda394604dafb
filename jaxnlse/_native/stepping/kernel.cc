// Checks a job, and runs it in the vectors that it asks for.
#include "kernel.h"

#include "jaxnlse/_native/shared/memory.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/stepping/in_double.h"
#include "jaxnlse/_native/shared/each_width.h"

}  // namespace

const char* fault_in(const Job& job) {
  if (const char* fault = fault_in(job.grid)) return fault;
  if (job.steps < 0 || job.stride < 1) return "steps must not be negative, nor stride below 1";
  const std::int64_t places = job.grid.places();
  if (job.rates.size != places || job.propagators.size % (2 * places)) return kWrongSize;
  if (job.turns.size && job.turns.size != 2 * job.grid.nt * job.lengths.size) return kWrongSize;
  if (job.local.size && job.local.size != job.grid.nt + 1) return kWrongSize;
  return fault_in(job.program,
                  {job.lengths.size, job.propagators.size / (2 * places), job.weights.size});
}

bool run(const Job& job, const double* in, const Outputs& outputs) {
  return FOR_LANES(job.grid.lanes, take_steps)(job, in, outputs);
}

}  // namespace jaxnlse
