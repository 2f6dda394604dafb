// The flows that a program is made of. It is compiled once for each width W.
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

INLINE Complex sheared(const Complex& psi, Real tangent, Real sine) {
  const Real re = psi.re - tangent * psi.im, im = psi.im + sine * re;
  return {re - tangent * im, im};
}

// ψ·exp(iφ) as three shears, which are cheaper than the product and round without bias. It is right
// to rounding for |φ| up to 1/128 with 3 terms, and up to 1/32 with 4.
template <int Terms, class... Fields>
INLINE void shear(Real phase, Fields&... psi) {
  const Real tangent = odd_series<Terms>(kHalfTangent, phase),
             sine = odd_series<Terms>(kSine, phase);
  ((psi = sheared(psi, tangent, sine)), ...);
}

// Turns these rows of each of the fields by length·|ψ|², where ψ is the first. The smaller the
// phases, the shorter the series that serves.
template <int Rows, class... Others>
INLINE void rotate_group(double length, Complex* group, Others*... others) {
  Real phases[Rows];
  Bits sizes{};  // 1 + φ² is below 1 + 2⁻ᵏ for all, just if that holds for the "or" of their bits
  UNROLLED for (int i = 0; i < Rows; ++i) phases[i] = power(group[i]) * length;
  UNROLLED for (int i = 0; i < Rows; ++i) sizes |= (Bits)(phases[i] * phases[i] + 1);
  const double largest = with_all_bits(sizes) - 1;
  if (largest < 0x1p-14) {
    UNROLLED for (int i = 0; i < Rows; ++i) shear<3>(phases[i], group[i], others[i]...);
  } else if (largest < 0x1p-10) {
    UNROLLED for (int i = 0; i < Rows; ++i) shear<4>(phases[i], group[i], others[i]...);
  } else {
    for (int i = 0; i < Rows; ++i) {
      const Complex turn = phasor(phases[i]);
      group[i] = group[i] * turn;
      ((others[i] = others[i] * turn), ...);
    }
  }
}

constexpr int kGroup = 8;

// A potential's phases are too large for those series, so it has a table of `turns`, each less 1.
template <int Rows>
INLINE void turn_group(const Complex* turns, Complex* group) {
  UNROLLED for (int i = 0; i < Rows; ++i) group[i] = plus_product(group[i], group[i], turns[i]);
}

// The nonlinear flow over some length. `turns` is null if there is no potential.
struct Rotation {
  double length;  // times g
  const Complex* turns;

  void apply(Complex* field, std::int64_t row, std::int64_t last) const {
    for (; row + kGroup <= last; row += kGroup) to_group<kGroup>(row, field);
    for (; row < last; ++row) to_group<1>(row, field);
  }

  template <int Rows, class... Fields>
  INLINE void to_group(std::int64_t row, Fields*... fields) const {
    rotate_group<Rows>(length, (fields + row)...);
    if (turns) (turn_group<Rows>(turns + row, fields + row), ...);
  }
};

// For the instructions that fork, end a branch and join.
inline void follow_branches(const Instruction& instruction, const double* weights, Complex* field,
                            Complex* start, Complex* change, std::int64_t rows) {
  if (instruction.operation == Operation::fork) {
    for (std::int64_t j = 0; j < rows; ++j) start[j] = field[j], change[j] = Complex{};
  } else if (instruction.operation == Operation::end_branch) {
    const Real weight = all(weights[instruction.operand]);
    for (std::int64_t j = 0; j < rows; ++j) {
      change[j] = change[j] + (field[j] - start[j]) * weight;
      field[j] = start[j];
    }
  } else {
    for (std::int64_t j = 0; j < rows; ++j) field[j] = start[j] + change[j];
  }
}
