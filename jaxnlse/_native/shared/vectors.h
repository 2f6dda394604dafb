// W real or complex numbers in double precision, and the functions of them that the flows need.
// double_double.h has the same names for twice the digits.
#include "lanes.h"

using Scalar = double;
using Real = Lanes;

INLINE Real all(double value) { return in_each_lane(value); }
// A number given as its nearest double and the rest.
INLINE Real constant(double high, double) { return all(high); }
INLINE Scalar reciprocal(double value) { return 1 / value; }
INLINE Real settled(Real x) { return x; }

#include "complex.h"

// exp(i·phase), to rounding for |phase| up to 0.8.
INLINE Complex small_phasor(Real phase) {
  const Real z = -phase * phase;
  return {taylor<0, 2, 9>(z), phase + phase * z * taylor<3, 2, 8>(z)};
}

// Adding this rounds to a whole number, which is left in the lowest bits.
constexpr double kRounder = 0x1.8p52;

// exp(i·phase) for any phase, by the same reduction as cos_sin in elementary.py.
INLINE Complex phasor(Real phase) {
  const Real whole = phase * 0.6366197723675814 + kRounder, turns = whole - kRounder;
  Real rest = phase - turns * 1.5707963267341256;
  rest = rest - turns * 6.077100506303966e-11;
  rest = rest - turns * 2.0222662487959506e-21;
  rest = rest > 0.8 ? all(0.8) : rest;
  rest = rest < -0.8 ? all(-0.8) : rest;
  const Complex near = small_phasor(rest);
  const auto odd = ((Bits)whole & 1) != 0;
  const Bits sign = ((Bits)whole & 2) << 62;
  return {(Real)((Bits)(odd ? -near.im : near.re) ^ sign),
          (Real)((Bits)(odd ? near.re : near.im) ^ sign)};
}

// exp(i·phase) − 1, with all its digits however small the phase.
INLINE Complex phasor_less_one(Real phase) {
  const Complex half = phasor(phase * 0.5);
  return times_i(half) * (2 * half.im);
}

// exp(−x) for x ≥ −700.
INLINE Real decay(Real x) {
  const Real whole = x * -1.4426950408889634 + kRounder, doublings = whole - kRounder;
  const Real rest = -x - doublings * 0.6931471803691238 - doublings * 1.9082149292705877e-10;
  const Real scale = (Real)(((Bits)whole + 1023) << 52);
  return x > 700 ? Real{} : scale * taylor<0, 1, 14>(rest);
}

INLINE Real decay_less_one(Real x) { return decay(x) - 1; }

// exp(z) − 1, with all its digits however small z is.
INLINE Complex exp_less_one(const Complex& z) {
  const Real far = z.re > 700 ? all(__builtin_inf()) : decay(-z.re) - 1;
  const Real growth = z.re * z.re < 0.125 ? z.re * taylor<1, 1, 13>(z.re) : far;
  const Complex turn = phasor_less_one(z.im);
  return turn + Complex{turn.re + 1, turn.im} * growth;
}

// The ratio is 0 if both sums are.
INLINE double ratio_of_sums(Real part, Real whole) {
  return sum_of_lanes(part) / (sum_of_lanes(whole) + 0x1p-1022);
}

// From interleaved complex numbers to vectors of W, and back.
INLINE void unpack(const double* numbers, Complex* field, std::int64_t vectors) {
  for (std::int64_t j = 0; j < vectors; ++j, numbers += 2 * W) {
    Complex vector{};
    UNROLLED for (int i = 0; i < W; ++i) vector.re[i] = numbers[2 * i],
                                         vector.im[i] = numbers[2 * i + 1];
    field[j] = vector;
  }
}

INLINE void pack(const Complex* field, double* numbers, std::int64_t vectors) {
  for (std::int64_t j = 0; j < vectors; ++j, numbers += 2 * W) {
    const Complex vector = field[j];
    UNROLLED for (int i = 0; i < W; ++i) numbers[2 * i] = vector.re[i],
                                                     numbers[2 * i + 1] = vector.im[i];
  }
}
