// Checks a transform, and runs it in the vectors that it asks for.
#include "fourier.h"

#include <algorithm>

#include "jaxnlse/_native/shared/memory.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/fourier/sorted.h"
#include "jaxnlse/_native/shared/each_width.h"

}  // namespace

const char* fault_in(const Fourier& job) {
  if (const char* fault = fault_in(job.grid)) return fault;
  return job.places.size == job.grid.nt ? nullptr : kWrongSize;
}

bool transform(const Fourier& job, const double* row, double* result) {
  return FOR_LANES(job.grid.lanes, sorted_transform)(job, row, result);
}

}  // namespace jaxnlse
