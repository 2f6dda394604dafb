// φₖ(z) = Σⱼ zʲ/(j + k)! for k below Count, but with 1 taken off φ₀, as in phi.py. It is compiled
// once for each width W.

template <int Count>
struct PhisBelow {
  Complex of[Count];

  INLINE Complex operator[](int k) const { return of[k]; }

  static PhisBelow at(const Complex& z) {
    constexpr int radius = Count > 5 ? 4 : 1, last_term = Count > 5 ? 34 : 20;
    const auto small = power(z) < radius * radius;
    PhisBelow near, far;
    Complex series{};
    PRAGMA(GCC unroll 35) for (int k = last_term; k >= 0; --k) {
      series = series * z;
      if (k) series.re += kInverseFactorials.of[k];
      if (k < Count) near.of[k] = series;
    }
    const Complex inverse = conj(z) * (1 / (small ? all(1) : power(z)));
    far.of[0] = exp_less_one(z);
    for (int k = 1; k < Count; ++k) {
      const double known = k > 1 ? kInverseFactorials.of[k - 1] : 0;
      far.of[k] = Complex{far[k - 1].re - known, far[k - 1].im} * inverse;
    }
    for (int k = 0; k < Count; ++k) {
      far.of[k] = {small ? near[k].re : far[k].re, small ? near[k].im : far[k].im};
    }
    return far;
  }

  // The derivatives of all but the last, if Im z changes at this rate.
  PhisBelow slopes(double rate) const {
    PhisBelow result{};
    for (int k = 0; k + 1 < Count; ++k) {
      const Complex in_z = k ? of[k] - of[k + 1] * all(k) : Complex{of[0].re + 1, of[0].im};
      result.of[k] = times_i(in_z) * all(rate);
    }
    return result;
  }
};
