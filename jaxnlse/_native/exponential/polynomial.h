// A polynomial's value at each point, its derivative, and that derivative's transpose. It is
// compiled once for each width W.

// The field and its derivatives in t lie `room` vectors apart, and so do their tangents.
struct Polynomial {
  Monomials terms;
  const double* gains;
  std::int64_t vectors, room;

  void evaluate(const Complex* fields, Complex* value) const {
    std::int64_t vector = 0;
    for (; vector + kVectors <= vectors; vector += kVectors)
      evaluate_group<kVectors>(fields + vector, value + vector);
    for (; vector < vectors; ++vector) evaluate_group<1>(fields + vector, value + vector);
  }

  // The gains may have `slopes`.
  void jvp(const Complex* fields, const Complex* tangents, const double* slopes,
           Complex* out) const {
    for (std::int64_t vector = 0; vector < vectors; ++vector) {
      Complex sum{};
      for (std::int64_t at = 0, i = 0; terms.begin + at < terms.end;
           at += 1 + terms.begin[at], ++i) {
        Complex product = number(gains, i), slope = slopes ? number(slopes, i) : Complex{};
        for (int k = 1; k <= terms.begin[at]; ++k) {
          const Complex next = factor(fields + vector, terms.begin[at + k]);
          slope = slope * next + product * factor(tangents + vector, terms.begin[at + k]);
          product = product * next;
        }
        sum = sum + slope;
      }
      out[vector] = sum;
    }
  }

  // Adds to the fields' `adjoints`, and to the gains' `gradient` unless it is null. An adjoint is
  // the conjugate of a cotangent.
  void vjp(const Complex* fields, const Complex* adjoint, Complex* adjoints,
           double* gradient) const {
    for (std::int64_t at = 0, i = 0; terms.begin + at < terms.end; at += 1 + terms.begin[at], ++i) {
      const std::int32_t count = terms.begin[at], *codes = terms.begin + at + 1;
      Complex sum{}, before[kMostFactors];  // the product up to each factor
      before[0] = number(gains, i);
      for (std::int64_t vector = 0; vector < vectors; ++vector) {
        for (int k = 1; k < count; ++k)
          before[k] = before[k - 1] * factor(fields + vector, codes[k - 1]);
        Complex after = adjoint[vector];
        for (int k = count - 1; k >= 0; --k) {
          const Complex share = after * conj(before[k]);
          Complex& total = adjoints[codes[k] / 2 * room + vector];
          total = total + (codes[k] % 2 ? conj(share) : share);
          after = after * conj(factor(fields + vector, codes[k]));
        }
        sum = sum + after;
      }
      if (gradient)
        gradient[2 * i] += sum_of_lanes(sum.re), gradient[2 * i + 1] += sum_of_lanes(sum.im);
    }
  }

 private:
  static constexpr int kVectors = 4;  // whose products the processor can overlap

  static INLINE Complex number(const double* table, std::int64_t i) {
    return {all(table[2 * i]), all(table[2 * i + 1])};
  }

  INLINE Complex factor(const Complex* fields, std::uint32_t code) const {
    const Complex field = fields[code / 2 * room];
    return code % 2 ? conj(field) : field;
  }

  template <int Vectors>
  INLINE void evaluate_group(const Complex* fields, Complex* value) const {
    Complex sums[Vectors] = {}, products[Vectors];
    for (std::int64_t at = 0, i = 0; terms.begin + at < terms.end; at += 1 + terms.begin[at], ++i) {
      UNROLLED for (int j = 0; j < Vectors; ++j) products[j] = number(gains, i);
      for (int k = 1; k <= terms.begin[at]; ++k) {
        UNROLLED for (int j = 0; j < Vectors; ++j) {
          products[j] = products[j] * factor(fields + j, terms.begin[at + k]);
        }
      }
      UNROLLED for (int j = 0; j < Vectors; ++j) sums[j] = sums[j] + products[j];
    }
    UNROLLED for (int j = 0; j < Vectors; ++j) value[j] = sums[j];
  }
};
