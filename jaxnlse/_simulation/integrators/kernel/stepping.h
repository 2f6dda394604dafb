// The flows and the loop that runs a program. It is compiled once for each width W.
#include "jaxnlse/_native/vectors.h"
// The transform is written in those vectors.
#include "jaxnlse/_native/transform.h"

// A propagator is held less 1, as the change that it makes, and carries the transform's 1/nt.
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
    return modes * ((decay(rates[row] * root(power(modes))) - 1) * normaliser);
  }
};

// The series of sin φ and of tan(φ/2), in odd powers of φ.
constexpr double kSine[] = {1, -1.0 / 6, 1.0 / 120, -1.0 / 5040};
constexpr double kHalfTangent[] = {1.0 / 2, 1.0 / 24, 1.0 / 240, 17.0 / 40320};

template <int Terms>
INLINE Real odd_series(const double* terms, Real phase) {
  Real sum = all(terms[Terms - 1]);
  UNROLLED for (int i = Terms - 2; i >= 0; --i) sum = terms[i] + sum * (phase * phase);
  return sum * phase;
}

// ψ·exp(iφ) as three shears, which are cheaper than the product and round without bias. It is right
// to rounding for |φ| up to 1/128 with 3 terms, and up to 1/32 with 4.
template <int Terms>
INLINE Complex sheared(const Complex& psi, Real phase) {
  const Real shear = odd_series<Terms>(kHalfTangent, phase);
  const Real re = psi.re - shear * psi.im;
  const Real im = psi.im + odd_series<Terms>(kSine, phase) * re;
  return {re - shear * im, im};
}

// The smaller the phases of these rows, the shorter the series that serves.
template <int Rows>
INLINE void rotate_group(Complex* group, double length) {
  Real phases[Rows];
  Bits sizes{};  // 1 + φ² is below 1 + 2⁻ᵏ for all, just if that holds for the "or" of their bits
  UNROLLED for (int i = 0; i < Rows; ++i) phases[i] = power(group[i]) * length;
  UNROLLED for (int i = 0; i < Rows; ++i) sizes |= (Bits)(phases[i] * phases[i] + 1);
  const double largest = with_all_bits(sizes) - 1;
  if (largest < 0x1p-14) {
    UNROLLED for (int i = 0; i < Rows; ++i) group[i] = sheared<3>(group[i], phases[i]);
  } else if (largest < 0x1p-10) {
    UNROLLED for (int i = 0; i < Rows; ++i) group[i] = sheared<4>(group[i], phases[i]);
  } else {
    for (int i = 0; i < Rows; ++i) group[i] = group[i] * phasor(phases[i]);
  }
}

constexpr int kGroup = 8;

void rotate(Complex* field, std::int64_t rows, double length) {
  std::int64_t row = 0;
  for (; row + kGroup <= rows; row += kGroup) rotate_group<kGroup>(field + row, length);
  for (; row < rows; ++row) rotate_group<1>(field + row, length);
}

// Ends one dispersion, rotates, and begins the next, in one pass over the field instead of three.
void rotate_between(const Transform& transform, Complex* field, Complex* work, double length) {
  const std::int64_t strip = transform.strip;
  for (std::int64_t first = 0; first < strip; first += 4 * kGroup) {
    const std::int64_t last = first + 4 * kGroup < strip ? first + 4 * kGroup : strip;
    transform.close(work, field, first, last);
    for (std::int64_t row = first; row < transform.rows; row += strip) {
      rotate(field + row, last - first, length);
    }
    transform.open(field, work, first, last);
  }
}

// Σ|ψ|⁴, in several sums so that no addition waits for the one before.
double sharpness_of(const Complex* field, std::int64_t rows) {
  Real sums[4] = {};
  std::int64_t row = 0;
  for (; row + 4 <= rows; row += 4) {
    UNROLLED for (int i = 0; i < 4; ++i) sums[i] += power(field[row + i]) * power(field[row + i]);
  }
  for (; row < rows; ++row) sums[0] += power(field[row]) * power(field[row]);
  return sum_of_lanes(sums[0] + sums[1] + sums[2] + sums[3]);
}

// The fields that a job works on, in the order that they have in its memory.
enum Slot { kField, kWork, kSharpest, kStart, kChange, kFields };

// Fields a power of two apart would compete for the same few places in the cache.
constexpr std::int64_t kGap = 1344 / sizeof(Complex) + 1;

INLINE Complex* field_in(Complex* memory, Slot slot, std::int64_t rows) {
  return memory + slot * (spectrum_rows(rows, W) + kGap);
}

std::size_t memory_needed(const Job& job) {
  return kFields * (spectrum_rows(job.nt / W, W) + kGap) * sizeof(Complex);
}

// Whether instruction i is followed by a rotation and then a dispersion, perhaps the next step's.
INLINE bool leads_to_a_dispersion(const Job& job, std::int64_t i) {
  const auto [program, size] = job.program;
  return i + 1 < size && program[i + 1].operation == Operation::rotate &&
         program[i + 2 < size ? i + 2 : 0].operation == Operation::disperse;
}

// `opened` says that the work field already holds the beginning of the next dispersion.
INLINE void take_step(const Job& job, const Transform& transform, Complex* memory, bool& opened) {
  const std::int64_t rows = transform.rows, strip = transform.strip;
  Complex *field = memory, *work = field_in(memory, kWork, rows);
  Complex *start = field_in(memory, kStart, rows), *change = field_in(memory, kChange, rows);
  const auto* propagators = reinterpret_cast<const Complex*>(job.propagators.data);

  for (std::int64_t i = 0; i < job.program.size; ++i) {
    const auto [operation, operand] = job.program.data[i];
    switch (operation) {
      case Operation::skip:
        break;
      case Operation::rotate:
        rotate(field, rows, job.lengths.data[operand]);
        break;
      case Operation::disperse:
        if (!opened) transform.open(field, work, 0, strip);
        transform.filter_strips(work, Dispersion{propagators + operand * spectrum_rows(rows, W)});
        opened = strip >= kGroup && leads_to_a_dispersion(job, i);
        if (opened) {
          rotate_between(transform, field, work, job.lengths.data[job.program.data[++i].operand]);
        } else {
          transform.close(work, field, 0, strip);
        }
        break;
      case Operation::prune:
        transform.add_filtered(
            field, work, Pruning{reinterpret_cast<const Real*>(job.rates.data), 1.0 / job.nt});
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

void take_steps(const Job& job, const double* in, const Outputs& outputs, void* memory) {
  const std::int64_t rows = job.nt / W;
  Complex *field = static_cast<Complex*>(memory), *sharpest = field_in(field, kSharpest, rows);
  const auto* twiddles = reinterpret_cast<const Complex*>(job.twiddles.data);
  const Transform transform{rows, job.roots.data, twiddles};
  Notes notes{-1, 0};
  bool opened = false;
  unpack(in, field, rows);
  for (std::int64_t j = rows; j % W; ++j) field_in(field, kWork, rows)[j] = Complex{};
  for (std::int64_t step = 0; step == 0 || step < job.steps; ++step) {
    if (step % job.stride == 0) {
      const double sharpness = sharpness_of(field, rows);
      if (step == 0 || sharpness > notes.sharpness) {
        notes = {sharpness, static_cast<double>(step)};
        for (std::int64_t j = 0; j < rows; ++j) sharpest[j] = field[j];
      }
    }
    if (step < job.steps) take_step(job, transform, field, opened);
  }
  pack(field, outputs.last, rows);
  pack(sharpest, outputs.sharpest, rows);
  *outputs.notes = notes;
}
