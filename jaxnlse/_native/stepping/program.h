// A scheme's step as a list of instructions. instructions.py writes them.
#pragma once

#include <cstdint>

#include "jaxnlse/_native/shared/table.h"

namespace jaxnlse {

// The same numbers as Operation in instructions.py.
enum class Operation : std::int32_t {
  skip,
  rotate,      // by lengths[operand]
  disperse,    // by propagators[operand]
  prune,       // at the rates
  fork,        // remember the field at which each branch starts
  end_branch,  // keep weights[operand] times this branch's change, and start again
  join,        // apply the changes kept
};

struct Instruction {
  Operation operation;
  std::int32_t operand;
};

inline bool is_a_flow(const Instruction& instruction) {
  return instruction.operation <= Operation::disperse;
}

// Of the worst field that some steps began from: its error indicator, and the steps before it.
struct Notes {
  double indicator = -1, step = 0;

  // Whether a field is the worst so far. The first always is.
  bool note(double found, std::int64_t steps_before) {
    if (steps_before && !(found > indicator)) return false;
    indicator = found, step = steps_before;
    return true;
  }
};

// Why `program` cannot be run with tables of so many entries, or null if it can.
inline const char* fault_in(Table<Instruction> program, std::int64_t lengths,
                            std::int64_t propagators, std::int64_t weights) {
  const std::int64_t operands[] = {1, lengths, propagators, 1, 1, weights, 1};  // by `Operation`
  bool forked = false;
  for (std::int64_t i = 0; i < program.size; ++i) {
    const auto [operation, operand] = program.data[i];
    const bool is_known = operation >= Operation::skip && operation <= Operation::join;
    if (!is_known || operand < 0 || operand >= operands[static_cast<int>(operation)]) {
      return "the program has an unknown operation or points outside its tables";
    }
    forked |= operation == Operation::fork;
    if (!forked && (operation == Operation::end_branch || operation == Operation::join)) {
      return "the program ends a branch that it never began";
    }
  }
  return nullptr;
}

}  // namespace jaxnlse
