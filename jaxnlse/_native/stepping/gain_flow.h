// The flow of the dispersion together with a saturable gain. It is compiled once for each width W.
//
// Over h rows each mode c turns, and grows by exp(a·u). The dose u is the integral of what is left
// of the gain, and so the root of u + Σ w·|c|²·φ − h, where φ = (exp(2a·u) − 1)/2a. Going back, h
// and u are negative, and δ is as in tangent_flows.h.
class GainFlow {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return pass.parts & kSaturable ? 3 * room_for(pass.grid.nt / W) : 0;
  }

  GainFlow(const Pass& pass, const Transform& transform, Complex* memory)
      : pass_(pass),
        transform_(transform),
        vectors_(pass.grid.places() / W),
        normaliser_(1.0 / pass.grid.nt),
        rates_(reals(Coefficients(pass.coefficients.data, pass).saturable)),
        modes_(memory) {
    for (std::int64_t i = 0; rates_ && i < pass.grid.places(); ++i)
      fastest_ = std::max(fastest_, __builtin_fabs(rates_[i / W][i % W]));
  }

  explicit operator bool() const { return rates_; }

  // The transforms of the load are open, and are left with the changes. It may have no tangent.
  NOT_INLINE void apply(const Load& load, const Complex* propagator, double span, bool backward) {
    transform_.filter_strips<Way::there>(load.field, Writing{modes_});
    find_dose(span);
    close(load.field,
          [&](std::int64_t j) { return modes_[j] * less_one(propagator[j], at(j).growth); });
    if (!load.tangent) return;
    transform_.filter_strips<Way::there>(load.tangent, Writing{deltas()});
    backward ? vjp(load, propagator, span) : jvp(load, propagator, span);
  }

 private:
  static constexpr int kMostTries = 60, kMoments = 10;
  // Up to these sizes of a·u, the series of exp and the moments are right to rounding.
  static constexpr double kSeriesHolds = 0.35, kMomentsHold = 0.07;

  // What a mode's rate does over the dose.
  struct Effect {
    Real growth, phi, slope;  // exp(a·u) − 1; φ; and its derivative in a
  };

  template <class Change>
  struct Changing {
    const Change& change;
    INLINE Complex operator()(const Complex&, std::int64_t vector) const { return change(vector); }
  };

  INLINE const Real* weights() const { return rates_ + vectors_; }
  INLINE Complex* deltas() const { return modes_ + room_for(transform_.vectors); }
  // (exp(z) − 1 − z)/z² for each mode, where z = a·u.
  INLINE Real* remainders() const {
    return reinterpret_cast<Real*>(modes_ + 2 * room_for(transform_.vectors));
  }

  INLINE Effect at(std::int64_t j) const {
    const Real z = rates_[j] * dose_, second = remainders()[j], first = 1 + z * second;
    const Real growth = z * first, slope = (first - second) * (1 + growth) + first * first / 2;
    return {growth, first * (1 + growth / 2) * dose_, slope * (dose_ * dose_)};
  }

  // The propagator of a flow that also grows so, in the same form.
  INLINE Complex less_one(const Complex& propagator, Real growth) const {
    const Complex scaled = propagator * (1 + growth);
    return {scaled.re + growth * normaliser_, scaled.im};
  }

  template <class Change>
  INLINE void close(Complex* work, const Change& change) const {
    transform_.filter_strips<Way::back>(work, Changing<Change>{change});
  }

  template <int Terms>
  void fill_remainders() const {
    Real* const out = remainders();
    const double dose = dose_;
    for (std::int64_t j = 0; j < vectors_; ++j) out[j] = taylor<2, 1, Terms>(rates_[j] * dose);
    for (std::int64_t j = 0; reach() > kSeriesHolds && j < vectors_; ++j) {
      const Real z = rates_[j] * dose;
      out[j] = z * z < kSeriesHolds * kSeriesHolds ? out[j] : (decay(-z) - 1 - z) / (z * z);
    }
  }

  INLINE double reach() const { return fastest_ * __builtin_fabs(dose_); }

  // A usual step has so small a dose that a few of the moments Σ w·|c|²·(2a)ᵏ give the sum.
  void find_dose(double span) {
    Real sums[kMoments] = {};
    for (std::int64_t j = 0; j < vectors_; ++j) {
      Real term = weights()[j] * power(modes_[j]);
      UNROLLED for (int k = 0; k < kMoments; ++k) sums[k] += term, term *= 2 * rates_[j];
    }
    double moments[kMoments];
    for (int k = 0; k < kMoments; ++k) moments[k] = sum_of_lanes(sums[k]);
    before_ = 1 + moments[0];
    solve(span, [&] {
      double value = 0, slope = 0;
      for (int k = kMoments; k-- > 0;) {
        value = (value + moments[k]) * dose_ / (k + 1);
        slope = slope * dose_ / (k + 1) + moments[k];
      }
      return after_ = 1 + slope, value;
    });
    if (reach() < kMomentsHold) return fill_remainders<kMoments - 1>();
    solve(span, [&] {
      fill_remainders<12>();
      Real value{}, slope{};
      for (std::int64_t j = 0; j < vectors_; ++j) {
        const Effect own = at(j);
        const Real before = weights()[j] * power(modes_[j]);
        value += before * own.phi, slope += before * (1 + own.growth) * (1 + own.growth);
      }
      return after_ = 1 + sum_of_lanes(slope), sum_of_lanes(value);
    });
  }

  // By Newton's method. `sum` gives that of w·|c|²·φ at the dose, and sets `after_`.
  template <class Sum>
  INLINE void solve(double span, const Sum& sum) {
    dose_ = span / before_;
    for (int tries = 0;; ++tries) {
      const double missing = span - dose_ - sum(), step = missing / after_;
      if (tries == kMostTries || !(__builtin_fabs(step) > 0x1p-48 * __builtin_fabs(dose_))) return;
      dose_ += step;
    }
  }

  void jvp(const Load& load, const Complex* propagator, double span) const {
    const Coefficients slopes(load.slopes ? load.slopes : pass_.coefficients.data, pass_);
    const Real* const of_rates = load.slopes ? reals(slopes.saturable) : nullptr;
    Real sum{};
    for (std::int64_t j = 0; j < vectors_; ++j) {
      const Effect own = at(j);
      sum += 2 * weights()[j] * own.phi * dot(modes_[j], deltas()[j]);
      if (!of_rates) continue;
      const Real of_weight = of_rates[vectors_ + j];
      sum += power(modes_[j]) * (of_weight * own.phi + weights()[j] * own.slope * of_rates[j]);
    }
    const double of_dose = -sum_of_lanes(sum) / after_;
    close(load.tangent, [&](std::int64_t j) {
      Complex exponent = of_rates ? exponent_of(slopes, j, span) : Complex{};
      exponent.re = rates_[j] * of_dose + (of_rates ? of_rates[j] * dose_ : Real{});
      const Complex drive = modes_[j] * exponent;
      return (deltas()[j] + drive) * less_one(propagator[j], at(j).growth) +
             drive * all(normaliser_);
    });
  }

  // The field is restored, but δ grows as it did going forward.
  void vjp(const Load& load, const Complex* propagator, double span) const {
    Real sum{};
    for (std::int64_t j = 0; j < vectors_; ++j)
      sum += rates_[j] * dot(deltas()[j], times_i(modes_[j]));
    const double of_root = -sum_of_lanes(sum) / before_;
    if (load.gradient) gather({load.gradient, pass_}, of_root, span);
    close(load.tangent, [&](std::int64_t j) {
      const Effect own = at(j);
      const Complex drive = times_i(modes_[j]) * (weights()[j] * own.phi * (-2 * of_root));
      const Complex flow = less_one(propagator[j], -own.growth / (1 + own.growth));
      return (deltas()[j] + drive) * flow + drive * all(normaliser_);
    });
  }

  void gather(const Coefficients<double>& sums, double of_root, double span) const {
    Real *const energies = reals(sums.energies), *const of_rates = reals(sums.saturable);
    for (std::int64_t j = 0; j < vectors_; ++j) {
      const Effect own = at(j);
      const Real share = power(modes_[j]) * (of_root * normaliser_);
      energies[j] -= dot(deltas()[j], modes_[j]) * (span * normaliser_);
      of_rates[j] += share * weights()[j] * (2 * dose_ * own.phi - own.slope) -
                     dot(deltas()[j], times_i(modes_[j])) * (dose_ * normaliser_);
      of_rates[vectors_ + j] -= share * own.phi;
    }
  }

  const Pass& pass_;
  const Transform& transform_;
  const std::int64_t vectors_;  // of a spectrum
  const double normaliser_;
  const Real* const rates_;
  Complex* const modes_;
  double fastest_ = 0, dose_ = 0;
  double before_ = 1, after_ = 1;  // 1 + Σ w·|c|², at the two ends of the flow in hand
};
