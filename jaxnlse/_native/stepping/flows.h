// The flows that a program is made of. It is compiled once for each width W and kind of number,
// after a file that has that kind's `rotate_group`.
#include "jaxnlse/_native/shared/transform.h"

// A propagator is held less 1, as the change that it makes, and carries the transform's 1/nt.
struct Dispersion {
  const Complex* propagator;
  INLINE Complex operator()(const Complex& modes, std::int64_t vector) const {
    return modes * propagator[vector];
  }
};

struct Pruning {
  const Real* rates;
  Scalar normaliser;
  INLINE Complex operator()(const Complex& modes, std::int64_t vector) const {
    return modes * (decay_less_one(rates[vector] * root(power(modes))) * all(normaliser));
  }
};

INLINE void copy_vectors(const Complex* from, Complex* to, std::int64_t vectors) {
  for (std::int64_t j = 0; j < vectors; ++j) to[j] = from[j];
}

constexpr int kGroup = 8;

// A potential's phases are too large for those series, so it has a table of `turns`, each less 1.
template <int Vectors>
INLINE void turn_group(const Complex* turns, Complex* group) {
  UNROLLED for (int i = 0; i < Vectors; ++i) group[i] = plus_product(group[i], group[i], turns[i]);
}

// The nonlinear flow over some length. `turns` is null if there is no potential.
struct Rotation {
  Scalar length;  // times g
  const Complex* turns;

  void apply(Complex* field, std::int64_t vector, std::int64_t last) const {
    for (; vector + kGroup <= last; vector += kGroup) to_group<kGroup>(vector, field);
    for (; vector < last; ++vector) to_group<1>(vector, field);
  }

  template <int Vectors, class... Fields>
  INLINE void to_group(std::int64_t vector, Fields*... fields) const {
    rotate_group<Vectors>(length, (fields + vector)...);
    if (turns) (turn_group<Vectors>(turns + vector, fields + vector), ...);
  }
};

// For the instructions that fork, end a branch and join.
inline void follow_branches(const Instruction& instruction, const Scalar* weights, Complex* field,
                            Complex* start, Complex* change, std::int64_t vectors) {
  if (instruction.operation == Operation::fork) {
    for (std::int64_t j = 0; j < vectors; ++j) start[j] = field[j], change[j] = Complex{};
  } else if (instruction.operation == Operation::end_branch) {
    const Real weight = all(weights[instruction.operand]);
    for (std::int64_t j = 0; j < vectors; ++j) {
      change[j] = change[j] + (field[j] - start[j]) * weight;
      field[j] = start[j];
    }
  } else {
    for (std::int64_t j = 0; j < vectors; ++j) field[j] = changed(start[j], change[j]);
  }
}
