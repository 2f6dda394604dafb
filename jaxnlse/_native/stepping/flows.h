// The flows that a program is made of. It is compiled once for each width W and kind of number,
// after a file that has that kind's `rotate_group`.
#include "jaxnlse/_native/shared/transform.h"

// A propagator is held less 1, as the change that it makes, and carries the transform's 1/nt.
struct Dispersion {
  const Complex* propagator;
  INLINE Complex operator()(const Complex& modes, std::int64_t row) const {
    return modes * propagator[row];
  }
};

struct Pruning {
  const Real* rates;
  Scalar normaliser;
  INLINE Complex operator()(const Complex& modes, std::int64_t row) const {
    return modes * (decay_less_one(rates[row] * root(power(modes))) * all(normaliser));
  }
};

INLINE void copy_rows(const Complex* from, Complex* to, std::int64_t rows) {
  for (std::int64_t j = 0; j < rows; ++j) to[j] = from[j];
}

constexpr int kGroup = 8;

// A potential's phases are too large for those series, so it has a table of `turns`, each less 1.
template <int Rows>
INLINE void turn_group(const Complex* turns, Complex* group) {
  UNROLLED for (int i = 0; i < Rows; ++i) group[i] = plus_product(group[i], group[i], turns[i]);
}

// The nonlinear flow over some length. `turns` is null if there is no potential.
struct Rotation {
  Scalar length;  // times g
  const Complex* turns;

  void apply(Complex* field, std::int64_t row, std::int64_t last) const {
    for (; row + kGroup <= last; row += kGroup) to_group<kGroup>(row, field);
    for (; row < last; ++row) to_group<1>(row, field);
  }

  template <int Rows, class... Fields>
  INLINE void to_group(std::int64_t row, Fields*... fields) const {
    rotate_group<Rows>(length, (fields + row)...);
    if (turns) (turn_group<Rows>(turns + row, fields + row), ...);
  }
};

// For the instructions that fork, end a branch and join.
inline void follow_branches(const Instruction& instruction, const Scalar* weights, Complex* field,
                            Complex* start, Complex* change, std::int64_t rows) {
  if (instruction.operation == Operation::fork) {
    for (std::int64_t j = 0; j < rows; ++j) start[j] = field[j], change[j] = Complex{};
  } else if (instruction.operation == Operation::end_branch) {
    const Real weight = all(weights[instruction.operand]);
    for (std::int64_t j = 0; j < rows; ++j) {
      change[j] = change[j] + (field[j] - start[j]) * weight;
      field[j] = start[j];
    }
  } else {
    for (std::int64_t j = 0; j < rows; ++j) field[j] = changed(start[j], change[j]);
  }
}
