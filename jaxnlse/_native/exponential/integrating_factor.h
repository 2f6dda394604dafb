// What the linear part has beyond its mean, for the exponential methods, as in exponential.py. It
// is compiled once for each width W.
//
// They work on modes u, of which the field's are f·u, with f = exp(z). Where the linear part does
// not change f is 1, and each function below returns its input.
class IntegratingFactor {
 public:
  static int fields_for(const Pass& pass) { return pass.changing & kLinearParts ? 3 : 0; }

  IntegratingFactor(Interpolant& interpolant, Complex* memory)
      : is_needed(interpolant.changes(kLinearParts)),
        interpolant_(interpolant),
        vectors_(interpolant.pass.grid.places() / W),
        factor_(memory),
        inverse_(is_needed ? memory + room_for(vectors_) : nullptr),
        in_z_(is_needed ? inverse_ + room_for(vectors_) : nullptr) {
    for (std::int64_t j = 0; is_needed && interpolant.gradient && j < vectors_; ++j)
      in_z_[j] = Complex{};
  }

  const bool is_needed;

  void move_to(double share) {
    if (!is_needed) return;
    const Basis basis = basis_ = Basis::integrals(0, share, -1 / interpolant_.pass.window.data[1]);
    const Real *energies = interpolant_.values_of(kEnergies),
               *decays = interpolant_.values_of(kLoss);
    if (!decays) {
      for (std::int64_t j = 0; j < vectors_; ++j) factor_[j].re = basis.sum(energies, j);
      for (std::int64_t j = 0; j < vectors_; ++j) factor_[j] = phasor(factor_[j].re);
    }
    for (std::int64_t j = 0; decays && j < vectors_; ++j) {
      const Complex z = exponent(decays, energies, j), turn = phasor(z.im);
      const Real size = decay(-z.re);
      factor_[j] = turn * size, inverse_[j] = conj(turn) * (1 / size);
    }
    energies = interpolant_.slopes_of(kEnergies), decays = interpolant_.slopes_of(kLoss);
    for (std::int64_t j = 0; interpolant_.slopes && j < vectors_; ++j)
      in_z_[j] = exponent(decays, energies, j);
  }

  // Moves what `vjp` has found at this place to the polynomials' gradient.
  void gather() {
    if (!is_needed || !interpolant_.gradient) return;
    const Basis basis = basis_;
    Real* const energies = interpolant_.gradient_of(kEnergies);
    Real* const decays = interpolant_.gradient_of(kLoss);
    for (std::int64_t j = 0; j < vectors_; ++j) {
      if (energies) basis.spread(in_z_[j].im, energies, j);
      if (decays) basis.spread(in_z_[j].re, decays, j);
      in_z_[j] = Complex{};
    }
  }

  // The modes times f to this power, which is 1 or −1.
  template <int Power>
  const Complex* times(const Complex* modes, Complex* out) const {
    if (!is_needed) return modes;
    const Factors<Power> factors(*this);
    for (std::int64_t j = 0, vectors = vectors_; j < vectors; ++j) out[j] = modes[j] * factors[j];
    return out;
  }

  // Its derivatives, given its `result`.
  template <int Power>
  const Complex* jvp(const Complex* result, const Complex* tangent, Complex* out) const {
    tangent = times<Power>(tangent, out);
    for (std::int64_t j = 0; is_needed && interpolant_.slopes && j < vectors_; ++j) {
      out[j] = out[j] + in_z_[j] * result[j] * all(Power);
    }
    return tangent;
  }

  template <int Power>
  void vjp(const Complex* result, Complex* adjoint) const {
    if (!is_needed) return;
    const Factors<Power> factors(*this);
    Complex* const sums = interpolant_.gradient ? in_z_ : nullptr;
    for (std::int64_t j = 0, vectors = vectors_; j < vectors; ++j) {
      const Complex given = loaded(adjoint[j]);
      if (sums) sums[j] = sums[j] + conj(result[j]) * given * all(Power);
      adjoint[j] = conj(factors[j]) * given;
    }
  }

 private:
  // With no decay, the inverse is the conjugate.
  template <int Power>
  struct Factors {
    const bool conjugates;
    const Complex* const table;
    INLINE explicit Factors(const IntegratingFactor& whole)
        : conjugates(Power < 0 && !whole.interpolant_.changes(kLoss)),
          table(Power < 0 && !conjugates ? whole.inverse_ : whole.factor_) {}
    INLINE Complex operator[](std::int64_t j) const {
      return conjugates ? conj(table[j]) : loaded(table[j]);
    }
  };

  INLINE Complex exponent(const Real* decays, const Real* energies, std::int64_t j) const {
    return {decays ? basis_.sum(decays, j) : Real{}, energies ? basis_.sum(energies, j) : Real{}};
  }

  const Interpolant& interpolant_;
  const std::int64_t vectors_;
  Complex *const factor_, *const inverse_, *const in_z_;  // the last has z's slope, or its gradient
  Basis basis_{};
};
