// Checks a job, and runs it in the vectors that it asks for.
#include "kernel.h"

#include "jaxnlse/_native/instruction_sets.h"
#include "jaxnlse/_native/sizes.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_simulation/integrators/kernel/stepping.h"
#include "jaxnlse/_native/each_width.h"

constexpr std::size_t kLine = 64;  // bytes in a line of the cache, and in the widest vector

// The length of a table over modes.
std::int64_t places(const Job& job) {
  return spectrum_rows(job.nt / job.lanes, job.lanes) * job.lanes;
}

// How many values an instruction's operand may take.
std::int64_t choices(const Job& job, Operation operation) {
  switch (operation) {
    case Operation::rotate:
      return job.lengths.size;
    case Operation::disperse:
      return job.propagators.size / (2 * places(job));
    case Operation::end_branch:
      return job.weights.size;
    case Operation::skip:
    case Operation::prune:
    case Operation::fork:
    case Operation::join:
      return 1;
  }
  return 0;
}

}  // namespace

const char* fault_in(const Job& job) {
  if (!is_served(job.nt)) return "nt must be 8 times a product of 2s, 3s and 5s, from 64 to 2^24";
  if (!has_lanes(job.lanes)) return "this processor has no vectors of that many lanes";
  if (job.steps < 0 || job.stride < 1) return "steps must not be negative, nor stride below 1";
  if (job.rates.size != places(job) || job.roots.size != 2 * job.nt / job.lanes ||
      job.twiddles.size != 2 * places(job) || job.propagators.size % (2 * places(job))) {
    return "a table does not have the size that nt needs";
  }
  bool forked = false;
  for (std::int64_t i = 0; i < job.program.size; ++i) {
    const auto [operation, operand] = job.program.data[i];
    if (operand < 0 || operand >= choices(job, operation)) {
      return "the program has an unknown operation or points outside its tables";
    }
    forked |= operation == Operation::fork;
    if (!forked && (operation == Operation::end_branch || operation == Operation::join)) {
      return "the program ends a branch that it never began";
    }
  }
  return nullptr;
}

bool run(const Job& job, const double* in, const Outputs& outputs) {
  const std::size_t lines = (FOR_LANES(job.lanes, memory_needed)(job) + kLine - 1) / kLine;
  void* memory = std::aligned_alloc(kLine, lines * kLine);
  if (!memory) return false;
  FOR_LANES(job.lanes, take_steps)(job, in, outputs, memory);
  std::free(memory);
  return true;
}

}  // namespace jaxnlse
