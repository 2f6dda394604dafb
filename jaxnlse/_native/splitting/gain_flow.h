// The flow of the dispersion together with a saturable gain. It is compiled once for each width W.
//
// Over h rows each mode c turns, and grows by exp(a·u − ℓ·h), where the loss ℓ is the same for all.
// The dose u is the integral of what is left of the gain. With φ(r, u) = (exp(2r·u) − 1)/2r, it is
// the root of Σ w·|c|²·φ(a − ℓ, u) − φ(ℓ, h − u). Going back, h and u are negative, and δ is as in
// tangent_flows.h.
class GainFlow {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return pass.parts & kSaturable ? 3 * room_for(pass.grid.nt / W) : 0;
  }

  GainFlow(const Pass& pass, const LineTransform& transform, Complex* memory)
      : pass_(pass),
        transform_(transform),
        vectors_(pass.grid.places() / W),
        normaliser_(1.0 / pass.grid.nt),
        rates_(reals(Coefficients(pass.coefficients.data, pass).saturable)),
        loss_(loss_in(pass.coefficients.data)),
        modes_(memory) {
    for (std::int64_t i = 0; rates_ && i < pass.grid.places(); ++i)
      fastest_ = std::max(fastest_, __builtin_fabs(net_rate(i / W)[i % W]));
  }

  explicit operator bool() const { return rates_; }

  // The transforms of the load are open, and are left with the changes. It may have no tangent.
  NOT_INLINE void apply(const Load& load, const FlowTables& tables, std::int32_t constant,
                        double span, bool backward) {
    const Complex* const propagator = tables.at(FlowTables::kPropagator, constant);
    transform_.filter_strips<Way::there>(load.field, Writing{modes_});
    find_dose(span);
    undoing_loss_ = of_loss(dose_).growth[0];
    transform_.filter_strips<Way::back>(load.field, [&](const Complex&, std::int64_t j) {
      return modes_[j] * less_one(propagator[j], gained(at(j)));
    });
    if (!load.tangent) return;
    transform_.filter_strips<Way::there>(load.tangent, Writing{deltas()});
    if (!backward) return jvp(load, propagator, span);
    vjp(load, pass_.parts & kLoss ? tables.at(FlowTables::kAdjoint, constant) : propagator, span);
  }

 private:
  static constexpr int kMostTries = 60, kMoments = 10;
  // Up to these sizes of r·u, the series of exp and the moments are right to rounding.
  static constexpr double kSeriesHolds = 0.35, kMomentsHold = 0.07;

  // What a rate r does over a dose u.
  struct Effect {
    Real growth, phi, slope;  // exp(r·u) − 1; φ; and its derivative in r
  };

  double loss_in(const double* table) const {
    return pass_.parts & kLoss ? *Coefficients(table, pass_).decays : 0;
  }

  INLINE Real net_rate(std::int64_t j) const { return rates_[j] - loss_; }
  INLINE const Real* weights() const { return rates_ + vectors_; }
  INLINE Complex* deltas() const { return modes_ + room_for(transform_.vectors); }
  // The `remainder` of each mode's (a − ℓ)·u.
  INLINE Real* remainders() const {
    return reinterpret_cast<Real*>(modes_ + 2 * room_for(transform_.vectors));
  }

  // (exp(z) − 1 − z)/z², given its series.
  static INLINE Real remainder(Real z, Real series) {
    return z * z < kSeriesHolds * kSeriesHolds ? series : (decay(-z) - 1 - z) / (z * z);
  }

  // `second` is the `remainder` of r·u.
  static INLINE Effect effect(Real rate, double dose, Real second) {
    const Real z = rate * dose, first = 1 + z * second;
    const Real growth = z * first, slope = (first - second) * (1 + growth) + first * first / 2;
    return {growth, first * (1 + growth / 2) * dose, slope * (dose * dose)};
  }

  INLINE Effect at(std::int64_t j) const { return effect(net_rate(j), dose_, remainders()[j]); }

  // The loss's effect over that length, in every lane.
  INLINE Effect of_loss(double length) const {
    const Real z = all(loss_ * length);
    return effect(all(loss_), length, loss_ ? remainder(z, taylor<2, 1, 12>(z)) : all(0.5));
  }

  // exp(a·u) − 1, without the loss, which the propagator has.
  INLINE Real gained(const Effect& of_mode) const {
    return of_mode.growth + (1 + of_mode.growth) * undoing_loss_;
  }

  // The propagator of a flow that also grows so, in the same form.
  INLINE Complex less_one(const Complex& propagator, Real growth) const {
    const Complex scaled = propagator * (1 + growth);
    return {scaled.re + growth * normaliser_, scaled.im};
  }

  template <int Terms>
  void fill_remainders() const {
    Real* const out = remainders();
    const double dose = dose_;
    for (std::int64_t j = 0; j < vectors_; ++j) out[j] = taylor<2, 1, Terms>(net_rate(j) * dose);
    for (std::int64_t j = 0; reach() > kSeriesHolds && j < vectors_; ++j)
      out[j] = remainder(net_rate(j) * dose, out[j]);
  }

  INLINE double reach() const { return fastest_ * __builtin_fabs(dose_); }

  // A usual step has so small a dose that a few moments Σ w·|c|²·(2a − 2ℓ)ᵏ give the sum.
  void find_dose(double span) {
    Real sums[kMoments] = {};
    for (std::int64_t j = 0; j < vectors_; ++j) {
      Real term = weights()[j] * power(modes_[j]);
      UNROLLED for (int k = 0; k < kMoments; ++k) sums[k] += term, term *= 2 * net_rate(j);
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
      return after_ = slope, value;
    });
    if (reach() < kMomentsHold) return fill_remainders<kMoments - 1>();
    solve(span, [&] {
      fill_remainders<12>();
      Real value{}, slope{};
      for (std::int64_t j = 0; j < vectors_; ++j) {
        const Effect of_mode = at(j);
        const Real before = weights()[j] * power(modes_[j]);
        value += before * of_mode.phi,
            slope += before * (1 + of_mode.growth) * (1 + of_mode.growth);
      }
      return after_ = sum_of_lanes(slope), sum_of_lanes(value);
    });
  }

  // By Newton's method. `sum` gives that of w·|c|²·φ at the dose, and sets `after_` to its slope.
  template <class Sum>
  INLINE void solve(double span, const Sum& sum) {
    dose_ = span / before_;
    for (int tries = 0;; ++tries) {
      const Effect lost = of_loss(span - dose_);
      const double missing = lost.phi[0] - sum();
      after_ += (1 + lost.growth[0]) * (1 + lost.growth[0]);
      const double step = missing / after_;
      if (tries == kMostTries || !(__builtin_fabs(step) > 0x1p-48 * __builtin_fabs(dose_))) return;
      dose_ += step;
    }
  }

  void jvp(const Load& load, const Complex* propagator, double span) const {
    const Coefficients slopes(load.slopes, pass_);
    const Real* const of_rates = reals(slopes.saturable);
    const double of_decay = load.slopes ? loss_in(load.slopes) : 0;
    Real sum{};
    for (std::int64_t j = 0; j < vectors_; ++j) {
      const Effect of_mode = at(j);
      sum += 2 * weights()[j] * of_mode.phi * dot(modes_[j], deltas()[j]);
      if (!of_rates) continue;
      const Real of_weight = of_rates[vectors_ + j], of_net_rate = of_rates[j] - of_decay;
      sum +=
          power(modes_[j]) * (of_weight * of_mode.phi + weights()[j] * of_mode.slope * of_net_rate);
    }
    const double of_dose = (of_decay * of_loss(span - dose_).slope[0] - sum_of_lanes(sum)) / after_;
    transform_.filter_strips<Way::back>(load.tangent, [&](const Complex&, std::int64_t j) {
      Complex exponent = of_rates ? exponent_of(slopes, j, span) : Complex{};
      exponent.re += rates_[j] * of_dose + (of_rates ? of_rates[j] * dose_ : Real{});
      const Complex drive = modes_[j] * exponent;
      return (deltas()[j] + drive) * less_one(propagator[j], gained(at(j))) +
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
    transform_.filter_strips<Way::back>(load.tangent, [&](const Complex&, std::int64_t j) {
      const Effect of_mode = at(j);
      const Complex drive = times_i(modes_[j]) * (weights()[j] * of_mode.phi * (-2 * of_root));
      const Complex flow = less_one(propagator[j], -gained(of_mode) / (1 + gained(of_mode)));
      return (deltas()[j] + drive) * flow + drive * all(normaliser_);
    });
  }

  void gather(const Coefficients<double>& sums, double of_root, double span) const {
    Real *const energies = reals(sums.energies), *const of_rates = reals(sums.saturable);
    for (std::int64_t j = 0; j < vectors_; ++j) {
      const Effect of_mode = at(j);
      const Real share = power(modes_[j]) * (of_root * normaliser_);
      energies[j] -= dot(deltas()[j], modes_[j]) * (span * normaliser_);
      const Real of_net_rate = share * weights()[j] * (2 * dose_ * of_mode.phi - of_mode.slope);
      const Real of_decay = dot(deltas()[j], times_i(modes_[j])) * normaliser_;
      of_rates[j] += of_net_rate - of_decay * dose_;
      of_rates[vectors_ + j] -= share * of_mode.phi;
      if (sums.decays) reals(sums.decays)[j] += of_decay * span - of_net_rate;
    }
    if (!sums.decays) return;
    const Effect lost = of_loss(span - dose_);
    *sums.decays -= of_root * normaliser_ * (2 * (span - dose_) * lost.phi - lost.slope)[0];
  }

  const Pass& pass_;
  const LineTransform& transform_;
  const std::int64_t vectors_;  // of a spectrum
  const double normaliser_;
  const Real* const rates_;
  const double loss_;
  Complex* const modes_;
  double fastest_ = 0, dose_ = 0;
  double undoing_loss_ = 0;  // exp(ℓ·u) − 1
  // 1 + Σ w·|c|² at the two ends of the flow in hand. The second is times exp(2ℓ·(h − u)).
  double before_ = 1, after_ = 1;
};
