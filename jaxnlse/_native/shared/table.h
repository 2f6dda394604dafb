// A view of numbers that Python has laid out. A double-double counts as one number in its size.
#pragma once

#include <cstdint>

namespace jaxnlse {

template <class T>
struct Table {
  const T* data;
  std::int64_t size;
};

}  // namespace jaxnlse
