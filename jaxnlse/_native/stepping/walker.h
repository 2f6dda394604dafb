// What the walkers share. It is compiled once for each width W.
//
// A walker takes a field, and a tangent δ of it, through steps of one size: `set_size`, and then
// `take_steps` from its `place`. With a negative size, `undo_steps` goes back, and δ is i times the
// conjugate of a cotangent. Below, a·b is Re(a*b), and c is a mode of the field.
#include "shears.h"
// The flows turn a field by those.
#include "flows.h"
#include "interpolant.h"
#include "line_transform.h"

// What a walker carries.
struct Load {
  Complex *field, *tangent;
  const double* slopes;
  double* gradient;
  bool has_tangent = false;  // without it, only the field is worked on
  double place = 0;          // in rows from the pass's first bound
  // Going forward, a walker leaves here the fields that it could not get back to, unless it is
  // null. Going back, it takes them.
  Complex* tape = nullptr;
};

// Applies `filter` to ψ, and keeps its modes for the filter of δ.
template <class Filter>
struct Keeping {
  Filter filter;
  Complex* kept;
  INLINE Complex operator()(const Complex& modes, std::int64_t vector) const {
    kept[vector] = modes;
    return filter(modes, vector);
  }
};

// Over a `span` of rows, each mode is multiplied by the exponential of this.
INLINE Complex exponent_of(const Coefficients<const double>& table, std::int64_t vector,
                           double span) {
  return {table.decays ? reals(table.decays)[vector] * -span : Real{},
          reals(table.energies)[vector] * -span};
}

// c·exp(−r|c|) takes δ to exp(−r|c|)·(δ − c·(r·(c·δ)/|c| + r'|c|)), which is its own transpose.
// `kept` has each c, and `turned` is whether δ is i times what is meant.
INLINE auto pruning_of_tangent(const Pass& pass, const Load& load, const Complex* kept, bool turned,
                               double normaliser) {
  const Real* const rates = reals(Coefficients(pass.coefficients.data, pass).rates);
  const Real* const slopes = reals(Coefficients(load.slopes, pass).rates);
  Real* const gradient = reals(Coefficients(load.gradient, pass).rates);
  return [=](const Complex& modes, std::int64_t vector) INLINED {
    const Complex c = turned ? times_i(kept[vector]) : kept[vector];
    const Real size = root(power(c)), left = decay(rates[vector] * size), along = dot(c, modes);
    // At the origin |c| counts as flat, by the same bound as `magnitude` in elementary.py.
    Real loss = size > 0x1.6a09e667f3bcdp-256 ? rates[vector] * along / size : Real{};
    if (slopes) loss += slopes[vector] * size;
    if (gradient) gradient[vector] -= left * size * along * normaliser;
    return (modes * (left - 1) - c * (left * loss)) * all(normaliser);
  };
}
