// The nonlinear flow in double precision. It is compiled once for each width W.
#include "jaxnlse/_native/shared/vectors.h"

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

// Turns these vectors of each of the fields. The smaller the phases, the shorter the series that
// serves.
template <int Vectors, class... Others>
INLINE void turn_by(const Real (&phases)[Vectors], Complex* group, Others*... others) {
  Bits sizes{};  // 1 + φ² is below 1 + 2⁻ᵏ for all, just if that holds for the "or" of their bits
  UNROLLED for (int i = 0; i < Vectors; ++i) sizes |= (Bits)(phases[i] * phases[i] + 1);
  const double largest = with_all_bits(sizes) - 1;
  if (largest < 0x1p-14) {
    UNROLLED for (int i = 0; i < Vectors; ++i) shear<3>(phases[i], group[i], others[i]...);
  } else if (largest < 0x1p-10) {
    UNROLLED for (int i = 0; i < Vectors; ++i) shear<4>(phases[i], group[i], others[i]...);
  } else {
    for (int i = 0; i < Vectors; ++i) {
      const Complex turn = largest < 0.5 ? small_phasor(phases[i]) : phasor(phases[i]);
      group[i] = group[i] * turn;
      ((others[i] = others[i] * turn), ...);
    }
  }
}

// By length·|ψ|², where ψ is the first.
template <int Vectors, class... Others>
INLINE void rotate_group(double length, Complex* group, Others*... others) {
  Real phases[Vectors];
  UNROLLED for (int i = 0; i < Vectors; ++i) phases[i] = power(group[i]) * length;
  turn_by(phases, group, others...);
}
