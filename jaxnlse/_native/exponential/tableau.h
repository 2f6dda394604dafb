// Cox and Matthews' ETDRK4 as data. It is compiled once for each width W.
//
// Stage 0 is the state c, and the nonlinear term at stage s is Nₛ. Each later stage is c plus a sum
// of products, each of a weight with c or a nonlinear term. Stage 4 is the next state.

constexpr int kStages = 4, kState = -1;
constexpr double kStagePlaces[kStages] = {0, 0.5, 0.5, 1};

enum Weight { kHalfChange, kWholeChange, kHalf, kCorrection, kStart, kMiddle, kEnd, kWeights };

struct Product {
  int stage;
  Weight weight;
  int source;  // the stage of a nonlinear term, or kState
};

constexpr Product kTableau[] = {
    {1, kHalfChange, kState},  {1, kHalf, 0},                                        //
    {2, kHalfChange, kState},  {2, kHalf, 1},                                        //
    {3, kWholeChange, kState}, {3, kCorrection, 0}, {3, kHalf, 2},   {3, kHalf, 2},  //
    {4, kWholeChange, kState}, {4, kStart, 0},      {4, kMiddle, 1}, {4, kMiddle, 2}, {4, kEnd, 3}};

using Phis = PhisBelow<5>;

// One vector of each weight, which lie `room` apart, for a step of `size`. They are linear in the
// φs of the whole step and of its half, so the slopes of those give theirs.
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

// At one vector, the sum of a stage's products. The nonlinear terms follow the state, `room` apart.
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
