// Cotangents on their way back through the cells. Here each lane is a value of λ.
//
// A cell takes the column v to Mv, and the row p of cotangents back to pM. Its exponent gets the
// derivative of pMv, and each of that exponent's coefficients gets it times a power of θ.

// Some eigenvalues, with their solutions at the far edge and the cotangents of those.
struct Pulled {
  static constexpr int kRoom = kMostPulled / W;
  int vectors;
  double h;
  Complex thetas[kRoom];
  Solution solutions[kRoom], cotangents[kRoom];

  Pulled(const Carry& job, const double* eigenvalues, const double* given, std::int64_t count)
      : vectors((count + W - 1) / W), h(job.width / job.used()) {
    Complex firsts[kRoom], seconds[kRoom];
    gather(eigenvalues, 1, count, thetas);
    gather(given, 2, count, firsts), gather(given + 2, 2, count, seconds);
    for (int k = 0; k < vectors; ++k) {
      // A note's factor exp(iλ·distance), with most of its size in the bits.
      const Complex angle = thetas[k] * all(__builtin_fabs(job.width));
      const Real bits = (angle.im * -1.4426950408889634 + kRounder) - kRounder;
      const Complex factor = phasor(angle.re) * decay(angle.im + bits * 0.6931471805599453);
      cotangents[k] = without_slopes(firsts[k] * factor, seconds[k] * factor, bits);
      thetas[k] = thetas[k] * all(h);
    }
  }

  // It keeps each solution at the start of each chunk, if there are `checkpoints`.
  void cross(const Carry& job, Solution* checkpoints) {
    for (int k = 0; k < vectors; ++k) solutions[k] = start_of(job);
    Chunk chunk;
    for (std::int64_t first = 0; first < job.used(); first += kChunk) {
      chunk.fill(job, first, h);
      for (int k = 0; k < vectors; ++k) {
        if (checkpoints) *checkpoints++ = solutions[k];
        pass_for(job, thetas[k])(chunk, 0, kChunk, thetas[k], solutions[k]);
      }
    }
  }
};

// The cotangents of a chunk's exponents, summed over the eigenvalues. Here each lane is a cell.
struct Sums {
  Exponent of[kChunk / W] = {};

  INLINE void note(int cell, int coefficient, const Complex& lanes) {
    Complex& sum = of[cell / W][coefficient];
    sum.re[cell % W] = sum_of_lanes(lanes.re), sum.im[cell % W] = sum_of_lanes(lanes.im);
  }

  // As cotangents of the nodes. Those have only six real parts, so each is tried in turn.
  NOT_INLINE void add_to(double* table, const Carry& job, std::int64_t first, double h) {
    for (int vector = 0; vector < kChunk / W; ++vector, first += W) {
      Complex nodes[3];
      read_nodes(job, job.nodes.data, first, h, nodes);
      for (int part = 0; part < 6; ++part) {
        Complex moves[3] = {};
        (part % 2 ? moves[part / 2].im : moves[part / 2].re) = all(part % 2 ? -h : h);
        Exponent change = change_along(moves, nodes, job);
        Real slope{};
        for (int k = 0; k < kCoefficients; ++k) slope += dot(conj(change[k]), of[vector][k]);
        double* const sums = table + 2 * (part / 2 * job.cells() + first * job.stride) + part % 2;
        for (int i = 0; i < W; ++i) sums[2 * i * job.stride] += slope[i];
      }
    }
  }
};

// The matrix [[i·turn, across], [−sign·across*, −i·turn]].
struct Spin {
  Real turn;
  Complex across;
};

template <int sign>
INLINE Spin half_commutator(const Spin& a, const Spin& b) {
  return {sign * (a.across.re * b.across.im - a.across.im * b.across.re),
          times_i(b.across * a.turn - a.across * b.turn)};
}

INLINE Spin plus_product(const Spin& sum, const Spin& a, Real b) {
  return {sum.turn + a.turn * b, sum.across + a.across * b};
}

// On the real axis all that matters of the matrix N = vp is its part of that form. A cell turns
// it, as M⁻¹NM, and the exponent's cotangent is its mean during that turn. This returns the mean.
template <int sign>
INLINE Spin turned_back(const Spin& exponent, int terms, Spin& product) {
  const double* const inverse = kInverseFactorials.of;
  const Real w = -4 * (exponent.turn * exponent.turn + sign * power(exponent.across));
  Real even = all(inverse[2 * terms]), odd = all(inverse[2 * terms + 1]);
  for (int k = terms - 1; k > 0; --k)
    even = even * w + inverse[2 * k], odd = odd * w + inverse[2 * k + 1];
  const Spin once = half_commutator<sign>(exponent, product);
  const Spin twice = half_commutator<sign>(exponent, once);
  const Spin mean = plus_product(plus_product(product, once, -2 * even), twice, 4 * odd);
  product = plus_product(product, half_commutator<sign>(exponent, mean), all(-2));
  return mean;
}

