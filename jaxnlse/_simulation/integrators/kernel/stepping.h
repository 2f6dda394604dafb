// The flows and the loop that runs a program. kernel.cc includes this once for each width W.
#include "jaxnlse/_native/vectors.h"
// The transform is written in those vectors.
#include "jaxnlse/_native/transform.h"

// The propagators carry the transform's 1/nt.
struct Dispersion {
  const Complex* propagator;
  INLINE Complex operator()(const Complex& modes, std::int64_t row) const {
    return modes * propagator[row];
  }
};

struct Pruning {
  const Real* rates;
  double normaliser;
  INLINE Complex operator()(const Complex& modes, std::int64_t row) const {
    return modes * (decay(rates[row] * root(power(modes))) * normaliser);
  }
};

// Rows are taken a few at a time, and where all their phases are small a short polynomial serves.
void rotate(Complex* field, std::int64_t rows, double length) {
  constexpr int kGroup = 8;
  for (Complex* group = field; group < field + rows; group += kGroup) {
    Real phases[kGroup];
    Bits large{};
    UNROLLED for (int i = 0; i < kGroup; ++i) {
      phases[i] = power(group[i]) * length;
      large |= (Bits)(1.0 / 1024 - phases[i] * phases[i]);
    }
    std::uint64_t signs = 0;
    UNROLLED for (int lane = 0; lane < W; ++lane) signs |= large[lane];
    if (signs >> 63) {
      for (int i = 0; i < kGroup; ++i) group[i] = group[i] * phasor(phases[i]);
    } else {
      UNROLLED for (int i = 0; i < kGroup; ++i) group[i] = group[i] * small_phasor<4>(phases[i]);
    }
  }
}

// `memory` has room for three fields.
void take_steps(const Job& job, const double* in, double* out, void* memory) {
  const std::int64_t rows = job.nt / W;
  Complex *field = static_cast<Complex*>(memory), *start = field + rows, *change = start + rows;
  const auto* propagators = reinterpret_cast<const Complex*>(job.propagators.data);
  const Transform transform{rows, job.roots.data, reinterpret_cast<const Complex*>(job.twiddles.data)};
  const Pruning pruning{reinterpret_cast<const Real*>(job.rates.data), 1.0 / job.nt};

  for (std::int64_t j = 0; j < job.nt; ++j) {
    field[j / W].re[j % W] = in[2 * j];
    field[j / W].im[j % W] = in[2 * j + 1];
  }
  for (std::int64_t step = 0; step < job.steps; ++step) {
    for (std::int64_t i = 0; i < job.program.size; ++i) {
      const auto [operation, operand] = job.program.data[i];
      switch (operation) {
        case Operation::skip:
          break;
        case Operation::rotate:
          rotate(field, rows, job.lengths.data[operand]);
          break;
        case Operation::disperse:
          transform.filter(field, Dispersion{propagators + operand * rows});
          break;
        case Operation::prune:
          transform.filter(field, pruning);
          break;
        case Operation::fork:
          for (std::int64_t j = 0; j < rows; ++j) start[j] = field[j], change[j] = Complex{};
          break;
        case Operation::end_branch:
          for (std::int64_t j = 0; j < rows; ++j) {
            change[j] = change[j] + (field[j] - start[j]) * all(job.weights.data[operand]);
            field[j] = start[j];
          }
          break;
        case Operation::join:
          for (std::int64_t j = 0; j < rows; ++j) field[j] = start[j] + change[j];
          break;
      }
    }
  }
  for (std::int64_t j = 0; j < job.nt; ++j) {
    out[2 * j] = field[j / W].re[j % W];
    out[2 * j + 1] = field[j / W].im[j % W];
  }
}
