// The terms of a polynomial in a field, its derivatives in t, and their conjugates.
#pragma once

#include <cstdint>

namespace jaxnlse {

constexpr int kMostFactors = 17, kMostDerivatives = 14;  // for the hierarchy's order 16

// A term is the count of its factors, and then each factor: twice the order of its derivative,
// plus 1 if it is conjugated.
struct Monomials {
  const std::int32_t *begin, *end;

  // How many there are, or −1 if the words are not whole terms within the limits.
  std::int64_t count() const {
    std::int64_t terms = 0;
    for (const std::int32_t* term = begin; term < end; term += 1 + *term, ++terms) {
      if (*term < 1 || *term > kMostFactors || *term >= end - term) return -1;
      for (int i = 1; i <= *term; ++i) {
        if (term[i] < 0 || term[i] / 2 > kMostDerivatives) return -1;
      }
    }
    return terms;
  }

  // The field and its derivatives, up to the highest that any term has.
  int fields() const {
    int highest = 0;
    for (const std::int32_t* term = begin; term < end; term += 1 + *term) {
      for (int i = 1; i <= *term; ++i) highest = term[i] / 2 > highest ? term[i] / 2 : highest;
    }
    return highest + 1;
  }
};

}  // namespace jaxnlse
