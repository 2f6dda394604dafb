// The choice of instruction set. Vector code is written once for a width W, compiled for each set
// by each_width.h, and picked at run time, so one library serves every processor of its kind.
#pragma once

// Included before any target is switched on. Otherwise an inline function of the standard library
// could be compiled for AVX-512 and then shared with code that must run without it.
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

#define PRAGMA(words) _Pragma(#words)
#ifdef __clang__
#define BEGIN_TARGET(name) \
  PRAGMA(clang attribute push(__attribute__((target(name))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(name) PRAGMA(GCC push_options) PRAGMA(GCC target(name))
#define END_TARGET PRAGMA(GCC pop_options)
#endif
#ifndef INLINE  // a sanitiser builds ten times as fast without it
#define INLINE inline __attribute__((always_inline))
#endif
#define INLINED __attribute__((always_inline))  // for a lambda, after its parameters
#define NOT_INLINE __attribute__((noinline))
#define UNROLLED PRAGMA(GCC unroll 8)
#define ROLLED PRAGMA(GCC unroll 1)

// The copy of a function of the vector code that works in this many lanes.
#ifdef __x86_64__
#define FOR_LANES(lanes, function) \
  ((lanes) == 8 ? avx512::function : (lanes) == 4 ? avx2::function : base::function)
#else
#define FOR_LANES(lanes, function) base::function
#endif

namespace jaxnlse {

// The doubles in the widest vectors that this processor has and the kernels use: 8, 4 or 2.
inline int widest_lanes() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return 8;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
  return 2;
}

constexpr char kNoSuchLanes[] = "this processor has no vectors of that many lanes";

inline bool has_lanes(std::int64_t lanes) {
  return (lanes == 2 || lanes == 4 || lanes == 8) && lanes <= widest_lanes();
}

}  // namespace jaxnlse
