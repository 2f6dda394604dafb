// A field ψ and a tangent δ of it, taken through the same flows. It is compiled for each width W.
//
// The flows are symplectic, so the transpose of a flow's derivative is the derivative of its
// inverse, applied to i times the conjugate of a cotangent. Going back is therefore the same work
// as going forward, with negative lengths, and it rebuilds the field on the way instead of storing
// it. The coefficients differ: forward their slopes drive δ, and backward δ adds to their gradient.
// A loss is the one exception: going back it restores the field, but shrinks δ as it did forward.

// A slope of a mode's exponent adds that slope times c to δ.
struct DrivenDispersion {
  const Complex *propagator, *kept;
  Coefficients<const double> slopes;
  double span, normaliser;
  INLINE Complex operator()(const Complex& modes, std::int64_t row) const {
    const Complex drive = kept[row] * exponent_of(slopes, row, span);
    return (modes + drive) * propagator[row] + drive * all(normaliser);
  }
};

struct GatheringDispersion {
  const Complex *propagator, *kept;
  Real *energies, *decays;  // of the gradient
  double share;
  INLINE Complex operator()(const Complex& modes, std::int64_t row) const {
    energies[row] += dot(modes, kept[row]) * share;
    if (decays) decays[row] -= dot(modes, times_i(kept[row])) * share;
    return modes * propagator[row];
  }
};

// Where each point's ψ·δ is added, times a share, unless that is null.
struct Gathering {
  Complex* sums;
  double share;
};

// Turns these rows of both, after adding to δ what the change of phase does to ψ. It returns the
// sum of |ψ|²·(ψ·δ).
template <int Rows>
INLINE Real rotate_pair(Complex* field, Complex* tangent, std::int64_t row,
                        const Rotation& rotation, double slope, Gathering gathering) {
  const double length = rotation.length;
  Real sum{};
  UNROLLED for (std::int64_t i = row; i < row + Rows; ++i) {
    const Complex psi = field[i], delta = tangent[i];
    const Real along = dot(psi, delta);
    sum += along * power(psi);
    if (gathering.sums) gathering.sums[i].re += along * gathering.share;
    tangent[i] = delta + times_i(psi) * (along * (2 * length) + power(psi) * slope);
  }
  rotation.to_group<Rows>(row, field, tangent);
  return sum;
}

// The end of a dispersion and a rotation are put off, to share one pass over the memory with the
// beginning of the next dispersion. `settle` brings the fields up to date.
class Pair : public Load {
 public:
  static constexpr int kFields = 5;

  Pair(const Pass& sweep, Complex* memory)
      : Load{memory, memory + room_for(sweep.grid.nt / W)},
        sweep_(sweep),
        coefficients_(sweep.coefficients.data, sweep),
        transform_(transform_on(sweep.grid)),
        work_(memory + 2 * room_for(transform_.rows)),
        tangent_work_(memory + 3 * room_for(transform_.rows)),
        kept_(memory + 4 * room_for(transform_.rows)) {
    for (std::int64_t j = transform_.rows; j % W; ++j) work_[j] = tangent_work_[j] = Complex{};
  }

  // Lengths and spans are in rows.
  void rotate(double length, const Complex* turns) {
    if (length_ != 0) settle();
    length_ = length, turns_ = turns;
  }

  void disperse(const Complex* propagator, const Complex* of_tangent, double span) {
    catch_up(true);
    const Dispersion plain{propagator};
    if (has_tangent && (slopes || gradient)) {
      transform_.filter_strips(work_, Keeping<Dispersion>{plain, kept_});
    } else {
      transform_.filter_strips(work_, plain);
    }
    if (!has_tangent) return;
    if (slopes) {
      transform_.filter_strips(
          tangent_work_, DrivenDispersion{of_tangent, kept_, {slopes, sweep_}, span, normaliser()});
    } else if (gradient) {
      const Coefficients sums(gradient, sweep_);
      transform_.filter_strips(tangent_work_,
                               GatheringDispersion{of_tangent, kept_, reals(sums.energies),
                                                   reals(sums.decays), -span * normaliser()});
    } else {
      transform_.filter_strips(tangent_work_, Dispersion{of_tangent});
    }
  }

  // Backward, the field must be the one from before the pruning, and it stays so.
  void prune(bool backward) {
    catch_up(true);
    const Real* rates = reals(coefficients_.rates);
    transform_.filter_strips(work_, Keeping<Pruning>{{rates, backward ? 0 : normaliser()}, kept_});
    if (!has_tangent) return;
    transform_.filter_strips(tangent_work_,
                             pruning_of_tangent(sweep_, *this, kept_, backward, normaliser()));
  }

  void settle() { catch_up(false); }

 protected:
  INLINE double normaliser() const { return 1.0 / sweep_.grid.nt; }
  const Pass& sweep_;
  const Coefficients<const double> coefficients_;

 private:
  void catch_up(bool opening) {
    const std::int64_t strip = transform_.strip;
    Real sum{};
    for (std::int64_t first = 0; first < strip; first += 2 * kGroup) {
      const std::int64_t last = first + 2 * kGroup < strip ? first + 2 * kGroup : strip;
      if (is_open_) transform_.close(work_, field, first, last);
      if (is_open_ && has_tangent) transform_.close(tangent_work_, tangent, first, last);
      for (std::int64_t row = 0; length_ != 0 && row < transform_.rows; row += strip) {
        sum += rotate_rows(row + first, row + last);
      }
      if (opening) transform_.open(field, work_, first, last);
      if (opening && has_tangent) transform_.open(tangent, tangent_work_, first, last);
    }
    if (gradient) *Coefficients(gradient, sweep_).gains += length_ * sum_of_lanes(sum);
    is_open_ = opening;
    length_ = 0;
  }

  INLINE Real rotate_rows(std::int64_t row, std::int64_t last) {
    const Rotation rotation{length_ * *coefficients_.gains, turns_};
    const double slope = slopes ? length_ * *Coefficients(slopes, sweep_).gains : 0;
    Real sum{};
    if (!has_tangent) {
      rotation.apply(field, row, last);
      return sum;
    }
    if (turns_ && slopes) drive_by_potential(row, last);
    const Gathering of_potential{
        gradient ? complexes(Coefficients(gradient, sweep_).potential) : nullptr, -length_};
    for (; row + kGroup <= last; row += kGroup) {
      sum += rotate_pair<kGroup>(field, tangent, row, rotation, slope, of_potential);
    }
    for (; row < last; ++row)
      sum += rotate_pair<1>(field, tangent, row, rotation, slope, of_potential);
    return sum;
  }

  // A slope V' adds −i·length·V'·ψ to δ, which leaves ψ·δ as it is.
  INLINE void drive_by_potential(std::int64_t first, std::int64_t last) {
    const Complex* own = complexes(Coefficients(slopes, sweep_).potential);
    for (std::int64_t j = first; j < last; ++j) {
      tangent[j] = tangent[j] - times_i(field[j]) * (own[j].re * length_);
    }
  }

  const Transform transform_;
  Complex *const work_, *const tangent_work_, *const kept_;
  bool is_open_ = false;
  double length_ = 0;
  const Complex* turns_ = nullptr;
};
