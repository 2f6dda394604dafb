// A polynomial's value at each point, its derivative, and that derivative's transpose. It is
// compiled once for each width W.

// The field and its derivatives in t lie `room` rows apart, and so do their tangents.
struct Polynomial {
  Monomials terms;
  const double* gains;
  std::int64_t rows, room;

  void evaluate(const Complex* fields, Complex* value) const {
    std::int64_t row = 0;
    for (; row + kRows <= rows; row += kRows) evaluate_group<kRows>(fields + row, value + row);
    for (; row < rows; ++row) evaluate_group<1>(fields + row, value + row);
  }

  // The gains may have `slopes`.
  void jvp(const Complex* fields, const Complex* tangents, const double* slopes,
           Complex* out) const {
    for (std::int64_t row = 0; row < rows; ++row) {
      Complex sum{};
      for (std::int64_t at = 0, i = 0; terms.begin + at < terms.end;
           at += 1 + terms.begin[at], ++i) {
        Complex product = number(gains, i), slope = slopes ? number(slopes, i) : Complex{};
        for (int k = 1; k <= terms.begin[at]; ++k) {
          const Complex next = factor(fields + row, terms.begin[at + k]);
          slope = slope * next + product * factor(tangents + row, terms.begin[at + k]);
          product = product * next;
        }
        sum = sum + slope;
      }
      out[row] = sum;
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
      for (std::int64_t row = 0; row < rows; ++row) {
        for (int k = 1; k < count; ++k)
          before[k] = before[k - 1] * factor(fields + row, codes[k - 1]);
        Complex after = adjoint[row];
        for (int k = count - 1; k >= 0; --k) {
          const Complex share = after * conj(before[k]);
          Complex& total = adjoints[codes[k] / 2 * room + row];
          total = total + (codes[k] % 2 ? conj(share) : share);
          after = after * conj(factor(fields + row, codes[k]));
        }
        sum = sum + after;
      }
      if (gradient)
        gradient[2 * i] += sum_of_lanes(sum.re), gradient[2 * i + 1] += sum_of_lanes(sum.im);
    }
  }

 private:
  static constexpr int kRows = 4;  // whose products the processor can overlap

  static INLINE Complex number(const double* table, std::int64_t i) {
    return {all(table[2 * i]), all(table[2 * i + 1])};
  }

  INLINE Complex factor(const Complex* fields, std::uint32_t code) const {
    const Complex field = fields[code / 2 * room];
    return code % 2 ? conj(field) : field;
  }

  template <int Rows>
  INLINE void evaluate_group(const Complex* fields, Complex* value) const {
    Complex sums[Rows] = {}, products[Rows];
    for (std::int64_t at = 0, i = 0; terms.begin + at < terms.end; at += 1 + terms.begin[at], ++i) {
      UNROLLED for (int j = 0; j < Rows; ++j) products[j] = number(gains, i);
      for (int k = 1; k <= terms.begin[at]; ++k) {
        UNROLLED for (int j = 0; j < Rows; ++j) {
          products[j] = products[j] * factor(fields + j, terms.begin[at + k]);
        }
      }
      UNROLLED for (int j = 0; j < Rows; ++j) sums[j] = sums[j] + products[j];
    }
    UNROLLED for (int j = 0; j < Rows; ++j) value[j] = sums[j];
  }
};
