// The small DFTs that the transform is made of. Each joins a few vectors, all lanes at once.

INLINE Real half_root() { return constant(0.7071067811865476, -4.833646656726457e-17); }

// a·exp(∓2πi·eighths/8), with the upper sign for the forward transform.
template <bool Forward>
INLINE Complex turned(const Complex& a, int eighths) {
  const Complex quarter = Forward ? Complex{a.im, -a.re} : times_i(a);
  if (eighths == 1) return (quarter + a) * half_root();
  if (eighths == 3) return (quarter - a) * half_root();
  return eighths ? quarter : a;
}

// Outputs k and N − k of an odd DFT share their sum of cosines, and negate that of sines.
template <bool Forward>
INLINE void mirrored(const Complex& cosines, const Complex& sines, Complex& low, Complex& high) {
  low = cosines + turned<Forward>(sines, 2);
  high = cosines - turned<Forward>(sines, 2);
}

template <bool Forward>
INLINE void three_points(Complex* x) {
  const Complex sum = x[1] + x[2], difference = x[1] - x[2];
  const Real sine = constant(0.8660254037844386, 5.0175421109034514e-17);  // of 2π/3
  mirrored<Forward>(x[0] - sum * all(0.5), difference * sine, x[1], x[2]);
  x[0] = x[0] + sum;
}

template <bool Forward>
INLINE void five_points(Complex* x) {
  const Real cos1 = constant(0.30901699437494745, -2.716057601841253e-17);  // of 2π/5
  const Real sin1 = constant(0.9510565162951535, 4.0934500900087295e-17);
  const Real cos2 = constant(-0.8090169943749475, 2.716057601841253e-17);  // of 4π/5
  const Real sin2 = constant(0.5877852522924731, -7.93475083819002e-18);
  const Complex sum1 = x[1] + x[4], odd1 = x[1] - x[4], sum2 = x[2] + x[3], odd2 = x[2] - x[3];
  mirrored<Forward>(x[0] + sum1 * cos1 + sum2 * cos2, odd1 * sin1 + odd2 * sin2, x[1], x[4]);
  mirrored<Forward>(x[0] + sum1 * cos2 + sum2 * cos1, odd1 * sin2 - odd2 * sin1, x[2], x[3]);
  x[0] = x[0] + sum1 + sum2;
}

// The N-point DFT of vectors in registers. If N is even, its output is in bit-reversed order.
template <int N>
INLINE void small_forward(Complex* x) {
  if constexpr (N == 3) {
    three_points<true>(x);
  } else if constexpr (N == 5) {
    five_points<true>(x);
  } else if constexpr (N > 1) {
    UNROLLED for (int i = 0; i < N / 2; ++i) {
      const Complex a = x[i], b = x[i + N / 2];
      x[i] = a + b;
      x[i + N / 2] = turned<true>(a - b, i * 8 / N);
    }
    small_forward<N / 2>(x);
    small_forward<N / 2>(x + N / 2);
  }
}

template <int N>
INLINE void small_backward(Complex* x) {
  if constexpr (N == 3) {
    three_points<false>(x);
  } else if constexpr (N == 5) {
    five_points<false>(x);
  } else if constexpr (N > 1) {
    small_backward<N / 2>(x);
    small_backward<N / 2>(x + N / 2);
    UNROLLED for (int i = 0; i < N / 2; ++i) {
      const Complex a = x[i], b = turned<false>(x[i + N / 2], i * 8 / N);
      x[i] = a + b;
      x[i + N / 2] = a - b;
    }
  }
}

// The vectors from one input of a butterfly to the next, and from one output to the next.
struct Apart {
  std::int64_t in, out;
};

// The DFT of vectors that lie so far `apart`, whose output k is then turned by roots[k·root]; or
// the reverse. `Add` adds the result to what `out` holds.
template <int Radix, bool Forward, bool Add, bool Twiddled>
INLINE void butterfly(const Complex* in, Complex* out, Apart apart, const Scalar* roots,
                      std::int64_t root) {
  constexpr int reversed[] = {0, 2, 1, 3};
  Complex x[Radix];
  UNROLLED for (int i = 0; i < Radix; ++i) x[i] = in[i * apart.in];
  if (Forward) small_forward<Radix>(x);
  UNROLLED for (int i = 1; Twiddled && i < Radix; ++i) {
    const Scalar* parts = roots + 2 * (Radix == 4 ? reversed[i] : i) * root;
    const Complex twiddle{all(parts[0]), all(parts[1])};
    x[i] = x[i] * (Forward ? twiddle : conj(twiddle));
  }
  if (!Forward) small_backward<Radix>(x);
  UNROLLED for (int i = 0; i < Radix; ++i) {
    out[i * apart.out] = Add ? changed(out[i * apart.out], x[i]) : x[i];
  }
}

// From the FFT's modes k and n − k to those cosines of walls.h, whose z/√2 is the `turn`.
INLINE void to_cosines(Complex& low, Complex& high, const Complex& turn) {
  const Complex scaled = low * half_root(), turned = high * turn;
  low = scaled + turned, high = scaled - turned;
}

INLINE void from_cosines(Complex& low, Complex& high, const Complex& turn) {
  const Complex sum = low + high;
  high = (low - high) * conj(turn), low = sum * half_root();
}
