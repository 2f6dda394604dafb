// A view of numbers that Python has laid out.
#pragma once

#include <cstdint>

namespace jaxnlse {

template <class T>
struct Table {
  const T* data;
  std::int64_t size;
};

}  // namespace jaxnlse
