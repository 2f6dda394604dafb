// A complex number with its derivative.

struct Dual {
  Complex value, slope;
};

INLINE Dual operator+(const Dual& a, const Dual& b) {
  return {a.value + b.value, a.slope + b.slope};
}
INLINE Dual operator-(const Dual& a, const Dual& b) {
  return {a.value - b.value, a.slope - b.slope};
}
INLINE Dual operator*(const Dual& a, const Dual& b) {
  return {a.value * b.value, plus_product(a.value * b.slope, a.slope, b.value)};
}
INLINE Dual plus_product(const Dual& sum, const Dual& a, const Dual& b) {
  return {plus_product(sum.value, a.value, b.value),
          plus_product(plus_product(sum.slope, a.value, b.slope), a.slope, b.value)};
}
INLINE Dual operator*(const Dual& a, Real b) { return {a.value * b, a.slope * b}; }
INLINE Dual conj(const Dual& a) { return {conj(a.value), conj(a.slope)}; }
INLINE Dual times_i(const Dual& a) { return {times_i(a.value), times_i(a.slope)}; }
INLINE Dual loaded(const Dual& a) { return {loaded(a.value), loaded(a.slope)}; }

INLINE Complex& value_of(Complex& a) { return a; }
INLINE Complex& value_of(Dual& a) { return a.value; }
