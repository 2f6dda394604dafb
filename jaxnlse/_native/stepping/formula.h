// A function of the intensity as a list of operations. arithmetic.py writes them.
#pragma once

#include <algorithm>

#include "jaxnlse/_native/shared/table.h"

namespace jaxnlse {

constexpr int kMostValues = 64;

// Values are numbered: the intensity, the parameters, the literals, and each operation's result.
// The words are the counts of the second and the third; the values that are the function, its slope
// and its slope in each parameter; and for each operation, which it is and its two operands.
struct Formula {
  enum Operation { kAdd, kSubtract, kMultiply, kDivide, kRoot, kExponential, kOperations };
  Table<std::int32_t> words;

  explicit operator bool() const { return words.size; }
  int parameters() const { return words.data[0]; }
  int numbers() const { return words.size ? parameters() + words.data[1] : 0; }
  const std::int32_t* outputs() const { return words.data + 2; }
  const std::int32_t* operations() const { return outputs() + 2 + parameters(); }
  int values() const { return 1 + numbers() + (words.data + words.size - operations()) / 3; }

  bool is_valid() const {
    const auto is_below = [](int most) {
      return [=](int word) { return word >= 0 && word < most; };
    };
    if (words.size < 4 || words.size > 4 * kMostValues ||
        !std::all_of(words.data, outputs(), is_below(kMostValues)))
      return false;
    const std::int64_t rest = words.size - 4 - parameters();
    if (rest < 0 || rest % 3 || values() > kMostValues) return false;
    const std::int32_t* operation = operations();
    for (int value = 1 + numbers(); value < values(); ++value, operation += 3) {
      if (!is_below(kOperations)(operation[0]) ||
          !std::all_of(operation + 1, operation + 3, is_below(value)))
        return false;
    }
    return std::all_of(outputs(), operations(), is_below(values()));
  }
};

}  // namespace jaxnlse
