// Sizes read off a double's bits, and powers of two, by which a number is scaled without rounding.

INLINE Real larger(Real a, Real b) { return a > b ? a : b; }
INLINE Real smaller(Real a, Real b) { return a < b ? a : b; }
INLINE Real absolute(Real x) { return (Real)((Bits)x & ~(Bits)all(-0.0)); }
INLINE Real largest_part(const Complex& z) { return larger(absolute(z.re), absolute(z.im)); }

// A whole number below 2⁵², as a double.
INLINE Real counted(Bits whole) { return (Real)(whole | (Bits)all(0x1p52)) - 0x1p52; }

// ⌊log₂ x⌋ for x ≥ 0. It is −1023 at 0.
INLINE Real exponent_of(Real x) {
  return (Real)((Bits)x >> 52 | (Bits)all(0x1p52)) - (0x1p52 + 1023);
}

// log₂ x, exact at powers of two and linear between them.
INLINE Real rough_log2(Real x) { return counted((Bits)x >> 12) * 0x1p-40 - 1023; }

// 2^exponent for whole exponents. It underflows to 0 and never overflows.
INLINE Real power_of_two(Real exponent) {
  const Real clipped = smaller(larger(exponent, all(-1023)), all(1023));
  return (Real)((Bits)(clipped + (kRounder + 1023)) << 52);
}

// The power of two that brings the largest of their parts to between 1 and 2.
INLINE Real normaliser_of(const Complex& a, const Complex& b) {
  const Bits largest = (Bits)larger(largest_part(a), largest_part(b)) & (Bits)all(__builtin_inf());
  return (Real)((Bits)all(0x1p1023) - largest);
}

INLINE double largest_lane(Real x) {
  double largest = 0;  // and so never NaN
  UNROLLED for (int lane = 0; lane < W; ++lane) largest = x[lane] > largest ? x[lane] : largest;
  return largest;
}
