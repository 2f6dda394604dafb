// The nonlinear flow where the rate is the first gain times a formula, whose numbers are the other
// gains. Its tangent is as in tangent_flows.h. It is compiled once for each width W.
#include "jaxnlse/_native/stepping/formula_values.h"

class Response {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return pass.formula ? pass.formula.values() * (kGroup + 1) : 0;
  }

  Response(const Pass& pass, const Load& load, Complex* memory)
      : pass_(pass),
        formula_(pass.formula),
        load_(load),
        gains_(Coefficients(pass.coefficients.data, pass).gains),
        values_(formula_, gains_, reinterpret_cast<Real (*)[kGroup]>(memory)),
        sums_(formula_ ? reinterpret_cast<Real*>(memory) + kGroup * formula_.values() : nullptr) {
    for (int k = 0; formula_ && k <= formula_.parameters(); ++k) sums_[k] = Real{};
  }

  Real rate(const Complex& psi) const { return values_.rate(psi); }

  // Over a `length` of rows. The rotation has that times the first gain.
  NOT_INLINE void rotate(const Rotation& rotation, double length, Gathering of_potential,
                         std::int64_t vector, std::int64_t last) const {
    for (; vector + kGroup <= last; vector += kGroup)
      to_group<kGroup>(rotation, length, of_potential, vector);
    for (; vector < last; ++vector) to_group<1>(rotation, length, of_potential, vector);
  }

  // After a rotation of the whole field, going back.
  void gather(double length) const {
    values_.gather(length, *gains_, sums_, Coefficients(load_.gradient, pass_).gains);
  }

 private:
  template <int Vectors>
  INLINE void to_group(const Rotation& rotation, double length, Gathering of_potential,
                       std::int64_t vector) const {
    Complex *const psi = load_.field + vector, *const delta = load_.tangent + vector;
    values_.evaluate<Vectors>(psi, load_.has_tangent);
    Real phases[Vectors];
    UNROLLED for (int i = 0; i < Vectors; ++i) phases[i] = values_.output(0)[i] * rotation.length;
    if (!load_.has_tangent) return turn(phases, rotation.turns, vector, load_.field);
    const double* const slopes = Coefficients(load_.slopes, pass_).gains;
    for (int i = 0; i < Vectors; ++i) {
      const Real along = dot(psi[i], delta[i]);
      const Real change =
          values_.change(i, along, length, *gains_, slopes, load_.gradient ? sums_ : nullptr);
      if (of_potential.sums) of_potential.sums[vector + i] += along * of_potential.share;
      delta[i] = delta[i] + times_i(psi[i]) * change;
    }
    turn(phases, rotation.turns, vector, load_.field, load_.tangent);
  }

  const Pass& pass_;
  const Formula formula_;
  const Load& load_;
  const double* const gains_;
  const FormulaValues values_;
  Real* const sums_;  // for each gain, of ψ·δ times `for_gain`, in the rotation in hand
};
