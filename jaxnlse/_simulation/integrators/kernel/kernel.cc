// Compiles the vector code once for each instruction set, and picks one at run time.
#include "kernel.h"

// Included before any target is switched on, so that no shared inline function needs one.
#include <cstddef>
#include <cstdlib>
#include <utility>

#define PRAGMA(words) _Pragma(#words)
#ifdef __clang__
#define BEGIN_TARGET(name) \
  PRAGMA(clang attribute push(__attribute__((target(name))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(name) PRAGMA(GCC push_options) PRAGMA(GCC target(name))
#define END_TARGET PRAGMA(GCC pop_options)
#endif
#define INLINE inline __attribute__((always_inline))
#define UNROLLED PRAGMA(GCC unroll 8)

namespace jaxnlse {
namespace {

namespace base {
constexpr int W = 2;
#include "stepping.h"
}  // namespace base

#ifdef __x86_64__
BEGIN_TARGET("avx2,fma")
namespace avx2 {
constexpr int W = 4;
#include "stepping.h"
}  // namespace avx2
END_TARGET

BEGIN_TARGET("avx512f,avx512dq,avx2,fma")
namespace avx512 {
constexpr int W = 8;
#include "stepping.h"
}  // namespace avx512
END_TARGET
#endif

constexpr std::int64_t kFewestPoints = 64, kMostPoints = 1 << 24;

// How many values an instruction's operand may take.
std::int64_t choices(const Job& job, Operation operation) {
  switch (operation) {
    case Operation::rotate:
      return job.lengths.size;
    case Operation::disperse:
      return job.propagators.size / (2 * job.nt);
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

int widest_lanes() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return 8;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
  return 2;
}

const char* fault_in(const Job& job) {
  if (job.nt < kFewestPoints || job.nt > kMostPoints || (job.nt & (job.nt - 1))) {
    return "nt must be a power of two from 64 to 2^24";
  }
  if ((job.lanes != 2 && job.lanes != 4 && job.lanes != 8) || job.lanes > widest_lanes()) {
    return "this processor has no vectors of that many lanes";
  }
  if (job.steps < 0) return "steps must not be negative";
  if (job.rates.size != job.nt || job.roots.size != 2 * job.nt / job.lanes ||
      job.twiddles.size != 2 * job.nt || job.propagators.size % (2 * job.nt)) {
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

bool run(const Job& job, const double* in, double* out) {
  void* memory = std::aligned_alloc(64, 3 * 2 * sizeof(double) * job.nt);
  if (!memory) return false;
  auto* take_steps = base::take_steps;
#ifdef __x86_64__
  if (job.lanes == 4) take_steps = avx2::take_steps;
  if (job.lanes == 8) take_steps = avx512::take_steps;
#endif
  take_steps(job, in, out, memory);
  std::free(memory);
  return true;
}

}  // namespace jaxnlse
