// W complex numbers side by side, for any kind of Real.

struct Complex {
  Real re, im;
};

// GCC may copy a whole Complex in narrow pieces, which a wide load must then wait for.
INLINE Complex loaded(const Complex& a) { return {a.re, a.im}; }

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
// A field after a change to it.
INLINE Complex changed(const Complex& a, const Complex& change) {
  return {settled(a.re + change.re), settled(a.im + change.im)};
}
INLINE Complex conj(const Complex& a) { return {a.re, -a.im}; }
INLINE Complex times_i(const Complex& a) { return {-a.im, a.re}; }
INLINE Real dot(const Complex& a, const Complex& b) { return a.re * b.re + a.im * b.im; }
INLINE Real power(const Complex& a) { return dot(a, a); }

// A table of numbers as vectors, or one at a time.
INLINE const Scalar* scalars(const double* table) { return reinterpret_cast<const Scalar*>(table); }
INLINE const Real* reals(const double* table) { return reinterpret_cast<const Real*>(table); }
INLINE Real* reals(double* table) { return reinterpret_cast<Real*>(table); }
INLINE const Complex* complexes(const double* table) {
  return reinterpret_cast<const Complex*>(table);
}
INLINE Complex* complexes(double* table) { return reinterpret_cast<Complex*>(table); }

template <int D = 1>
INLINE void transpose(Complex* tile) {
  if constexpr (D < W) {
    UNROLLED for (int i = 0; i < W; ++i) {
      if (i & D) continue;
      exchange<D>(tile[i].re, tile[i + D].re, std::make_index_sequence<W>{});
      exchange<D>(tile[i].im, tile[i + D].im, std::make_index_sequence<W>{});
    }
    transpose<2 * D>(tile);
  }
}
