// The `curvature` of indicators.py on a plane or a volume. It is compiled once for each width W.

class GridIndicator {
 public:
  GridIndicator(const Flow& here, const Load& load, const Slabs& slabs)
      : here_(here), field_(load.field), slabs_(slabs) {
    for (int axis = 0; axis < slabs.axes(); ++axis)
      slowest_ += square(2 * 3.141592653589793 / slabs.axis(axis).size);
  }

  // For each component, a slab's part of the sum and then of the norm. `room` is for three rows.
  NOT_INLINE void add(std::int64_t slab, Complex* room, double* sums) const {
    const std::int64_t row = slabs_.row, points = slabs_.last.size;
    double* const rates = reinterpret_cast<double*>(room);
    Real *const around = reals(rates + points + 2), *const other = around + row;
    for (int j = 0; j < here_.pass.components; ++j) {
      Real sum{}, norm{};
      for (std::int64_t i = 0, first = slab * slabs_.rows * row; i < slabs_.rows;
           ++i, first += row) {
        rates_of(j, first, row, true, reals(rates + 1));
        rates[0] = rates[1 + slabs_.last.beside(0, -1)];
        rates[points + 1] = rates[1 + slabs_.last.beside(points - 1, 1)];
        for (std::int64_t k = 0; k < row; ++k)
          around[k] =
              reals(rates)[k] + reals(rates + 2)[k] - 2.0 * slabs_.axes() * reals(rates + 1)[k];
        add_neighbours(j, first, slabs_.plane, slabs_.first, other, around);
        if (slabs_.is_volume) add_neighbours(j, first, row, slabs_.middle, other, around);
        rates_of(j, first, row, false, other);
        const Complex* const psi = field_ + j * here_.pass.grid.nt / W + first;
        for (std::int64_t k = 0; k < row; ++k) {
          sum += power(psi[k]) * (square(around[k]) + square(other[k] * slowest_));
          norm += power(psi[k]);
        }
      }
      sums[2 * j] = sum_of_lanes(sum), sums[2 * j + 1] = sum_of_lanes(norm);
    }
  }

  // From those of all the slabs. Where E changes, that of the highest mode stands for its strength.
  double from(const double* totals) const {
    double largest = 0;
    for (int j = 0; j < here_.pass.components; ++j) {
      const double found = totals[2 * j] / (totals[2 * j + 1] + 0x1p-1022) *
                           (here_.pass.changing ? square(highest_energy(j)) : 1);
      if (!(found <= largest)) largest = found;
    }
    return largest;
  }

 private:
  template <class Number>
  static INLINE Number square(Number x) {
    return x * x;
  }

  // Those of some vectors in component j, with the potential or without it.
  void rates_of(int j, std::int64_t first, std::int64_t count, bool with_potential,
                Real* out) const {
    const double* const gains = here_.values.of(j) + GridTable::kGain;
    const Series& potential = here_.values.potential;
    const std::int64_t vectors = here_.pass.grid.nt / W;
    FormulaValues::Room room;
    const FormulaValues formula(here_.pass.formula, gains, room);
    for (std::int64_t i = first; i < first + count; ++i) {
      Real rate = with_potential && potential ? -potential[j * vectors + i] : Real{};
      for (int k = 0; k < here_.pass.components; ++k) {
        const Complex& psi = field_[k * vectors + i];
        rate += (here_.pass.formula ? formula.rate(psi) : power(psi)) * gains[k];
      }
      out[i - first] = rate;
    }
  }

  // The rows on both sides, along an axis whose points lie so many vectors `apart`.
  void add_neighbours(int j, std::int64_t first, std::int64_t apart, const Axis& axis, Real* room,
                      Real* sums) const {
    const std::int64_t index = first / apart % axis.size;
    for (const int step : {1, -1}) {
      rates_of(j, first + (axis.beside(index, step) - index) * apart, slabs_.row, true, room);
      for (std::int64_t k = 0; k < slabs_.row; ++k) sums[k] += room[k];
    }
  }

  double highest_energy(int j) const {
    const std::int64_t mode = j * here_.pass.grid.nt / W + slabs_.first.size / 2 * slabs_.plane;
    if (here_.values.energies) return here_.values.energies[mode][0];
    return here_.values.of(j)[GridTable::kCurvature] * square(slabs_.first.size / 2);
  }

  const Flow& here_;
  const Complex* const field_;
  const Slabs& slabs_;
  double slowest_ = 0;
};