template <int sign>
NOT_INLINE void pull_on_the_axis(const Carry& job, const Pulled& pulled, double* sums) {
  Spin products[Pulled::kRoom];
  Complex fastest{};
  for (int k = 0; k < pulled.vectors; ++k) {
    const Solution &v = pulled.solutions[k], &p = pulled.cotangents[k];
    const Real scale = power_of_two(v.bits + p.bits);  // twice N's, as the trace of a product needs
    const Complex diagonal = v.first.value * p.first.value - v.second.value * p.second.value;
    const Complex lower = conj(v.second.value * p.first.value) * all(sign);
    products[k] = {diagonal.im * scale, (v.first.value * p.second.value - lower) * scale};
    fastest.re = larger(fastest.re, absolute(pulled.thetas[k].re));
  }
  Chunk chunk;
  for (std::int64_t first = job.used() - kChunk; first >= 0; first -= kChunk) {
    chunk.fill(job, first, pulled.h);
    const int terms = terms_for(2 * size_of(chunk, fastest));
    Sums found;
    for (int i = kChunk; i-- > 0;) {
      const Exponent& cubics = chunk.exponents[i / W];
      Spin totals[4] = {};
      for (int k = 0; k < pulled.vectors; ++k) {
        const Real theta = pulled.thetas[k].re;
        const Spin exponent{at(cubics.diagonal, i % W, theta).im, at(cubics.upper, i % W, theta)};
        const Spin mean = turned_back<sign>(exponent, terms, products[k]);
        const Real powers[] = {all(1), theta, theta * theta, theta * theta * theta};
        UNROLLED for (int n = 0; n < 4; ++n) totals[n] = plus_product(totals[n], mean, powers[n]);
      }
      UNROLLED for (int n = 0; n < 4; ++n) {
        found.note(i, n, {Real{}, totals[n].turn});
        found.note(i, 4 + n, conj(totals[n].across) * all(-sign));
      }
    }
    found.add_to(sums, job, first, pulled.h);
  }
}

// Off the axis v cannot be carried backward, so it is found again from the chunk's checkpoint.
NOT_INLINE void pull_chunk(const Chunk& chunk, const Complex& theta, const Solution& checkpoint,
                           Solution& cotangent, Complex (*totals)[kCoefficients]) {
  const int terms = terms_for(size_of(chunk, theta));
  const Real scale = power_of_two(checkpoint.bits + cotangent.bits);
  Complex firsts[kChunk], seconds[kChunk], entries[kChunk][3];
  Complex first = checkpoint.first.value * scale, second = checkpoint.second.value * scale;
  for (int i = 0; i < kChunk; ++i) {
    const auto& [diagonal, upper, lower] = chunk.exponents[i / W];
    Complex* const entry = entries[i];
    entry[0] = at(diagonal, i % W, theta), entry[1] = at(upper, i % W, theta),
    entry[2] = at(lower, i % W, theta);
    firsts[i] = loaded(first), seconds[i] = loaded(second);
    through(entry[0], entry[1], entry[2], terms, first, second);
  }
  const Complex powers[] = {theta, theta * theta, theta * theta * theta};
  first = cotangent.first.value, second = cotangent.second.value;
  for (int i = kChunk; i-- > 0;) {
    const Complex &diagonal = entries[i][0], &upper = entries[i][1], &lower = entries[i][2];
    const Complex &v1 = firsts[i], &v2 = seconds[i];
    const Dual w{plus_product(diagonal * diagonal, upper, lower), {all(1), Real{}}};
    const auto [even, odd] = series(w, terms);
    const Complex left = plus_product(first * diagonal, second, lower);
    const Complex right = first * upper - second * diagonal;
    const Complex top = first * v1, other = second * v2;
    const Complex of_w =
        plus_product(even.slope * (top + other), odd.slope, plus_product(left * v1, right, v2));
    const Complex parts[] = {plus_product(odd.value * (top - other), diagonal + diagonal, of_w),
                             plus_product(odd.value * (first * v2), lower, of_w),
                             plus_product(odd.value * (second * v1), upper, of_w)};
    UNROLLED for (int entry = 0; entry < 3; ++entry) {
      Complex* const total = totals[i] + 4 * entry;
      total[0] = total[0] + parts[entry];
      UNROLLED for (int n = 1; n < 4; ++n) total[n] =
          plus_product(total[n], parts[entry], powers[n - 1]);
    }
    first = first + plus_product(even.value * first, odd.value, left);
    second = second + plus_product(even.value * second, odd.value, right);
  }
  cotangent = rescaled(without_slopes(first, second, cotangent.bits));
}

bool pull_anywhere(const Carry& job, Pulled& pulled, double* sums) {
  const Memory<Solution> checkpoints(job.used() / kChunk * pulled.vectors);
  const Memory<Complex[kCoefficients]> totals(kChunk);
  if (!checkpoints.data || !totals.data) return false;
  pulled.cross(job, checkpoints.data);
  Chunk chunk;
  for (std::int64_t first = job.used() - kChunk; first >= 0; first -= kChunk) {
    chunk.fill(job, first, pulled.h);
    __builtin_memset(totals.data, 0, kChunk * sizeof *totals.data);
    const Solution* starts = checkpoints.data + first / kChunk * pulled.vectors;
    for (int k = 0; k < pulled.vectors; ++k) {
      pull_chunk(chunk, pulled.thetas[k], starts[k], pulled.cotangents[k], totals.data);
    }
    Sums found;
    for (int i = 0; i < kChunk; ++i) {
      for (int k = 0; k < kCoefficients; ++k) found.note(i, k, totals.data[i][k]);
    }
    found.add_to(sums, job, first, pulled.h);
  }
  return true;
}

bool pull_back(const Carry& job, const double* eigenvalues, const double* cotangents,
               std::int64_t count, double* sums) {
  // A defocusing field can make v grow even on the axis, and the way back then loses twice its
  // bits.
  constexpr double kMostBits = 6;
  Pulled pulled(job, eigenvalues, cotangents, count);
  for (int k = 0; k < pulled.vectors; ++k) {
    if (!is_real(pulled.thetas[k])) return pull_anywhere(job, pulled, sums);
  }
  pulled.cross(job, nullptr);
  for (int k = 0; k < pulled.vectors; ++k) {
    if (largest_lane(pulled.solutions[k].bits) > kMostBits) return pull_anywhere(job, pulled, sums);
  }
  (job.defocusing ? pull_on_the_axis<-1> : pull_on_the_axis<1>)(job, pulled, sums);
  return true;
}
