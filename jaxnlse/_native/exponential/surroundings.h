// What a potential and a pump add to the nonlinear term: pump − iVψ. It is compiled once for each
// width W.
//
// That is linear in V and the pump together, so their slopes add in the same way.
struct Surroundings {
  Coefficients<const double> table;
  std::int64_t vectors;

  void add(const Complex* field, Complex* term) const {
    add_potential(field, term);
    const Complex* pump = complexes(table.pump);
    for (std::int64_t j = 0; pump && j < vectors; ++j) term[j] = term[j] + pump[j];
  }

  void add_potential(const Complex* field, Complex* term) const {
    const Complex* potential = complexes(table.potential);
    for (std::int64_t j = 0; potential && j < vectors; ++j) {
      term[j] = term[j] - times_i(potential[j] * field[j]);
    }
  }

  // From the nonlinear term's adjoint, these add to the field's, and to the gradient.
  void vjp(const Complex* adjoint, Complex* of_field) const {
    const Complex* potential = complexes(table.potential);
    for (std::int64_t j = 0; potential && j < vectors; ++j) {
      of_field[j] = of_field[j] + times_i(conj(potential[j]) * adjoint[j]);
    }
  }

  void gather(const Complex* field, const Complex* adjoint,
              const Coefficients<double>& sums) const {
    Complex *potential = complexes(sums.potential), *pump = complexes(sums.pump);
    for (std::int64_t j = 0; potential && j < vectors; ++j) {
      potential[j] = potential[j] + times_i(conj(field[j]) * adjoint[j]);
    }
    for (std::int64_t j = 0; pump && j < vectors; ++j) pump[j] = pump[j] + adjoint[j];
  }
};
