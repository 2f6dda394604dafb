// A cell's Magnus exponent, as in transfer.py. Its entries are cubic in θ = λh, so their
// coefficients are found once for all λ. Here each lane is a cell.

template <int Degree, class Number>
struct Polynomial {
  Number of[Degree + 1];  // lowest power first
};

template <int A, int B, class Number>
INLINE auto operator+(const Polynomial<A, Number>& a, const Polynomial<B, Number>& b) {
  Polynomial<(A > B ? A : B), Number> sum{};
  UNROLLED for (int i = 0; i <= A; ++i) sum.of[i] = loaded(a.of[i]);
  UNROLLED for (int i = 0; i <= B; ++i) sum.of[i] = i > A ? loaded(b.of[i]) : sum.of[i] + b.of[i];
  return sum;
}

template <int A, class Number>
INLINE auto operator*(const Polynomial<A, Number>& a, double factor) {
  Polynomial<A, Number> product;
  UNROLLED for (int i = 0; i <= A; ++i) product.of[i] = a.of[i] * all(factor);
  return product;
}

template <int A, int B, class Number>
INLINE auto operator-(const Polynomial<A, Number>& a, const Polynomial<B, Number>& b) {
  return a + b * -1;
}

template <int A, int B, class Number>
INLINE auto operator*(const Polynomial<A, Number>& a, const Polynomial<B, Number>& b) {
  Polynomial<A + B, Number> product{};
  UNROLLED for (int i = 0; i <= A; ++i) {
    UNROLLED for (int j = 0; j <= B; ++j) {
      product.of[i + j] = plus_product(product.of[i + j], a.of[i], b.of[j]);
    }
  }
  return product;
}

// The entries (1, 1), (1, 2) and (2, 1) of a traceless matrix.
template <class Number>
struct Entries {
  Polynomial<3, Number> diagonal, upper, lower;

  // They are counted entry by entry, from 0 to kCoefficients.
  INLINE Number& operator[](int k) { return (k < 4 ? diagonal : k < 8 ? upper : lower).of[k % 4]; }
};

using Cubic = Polynomial<3, Complex>;
using Exponent = Entries<Complex>;
constexpr int kCoefficients = 12;

// From h·ψ at the three nodes. The commutators are written out, as many of their terms vanish.
template <class Number>
INLINE Entries<Number> exponent_from(const Number* nodes, const Carry& job) {
  using Constant = Polynomial<0, Number>;
  const Real sign = all(job.defocusing ? -1 : 1);
  const Number rise = (nodes[2] - nodes[0]) * all(1.2909944487358056);  // √15/3
  const Number curve = (nodes[2] - nodes[1] * all(2) + nodes[0]) * all(10.0 / 3);
  Polynomial<1, Number> z{};
  value_of(z.of[1]).im = all(1);
  const Constant middle_up{times_i(conj(nodes[1]))}, middle_down{times_i(nodes[1]) * sign};
  const Constant slope_up{times_i(conj(rise))}, slope_down{times_i(rise) * sign};
  const Constant bend_up{times_i(conj(curve))}, bend_down{times_i(curve) * sign};

  const auto inner = middle_up * slope_down - middle_down * slope_up;
  const auto inner_up = z * slope_up * 2, inner_down = z * slope_down * -2;
  const auto nested_up = bend_up * 2 + inner_up, nested_down = bend_down * 2 + inner_down;

  const auto left = inner - z * 20;
  const auto left_up = inner_up - middle_up * 20 - bend_up;
  const auto left_down = inner_down - middle_down * 20 - bend_down;
  const auto right = (middle_down * nested_up - middle_up * nested_down) * (1.0 / 60);
  const auto right_up = slope_up - (z * nested_up - middle_up * inner) * (1.0 / 30);
  const auto right_down = slope_down - (middle_down * inner - z * nested_down) * (1.0 / 30);

  return {
      z + (left_up * right_down - left_down * right_up) * (1.0 / 240),
      middle_up + bend_up * (1.0 / 12) + (left * right_up - left_up * right) * (1.0 / 120),
      middle_down + bend_down * (1.0 / 12) + (left_down * right - left * right_down) * (1.0 / 120)};
}

// What those changes to the nodes do to the exponent.
NOT_INLINE Exponent change_along(const Complex* changes, const Complex* nodes, const Carry& job) {
  const Dual duals[] = {{nodes[0], changes[0]}, {nodes[1], changes[1]}, {nodes[2], changes[2]}};
  Entries<Dual> both = exponent_from(duals, job);
  Exponent change;
  for (int k = 0; k < kCoefficients; ++k) change[k] = loaded(both[k].slope);
  return change;
}

// h times the three entries of a table like `job.nodes`, for W cells from `first`, counting only
// those that are used.
INLINE void read_nodes(const Carry& job, const double* table, std::int64_t first, double h,
                       Complex* nodes) {
  for (int k = 0; k < 3; ++k) {
    const double* node = table + 2 * (k * job.cells() + first * job.stride);
    double numbers[2 * W];
    UNROLLED for (int i = 0; i < W; ++i, node += 2 * job.stride) {
      numbers[i] = node[0], numbers[W + i] = node[1];
    }
    nodes[k] = *complexes(numbers) * all(h);
  }
}

struct Chunk {
  Exponent exponents[kChunk / W], changes[kChunk / W];
  double peak;  // of h·|ψ|

  NOT_INLINE void fill(const Carry& job, std::int64_t first, double h) {
    Real largest{};
    for (int vector = 0; vector < kChunk / W; ++vector) {
      Complex nodes[3], moves[3];
      read_nodes(job, job.nodes.data, first + vector * W, h, nodes);
      for (int k = 0; k < 3; ++k) largest = larger(largest, power(nodes[k]));
      exponents[vector] = exponent_from(nodes, job);
      if (!job.changes.size) continue;
      read_nodes(job, job.changes.data, first + vector * W, h, moves);
      changes[vector] = change_along(moves, nodes, job);
    }
    peak = __builtin_sqrt(largest_lane(largest));
  }
};
