// Error indicators, which rise with the error of a step from a field, as in indicators.py. It is
// compiled once for each width W.

// Σ|ψ|⁴, in several sums so that no addition waits for the one before.
double sum_of_fourth_powers(const Complex* field, std::int64_t vectors) {
  Real sums[4] = {};
  std::int64_t vector = 0;
  for (; vector + 4 <= vectors; vector += 4) {
    UNROLLED for (int i = 0; i < 4; ++i) {
      sums[i] += power(field[vector + i]) * power(field[vector + i]);
    }
  }
  for (; vector < vectors; ++vector) sums[0] += power(field[vector]) * power(field[vector]);
  return sum_of_lanes(sums[0] + sums[1] + sums[2] + sums[3]);
}

// `rate` gives the nonlinear one of each vector. `room` is for a field, and one more vector. A
// field that is folded between walls is periodic too, with every other point.
template <class Rate>
double curvature(const Complex* field, std::int64_t vectors, const Rate& rate,
                 const double* potential, Complex* room) {
  const std::int64_t nt = vectors * W;
  const double slowest = 2 * 3.141592653589793 / nt;
  double *const rates = reinterpret_cast<double*>(room), *const nonlinear = rates + nt + 2;
  for (std::int64_t j = 0; j < vectors; ++j) {
    const Real nonlinear_rate = reals(nonlinear)[j] = rate(j);
    reals(rates + 1)[j] = nonlinear_rate - (potential ? reals(potential)[j] : Real{});
  }
  rates[0] = rates[nt], rates[nt + 1] = rates[1];
  Real sum{}, norm{};
  for (std::int64_t j = 0; j < vectors; ++j) {
    const Real bend = reals(rates)[j] + reals(rates + 2)[j] - 2 * reals(rates + 1)[j];
    const Real intensity = power(field[j]), level = reals(nonlinear)[j] * (slowest * slowest);
    sum += intensity * (bend * bend + level * level);
    norm += intensity;
  }
  return ratio_of_sums(sum, norm);
}

double sum_of_squares(const Real* values, std::int64_t vectors) {
  Real sum{};
  for (std::int64_t j = 0; j < vectors; ++j) sum += values[j] * values[j];
  return sum_of_lanes(sum);
}
