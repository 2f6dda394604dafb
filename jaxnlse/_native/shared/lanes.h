// W doubles side by side: what every kind of number is made of.

typedef double Lanes __attribute__((vector_size(8 * W), aligned(8), may_alias));
typedef std::uint64_t Bits __attribute__((vector_size(8 * W)));

INLINE Lanes in_each_lane(double value) { return value - Lanes{}; }

constexpr double factorial(int n) { return n ? n * factorial(n - 1) : 1; }

constexpr struct InverseFactorials {
  double of[35] = {};
  constexpr InverseFactorials() {
    for (int k = 0; k < 35; ++k) of[k] = 1 / factorial(k);
  }
} kInverseFactorials;

// 1/First! + z/(First + Stride)! + z²/(First + 2·Stride)! + …
template <int First, int Stride, int Terms>
INLINE Lanes taylor(Lanes z) {
  constexpr double coefficient = 1 / factorial(First);
  if constexpr (Terms == 1) {
    return in_each_lane(coefficient);
  } else {
    return coefficient + z * taylor<First + Stride, Stride, Terms - 1>(z);
  }
}

INLINE Lanes root(Lanes x) {
  UNROLLED for (int lane = 0; lane < W; ++lane) x[lane] = __builtin_sqrt(x[lane]);
  return x;
}

INLINE double sum_of_lanes(Lanes x) {
  double sum = 0;
  UNROLLED for (int lane = 0; lane < W; ++lane) sum += x[lane];
  return sum;
}

// The double that has every bit that any lane has.
INLINE double with_all_bits(Bits lanes) {
  std::uint64_t bits = 0;
  UNROLLED for (int lane = 0; lane < W; ++lane) bits |= lanes[lane];
  double number;
  __builtin_memcpy(&number, &bits, sizeof number);
  return number;
}

INLINE Lanes reversed(Lanes x) {
  Lanes backward{};
  UNROLLED for (int lane = 0; lane < W; ++lane) backward[lane] = x[W - 1 - lane];
  return backward;
}

// Swaps the lanes of `a` that have bit D set with the lanes of `b` that have it clear.
template <int D, std::size_t... Lane>
INLINE void exchange(Lanes& a, Lanes& b, std::index_sequence<Lane...>) {
#ifdef __clang__
  const Lanes low = __builtin_shufflevector(a, b, (Lane & D ? W + Lane - D : Lane)...);
  b = __builtin_shufflevector(a, b, (Lane & D ? W + Lane : Lane + D)...);
#else
  const Lanes low = __builtin_shuffle(a, b, Bits{(Lane & D ? W + Lane - D : Lane)...});
  b = __builtin_shuffle(a, b, Bits{(Lane & D ? W + Lane : Lane + D)...});
#endif
  a = low;
}
