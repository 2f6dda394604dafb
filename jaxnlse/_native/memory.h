// Memory to work in, aligned for the widest vectors.
#pragma once

#include <cstdint>
#include <cstdlib>

namespace jaxnlse {

// `data` is null if there is not that much.
template <class T>
struct Memory {
  static constexpr std::size_t kLine =
      64;  // bytes in a line of the cache, and in the widest vector
  T* const data;

  explicit Memory(std::int64_t count)
      : data(static_cast<T*>(std::aligned_alloc(kLine, (count * sizeof(T) / kLine + 1) * kLine))) {}
  Memory(const Memory&) = delete;
  ~Memory() { std::free(data); }
};

}  // namespace jaxnlse
