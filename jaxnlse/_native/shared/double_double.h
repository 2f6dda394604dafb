// W real or complex numbers, each the unevaluated sum of two doubles, and so good to about 1e-32.
// The names are those of vectors.h.
//
// A sum or a product leaves its low part as it comes, a few units in the last place of the
// operands. Its error is then 1e-32 of the operands, not of the result, which is all that an FFT or
// a series needs. Only what is kept from step to step is `settled`.
#include "lanes.h"

struct Scalar {
  double high, low;
};

struct Real {
  Lanes high, low;
};

INLINE Real constant(double high, double low) { return {in_each_lane(high), in_each_lane(low)}; }
INLINE Real all(double value) { return constant(value, 0); }
INLINE Real all(const Scalar& value) { return constant(value.high, value.low); }
INLINE Lanes rounded(const Real& x) { return x.high + x.low; }

#ifdef __FP_FAST_FMA
constexpr bool kFuses = true;
#elif defined(__x86_64__)
constexpr bool kFuses = W > 2;
#else
constexpr bool kFuses = true;  // if only in the C library: a compiler may fuse without saying so
#endif

// a·b + c, rounded once.
INLINE Lanes fused(Lanes a, Lanes b, Lanes c) {
  Lanes result;
  UNROLLED for (int lane = 0; lane < W; ++lane) {
    result[lane] = __builtin_fma(a[lane], b[lane], c[lane]);
  }
  return result;
}

INLINE Real exact_product(Lanes a, Lanes b) {
  if (kFuses) {
    // The compiler would fuse a plain a * b into the sums that use it, and spoil their errors.
    const Lanes product = fused(a, b, Lanes{});
    return {product, fused(a, b, -product)};
  }
  // Dekker's method: halves of 26 bits have exact products.
  const Lanes product = a * b, a_wide = a * 0x1.0000002p27, b_wide = b * 0x1.0000002p27;
  const Lanes a_top = a_wide - (a_wide - a), a_rest = a - a_top;
  const Lanes b_top = b_wide - (b_wide - b), b_rest = b - b_top;
  return {product, a_top * b_top - product + a_top * b_rest + a_rest * b_top + a_rest * b_rest};
}

// Knuth's two-sum gives the rounding error of the high parts' sum.
INLINE Real operator+(const Real& a, const Real& b) {
  const Lanes sum = a.high + b.high, of_b = sum - a.high;
  return {sum, (a.high - (sum - of_b)) + (b.high - of_b) + (a.low + b.low)};
}
INLINE Real operator-(const Real& a, const Real& b) {
  const Lanes sum = a.high - b.high, of_b = a.high - sum;
  return {sum, (a.high - (sum + of_b)) + (of_b - b.high) + (a.low - b.low)};
}
INLINE Real operator-(const Real& a) { return {-a.high, -a.low}; }
INLINE Real operator*(const Real& a, const Real& b) {
  const Real product = exact_product(a.high, b.high);
  return {product.high, product.low + a.high * b.low + a.low * b.high};
}

// With the nearest double as its high part.
INLINE Real settled(const Real& x) { return Real{x.high, {}} + Real{x.low, {}}; }

INLINE Scalar reciprocal(double value) {
  return {1 / value, __builtin_fma(-value, 1 / value, 1) / value};
}

INLINE Real root(const Real& x) {
  const Lanes first = root(rounded(x)), rest = rounded(x - exact_product(first, first));
  return {first, first > 0 ? rest / (2 * first) : Lanes{}};
}

template <int D, class Indices>
INLINE void exchange(Real& a, Real& b, Indices lanes) {
  exchange<D>(a.high, b.high, lanes);
  exchange<D>(a.low, b.low, lanes);
}

#include "complex.h"

constexpr Scalar kPreciseInverseFactorials[] = {{1.0, 0.0},
                                                {1.0, 0.0},
                                                {0.5, 0.0},
                                                {0.16666666666666666, 9.25185853854297e-18},
                                                {0.041666666666666664, 2.3129646346357427e-18},
                                                {0.008333333333333333, 1.1564823173178714e-19},
                                                {0.001388888888888889, -5.300543954373577e-20},
                                                {0.0001984126984126984, 1.7209558293420705e-22},
                                                {2.48015873015873e-05, 2.1511947866775882e-23},
                                                {2.7557319223985893e-06, -1.858393274046472e-22},
                                                {2.755731922398589e-07, 2.3767714622250297e-23}};

// 1/First! + z/(First + Stride)! + …, where terms after the first `Fine` are below 1e-16.
template <int First, int Stride, int Fine, int Terms>
INLINE Real taylor(const Real& z) {
  const Real coefficient = all(kPreciseInverseFactorials[First]);
  if constexpr (Fine == 1) {
    const Lanes rest = z.high * taylor<First + Stride, Stride, Terms - 1>(z.high);
    return {coefficient.high, coefficient.low + rest};
  } else {
    // The coefficient is the larger, so the sum's error takes fewer operations to find.
    const Real rest = z * taylor<First + Stride, Stride, Fine - 1, Terms - 1>(z);
    const Lanes sum = coefficient.high + rest.high;
    return {sum, (coefficient.high - sum) + rest.high + (coefficient.low + rest.low)};
  }
}

// exp(i·phase) − 1 for |phase| up to 2⁻⁹ with <4, 5>, and up to 2⁻⁵ with <5, 7>.
template <int Fine, int Terms>
INLINE Complex small_phasor_less_one(const Real& phase) {
  const Real z = -(phase * phase);
  return {z * taylor<2, 2, Fine, Terms>(z), phase * taylor<1, 2, Fine, Terms>(z)};
}

// Halves x until no lane is above 2⁻⁵, and says how often.
INLINE int make_small(Real& x) {
  int halvings = 0;
  for (int lane = 0; lane < W; ++lane) {
    for (; __builtin_fabs(x.high[lane]) > 0x1p-5 && halvings < 1100; ++halvings) {
      x = {x.high * 0.5, x.low * 0.5};
    }
  }
  return halvings;
}

// exp(i·phase) − 1 for any phase. If z is that for half the phase, it is z·(2 + z).
inline Complex phasor_less_one(Real phase) {
  int halvings = make_small(phase);
  Complex z = small_phasor_less_one<5, 7>(phase);
  for (; halvings; --halvings) z = changed(z + z, z * z);
  return z;
}

// exp(−x) − 1 for x ≥ 0, in the same way.
inline Real decay_less_one(Real x) {
  int halvings = make_small(x);
  Real z = -x * taylor<1, 1, 9, 14>(-x);
  for (; halvings; --halvings) z = settled(z + z + z * z);
  return z;
}

// From complex numbers, each as its high part and then its low one, to vectors of W, and back.
inline void unpack(const double* numbers, Complex* field, std::int64_t vectors) {
  for (std::int64_t j = 0; j < vectors; ++j) {
    for (int i = 0; i < W; ++i, numbers += 4) {
      field[j].re.high[i] = numbers[0], field[j].im.high[i] = numbers[1];
      field[j].re.low[i] = numbers[2], field[j].im.low[i] = numbers[3];
    }
  }
}

inline void pack(const Complex* field, double* numbers, std::int64_t vectors) {
  for (std::int64_t j = 0; j < vectors; ++j) {
    const Real re = settled(field[j].re), im = settled(field[j].im);
    for (int i = 0; i < W; ++i, numbers += 4) {
      numbers[0] = re.high[i], numbers[1] = im.high[i];
      numbers[2] = re.low[i], numbers[3] = im.low[i];
    }
  }
}
