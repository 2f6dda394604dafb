// The cubic term with a delayed intensity, gain·U·ψ, where U is |ψ|² filtered; its derivative; and
// that derivative's transpose. It is compiled once for each width W.
//
// With a twist, U = Re[conj(twist)·filter(twist·|ψ|²)], as _model/terms/raman.py explains.

struct WholeDelay {
  const Complex* delay;
  double normaliser, factor;
  INLINE Complex operator()(const Complex& modes, std::int64_t vector) const {
    return plus_product(modes * all(normaliser), modes, delay[vector]) * all(factor);
  }
};

// Three fields lie `room` vectors apart: ψ, U as a real part, and the modes of |ψ|². Going forward,
// `work` must have zeros past the field's vectors.
struct Delay {
  static constexpr int kFields = 3;
  const Pass& pass;
  const Coefficients<const double>& values;
  const LineTransform& transform;
  std::int64_t room;
  Complex* work;

  // Null unless it turns. A traced run has one anyway, and then need not pay for it.
  const Complex* twist() const {
    const double* const table = values.twist;
    return table && table[2 * pass.grid.nt - 1] != 0 ? complexes(table) : nullptr;
  }

  // From a field whose transform is still to be closed, to the result with its transform opened,
  // in place. With only two fields, and two passes over them, it all stays in the cache.
  // There must be no twist.
  void between_transforms(Complex* field) const {
    in_chunks<true>(field, work);
    const auto times = [&](double factor) {
      return WholeDelay{complexes(values.delay), 1.0 / pass.grid.nt, factor};
    };
    transform.filter_real_strips(work, times(1), times(2));
    in_chunks<false>(work, field);
  }

  // The result is left in `work`, here and below.
  void evaluate(Complex* fields) const {
    Complex* const delayed = fields + room;
    for (std::int64_t j = 0; j < transform.vectors; ++j) delayed[j] = {power(fields[j]), Real{}};
    const Keeping<Dispersion> filter{{complexes(values.delay)}, fields + 2 * room};
    respond(delayed, filter);
    const Complex gain = gain_in(values);
    for (std::int64_t j = 0; j < transform.vectors; ++j) work[j] = gain * fields[j] * delayed[j].re;
  }

  void jvp(const Complex* fields, Complex* tangents,
           const Coefficients<const double>& slopes) const {
    Complex* const change = tangents + room;
    for (std::int64_t j = 0; j < transform.vectors; ++j)
      change[j] = {2 * dot(fields[j], tangents[j]), Real{}};
    const Complex *const delay = complexes(values.delay), *const intensity = fields + 2 * room;
    const Complex* const in_delay = complexes(slopes.delay);
    respond(change, [=](const Complex& modes, std::int64_t j) INLINED {
      return in_delay ? modes * delay[j] + intensity[j] * in_delay[j] : modes * delay[j];
    });
    const Complex gain = gain_in(values), in_gain = slopes.gains ? gain_in(slopes) : Complex{};
    for (std::int64_t j = 0; j < transform.vectors; ++j) {
      work[j] = (gain * tangents[j] + in_gain * fields[j]) * fields[room + j].re +
                gain * fields[j] * change[j].re;
    }
  }

  // From the result's adjoint in `work`, it adds to that of ψ, and to any gradient in `sums`.
  void vjp(const Complex* fields, Complex* adjoints, const Coefficients<double>& sums) const {
    Complex* const of_delayed = adjoints + room;
    const Complex gain = conj(gain_in(values));
    Complex sum{};
    for (std::int64_t j = 0; j < transform.vectors; ++j) {
      const Complex scaled = gain * work[j];
      sum = sum + work[j] * conj(fields[j]) * fields[room + j].re;
      adjoints[j] = adjoints[j] + scaled * fields[room + j].re;
      of_delayed[j] = {dot(scaled, fields[j]), Real{}};
    }
    if (sums.gains) sums.gains[0] += sum_of_lanes(sum.re), sums.gains[1] += sum_of_lanes(sum.im);
    for (std::int64_t j = transform.vectors; j % W; ++j) work[j] = Complex{};
    const Complex *const delay = complexes(values.delay), *const intensity = fields + 2 * room;
    Complex* const in_delay = complexes(sums.delay);
    respond(of_delayed, [=](const Complex& modes, std::int64_t j) INLINED {
      if (in_delay) in_delay[j] = in_delay[j] + modes * conj(intensity[j]);
      return modes * conj(delay[j]);
    });
    for (std::int64_t j = 0; j < transform.vectors; ++j)
      adjoints[j] = adjoints[j] + fields[j] * (2 * of_delayed[j].re);
  }

 private:
  // In place, from real parts to real parts. Its transpose has the same twist.
  template <class Filter>
  INLINE void respond(Complex* values, const Filter& filter) const {
    const Complex* const turns = twist();
    for (std::int64_t j = 0; turns && j < transform.vectors; ++j)
      values[j] = turns[j] * values[j].re;
    transform.add_filtered(values, work, filter);
    for (std::int64_t j = 0; turns && j < transform.vectors; ++j)
      values[j].re = dot(turns[j], values[j]);
  }

  // Closes one transform and opens another: of the first's intensity, or of the result.
  template <bool Intensity>
  INLINE void in_chunks(Complex* closed, Complex* opened) const {
    const Complex gain = gain_in(values);
    const std::int64_t strip = transform.strip, vectors = transform.vectors;
    for (Chunk chunk{strip, 4 * kGroup}; chunk.next();) {
      const std::int64_t first = chunk.first, last = chunk.last;
      transform.close<false>(closed, closed, first, last);
      for (std::int64_t vector = 0; vector < vectors; vector += strip) {
        for (std::int64_t j = vector + first; j < vector + last; ++j) {
          opened[j] =
              Intensity ? Complex{power(closed[j]), Real{}} : gain * opened[j] * closed[j].re;
        }
      }
      transform.open(opened, opened, first, last);
    }
    for (std::int64_t j = vectors; j % W; ++j) opened[j] = Complex{};
  }

  static INLINE Complex gain_in(const Coefficients<const double>& table) {
    return {all(table.gains[0]), all(table.gains[1])};
  }
};
