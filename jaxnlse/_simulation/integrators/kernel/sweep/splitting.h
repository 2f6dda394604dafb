// The walker of a splitting scheme. It is compiled once for each width W.
#include "pair.h"

class SplittingWalker : public Pair {
 public:
  static std::int64_t rows_needed(const Sweep& sweep) {
    return (kFields + kBranchFields + sweep.constants.size) * room_for(sweep.grid.nt / W);
  }

  static std::int64_t taped_in_a_step(const Sweep& sweep) {
    const auto [program, size] = sweep.instructions();
    std::int64_t count = 0;
    for (std::int64_t i = 0; i < size; ++i) count += is_for_good(program[i]);
    return count;
  }

  SplittingWalker(const Sweep& sweep, Complex* memory)
      : Pair(sweep, memory),
        program_(sweep.instructions()),
        constants_(sweep.constants),
        rows_(sweep.grid.nt / W),
        room_(room_for(rows_)),
        branches_(memory + kFields * room_),
        propagators_(branches_ + kBranchFields * room_) {}

  void set_size(double size) {
    if (size == size_) return;
    size_ = size;
    const Real* energies = reals(coefficients_.energies);
    for (std::int64_t i = 0; i < constants_.size; ++i) {
      if (!is_a_span(i)) continue;
      for (std::int64_t j = 0; j < spectrum_rows(rows_, W); ++j) {
        const Complex change = phasor_less_one(energies[j] * (-size * constants_.data[i]));
        propagators_[i * room_ + j] = change * all(normaliser());
      }
    }
  }

  void take_steps(std::int64_t steps) {
    const auto [program, size] = program_;
    take(program[0]);
    for (; steps > 0; --steps) {
      for (std::int64_t i = 1; i < size - 1; ++i) take(program[i]);
    }
    take(program[size - 1]);
    settle();
  }

  void undo_steps(std::int64_t steps) {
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

  bool is_a_span(std::int64_t constant) const {
    for (std::int64_t i = 0; i < program_.size; ++i) {
      const auto [operation, operand] = program_.data[i];
      if (operation == Operation::disperse && operand == constant) return true;
    }
    return false;
  }

  // Whether it was a flow or nothing, which the sign of the step's size takes either way.
  bool flow(const Instruction& instruction) {
    const auto [operation, operand] = instruction;
    if (operation == Operation::rotate) {
      rotate(size_ * constants_.data[operand]);
    } else if (operation == Operation::disperse) {
      disperse(propagators_ + operand * room_, size_ * constants_.data[operand]);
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
  Complex *const branches_, *const propagators_;
  double size_ = __builtin_nan("");  // of the step that the propagators are for, in rows
};
