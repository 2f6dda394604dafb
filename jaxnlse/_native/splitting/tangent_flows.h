// What a splitting's flows do to a tangent δ of the field ψ. It is compiled once for each width W.
//
// The flows are symplectic, so the transpose of a flow's derivative is the derivative of its
// inverse, applied to i times the conjugate of a cotangent. Going back is therefore the same work
// as going forward, with negative lengths, and it rebuilds the field on the way instead of storing
// it. The coefficients differ: forward their slopes drive δ, and backward δ adds to their gradient.
// A loss is the one exception: going back it restores the field, but shrinks δ as it did forward.

// The linear flow of both, whose transforms are open in `load`, in a step of this size.
void disperse_pair(const LineTransform& transform, const FlowTables& tables, std::int32_t constant,
                   double size, const Load& load, Complex* kept) {
  const Pass& pass = tables.pass;
  const Dispersion plain{tables.at(FlowTables::kPropagator, constant)};
  if (load.slopes || load.gradient) {
    transform.filter_strips(load.field, Keeping<Dispersion>{plain, kept});
  } else {
    transform.filter_strips(load.field, plain);
  }
  const bool has_adjoint = size < 0 && pass.parts & kLoss;
  const Complex* const propagator =
      has_adjoint ? tables.at(FlowTables::kAdjoint, constant) : plain.propagator;
  const double span = size * pass.constants.data[constant], normaliser = 1.0 / pass.grid.nt;
  if (load.slopes) {
    // A slope of a mode's exponent adds that slope times c to δ.
    const Coefficients slopes(load.slopes, pass);
    transform.filter_strips(load.tangent, [=](const Complex& modes, std::int64_t j) INLINED {
      const Complex drive = kept[j] * exponent_of(slopes, j, span);
      return (modes + drive) * propagator[j] + drive * all(normaliser);
    });
  } else if (load.gradient) {
    const Coefficients sums(load.gradient, pass);
    Real *const energies = reals(sums.energies), *const decays = reals(sums.decays);
    const double share = -span * normaliser;
    transform.filter_strips(load.tangent, [=](const Complex& modes, std::int64_t j) INLINED {
      energies[j] += dot(modes, kept[j]) * share;
      if (decays) decays[j] -= dot(modes, times_i(kept[j])) * share;
      return modes * propagator[j];
    });
  } else {
    transform.filter_strips(load.tangent, Dispersion{propagator});
  }
}

// Where each point's ψ·δ is added, times a share, unless that is null.
struct Gathering {
  Real* sums;
  double share;
};

// Turns these vectors of both, after adding to δ what the change of phase does to ψ. It returns the
// sum of |ψ|²·(ψ·δ).
template <int Vectors>
INLINE Real rotate_pair(Complex* field, Complex* tangent, std::int64_t vector,
                        const Rotation& rotation, double slope, Gathering gathering) {
  const double length = rotation.length;
  Real sum{};
  UNROLLED for (std::int64_t i = vector; i < vector + Vectors; ++i) {
    const Complex psi = field[i], delta = tangent[i];
    const Real along = dot(psi, delta);
    sum += along * power(psi);
    if (gathering.sums) gathering.sums[i] += along * gathering.share;
    tangent[i] = delta + times_i(psi) * (along * (2 * length) + power(psi) * slope);
  }
  rotation.to_group<Vectors>(vector, field, tangent);
  return sum;
}

// By these phases, and by a potential's `turns` unless those are null.
template <int Vectors, class... Fields>
INLINE void turn(const Real (&phases)[Vectors], const Complex* turns, std::int64_t vector,
                 Fields*... fields) {
  turn_by(phases, (fields + vector)...);
  if (turns) (turn_group<Vectors>(turns + vector, fields + vector), ...);
}

// A slope V' adds −i·length·V'·ψ to δ, which leaves ψ·δ as it is.
INLINE void drive_by_potential(const Load& load, const Real* slopes, double length,
                               std::int64_t first, std::int64_t last) {
  for (std::int64_t j = first; j < last; ++j) {
    load.tangent[j] = load.tangent[j] - times_i(load.field[j]) * (slopes[j] * length);
  }
}

// The transpose of `follow_branches`, for those instructions in reverse.
inline void transpose_branches(const Instruction& instruction, const double* weights,
                               Complex* tangent, Complex* start, Complex* change,
                               std::int64_t vectors) {
  for (std::int64_t j = 0; j < vectors; ++j) {
    if (instruction.operation == Operation::join) {
      start[j] = change[j] = tangent[j];
      tangent[j] = Complex{};
    } else if (instruction.operation == Operation::end_branch) {
      const Complex share = change[j] * all(weights[instruction.operand]);
      start[j] = start[j] + (tangent[j] - share);
      tangent[j] = share;
    } else {
      tangent[j] = tangent[j] + start[j];
    }
  }
}
