// A filter in Fourier space. It never needs the spectrum in order, so nothing is ever sorted.
//
// The field is R = nt/W vectors of W lanes, and point n = W·r + l lies in lane l of vector r. Write
// a mode as k = p + R·q with p < R and q < W, and e(x) for exp(−2πi·x). Then
//
//   X[p + R·q] = Σ_l e(l·q/W) · e(l·p/nt) · Σ_r e(r·p/R) · x[W·r + l],
//
// which is, from the right:
//
//   1. An R-point FFT down the vectors, all lanes at once. It decimates in frequency by R's
//      factors, the fives first, then the threes, then the twos. So vector j ends up with
//      p = reversed(j), the digits of j in those bases read backward. `roots` has its e(j/R).
//   2. A product with `twiddles`, whose vector j holds e(l·reversed(j)/nt).
//   3. A W-point FFT across the lanes. Each tile of W vectors is transposed, so that this too runs
//      down vectors. Lane c of vector W·b + i then holds p = reversed(W·b + c), q = reversed(i).
//      If W does not divide R, zeros fill the last tile, so the spectrum has spare places.
//
// A tile is filtered as soon as it is transformed, and the three steps are undone in reverse.
// layout.py builds the tables and lists the modes in this order.
#include "butterflies.h"

// Into how many parts the next level of the FFT cuts this many vectors. A tile is never cut.
INLINE int radix_of(std::uint32_t count) {
  if (count % 5 == 0) return 5;
  if (count % 3 == 0) return 3;
  if (count <= W) return count % W ? count : 1;
  return __builtin_ctz(count / W) % 2 ? 2 : 4;
}

// Which of the three steps' two passages are made.
enum class Way { both, there, back };

// The vectors from `first` to `last` of each strip, few enough to stay in the cache.
struct Chunk {
  std::int64_t strip, length, first = 0, last = 0;

  INLINE bool next() {
    first = last, last = first + length < strip ? first + length : strip;
    return first < strip;
  }
};

// `work` always has spectrum_vectors(vectors, W) vectors, and those past the field's must be zero.
struct Transform {
  const std::int64_t vectors;
  const Scalar* const roots;      // exp(−2πi·k/vectors), interleaved
  const Complex* const twiddles;  // one for each vector of the spectrum
  // The FFT's outermost level joins vector j of each of a few strips of the field, this many
  // vectors long.
  const std::int64_t strip = vectors / radix_of(vectors);

  // A filter is `open`, `filter_strips` and `close`, so that a caller can work between one `close`
  // and the next `open`. Those two are the outermost level. So they can be done for the vectors
  // from `first` to `last` of each strip alone, while those are in cache.
  void open(const Complex* field, Complex* work, std::int64_t first, std::int64_t last) const {
    level<true, false>(field, work, vectors, vectors, first, last);
  }

  // `filter(modes, vector)` is called for each vector of the scrambled spectrum. Going only there,
  // its result is dropped. Going only back, its argument means nothing.
  template <Way way = Way::both, class Filter>
  void filter_strips(Complex* work, const Filter& filter) const {
    if (vectors % W == 0) {
      for (std::int64_t first = 0; first < vectors; first += strip)
        descend<way>(work, first, strip, filter);
      return;
    }
    // Here tiles straddle the FFT's parts, so none is ready until the FFT is done.
    if (way != Way::back) levels<true>(work, vectors, strip);
    for (std::int64_t first = 0; first < vectors; first += 4 * W) {
      tiles<way, 1>(work, first, first + 4 * W < vectors ? first + 4 * W : vectors, filter);
    }
    if (way != Way::there) levels<false>(work, vectors, strip);
  }

  // `filter_strips` for a real field, of whose result only the real part is wanted, and a filter
  // that is conjugate at −k to what it is at k. Nearly half of the FFT's parts then mirror another,
  // so they are left out, and that other goes through the filter `doubled`.
  template <class Filter>
  void filter_real_strips(Complex* work, const Filter& filter, const Filter& doubled) const {
    if (vectors % W) return filter_strips(work, filter);
    filter_real_parts(work, 0, vectors, 0, filter, doubled);
  }

  template <bool Add = true>
  void close(const Complex* work, Complex* field, std::int64_t first, std::int64_t last) const {
    level<false, Add>(work, field, vectors, vectors, first, last);
  }

 private:
  static constexpr std::int64_t kVectorsInCache = 16384 / sizeof(Complex);

  // Depth first, so that a large field is worked on in pieces that fit the cache.
  template <Way way, class Filter>
  void descend(Complex* work, std::int64_t first, std::int64_t count, const Filter& filter) const {
    constexpr bool there = way != Way::back, back = way != Way::there;
    Complex* const piece = work + first;
    // Most of the calls end here, where a size known to the compiler unrolls every loop.
    if (count == 4 * W) {
      if (there) butterflies<4, true, false>(piece, piece, 4 * W, 4 * W, 0, W);
      tiles<way, W>(work, first, first + 4 * W, filter);
      if (back) butterflies<4, false, false>(piece, piece, 4 * W, 4 * W, 0, W);
      return;
    }
    const std::int64_t part = count / radix_of(count);
    if (there && part < count) level<true, false>(piece, piece, count, count, 0, part);
    if (part == W) {
      tiles<way, W>(work, first, first + count, filter);
    } else {
      for (std::int64_t i = 0; i < count; i += part) descend<way>(work, first + i, part, filter);
    }
    if (back && part < count) level<false, false>(piece, piece, count, count, 0, part);
  }

