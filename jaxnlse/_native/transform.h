// A filter in Fourier space. It never needs the spectrum in order, so nothing is ever sorted.
//
// The field is R = nt/W rows of W lanes, and point n = W·r + l lies in lane l of row r. Write a
// mode as k = p + R·q with p < R and q < W, and e(x) for exp(−2πi·x). Then
//
//   X[p + R·q] = Σ_l e(l·q/W) · e(l·p/nt) · Σ_r e(r·p/R) · x[W·r + l],
//
// which is, from the right:
//
//   1. An R-point FFT down the rows, all lanes at once. It decimates in frequency, so row j ends up
//      with p = reversed(j), the bits of j read backward. It takes e(j/R) from `roots`.
//   2. A product with `twiddles`, whose row j holds e(l·reversed(j)/nt).
//   3. A W-point FFT across the lanes. Each block of W rows is transposed, so that this too runs
//   down
//      rows. Lane c of row W·b + i then holds the mode p = reversed(W·b + c), q = reversed(i).
//
// A block is filtered while it is still in registers, and the three steps are undone in reverse.
// layout.py builds the tables and lists the modes in this order.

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

  // Adds to the field the change that `filter(modes, row)` gives for each row of its scrambled
  // spectrum. Only the change passes back through the FFT, and so only it suffers the FFT's
  // rounding.
  template <class Filter>
  void add_filtered(Complex* field, Complex* work, const Filter& filter) const {
    if (rows == W) {
      block<true>(field, 0, filter);
    } else if (__builtin_ctzll(rows / W) % 2) {
      level<2, true>(field, work, 0, rows, filter);
    } else {
      level<4, true>(field, work, 0, rows, filter);
    }
  }

 private:
  // Depth first, so that a large field is worked on in pieces that fit the cache.
  template <class Filter>
  void descend(Complex* work, std::int64_t first, std::int64_t count, const Filter& filter) const {
    // Most of the calls end here, where a size known to the compiler unrolls every loop.
    if (count == 4 * W) {
      level<4, false>(work, work, first, 4 * W, filter);
    } else {
      level<4, false>(work, work, first, count, filter);
    }
  }

  // The outermost level reads the field and adds to it. The others stay in `work`.
  template <int Radix, bool Outermost, class Filter>
  INLINE void level(Complex* field, Complex* work, std::int64_t first, std::int64_t count,
                    const Filter& filter) const {
    const std::int64_t part = count / Radix;
    butterflies<Radix, true, false>(field + first, work + first, part);
    if (part == W) {
      UNROLLED for (int i = 0; i < Radix; ++i) block<false>(work, first + i * W, filter);
    } else {
      for (int i = 0; i < Radix; ++i) descend(work, first + i * part, part, filter);
    }
    butterflies<Radix, false, Outermost>(work + first, field + first, part);
  }

  template <int Radix, bool Forward, bool Add>
  INLINE void butterflies(const Complex* in, Complex* out, std::int64_t part) const {
    const double* const table = roots;
    const std::int64_t stride = rows >> __builtin_ctzll(Radix * part);
    butterfly<Radix, Forward, Add, false>(in, out, part, table, 0);  // its twiddles are all 1
    for (std::int64_t j = 1; j < part; ++j) {
      butterfly<Radix, Forward, Add, true>(in + j, out + j, part, table, j * stride);
    }
  }

  template <int Radix, bool Forward, bool Add, bool Twiddled>
  static INLINE void butterfly(const Complex* in, Complex* out, std::int64_t part,
                               const double* roots, std::int64_t root) {
    constexpr int reversed[] = {0, Radix / 2, 1, 3};
    Complex x[Radix];
    UNROLLED for (int i = 0; i < Radix; ++i) x[i] = in[i * part];
    if (Forward) small_forward<Radix>(x);
    UNROLLED for (int i = 1; Twiddled && i < Radix; ++i) {
      const double* parts = roots + 2 * reversed[i] * root;
      const Complex twiddle{all(parts[0]), all(parts[1])};
      x[i] = x[i] * (Forward ? twiddle : conj(twiddle));
    }
    if (!Forward) small_backward<Radix>(x);
    UNROLLED for (int i = 0; i < Radix; ++i) store<Add>(out[i * part], x[i]);
  }

  template <bool Add, class Filter>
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
    UNROLLED for (int i = 0; i < W; ++i) store<Add>(field[first + i], x[i]);
  }

  template <bool Add>
  static INLINE void store(Complex& place, const Complex& value) {
    place = Add ? place + value : value;
  }
};
