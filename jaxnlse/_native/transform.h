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
//      down rows. Lane c of row W·b + i then holds the mode p = reversed(W·b + c), q = reversed(i).
//
// A block is filtered as soon as it is transformed, and the three steps are undone in reverse.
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
    open(field, work, 0, strip());
    filter_strips(work, filter);
    close(work, field, 0, strip());
  }

  // The same in three parts, for a caller with work to do between one `close` and the next `open`.
  // These two are the FFT's outermost level, which joins row j of each of a few strips of the
  // field. So they can be done for the rows from `first` to `last` alone, while those are in cache.
  std::int64_t strip() const {
    return rows == W ? W : rows / (__builtin_ctzll(rows / W) % 2 ? 2 : 4);
  }

  void open(const Complex* field, Complex* work, std::int64_t first, std::int64_t last) const {
    outermost<true>(field, work, first, last);
  }

  template <class Filter>
  void filter_strips(Complex* work, const Filter& filter) const {
    const std::int64_t count = strip();
    for (std::int64_t first = 0; first < rows; first += count) descend(work, first, count, filter);
  }

  void close(const Complex* work, Complex* field, std::int64_t first, std::int64_t last) const {
    outermost<false>(work, field, first, last);
  }

 private:
  template <bool Forward>
  INLINE void outermost(const Complex* in, Complex* out, std::int64_t first,
                        std::int64_t last) const {
    const std::int64_t part = strip();
    if (rows == 4 * part) {
      butterflies<4, Forward, !Forward>(in, out, part, first, last);
    } else if (rows == 2 * part) {
      butterflies<2, Forward, !Forward>(in, out, part, first, last);
    } else {
      butterflies<1, Forward, !Forward>(in, out, part, first, last);
    }
  }

  // Depth first, so that a large field is worked on in pieces that fit the cache.
  template <class Filter>
  void descend(Complex* work, std::int64_t first, std::int64_t count, const Filter& filter) const {
    // Most of the calls end here, where a size known to the compiler unrolls every loop.
    if (count == 4 * W) {
      level(work, first, W, filter);
    } else if (count == W) {
      blocks<1>(work, first, filter);
    } else {
      level(work, first, count / 4, filter);
    }
  }

  template <class Filter>
  INLINE void level(Complex* work, std::int64_t first, std::int64_t part,
                    const Filter& filter) const {
    butterflies<4, true, false>(work + first, work + first, part, 0, part);
    if (part == W) {
      blocks<4>(work, first, filter);
    } else {
      for (int i = 0; i < 4; ++i) descend(work, first + i * part, part, filter);
    }
    butterflies<4, false, false>(work + first, work + first, part, 0, part);
  }

  template <int Radix, bool Forward, bool Add>
  INLINE void butterflies(const Complex* in, Complex* out, std::int64_t part, std::int64_t first,
                          std::int64_t last) const {
    const double* const table = roots;
    const std::int64_t stride = rows >> __builtin_ctzll(Radix * part);
    if (first == 0) {  // its twiddles are all 1
      butterfly<Radix, Forward, Add, false>(in, out, part, table, first++);
    }
    for (std::int64_t j = first; j < last; ++j) {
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
    UNROLLED for (int i = 0; i < Radix; ++i) out[i * part] = Add ? out[i * part] + x[i] : x[i];
  }

  // A block's whole work is one long chain of operations that each wait for the last. Cut in three
  // and done for several blocks in turn, the chains are short enough for the processor to overlap.
  // Were the three loops unrolled, the compiler would join the chains again.
  template <int Count, class Filter>
  INLINE void blocks(Complex* work, std::int64_t first, const Filter& filter) const {
    const std::int64_t last = first + Count * W;
    Complex x[W];
    ROLLED for (std::int64_t row = first; row < last; row += W) {
      copy_block(work + row, x);
      small_forward<W>(x);
      UNROLLED for (int i = 0; i < W; ++i) x[i] = x[i] * twiddles[row + i];
      transpose(x);
      copy_block(x, work + row);
    }
    ROLLED for (std::int64_t row = first; row < last; row += W) {
      copy_block(work + row, x);
      small_forward<W>(x);
      UNROLLED for (int i = 0; i < W; ++i) x[i] = filter(x[i], row + i);
      small_backward<W>(x);
      copy_block(x, work + row);
    }
    ROLLED for (std::int64_t row = first; row < last; row += W) {
      copy_block(work + row, x);
      transpose(x);
      UNROLLED for (int i = 0; i < W; ++i) x[i] = x[i] * conj(twiddles[row + i]);
      small_backward<W>(x);
      copy_block(x, work + row);
    }
  }

  static INLINE void copy_block(const Complex* from, Complex* to) {
    UNROLLED for (int i = 0; i < W; ++i) to[i] = from[i];
  }
};