  // Of a piece of `count` vectors whose outermost level is done. It holds the modes whose p leaves
  // this `residue` when divided by vectors/count.
  template <class Filter>
  void filter_real_parts(Complex* work, std::int64_t first, std::int64_t count,
                         std::int64_t residue, const Filter& filter, const Filter& doubled) const {
    const std::int64_t radix = radix_of(count), part = count / radix, modulus = vectors / part;
    for (std::int64_t i = 0; i < radix; ++i, first += part) {
      Complex* const piece = work + first;
      const std::int64_t digit = radix == 4 ? i % 2 * 2 + i / 2 : i,
                         remainder = residue + digit * (vectors / count);
      if (2 * remainder > modulus) {
        for (std::int64_t j = 0; j < part; ++j) piece[j] = Complex{};
      } else if (2 * remainder % modulus) {
        descend<Way::both>(work, first, part, doubled);
      } else if (part <= 4 * W) {
        descend<Way::both>(work, first, part, filter);
      } else {
        level<true, false>(piece, piece, part, part, 0, part / radix_of(part));
        filter_real_parts(work, first, part, remainder, filter, doubled);
        level<false, false>(piece, piece, part, part, 0, part / radix_of(part));
      }
    }
  }

  // A whole FFT of each `count` of these `span` vectors.
  template <bool Forward>
  void levels(Complex* work, std::int64_t span, std::int64_t count) const {
    if (count == 1) return;
    if (span > count && span > kVectorsInCache) {
      for (std::int64_t i = 0; i < span; i += count) levels<Forward>(work + i, count, count);
      return;
    }
    const std::int64_t part = count / radix_of(count);
    if (Forward) level<true, false>(work, work, span, count, 0, part);
    levels<Forward>(work, span, part);
    if (!Forward) level<false, false>(work, work, span, count, 0, part);
  }

  // One level of the FFT of each `count` of these `span` vectors: its butterflies `first` to
  // `last`.
  template <bool Forward, bool Add>
  NOT_INLINE void level(const Complex* in, Complex* out, std::int64_t span, std::int64_t count,
                        std::int64_t first, std::int64_t last) const {
    switch (radix_of(count)) {
      case 1:
        return butterflies<1, Forward, Add>(in, out, span, count, first, last);
      case 2:
        return butterflies<2, Forward, Add>(in, out, span, count, first, last);
      case 3:
        return butterflies<3, Forward, Add>(in, out, span, count, first, last);
      case 4:
        return butterflies<4, Forward, Add>(in, out, span, count, first, last);
      default:
        return butterflies<5, Forward, Add>(in, out, span, count, first, last);
    }
  }

  template <int Radix, bool Forward, bool Add>
  INLINE void butterflies(const Complex* in, Complex* out, std::int64_t span, std::int64_t count,
                          std::int64_t first, std::int64_t last) const {
    const Scalar* const table = roots;
    const std::int64_t part = count / Radix, stride = std::uint32_t(vectors) / std::uint32_t(count);
    for (std::int64_t done = 0; done < span; done += count, in += count, out += count) {
      if (first == 0) butterfly<Radix, Forward, Add, false>(in, out, {part, part}, table, 0);
      for (std::int64_t j = first ? first : 1; j < last; ++j) {
        butterfly<Radix, Forward, Add, true>(in + j, out + j, {part, part}, table, j * stride);
      }
    }
  }

  // Steps 2 and 3, the filter and the way back, around the innermost `Leaf`-point FFT of step 1.
  //
  // A tile's whole work is one long chain of operations that each wait for the last. Cut in three
  // and done for several tiles in turn, the chains are short enough for the processor to overlap.
  // Were the three loops unrolled, the compiler would join the chains again.
  template <Way way, int Leaf, class Filter>
  INLINE void tiles(Complex* work, std::int64_t first, std::int64_t last,
                    const Filter& filter) const {
    Complex x[W];
    ROLLED for (std::int64_t vector = first; way != Way::back && vector < last; vector += W) {
      copy_tile(work + vector, x);
      small_forward<Leaf>(x);
      UNROLLED for (int i = 0; i < W; ++i) x[i] = x[i] * twiddles[vector + i];
      transpose(x);
      copy_tile(x, work + vector);
    }
    ROLLED for (std::int64_t vector = first; vector < last; vector += W) {
      copy_tile(work + vector, x);
      small_forward<W>(x);
      UNROLLED for (int i = 0; i < W; ++i) x[i] = filter(x[i], vector + i);
      if (way == Way::there) continue;
      small_backward<W>(x);
      copy_tile(x, work + vector);
    }
    ROLLED for (std::int64_t vector = first; way != Way::there && vector < last; vector += W) {
      copy_tile(work + vector, x);
      transpose(x);
      UNROLLED for (int i = 0; i < W; ++i) x[i] = x[i] * conj(twiddles[vector + i]);
      small_backward<Leaf>(x);
      copy_tile(x, work + vector);
    }
  }

  static INLINE void copy_tile(const Complex* from, Complex* to) {
    UNROLLED for (int i = 0; i < W; ++i) to[i] = from[i];
  }
};

// The filter that only keeps the spectrum.
struct Writing {
  Complex* spectrum;
  INLINE Complex operator()(const Complex& modes, std::int64_t vector) const {
    return spectrum[vector] = modes;
  }
};

INLINE Transform transform_on(const Grid& grid) {
  return {grid.nt / W, scalars(grid.roots.data), complexes(grid.twiddles.data)};
}

// The vectors to set aside for each of several fields or spectra. A power of two apart, they would
// compete for the same few places in the cache.
INLINE std::int64_t room_for(std::int64_t vectors) {
  return spectrum_vectors(vectors, W) + 1344 / sizeof(Complex) + 1;
}
