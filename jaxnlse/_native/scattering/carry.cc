// Checks a job, and runs it in the vectors that it asks for.
#include "carry.h"

#include "jaxnlse/_native/shared/instruction_sets.h"
#include "jaxnlse/_native/shared/memory.h"

namespace jaxnlse {
namespace {

constexpr int kChunk = 64;  // cells whose exponents are held at once

#define VECTOR_CODE "jaxnlse/_native/scattering/crossing.h"
#include "jaxnlse/_native/shared/each_width.h"

bool is_power_of_two(std::int64_t n) { return n > 0 && !(n & (n - 1)); }

}  // namespace

const char* fault_in(const Carry& job) {
  if (!has_lanes(job.lanes)) return kNoSuchLanes;
  if (job.nodes.size % 6 || !is_power_of_two(job.cells()) || !is_power_of_two(job.stride) ||
      !is_power_of_two(job.stops)) {
    return "the cells, the stride and the stops must be powers of two";
  }
  if (job.changes.size && job.changes.size != job.nodes.size)
    return "the changes do not fit the nodes";
  return job.used() < kChunk || job.used() < job.stops ? "there are too few cells" : nullptr;
}

void carry(const Carry& job, const double* eigenvalues, std::int64_t count, double* notes) {
  FOR_LANES(job.lanes, cross)(job, eigenvalues, count, notes);
}

bool pull(const Carry& job, const double* eigenvalues, const double* cotangents, std::int64_t count,
          double* sums) {
  return FOR_LANES(job.lanes, pull_back)(job, eigenvalues, cotangents, count, sums);
}

}  // namespace jaxnlse
