// The kernel in double-double. It is compiled once for each width W.
#include "jaxnlse/_native/shared/double_double.h"

// Turns these vectors by length·|ψ|². The smaller the phases, the shorter the series that serves.
// Each loop is a short chain of operations, so that the processor can overlap several vectors.
template <int Vectors>
NOT_INLINE void rotate_group(const Scalar& length, Complex* group) {
  Real phases[Vectors];
  Complex turns[Vectors];
  Bits sizes{};  // as in shears.h
  ROLLED for (int i = 0; i < Vectors; ++i) {
    phases[i] = power(group[i]) * all(length);
    sizes |= (Bits)(phases[i].high * phases[i].high + 1);
  }
  const double largest = with_all_bits(sizes) - 1;
  if (largest < 0x1p-18) {
    ROLLED for (int i = 0; i < Vectors; ++i) turns[i] = small_phasor_less_one<4, 5>(phases[i]);
  } else if (largest < 0x1p-10) {
    ROLLED for (int i = 0; i < Vectors; ++i) turns[i] = small_phasor_less_one<5, 7>(phases[i]);
  } else {
    ROLLED for (int i = 0; i < Vectors; ++i) turns[i] = phasor_less_one(phases[i]);
  }
  ROLLED for (int i = 0; i < Vectors; ++i) group[i] = changed(group[i], group[i] * turns[i]);
}

#include "jaxnlse/_native/stepping/flows.h"
// The splitter is written in their terms.
#include "splitter.h"

class DoubledSplitter : public Splitter<DoubledSplitter> {
 public:
  DoubledSplitter(const Job& job, Complex* field, Complex* memory)
      : Splitter(transform_on(job.grid), field, memory), job_(job) {}

 private:
  friend Splitter;

  const Scalar* weights() const { return scalars(job_.weights.data); }

  INLINE void rotate(std::int32_t operand, std::int64_t vector, std::int64_t last) const {
    Rotation{scalars(job_.lengths.data)[operand], nullptr}.apply(field_, vector, last);
  }

  void disperse(std::int32_t operand) const {
    const Complex* propagator = complexes(job_.propagators.data) + operand * job_.grid.places() / W;
    transform_.filter_strips(work_, Dispersion{propagator});
  }

  void prune() const {
    transform_.filter_strips(work_, Pruning{reals(job_.rates.data), reciprocal(job_.grid.nt)});
  }

  // Σ|ψ|⁴, roughly.
  double error_indicator() const {
    Lanes sum{};
    for (const Complex* vector = field_; vector < field_ + transform_.vectors; ++vector) {
      const Lanes intensity = vector->re.high * vector->re.high + vector->im.high * vector->im.high;
      sum += intensity * intensity;
    }
    return sum_of_lanes(sum);
  }

  const Job& job_;
};

// An error indicator costs next to nothing beside a step in double-double, so each step has one.
bool take_steps(const Job& job, const double* in, double* last, double* worst, Notes* notes) {
  const std::int64_t vectors = job.grid.nt / W, room = room_for(vectors);
  const Memory<Complex> memory((2 + DoubledSplitter::kFields) * room);
  if (!memory.data) return false;
  DoubledSplitter splitter(job, memory.data, memory.data + 2 * room);
  unpack(in, memory.data, vectors);
  *notes = splitter.take_watched(job.program, job.steps, 1, memory.data + room);
  splitter.settle();
  pack(memory.data, last, vectors);
  pack(memory.data + room, worst, vectors);
  return true;
}

void fill_propagator(const Grid& grid, const double* rate, const double* squares, double* table) {
  for (std::int64_t j = 0; j < grid.places() / W; ++j) {
    const Real square{reinterpret_cast<const Lanes*>(squares)[j], {}};
    const Complex change = phasor_less_one(square * all(*scalars(rate))) * all(reciprocal(grid.nt));
    complexes(table)[j] = {settled(change.re), settled(change.im)};
  }
}

bool fill_spectrum(const Grid& grid, const double* in, double* spectrum) {
  const std::int64_t vectors = grid.nt / W;
  const Memory<Complex> memory(spectrum_vectors(vectors, W));
  if (!memory.data) return false;
  const Transform transform = transform_on(grid);
  unpack(in, memory.data, vectors);
  for (std::int64_t j = vectors; j % W; ++j) memory.data[j] = Complex{};
  transform.open(memory.data, memory.data, 0, transform.strip);
  Lanes* const parts = reinterpret_cast<Lanes*>(spectrum);
  transform.filter_strips<Way::there>(memory.data, [=](const Complex& modes, std::int64_t j) {
    parts[2 * j] = rounded(modes.re), parts[2 * j + 1] = rounded(modes.im);
    return modes;
  });
  return true;
}
