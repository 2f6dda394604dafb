// A formula's values for a group of vectors. It is compiled once for each width W.

class FormulaValues {
 public:
  using Room = Real[kMostValues][kGroup];

  // The `gains` are a factor on the whole, and then the formula's numbers.
  FormulaValues(const Formula& formula, const double* gains, Real (*room)[kGroup])
      : formula_(formula), values_(room) {
    for (int i = 0; i < kGroup * formula.numbers(); ++i)
      values_[1 + i / kGroup][i % kGroup] = all(gains[1 + i / kGroup]);
  }

  template <int Vectors>
  INLINE void evaluate(const Complex* psi, bool with_slopes) const {
    const int last = with_slopes ? formula_.values() - 1 : formula_.outputs()[0];
    UNROLLED for (int i = 0; i < Vectors; ++i) values_[0][i] = power(psi[i]);
    const std::int32_t* words = formula_.operations();
    for (int value = 1 + formula_.numbers(); value <= last; ++value, words += 3) {
      const Real *const a = values_[words[1]], *const b = values_[words[2]];
      Real* const out = values_[value];
#define FOR_EACH_VECTOR(result)                               \
  UNROLLED for (int i = 0; i < Vectors; ++i) out[i] = result; \
  break
      switch (words[0]) {
        case Formula::kAdd:
          FOR_EACH_VECTOR(a[i] + b[i]);
        case Formula::kSubtract:
          FOR_EACH_VECTOR(a[i] - b[i]);
        case Formula::kMultiply:
          FOR_EACH_VECTOR(a[i] * b[i]);
        case Formula::kDivide:
          FOR_EACH_VECTOR(a[i] / b[i]);
        case Formula::kRoot:
          FOR_EACH_VECTOR(root(a[i]));
        default:
          FOR_EACH_VECTOR(a[i] > 700 ? all(__builtin_inf()) : decay(-a[i]));
      }
#undef FOR_EACH_VECTOR
    }
  }

  Real rate(const Complex& psi) const { return evaluate<1>(&psi, false), output(0)[0]; }

  // The function, its slope, and then that in each parameter.
  INLINE const Real* output(int i) const { return values_[formula_.outputs()[i]]; }
  // Its slope in a parameter, or for 0 the function itself.
  INLINE const Real* for_gain(int k) const { return output(k ? k + 1 : 0); }

  // How the phase of vector i changes over a `length`, where the first gain is `first` and ψ·δ is
  // `along`. Any `slopes` are those of the gains, and any `sums` get `along` times `for_gain`.
  INLINE Real change(int i, Real along, double length, double first, const double* slopes,
                     Real* sums) const {
    Real change = along * output(1)[i] * (2 * length * first);
    for (int k = 0; slopes && k <= formula_.parameters(); ++k) {
      // A number that is held may have an infinite slope.
      if (slopes[k]) change += for_gain(k)[i] * (slopes[k] * (k ? length * first : length));
    }
    for (int k = 0; sums && k <= formula_.parameters(); ++k) sums[k] += along * for_gain(k)[i];
    return change;
  }

  // Moves those sums to the gradient of the gains.
  void gather(double length, double first, Real* sums, double* gradient) const {
    for (int k = 0; k <= formula_.parameters(); ++k)
      gradient[k] += length * (k ? first : 1) * sum_of_lanes(sums[k]), sums[k] = Real{};
  }

 private:
  const Formula formula_;
  Real (*const values_)[kGroup];
};
