// What a potential and a pump add to the forcing: pump − iVψ. It is compiled once for each width W.
//
// That is linear in V and the pump together, so their slopes add in the same way.
struct Surroundings {
  Coefficients<const double> own;
  std::int64_t rows;

  void add(const Complex* field, Complex* forcing) const {
    add_potential(field, forcing);
    const Complex* pump = complexes(own.pump);
    for (std::int64_t j = 0; pump && j < rows; ++j) forcing[j] = forcing[j] + pump[j];
  }

  void add_potential(const Complex* field, Complex* forcing) const {
    const Complex* potential = complexes(own.potential);
    for (std::int64_t j = 0; potential && j < rows; ++j) {
      forcing[j] = forcing[j] - times_i(potential[j] * field[j]);
    }
  }

  // From the forcing's adjoint, these add to the field's, and to the gradient.
  void vjp(const Complex* adjoint, Complex* of_field) const {
    const Complex* potential = complexes(own.potential);
    for (std::int64_t j = 0; potential && j < rows; ++j) {
      of_field[j] = of_field[j] + times_i(conj(potential[j]) * adjoint[j]);
    }
  }

  void gather(const Complex* field, const Complex* adjoint,
              const Coefficients<double>& sums) const {
    Complex *potential = complexes(sums.potential), *pump = complexes(sums.pump);
    for (std::int64_t j = 0; potential && j < rows; ++j) {
      potential[j] = potential[j] + times_i(conj(field[j]) * adjoint[j]);
    }
    for (std::int64_t j = 0; pump && j < rows; ++j) pump[j] = pump[j] + adjoint[j];
  }
};
