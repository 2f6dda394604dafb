// A solution's way through a few cells. Here each lane is a value of λ.
//
// A cell's matrix is exp Ω = cosh √w + Ω·sinh(√w)/√w, where Ω² = w. Only its change is added to the
// solution, as an empty cell's rounding would otherwise be the same in every one.

INLINE Complex coefficient(const Cubic& cubic, int power, int cell) {
  return {all(cubic.of[power].re[cell]), all(cubic.of[power].im[cell])};
}

INLINE Complex plus_product(const Complex& sum, const Complex& a, Real b) { return sum + a * b; }

template <class Theta>
INLINE Complex at(const Cubic& cubic, int cell, Theta theta) {
  Complex sum = coefficient(cubic, 3, cell);
  UNROLLED for (int k = 2; k >= 0; --k) sum = plus_product(coefficient(cubic, k, cell), sum, theta);
  return sum;
}

// Its slope is in θ, which the caller scales.
INLINE Dual with_slope_at(const Cubic& cubic, int cell, const Complex& theta) {
  const Complex top = coefficient(cubic, 3, cell);
  const Complex square = plus_product(coefficient(cubic, 2, cell), top, theta);
  const Complex linear = plus_product(coefficient(cubic, 1, cell), square, theta);
  return {plus_product(coefficient(cubic, 0, cell), linear, theta),
          plus_product(linear, plus_product(square, top, theta), theta)};
}

constexpr int kMostTerms = 15;

// A bound on |√w|.
INLINE double size_of(const Chunk& chunk, const Complex& theta) {
  return 1.1 * (__builtin_sqrt(largest_lane(power(theta))) + chunk.peak);
}

// How many terms the series need for |√w| up to `size`.
INLINE int terms_for(double size) {
  int terms = 2;
  for (double w = size * size, term = w * w; term * kInverseFactorials.of[2 * terms + 1] > 1e-19;
       term *= w) {
    if (++terms == kMostTerms) break;
  }
  return terms;
}

INLINE Real plus(Real a, double b) { return a + b; }
INLINE Complex plus(const Complex& a, double b) { return {a.re + b, a.im}; }

// cosh √w − 1, and sinh(√w)/√w.
template <class Number>
struct Hyperbolic {
  Number even, odd;
};

// A template's argument loses the loose alignment of `Real`, so a reference to one would be wrong.
template <class Number>
INLINE Hyperbolic<Number> series(Number w, int terms) {
  const double* const inverse = kInverseFactorials.of;
  Number even = plus(w * all(inverse[2 * terms]), inverse[2 * terms - 2]);
  Number odd = plus(w * all(inverse[2 * terms - 1]), inverse[2 * terms - 3]);
  for (int k = terms - 2; k > 0; --k) {
    even = plus(even * w, inverse[2 * k]), odd = plus(odd * w, inverse[2 * k - 1]);
  }
  return {even * w, odd};
}

INLINE Hyperbolic<Dual> series(const Dual& w, int terms) {
  const double* const inverse = kInverseFactorials.of;
  const auto [even, odd] = series(w.value, terms);
  Complex slope{all(terms * inverse[2 * terms + 1]), Real{}};
  for (int k = terms - 1; k > 0; --k) slope = plus(slope * w.value, k * inverse[2 * k + 1]);
  return {{even, odd * w.slope * all(0.5)}, {odd, slope * w.slope}};
}

template <class Number>
INLINE void through(const Number& diagonal, const Number& upper, const Number& lower, int terms,
                    Number& first, Number& second) {
  const auto [even, odd] = series(plus_product(diagonal * diagonal, upper, lower), terms);
  const Number above = plus_product(diagonal * first, upper, second);
  const Number below = lower * first - diagonal * second;
  first = first + plus_product(even * first, odd, above);
  second = second + plus_product(even * second, odd, below);
}

struct Solution {
  Dual first, second;
  Real bits;  // log₂ of what has been scaled away
};

INLINE Solution rescaled(const Solution& solution) {
  const Dual &first = solution.first, &second = solution.second;
  const Real bits = exponent_of(larger(largest_part(first.value), largest_part(second.value)));
  const Real scale = power_of_two(-bits);
  return {{first.value * scale, first.slope * scale},
          {second.value * scale, second.slope * scale},
          solution.bits + bits};
}

// On the real axis Ω is [[iτ, u], [∓u*, −iτ]] and w is real, which leaves a third of the work.
enum class Kind { real, real_defocusing, complex, with_slopes, with_changes };

template <Kind kind>
NOT_INLINE void pass(const Chunk& chunk, int from, int to, const Complex& theta,
                     Solution& solution) {
  const int terms = terms_for(size_of(chunk, theta));
  Dual first = solution.first, second = solution.second;
  for (int i = from; i < to; ++i) {
    const auto& [diagonal, upper, lower] = chunk.exponents[i / W];
    const int cell = i % W;
    if constexpr (kind == Kind::real || kind == Kind::real_defocusing) {
      constexpr double sign = kind == Kind::real ? 1 : -1;
      const Real turn = at(diagonal, cell, theta.re).im;
      const Complex across = at(upper, cell, theta.re);
      const auto [even, odd] = series(-turn * turn - sign * power(across), terms);
      const Complex corner{even, odd * turn}, other = across * odd, old = first.value;
      first.value = old + plus_product(corner * old, other, second.value);
      second.value = second.value + (conj(corner) * second.value - conj(other * all(sign)) * old);
    } else if constexpr (kind == Kind::complex) {
      through(at(diagonal, cell, theta), at(upper, cell, theta), at(lower, cell, theta), terms,
              first.value, second.value);
    } else if constexpr (kind == Kind::with_changes) {
      const auto& change = chunk.changes[i / W];
      through(Dual{at(diagonal, cell, theta), at(change.diagonal, cell, theta)},
              Dual{at(upper, cell, theta), at(change.upper, cell, theta)},
              Dual{at(lower, cell, theta), at(change.lower, cell, theta)}, terms, first, second);
    } else {
      through(with_slope_at(diagonal, cell, theta), with_slope_at(upper, cell, theta),
              with_slope_at(lower, cell, theta), terms, first, second);
    }
  }
  solution = rescaled({first, second, solution.bits});
}

INLINE bool is_real(const Complex& theta) { return with_all_bits((Bits)theta.im << 1) == 0; }

INLINE auto pass_for(const Carry& job, const Complex& theta) {
  if (job.slopes) return job.changes.size ? pass<Kind::with_changes> : pass<Kind::with_slopes>;
  if (!is_real(theta)) return pass<Kind::complex>;
  return job.defocusing ? pass<Kind::real_defocusing> : pass<Kind::real>;
}

INLINE Solution without_slopes(const Complex& first, const Complex& second, Real bits) {
  return {Dual{first, Complex{}}, Dual{second, Complex{}}, bits};
}

INLINE Solution start_of(const Carry& job) {
  const double* start = job.start;
  return without_slopes({all(start[0]), all(start[1])}, {all(start[2]), all(start[3])}, Real{});
}

// Every `step`-th of some complex numbers, `count` in all. The last vector is filled up with zeros.
INLINE void gather(const double* numbers, int step, std::int64_t count, Complex* vectors) {
  vectors[(count - 1) / W] = Complex{};
  for (int i = 0; i < count; ++i, numbers += 2 * step) {
    vectors[i / W].re[i % W] = numbers[0];
    vectors[i / W].im[i % W] = numbers[1];
  }
}
