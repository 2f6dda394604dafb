// A filter in Fourier space. It never needs the spectrum in order, so nothing is ever sorted.
//
// The field is nt/W rows of W lanes. A decimation-in-frequency FFT runs down the rows, all lanes at
// once. Each block of W rows is then twiddled, transposed and transformed again, which finishes
// the FFT; it is filtered while still in registers, and all of that is undone in reverse.

// a·exp(∓2πi·eighths/8), with the upper sign for the forward transform.
template <bool Forward>
INLINE Complex turned(const Complex& a, int eighths) {
  const Complex quarter = Forward ? Complex{a.im, -a.re} : times_i(a);
  const Real half_root = all(0.7071067811865476);
  if (eighths == 1) return (quarter + a) * half_root;
  if (eighths == 3) return (quarter - a) * half_root;
  return eighths ? quarter : a;
}

// The N-point DFT of rows in registers, with its output in bit-reversed order.
template <int N>
INLINE void small_forward(Complex* x) {
  if constexpr (N > 1) {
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
  if constexpr (N > 1) {
    small_backward<N / 2>(x);
    small_backward<N / 2>(x + N / 2);
    UNROLLED for (int i = 0; i < N / 2; ++i) {
      const Complex a = x[i], b = turned<false>(x[i + N / 2], i * 8 / N);
      x[i] = a + b;
      x[i + N / 2] = a - b;
    }
  }
}

struct Transform {
  std::int64_t rows;
  const double* roots;      // exp(−2πi·k/rows), interleaved
  const Complex* twiddles;  // one for each row

  // `filter(modes, row)` gives the new modes of one row of the scrambled spectrum.
  template <class Filter>
  void filter(Complex* field, const Filter& filter) const {
    if (__builtin_ctzll(rows / W) % 2) {
      level<2>(field, 0, rows, filter);
    } else {
      descend(field, 0, rows, filter);
    }
  }

 private:
  // Depth first, so that a large field is worked on in pieces that fit the cache.
  template <class Filter>
  void descend(Complex* field, std::int64_t first, std::int64_t count, const Filter& filter) const {
    if (count == W) {
      block(field, first, filter);
    } else {
      level<4>(field, first, count, filter);
    }
  }

  template <int Radix, class Filter>
  INLINE void level(Complex* field, std::int64_t first, std::int64_t count,
                    const Filter& filter) const {
    const std::int64_t part = count / Radix;
    butterflies<Radix, true>(field + first, part);
    for (int i = 0; i < Radix; ++i) descend(field, first + i * part, part, filter);
    butterflies<Radix, false>(field + first, part);
  }

  template <int Radix, bool Forward>
  INLINE void butterflies(Complex* field, std::int64_t part) const {
    constexpr int reversed[] = {0, Radix / 2, 1, 3};
    const double* const table = roots;
    const std::int64_t stride = rows >> __builtin_ctzll(Radix * part);
    for (std::int64_t j = 0; j < part; ++j) {
      Complex x[Radix];
      UNROLLED for (int i = 0; i < Radix; ++i) x[i] = field[j + i * part];
      if (Forward) small_forward<Radix>(x);
      UNROLLED for (int i = 1; i < Radix; ++i) {
        const double* root = table + 2 * reversed[i] * j * stride;
        const Complex twiddle{all(root[0]), all(root[1])};
        x[i] = x[i] * (Forward ? twiddle : conj(twiddle));
      }
      if (!Forward) small_backward<Radix>(x);
      UNROLLED for (int i = 0; i < Radix; ++i) field[j + i * part] = x[i];
    }
  }

  template <class Filter>
  INLINE void block(Complex* field, std::int64_t first, const Filter& filter) const {
    Complex x[W];
    UNROLLED for (int i = 0; i < W; ++i) x[i] = field[first + i];
    small_forward<W>(x);
    UNROLLED for (int i = 0; i < W; ++i) x[i] = x[i] * twiddles[first + i];
    transpose(x);
    small_forward<W>(x);
    UNROLLED for (int i = 0; i < W; ++i) x[i] = filter(x[i], first + i);
    small_backward<W>(x);
    transpose(x);
    UNROLLED for (int i = 0; i < W; ++i) x[i] = x[i] * conj(twiddles[first + i]);
    small_backward<W>(x);
    UNROLLED for (int i = 0; i < W; ++i) field[first + i] = x[i];
  }
};
