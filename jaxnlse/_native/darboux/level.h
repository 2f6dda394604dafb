// A soliton's vector, and one level of the transformation, as in eigenfunctions.py and level.py.
// Each lane is a point. Eigenvalues are in units of the largest, so that no product overflows.

struct Vector {
  Complex r, s;
};

struct Level {
  Complex a, b;
};

struct Points {
  Real x, t;
};

INLINE Complex eigenvalue_of(const Soliton& soliton, double unit) {
  return Complex{all(soliton.eigenvalue[0]), all(soliton.eigenvalue[1])} * all(1 / unit);
}

// 2(λT + ΘX). The vector is (−i·exp(i·this), 1), times any number.
INLINE Complex phase_of(const Soliton& soliton, const Points& at) {
  const Real across = 2 * (at.t - soliton.t_shift), along = 2 * (at.x - soliton.x_shift);
  return {soliton.eigenvalue[0] * across + soliton.speed[0] * along,
          soliton.eigenvalue[1] * across + soliton.speed[1] * along};
}

// With its larger part of modulus 1, and its smaller one 2^|hidden| times too large.
INLINE Vector vector_of(const Complex& phase, Real hidden) {
  const Real gap = -phase.im - hidden * 0.6931471805599453, small = decay(absolute(gap));
  const Complex turn = phasor(phase.re);
  const auto upward = phase.im < 0;
  return {Complex{turn.im, -turn.re} * (upward ? all(1) : small),
          {upward ? small : all(1), Real{}}};
}

INLINE Level level_of(const Complex& eigenvalue, const Vector& v) {
  const Real scale = normaliser_of(v.r, v.s);
  const Complex r = v.r * scale, s = v.s * scale;
  const Real upper = power(r), lower = power(s), share = eigenvalue.im / (upper + lower);
  return {{eigenvalue.re, (upper - lower) * share}, times_i(s * conj(r)) * (2 * share)};
}

// `to_r` and `to_s` are the level's b, as each part of the vector sees it from the other.
INLINE Vector dressed(const Complex& a, const Complex& to_r, const Complex& to_s,
                      const Complex& eigenvalue, const Vector& v) {
  const Complex r = v.r * (eigenvalue - a), s = v.s * (eigenvalue - conj(a));
  return {{r.re + v.s.re * to_r.re + v.s.im * to_r.im, r.im + v.s.im * to_r.re - v.s.re * to_r.im},
          {s.re - v.r.re * to_s.re + v.r.im * to_s.im, s.im - v.r.im * to_s.re - v.r.re * to_s.im}};
}
