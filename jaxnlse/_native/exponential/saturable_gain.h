// What a gain that saturates adds to each mode c of the nonlinear term: a·c·s, where a is the
// mode's rate, and s = 1/(1 + Σ w·|c|²) is what is left of it. It is compiled once for each width
// W.

struct SaturableGain {
  const Pass& pass;
  std::int64_t vectors = pass.grid.places() / W;  // of a spectrum

  explicit operator bool() const { return pass.parts & kSaturable; }

  void add(const Complex* modes, Complex* term) const {
    const Real *const rates = rates_in(values()), left = all(share_left(modes));
    for (std::int64_t j = 0; j < vectors; ++j) term[j] = term[j] + modes[j] * (rates[j] * left);
  }

  void jvp(const Complex* modes, const Complex* tangent, const double* slopes,
           Complex* term) const {
    const Real *const rates = rates_in(values()), *const weights = rates + vectors;
    const Real* const of_rates = rates_in(slopes);
    Real filling{};
    for (std::int64_t j = 0; j < vectors; ++j) {
      filling += 2 * weights[j] * dot(modes[j], tangent[j]);
      if (slopes) filling += of_rates[vectors + j] * power(modes[j]);
    }
    const double left = share_left(modes), change = -left * left * sum_of_lanes(filling);
    for (std::int64_t j = 0; j < vectors; ++j) {
      const Real slope = rates[j] * change + (slopes ? of_rates[j] * left : Real{});
      term[j] = term[j] + tangent[j] * (rates[j] * left) + modes[j] * slope;
    }
  }

  // From the term's adjoint to that of the modes. It adds to the gradient, unless that is null.
  void vjp(const Complex* modes, const Complex* adjoint, Complex* of_modes,
           double* gradient) const {
    const Real *const rates = rates_in(values()), *const weights = rates + vectors;
    Real* const sums = reals(Coefficients(gradient, pass).saturable);
    Real along{};
    for (std::int64_t j = 0; j < vectors; ++j) along += rates[j] * dot(adjoint[j], modes[j]);
    const double left = share_left(modes), of_filling = -left * left * sum_of_lanes(along);
    for (std::int64_t j = 0; j < vectors; ++j) {
      of_modes[j] = adjoint[j] * (rates[j] * left) + modes[j] * (weights[j] * (2 * of_filling));
      if (!sums) continue;
      sums[j] += dot(adjoint[j], modes[j]) * left;
      sums[vectors + j] += power(modes[j]) * of_filling;
    }
  }

  INLINE const double* values() const { return pass.coefficients.data; }
  INLINE const Real* rates_in(const double* table) const {
    return reals(Coefficients(table, pass).saturable);
  }

  double share_left(const Complex* modes) const {
    const Real* const weights = rates_in(values()) + vectors;
    Real sum{};
    for (std::int64_t j = 0; j < vectors; ++j) sum += weights[j] * power(modes[j]);
    return 1 / (1 + sum_of_lanes(sum));
  }
};
