// Runs a job in the vectors that it asks for.
#include "solitons.h"

#include "jaxnlse/_native/shared/instruction_sets.h"
#include "jaxnlse/_native/shared/memory.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/darboux/points.h"
#include "jaxnlse/_native/shared/each_width.h"

}  // namespace

bool fill(const Solitons& job, std::int64_t first, std::int64_t last, double* field) {
  return FOR_LANES(job.lanes, fill_points)(job, first, last, field);
}

}  // namespace jaxnlse
