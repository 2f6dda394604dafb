// Cox and Matthews' ETDRK4 as data. It is compiled once for each width W.
//
// Stage 0 is the state c, and the forcing at stage s is Nₛ. Each later stage is c plus a sum of
// products, each of a weight with c or a forcing. Stage 4 is the next state.

constexpr int kStages = 4, kState = -1;

enum Weight { kHalfChange, kWholeChange, kHalf, kCorrection, kStart, kMiddle, kEnd, kWeights };

struct Product {
  int stage;
  Weight weight;
  int source;  // the stage of a forcing, or kState
};

constexpr Product kTableau[] = {
    {1, kHalfChange, kState},  {1, kHalf, 0},                                        //
    {2, kHalfChange, kState},  {2, kHalf, 1},                                        //
    {3, kWholeChange, kState}, {3, kCorrection, 0}, {3, kHalf, 2},   {3, kHalf, 2},  //
    {4, kWholeChange, kState}, {4, kStart, 0},      {4, kMiddle, 1}, {4, kMiddle, 2}, {4, kEnd, 3}};

// φₖ(z) = Σⱼ zʲ/(j + k)!, for k up to 4, but with 1 taken off φ₀.
struct Phis {
  Complex of[5];

  INLINE Complex operator[](int k) const { return of[k]; }

  static Phis at(const Complex& z) {
    // Near 0 the closed forms cancel, and there the series of the last leads down to the others.
    const auto small = power(z) < 1;
    Phis near, far;
    Complex series{};
    PRAGMA(GCC unroll 21) for (int k = 20; k >= 0; --k) {
      series = series * z;
      if (k) series.re += 1 / factorial(k);
      if (k < 5) near.of[k] = series;
    }
    const Complex inverse = conj(z) * (1 / (small ? all(1) : power(z)));
    far.of[0] = exp_less_one(z);
    for (int k = 1; k < 5; ++k) {
      const Complex rest{far[k - 1].re - (k > 1 ? 1 / factorial(k - 1) : 0), far[k - 1].im};
      far.of[k] = rest * inverse;
    }
    for (int k = 0; k < 5; ++k) {
      far.of[k] = {small ? near[k].re : far[k].re, small ? near[k].im : far[k].im};
    }
    return far;
  }

  // The derivatives of the first four, if Im z changes at this rate.
  Phis slopes(double rate) const {
    Phis result{};
    for (int k = 0; k < 4; ++k) {
      const Complex in_z = k ? of[k] - of[k + 1] * all(k) : Complex{of[0].re + 1, of[0].im};
      result.of[k] = times_i(in_z) * all(rate);
    }
    return result;
  }
};

// One row of each weight, which lie `room` apart, for a step of `size`. They are linear in the φs
// of the whole step and of its half, so the slopes of those give theirs.
inline void set_weights(const Phis& whole, const Phis& half, double size, Complex* weights,
                        std::int64_t room) {
  weights[kHalfChange * room] = half[0];
  weights[kWholeChange * room] = whole[0];
  weights[kHalf * room] = half[1] * all(size / 2);
  weights[kCorrection * room] = (whole[1] - half[1]) * all(size);
  weights[kStart * room] = (whole[1] - whole[2] * all(3) + whole[3] * all(4)) * all(size);
  weights[kMiddle * room] = (whole[2] * all(2) - whole[3] * all(4)) * all(size);
  weights[kEnd * room] = (whole[3] * all(4) - whole[2]) * all(size);
}

// At one row, the sum of a stage's products. The forcings follow the state, `room` apart.
template <int Stage>
INLINE Complex change_at(const Complex* weights, const Complex* state, std::int64_t room) {
  Complex sum{};
  PRAGMA(GCC unroll 16) for (const Product& product : kTableau) {
    if (product.stage != Stage) continue;
    sum = sum + weights[product.weight * room] * state[(1 + product.source) * room];
  }
  return sum;
}

// Its transpose: what the adjoints of stages 1 to 4, `room` apart, give that of one source.
template <int Source>
INLINE Complex adjoint_at(const Complex* weights, const Complex* stages, std::int64_t room) {
  Complex sum{};
  PRAGMA(GCC unroll 16) for (const Product& product : kTableau) {
    if (product.source != Source) continue;
    sum = sum + conj(weights[product.weight * room]) * stages[(product.stage - 1) * room];
  }
  return sum;
}
