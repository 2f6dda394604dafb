// The walker of a splitting scheme. It is compiled once for each width W.
#include "pair.h"

class SplittingWalker : public Pair {
 public:
  static std::int64_t rows_needed(const Pass& sweep) {
    return (kFields + kBranchFields + tables_for(sweep) * sweep.constants.size) *
           room_for(sweep.grid.nt / W);
  }

  static std::int64_t taped_in_a_step(const Pass& sweep) {
    const auto [program, size] = sweep.instructions();
    std::int64_t count = 0;
    for (std::int64_t i = 0; i < size; ++i) count += is_for_good(program[i]);
    return count;
  }

  SplittingWalker(const Pass& sweep, Complex* memory)
      : Pair(sweep, memory),
        program_(sweep.instructions()),
        constants_(sweep.constants),
        rows_(sweep.grid.nt / W),
        room_(room_for(rows_)),
        branches_(memory + kFields * room_),
        tables_(branches_ + kBranchFields * room_) {}

  void set_size(double size) {
    if (size == size_) return;
    size_ = size;
    for (std::int64_t i = 0; i < constants_.size; ++i) {
      if (is_used(i, Operation::disperse)) set_propagators(i);
      if (!coefficients_.potential || !is_used(i, Operation::rotate)) continue;
      const Complex* potential = complexes(coefficients_.potential);
      for (std::int64_t j = 0; j < rows_; ++j) {
        table(kTurns, i)[j] = phasor_less_one(potential[j].re * (-size * constants_.data[i]));
      }
    }
  }

  void take_steps(std::int64_t steps) {
    for_tangent_ = kPropagator;
    const auto [program, size] = program_;
    take(program[0]);
    for (; steps > 0; --steps) {
      for (std::int64_t i = 1; i < size - 1; ++i) take(program[i]);
    }
    take(program[size - 1]);
    settle();
  }

  void undo_steps(std::int64_t steps) {
    for_tangent_ = coefficients_.decays ? kAdjoint : kPropagator;
    const auto [program, size] = program_;
    undo(program[size - 1]);
    for (; steps > 0; --steps) {
      for (std::int64_t i = size - 2; i > 0; --i) undo(program[i]);
    }
    undo(program[0]);
    settle();
  }

 private:
  // For the field and for its tangent, where the branches start and what they have changed.
  static constexpr int kBranchFields = 4;
  INLINE Complex* start_of(int which) const { return branches_ + 2 * which * room_; }
  INLINE Complex* change_of(int which) const { return start_of(which) + room_; }

  // Whether it cannot be undone.
  static INLINE bool is_for_good(const Instruction& instruction) {
    return instruction.operation == Operation::prune ||
           instruction.operation == Operation::end_branch;
  }

  // What a constant may have. The adjoint is the propagator with its loss reversed.
  enum Kind { kPropagator, kTurns, kAdjoint };
  static int tables_for(const Pass& sweep) { return sweep.parts & (kLoss | kPotential) ? 3 : 1; }
  INLINE Complex* table(Kind kind, std::int64_t constant) const {
    return tables_ + (kind * constants_.size + constant) * room_;
  }

  void set_propagators(std::int64_t constant) {
    for (std::int64_t j = 0; j < spectrum_rows(rows_, W); ++j) {
      const Complex z = exponent_of(coefficients_, j, size_ * constants_.data[constant]);
      const Complex change = coefficients_.decays ? exp_less_one(z) : phasor_less_one(z.im);
      table(kPropagator, constant)[j] = change * all(normaliser());
      if (!coefficients_.decays || !(size_ < 0)) continue;
      table(kAdjoint, constant)[j] = exp_less_one({-z.re, z.im}) * all(normaliser());
    }
  }

  bool is_used(std::int64_t constant, Operation by) const {
    for (std::int64_t i = 0; i < program_.size; ++i) {
      const auto [operation, operand] = program_.data[i];
      if (operation == by && operand == constant) return true;
    }
    return false;
  }

  // Whether it was a flow or nothing, which the sign of the step's size takes either way.
  bool flow(const Instruction& instruction) {
    const auto [operation, operand] = instruction;
    if (operation == Operation::rotate) {
      rotate(size_ * constants_.data[operand],
             coefficients_.potential ? table(kTurns, operand) : nullptr);
    } else if (operation == Operation::disperse) {
      disperse(table(kPropagator, operand), table(for_tangent_, operand),
               size_ * constants_.data[operand]);
    } else {
      return operation == Operation::skip;
    }
    return true;
  }

  void take(const Instruction& instruction) {
    if (flow(instruction)) return;
    settle();
    if (tape && is_for_good(instruction)) copy_rows(field, tape, rows_), tape += rows_;
    if (instruction.operation == Operation::prune) return prune(false);
    follow_branches(instruction, constants_.data, field, start_of(0), change_of(0), rows_);
    if (!has_tangent) return;
    follow_branches(instruction, constants_.data, tangent, start_of(1), change_of(1), rows_);
  }

  void undo(const Instruction& instruction) {
    if (flow(instruction)) return;
    settle();
    if (is_for_good(instruction)) tape -= rows_, copy_rows(tape, field, rows_);
    if (instruction.operation == Operation::prune) return prune(true);
    transpose_branches(instruction, start_of(1), change_of(1));
  }

  void transpose_branches(const Instruction& instruction, Complex* start, Complex* change) {
    for (std::int64_t j = 0; j < rows_; ++j) {
      if (instruction.operation == Operation::join) {
        start[j] = change[j] = tangent[j];
        tangent[j] = Complex{};
      } else if (instruction.operation == Operation::end_branch) {
        const Complex share = change[j] * all(constants_.data[instruction.operand]);
        start[j] = start[j] + (tangent[j] - share);
        tangent[j] = share;
      } else {
        tangent[j] = tangent[j] + start[j];
      }
    }
  }

  const Table<Instruction> program_;
  const Table<double> constants_;
  const std::int64_t rows_, room_;
  Complex *const branches_, *const tables_;
  Kind for_tangent_ = kPropagator;
  double size_ = __builtin_nan("");  // of the step that the tables are for, in rows
};
