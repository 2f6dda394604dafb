// The nonlinear flow where the rate is the first gain times a formula, whose numbers are the other
// gains. Its tangent is as in tangent_flows.h. It is compiled once for each width W.

class Response {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return pass.formula ? pass.formula.values() * (kGroup + 1) : 0;
  }

  Response(const Pass& pass, const Load& load, Complex* memory)
      : pass_(pass),
        formula_(pass.formula),
        load_(load),
        values_(reinterpret_cast<Real (*)[kGroup]>(memory)),
        sums_(formula_ ? values_[formula_.values()] : nullptr) {
    const double* const gains = Coefficients(pass.coefficients.data, pass).gains;
    for (int i = 0; i < kGroup * formula_.numbers(); ++i)
      values_[1 + i / kGroup][i % kGroup] = all(gains[1 + i / kGroup]);
    for (int k = 0; formula_ && k <= formula_.parameters(); ++k) sums_[k] = Real{};
  }

  Real rate(const Complex& psi) const {
    evaluate<1>(&psi, formula_.outputs()[0]);
    return output(0)[0];
  }

  // Over a `length` of rows. The rotation has that times the first gain.
  NOT_INLINE void rotate(const Rotation& rotation, double length, Gathering of_potential,
                         std::int64_t vector, std::int64_t last) const {
    for (; vector + kGroup <= last; vector += kGroup)
      to_group<kGroup>(rotation, length, of_potential, vector);
    for (; vector < last; ++vector) to_group<1>(rotation, length, of_potential, vector);
  }

  // After a rotation of the whole field, going back.
  void gather(double length) const {
    const double first = *Coefficients(pass_.coefficients.data, pass_).gains;
    for (int k = 0; k <= formula_.parameters(); ++k) {
      Coefficients(load_.gradient, pass_).gains[k] +=
          length * (k ? first : 1) * sum_of_lanes(sums_[k]);
      sums_[k] = Real{};
    }
  }

 private:
  INLINE const Real* output(int i) const { return values_[formula_.outputs()[i]]; }
  // The formula's slope in a parameter, or for 0 the formula itself.
  INLINE const Real* for_gain(int k) const { return output(k ? k + 1 : 0); }

  template <int Vectors>
  INLINE void evaluate(const Complex* psi, int last) const {
    UNROLLED for (int i = 0; i < Vectors; ++i) values_[0][i] = power(psi[i]);
    const std::int32_t* words = formula_.operations();
    for (int value = 1 + formula_.numbers(); value <= last; ++value, words += 3) {
      const Real *const a = values_[words[1]], *const b = values_[words[2]];
      Real* const out = values_[value];
#define FOR_EACH_VECTOR(result)                               \
  UNROLLED for (int i = 0; i < Vectors; ++i) out[i] = result; \
  break
      switch (words[0]) {
        case Formula::kAdd:
          FOR_EACH_VECTOR(a[i] + b[i]);
        case Formula::kSubtract:
          FOR_EACH_VECTOR(a[i] - b[i]);
        case Formula::kMultiply:
          FOR_EACH_VECTOR(a[i] * b[i]);
        case Formula::kDivide:
          FOR_EACH_VECTOR(a[i] / b[i]);
        case Formula::kRoot:
          FOR_EACH_VECTOR(root(a[i]));
        default:
          FOR_EACH_VECTOR(a[i] > 700 ? all(__builtin_inf()) : decay(-a[i]));
      }
#undef FOR_EACH_VECTOR
    }
  }

  template <int Vectors>
  INLINE void to_group(const Rotation& rotation, double length, Gathering of_potential,
                       std::int64_t vector) const {
    Complex *const psi = load_.field + vector, *const delta = load_.tangent + vector;
    evaluate<Vectors>(psi, load_.has_tangent ? formula_.values() - 1 : formula_.outputs()[0]);
    Real phases[Vectors];
    UNROLLED for (int i = 0; i < Vectors; ++i) phases[i] = output(0)[i] * rotation.length;
    if (!load_.has_tangent) return turn(phases, rotation.turns, vector, load_.field);
    const double* const slopes = load_.slopes ? Coefficients(load_.slopes, pass_).gains : nullptr;
    for (int i = 0; i < Vectors; ++i) {
      const Real along = dot(psi[i], delta[i]);
      Real change = along * output(1)[i] * (2 * rotation.length);
      for (int k = 0; slopes && k <= formula_.parameters(); ++k) {
        // A number that is held may have an infinite slope.
        if (slopes[k]) change += for_gain(k)[i] * (slopes[k] * (k ? rotation.length : length));
      }
      for (int k = 0; load_.gradient && k <= formula_.parameters(); ++k)
        sums_[k] += along * for_gain(k)[i];
      if (of_potential.sums) of_potential.sums[vector + i] += along * of_potential.share;
      delta[i] = delta[i] + times_i(psi[i]) * change;
    }
    turn(phases, rotation.turns, vector, load_.field, load_.tangent);
  }

  const Pass& pass_;
  const Formula formula_;
  const Load& load_;
  Real (*const values_)[kGroup];
  Real* const sums_;  // for each gain, of ψ·δ times `for_gain`, in the rotation in hand
};
