// The field of many solitons on the zero seed. It knows nothing of XLA.
#pragma once

#include <cstdint>

#include "jaxnlse/_native/shared/table.h"

namespace jaxnlse {

// kernel/solitons.py lays them out.
struct Soliton {
  double eigenvalue[2], speed[2];  // λ and Θ(λ), each as its real and its imaginary part
  double x_shift, t_shift;
};

// Point p is at x[p / repeats] and t[p % t.size]. So the points are a grid if `repeats` is t.size,
// and pairs if it is 1.
struct Solitons {
  std::int64_t lanes, repeats;
  bool pivoted;
  Table<Soliton> solitons;
  Table<double> x, t;
};

// Fills the points from `first` to `last` of the interleaved `field`. False if there is no memory.
bool fill(const Solitons& job, std::int64_t first, std::int64_t last, double* field);

}  // namespace jaxnlse
