// Memory to work in, aligned for the widest vectors.
#pragma once

#include <cstdint>
#include <cstdlib>
#ifdef __linux__
#include <sys/mman.h>
#endif

namespace jaxnlse {

// `data` is null if there is not that much.
template <class T>
struct Memory {
  static constexpr std::size_t kLine = 64;  // bytes in a line of the cache, and the widest vector
  T* const data;

  explicit Memory(std::int64_t count)
      : data(static_cast<T*>(std::aligned_alloc(kLine, (count * sizeof(T) / kLine + 1) * kLine))) {}
  Memory(const Memory&) = delete;
  ~Memory() { std::free(data); }
};

// For a large result that is about to be written. Faulting it in by small pages can take as long
// as computing it. NumPy gives the same hint for its own arrays.
inline void ask_for_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t kHuge = 1 << 21;
  const std::uintptr_t start = reinterpret_cast<std::uintptr_t>(data);
  const std::uintptr_t first = (start + kHuge - 1) / kHuge * kHuge,
                       last = (start + bytes) / kHuge * kHuge;
  if (last > first) madvise(reinterpret_cast<void*>(first), last - first, MADV_HUGEPAGE);
#endif
}

}  // namespace jaxnlse
