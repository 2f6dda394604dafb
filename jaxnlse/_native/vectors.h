// W real or complex numbers side by side, and the functions of them that the flows need.

typedef double Real __attribute__((vector_size(8 * W), aligned(8), may_alias));
typedef std::uint64_t Bits __attribute__((vector_size(8 * W)));

struct Complex {
  Real re, im;
};

// GCC may copy a whole Complex in narrow pieces, which a wide load must then wait for.
INLINE Complex loaded(const Complex& a) { return {a.re, a.im}; }

INLINE Real all(double value) { return value - Real{}; }
INLINE Complex operator+(const Complex& a, const Complex& b) { return {a.re + b.re, a.im + b.im}; }
INLINE Complex operator-(const Complex& a, const Complex& b) { return {a.re - b.re, a.im - b.im}; }
INLINE Complex operator*(const Complex& a, Real b) { return {a.re * b, a.im * b}; }
INLINE Complex operator*(const Complex& a, const Complex& b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
// sum + a·b, in the order that makes four fused operations of it.
INLINE Complex plus_product(const Complex& sum, const Complex& a, const Complex& b) {
  return {sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}
INLINE Complex conj(const Complex& a) { return {a.re, -a.im}; }
INLINE Complex times_i(const Complex& a) { return {-a.im, a.re}; }
INLINE Real dot(const Complex& a, const Complex& b) { return a.re * b.re + a.im * b.im; }
INLINE Real power(const Complex& a) { return dot(a, a); }

constexpr double factorial(int n) { return n ? n * factorial(n - 1) : 1; }

// 1/First! + z/(First + Stride)! + z²/(First + 2·Stride)! + …
template <int First, int Stride, int Terms>
INLINE Real taylor(Real z) {
  constexpr double coefficient = 1 / factorial(First);
  if constexpr (Terms == 1) {
    return all(coefficient);
  } else {
    return coefficient + z * taylor<First + Stride, Stride, Terms - 1>(z);
  }
}

// exp(i·phase), to rounding for |phase| up to 0.8.
INLINE Complex small_phasor(Real phase) {
  const Real z = -phase * phase;
  return {taylor<0, 2, 9>(z), phase + phase * z * taylor<3, 2, 8>(z)};
}

// Adding this rounds to a whole number, which is left in the lowest bits.
constexpr double kRounder = 0x1.8p52;

// exp(i·phase) for any phase, by the same reduction as cos_sin in elementary.py.
INLINE Complex phasor(Real phase) {
  const Real rounded = phase * 0.6366197723675814 + kRounder, turns = rounded - kRounder;
  Real rest = phase - turns * 1.5707963267341256;
  rest = rest - turns * 6.077100506303966e-11;
  rest = rest - turns * 2.0222662487959506e-21;
  rest = rest > 0.8 ? all(0.8) : rest;
  rest = rest < -0.8 ? all(-0.8) : rest;
  const Complex near = small_phasor(rest);
  const auto odd = ((Bits)rounded & 1) != 0;
  const Bits sign = ((Bits)rounded & 2) << 62;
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
  const Real rounded = x * -1.4426950408889634 + kRounder, doublings = rounded - kRounder;
  const Real rest = -x - doublings * 0.6931471803691238 - doublings * 1.9082149292705877e-10;
  const Real scale = (Real)(((Bits)rounded + 1023) << 52);
  return x > 700 ? Real{} : scale * taylor<0, 1, 14>(rest);
}

// exp(z) − 1, with all its digits however small z is.
INLINE Complex exp_less_one(const Complex& z) {
  const Real far = z.re > 700 ? all(__builtin_inf()) : decay(-z.re) - 1;
  const Real growth = z.re * z.re < 0.125 ? z.re * taylor<1, 1, 13>(z.re) : far;
  const Complex turn = phasor_less_one(z.im);
  return turn + Complex{turn.re + 1, turn.im} * growth;
}

INLINE Real root(Real x) {
  UNROLLED for (int lane = 0; lane < W; ++lane) x[lane] = __builtin_sqrt(x[lane]);
  return x;
}

INLINE double sum_of_lanes(Real x) {
  double sum = 0;
  UNROLLED for (int lane = 0; lane < W; ++lane) sum += x[lane];
  return sum;
}

// It is 0 if both are.
INLINE double ratio_of_sums(Real part, Real whole) {
  return sum_of_lanes(part) / (sum_of_lanes(whole) + 0x1p-1022);
}

// A table of numbers as rows.
INLINE const Real* reals(const double* table) { return reinterpret_cast<const Real*>(table); }
INLINE Real* reals(double* table) { return reinterpret_cast<Real*>(table); }
INLINE const Complex* complexes(const double* table) {
  return reinterpret_cast<const Complex*>(table);
}
INLINE Complex* complexes(double* table) { return reinterpret_cast<Complex*>(table); }

// The double that has every bit that any lane has.
INLINE double with_all_bits(Bits lanes) {
  std::uint64_t bits = 0;
  UNROLLED for (int lane = 0; lane < W; ++lane) bits |= lanes[lane];
  double number;
  __builtin_memcpy(&number, &bits, sizeof number);
  return number;
}

// From interleaved complex numbers to rows of W, and back.
INLINE void unpack(const double* numbers, Complex* field, std::int64_t rows) {
  for (std::int64_t j = 0; j < rows; ++j, numbers += 2 * W) {
    Complex row{};
    UNROLLED for (int i = 0; i < W; ++i) row.re[i] = numbers[2 * i], row.im[i] = numbers[2 * i + 1];
    field[j] = row;
  }
}

INLINE void pack(const Complex* field, double* numbers, std::int64_t rows) {
  for (std::int64_t j = 0; j < rows; ++j, numbers += 2 * W) {
    const Complex row = field[j];
    UNROLLED for (int i = 0; i < W; ++i) numbers[2 * i] = row.re[i], numbers[2 * i + 1] = row.im[i];
  }
}

// Swaps the lanes of `a` that have bit D set with the lanes of `b` that have it clear.
template <int D, std::size_t... Lane>
INLINE void exchange(Real& a, Real& b, std::index_sequence<Lane...>) {
#ifdef __clang__
  const Real low = __builtin_shufflevector(a, b, (Lane & D ? W + Lane - D : Lane)...);
  b = __builtin_shufflevector(a, b, (Lane & D ? W + Lane : Lane + D)...);
#else
  const Real low = __builtin_shuffle(a, b, Bits{(Lane & D ? W + Lane - D : Lane)...});
  b = __builtin_shuffle(a, b, Bits{(Lane & D ? W + Lane : Lane + D)...});
#endif
  a = low;
}

template <int D = 1>
INLINE void transpose(Complex* block) {
  if constexpr (D < W) {
    UNROLLED for (int i = 0; i < W; ++i) {
      if (i & D) continue;
      exchange<D>(block[i].re, block[i + D].re, std::make_index_sequence<W>{});
      exchange<D>(block[i].im, block[i + D].im, std::make_index_sequence<W>{});
    }
    transpose<2 * D>(block);
  }
}
