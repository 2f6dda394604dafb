// What each of a splitting's constants does to a field, for one size of step. It is compiled once
// for each width W.

// Each is held less 1. A kind that changes along x has only one table, for the flow in hand.
struct FlowTables {
  // The adjoint is the propagator with its loss reversed. Only going back needs it.
  enum Kind { kPropagator, kTurns, kAdjoint, kKinds };
  const Pass& pass;
  Complex* data;
  Complex* in_hand = nullptr;                     // kKinds tables
  std::int64_t vectors = pass.grid.places() / W;  // of each

  static std::int64_t vectors_needed(const Pass& pass) {
    return (pass.parts & (kLoss | kPotential) ? kKinds : 1) * pass.constants.size *
           pass.grid.places() / W;
  }

  INLINE bool changes(Kind kind) const {
    return pass.changing & (kind == kTurns ? kPotential : kLinearParts);
  }

  INLINE Complex* at(Kind kind, std::int64_t constant) const {
    return changes(kind) ? in_hand + kind * vectors
                         : data + (kind * pass.constants.size + constant) * vectors;
  }

  // The tables that do not change along x.
  void fill(double size) const {
    for (std::int64_t i = 0; i < pass.constants.size; ++i) {
      if (!changes(kPropagator) && pass.uses(i, Operation::disperse)) fill_propagators(i, size);
      if (!changes(kTurns) && pass.parts & kPotential && pass.uses(i, Operation::rotate))
        fill_turns(i, size);
    }
  }

  void fill_turns(std::int64_t constant, double size) const {
    const Real* const potential = reals(Coefficients(pass.coefficients.data, pass).potential);
    const double length = size * pass.constants.data[constant];
    Complex* const turns = at(kTurns, constant);
    for (std::int64_t j = 0, count = pass.grid.nt / W; j < count; ++j)
      turns[j] = phasor_less_one(potential[j] * -length);
  }

  void fill_propagators(std::int64_t constant, double size) const {
    const Coefficients table(pass.coefficients.data, pass);
    const double length = size * pass.constants.data[constant];
    const Real normaliser = all(1.0 / pass.grid.nt);
    Complex* const propagator = at(kPropagator, constant);
    for (std::int64_t j = 0; j < vectors; ++j) {
      const Complex z = exponent_of(table, j, length);
      propagator[j] = (table.decays ? exp_less_one(z) : phasor_less_one(z.im)) * normaliser;
      if (table.decays && size < 0)
        at(kAdjoint, constant)[j] = exp_less_one({-z.re, z.im}) * normaliser;
    }
  }
};
