// The nonlinear flow on a plane or a volume. It is compiled once for each width W.
//
// Component j turns at the rate Σ G_jk·|ψ_k|² − V_j. A tangent follows as in tangent_flows.h. The
// potential's phase is computed with the rest, since a table for each flow would not fit the cache.

// `N` is the number of components, or 0 if the compiler is not to know it.
template <int N>
class GridRotation {
 public:
  GridRotation(const Flow& flow, const Load& load)
      : flow_(flow),
        load_(load),
        potential_(flow.values.potential),
        vectors_(flow.pass.grid.nt / W) {}

  // These vectors of each component, in whole groups. It adds to `sums` if there is a gradient.
  NOT_INLINE void apply(std::int64_t vector, std::int64_t last, double* sums) const {
    if (flow_.has_tangent) return apply_to_both(vector, last, sums);
    for (; vector < last; vector += kGroup) {
      Group powers[kRoom], phases;
      products(load_.field, vector, powers);
      for (int j = 0; j < n(); ++j) {
        phases_of(flow_.values, potential_, j, vector, powers, phases);
        turn_by(phases, load_.field + j * vectors_ + vector);
      }
    }
  }

 private:
  static constexpr int kRoom = N ? N : kMostComponents;
  using Group = Real[kGroup];

  INLINE int n() const { return N ? N : flow_.pass.components; }

  // Of each component of the field with that of `other`.
  INLINE void products(const Complex* other, std::int64_t vector, Group* out) const {
    for (int k = 0; k < n(); ++k, vector += vectors_) {
      UNROLLED for (int i = 0; i < kGroup; ++i) out[k][i] =
          dot(load_.field[vector + i], other[vector + i]);
    }
  }

  INLINE void phases_of(const Reading& table, const Series& potential, int j, std::int64_t vector,
                        const Group* powers, Real* phases) const {
    const double length = flow_.length;
    UNROLLED for (int i = 0; i < kGroup; ++i) phases[i] =
        potential ? potential[j * vectors_ + vector + i] * -length : Real{};
    for (int k = 0; k < n(); ++k) {
      const double weight = length * table.of(j)[GridTable::kGain + k];
      UNROLLED for (int i = 0; i < kGroup; ++i) phases[i] += powers[k][i] * weight;
    }
  }

  void apply_to_both(std::int64_t vector, std::int64_t last, double* sums) const {
    const Series of_potential = flow_.gradient_of(kPotential);
    const double length = flow_.length;
    Real in_gains[kRoom * kRoom];
    for (int i = 0; i < n() * n(); ++i) in_gains[i] = Real{};
    for (; vector < last; vector += kGroup) {
      Group powers[kRoom], alongs[kRoom], phases;
      products(load_.field, vector, powers), products(load_.tangent, vector, alongs);
      for (int j = 0; j < n(); ++j) {
        const std::int64_t first = j * vectors_ + vector;
        follow_phase(j, vector, powers, alongs);
        for (int k = 0; sums && k < n(); ++k) {
          UNROLLED for (int i = 0; i < kGroup; ++i) in_gains[j * n() + k] +=
              alongs[j][i] * powers[k][i];
        }
        for (int i = 0; of_potential && i < kGroup; ++i)
          of_potential.add(first + i, alongs[j][i] * -length);
        phases_of(flow_.values, potential_, j, vector, powers, phases);
        turn_by(phases, load_.field + first, load_.tangent + first);
      }
    }
    for (int i = 0; sums && i < n() * n(); ++i) {
      sums[i / n() * (GridTable::kGain + n()) + GridTable::kGain + i % n()] +=
          length * sum_of_lanes(in_gains[i]);
    }
  }

  // Adds to δ_j what the change of its phase does to ψ_j. Going back, G is transposed.
  INLINE void follow_phase(int j, std::int64_t vector, const Group* powers,
                           const Group* alongs) const {
    Group changes = {};
    if (flow_.slopes) phases_of(flow_.slopes, flow_.slopes.potential, j, vector, powers, changes);
    const bool is_back = flow_.is_back();
    for (int k = 0; k < n(); ++k) {
      const double gain = flow_.values.of(is_back ? k : j)[GridTable::kGain + (is_back ? j : k)];
      UNROLLED for (int i = 0; i < kGroup; ++i) changes[i] +=
          alongs[k][i] * (2 * flow_.length * gain);
    }
    const Complex* const psi = load_.field + j * vectors_ + vector;
    Complex* const delta = load_.tangent + j * vectors_ + vector;
    UNROLLED for (int i = 0; i < kGroup; ++i) delta[i] = delta[i] + times_i(psi[i]) * changes[i];
  }

  const Flow& flow_;
  const Load load_;
  const Series potential_;
  const std::int64_t vectors_;  // of a component
};

// The nonlinear flow of one field whose rate is a formula, as in response.h.
NOT_INLINE void rotate_by_formula(const Flow& flow, const Load& load, std::int64_t vector,
                                  std::int64_t last, double* sums) {
  const double *const gains = flow.values.of(0) + GridTable::kGain, length = flow.length;
  const double* const slopes = flow.slopes ? flow.slopes.of(0) + GridTable::kGain : nullptr;
  const Series &potential = flow.values.potential, of_potential = flow.gradient_of(kPotential);
  FormulaValues::Room room;
  const FormulaValues values(flow.pass.formula, gains, room);
  Real phases[kGroup], in_gains[kMostValues] = {};
  for (; vector < last; vector += kGroup) {
    Complex* const psi = load.field + vector;
    values.evaluate<kGroup>(psi, flow.has_tangent);
    UNROLLED for (int i = 0; i < kGroup; ++i) phases[i] =
        (values.output(0)[i] * *gains - (potential ? potential[vector + i] : Real{})) * length;
    if (!flow.has_tangent) {
      turn_by(phases, psi);
      continue;
    }
    Complex* const delta = load.tangent + vector;
    for (int i = 0; i < kGroup; ++i) {
      const Real along = dot(psi[i], delta[i]);
      Real change = values.change(i, along, length, *gains, slopes, sums ? in_gains : nullptr);
      if (flow.slopes.potential) change -= flow.slopes.potential[vector + i] * length;
      if (of_potential) of_potential.add(vector + i, along * -length);
      delta[i] = delta[i] + times_i(psi[i]) * change;
    }
    turn_by(phases, psi, delta);
  }
  if (sums) values.gather(length, *gains, in_gains, sums + GridTable::kGain);
}

inline void rotate_on_grid(const Flow& flow, const Load& load, std::int64_t vector,
                           std::int64_t last, double* sums) {
  if (flow.pass.formula) return rotate_by_formula(flow, load, vector, last, sums);
  if (flow.pass.components == 1) return GridRotation<1>(flow, load).apply(vector, last, sums);
  GridRotation<0>(flow, load).apply(vector, last, sums);
}
