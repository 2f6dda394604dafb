// One FFT, with its input and its output in the usual order.
#pragma once

#include "jaxnlse/_native/shared/axes.h"
#include "jaxnlse/_native/shared/cores.h"

namespace jaxnlse {

// Entry k of the result is `scale` times the mode at `places[k]` of transform.h's spectrum. The
// inverse transform is the same with other places, as it only reads the modes backward.
struct Fourier {
  Grid grid;
  Table<std::int32_t> places;
  double scale;
};

// Why `job` cannot be run, or null if it can.
const char* fault_in(const Fourier& job);

// Both rows have nt complex numbers. It fails only for want of memory.
bool transform(const Fourier& job, const double* row, double* result);

// The FFT of a plane or a volume, along the axes whose bits are `chosen`.
struct GridFourier {
  Axes axes;
  std::int64_t points, lanes, chosen;
  bool inverse;
  const Cores* cores = nullptr;  // if the call has no other member to keep them busy
};

const char* fault_in(const GridFourier& job);
bool transform(const GridFourier& job, const double* field, double* result);

}  // namespace jaxnlse
