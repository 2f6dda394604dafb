// A cell's Magnus exponent, as in transfer.py. Its entries are cubic in θ = λh, so their
// coefficients are found once for all λ. Here each lane is a cell.

template <int Degree>
struct Polynomial {
  Complex of[Degree + 1];  // lowest power first
};

template <int A, int B>
INLINE auto operator+(const Polynomial<A>& a, const Polynomial<B>& b) {
  Polynomial<(A > B ? A : B)> sum{};
  UNROLLED for (int i = 0; i <= A; ++i) sum.of[i] = loaded(a.of[i]);
  UNROLLED for (int i = 0; i <= B; ++i) sum.of[i] = i > A ? loaded(b.of[i]) : sum.of[i] + b.of[i];
  return sum;
}

template <int A>
INLINE Polynomial<A> operator*(const Polynomial<A>& a, double factor) {
  Polynomial<A> product;
  UNROLLED for (int i = 0; i <= A; ++i) product.of[i] = a.of[i] * all(factor);
  return product;
}

template <int A, int B>
INLINE auto operator-(const Polynomial<A>& a, const Polynomial<B>& b) {
  return a + b * -1;
}

template <int A, int B>
INLINE Polynomial<A + B> operator*(const Polynomial<A>& a, const Polynomial<B>& b) {
  Polynomial<A + B> product{};
  UNROLLED for (int i = 0; i <= A; ++i) {
    UNROLLED for (int j = 0; j <= B; ++j) {
      product.of[i + j] = plus_product(product.of[i + j], a.of[i], b.of[j]);
    }
  }
  return product;
}

// The entries (1, 1), (1, 2) and (2, 1) of a traceless matrix.
struct Exponent {
  Polynomial<3> diagonal, upper, lower;
};

// From h·ψ at the three nodes. The commutators are written out, as many of their terms vanish.
INLINE Exponent exponent_from(const Complex* nodes, Real sign) {
  using Constant = Polynomial<0>;
  const Complex rise = (nodes[2] - nodes[0]) * all(1.2909944487358056);  // √15/3
  const Complex curve = (nodes[2] - nodes[1] * all(2) + nodes[0]) * all(10.0 / 3);
  const Polynomial<1> z{{{}, {Real{}, all(1)}}};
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

INLINE void read_changes(const Carry& job, std::int64_t first, Exponent& changes) {
  const double* row = job.changes.data + 2 * first;
  Polynomial<3>* const entries[] = {&changes.diagonal, &changes.upper, &changes.lower};
  for (int k = 0; k < kCoefficients; ++k, row += 2 * job.used()) {
    unpack(row, &entries[k / 4]->of[k % 4], 1);
  }
}

struct Chunk {
  Exponent exponents[kChunk / W], changes[kChunk / W];
  double peak;  // of h·|ψ|

  // The cells from `first`, counting only those that are used.
  void fill(const Carry& job, std::int64_t first, double h) {
    Real largest{};
    for (int vector = 0; vector < kChunk / W; ++vector) {
      Complex nodes[3];
      for (int k = 0; k < 3; ++k) {
        const double* own =
            job.nodes.data + 2 * (k * job.cells() + (first + vector * W) * job.stride);
        double numbers[2 * W];
        UNROLLED for (int i = 0; i < W; ++i, own += 2 * job.stride) {
          numbers[i] = own[0], numbers[W + i] = own[1];
        }
        nodes[k] = *complexes(numbers) * all(h), largest = larger(largest, power(nodes[k]));
      }
      exponents[vector] = exponent_from(nodes, all(job.defocusing ? -1 : 1));
      if (job.changes.size) read_changes(job, first + vector * W, changes[vector]);
    }
    peak = __builtin_sqrt(largest_lane(largest));
  }
};
