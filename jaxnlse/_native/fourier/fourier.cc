// Checks a transform, and runs it in the vectors that it asks for.
#include "fourier.h"

#include <algorithm>
#include <type_traits>

#include "jaxnlse/_native/shared/crew.h"
#include "jaxnlse/_native/shared/memory.h"
#include "jaxnlse/_native/shared/walls.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/fourier/along_axes.h"
#include "jaxnlse/_native/shared/each_width.h"

}  // namespace

const char* fault_in(const Fourier& job) {
  if (const char* fault = fault_in(job.grid)) return fault;
  return job.places.size == job.grid.nt ? nullptr : kWrongSize;
}

bool transform(const Fourier& job, const double* row, double* result) {
  return FOR_LANES(job.grid.lanes, sorted_transform)(job, row, result);
}

const char* fault_in(const GridFourier& job) {
  if (const char* fault = fault_in(job.axes, job.points, job.lanes)) return fault;
  return job.chosen > 0 && job.chosen < 1 << job.axes.sizes.size ? nullptr : "no such axes";
}

bool transform(const GridFourier& job, const double* field, double* result) {
  return FOR_LANES(job.lanes, transform_along_axes)(job, field, result);
}

}  // namespace jaxnlse
