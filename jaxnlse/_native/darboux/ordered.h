// The recursion that takes the levels in the order given: `_in_fixed_order` in recursion.py.

// A level is one long chain of operations, so the processor needs several rows to overlap. The
// vectors of a soliton's rows lie together.
constexpr int kRows = 4;

NOT_INLINE void start_at(Table<Soliton> solitons, const Points* at, Vector* vectors) {
  for (std::int64_t j = 0; j < solitons.size * kRows; ++j) {
    vectors[j] = vector_of(phase_of(solitons.data[j / kRows], at[j % kRows]), Real{});
  }
}

// exp(i·phase), and whether the product of two such is sure to leave room in a double.
NOT_INLINE bool factor_of(const Complex& phase, Complex& factor) {
  const bool is_moderate = largest_lane(absolute(phase.im)) < 300;
  if (is_moderate) factor = phasor(phase.re) * decay(phase.im);
  return is_moderate;
}

// With the vector's −i.
bool factors_in_x(Table<Soliton> solitons, double x, Complex* factors) {
  for (std::int64_t p = 0; p < solitons.size; ++p) {
    const Soliton& soliton = solitons.data[p];
    if (!factor_of(phase_of(soliton, {all(x), all(soliton.t_shift)}), factors[p])) return false;
    factors[p] = {factors[p].im, -factors[p].re};
  }
  return true;
}

bool factors_in_t(Table<Soliton> solitons, const Points* at, Complex* factors) {
  for (std::int64_t j = 0; j < solitons.size * kRows; ++j) {
    const Soliton& soliton = solitons.data[j / kRows];
    if (!factor_of(phase_of(soliton, {all(soliton.x_shift), at[j % kRows].t}), factors[j]))
      return false;
  }
  return true;
}

INLINE void start_from(std::int64_t count, const Complex* in_x, const Complex* in_t,
                       Vector* vectors) {
  for (std::int64_t p = 0; p < count; ++p, in_t += kRows, vectors += kRows) {
    UNROLLED for (int i = 0; i < kRows; ++i) vectors[i] = {in_x[p] * in_t[i], {all(1), Real{}}};
  }
}

// Adds each level's b to the sums.
NOT_INLINE void add_levels(Table<Soliton> solitons, double unit, Vector* vectors, Complex* sums) {
  for (std::int64_t n = 0; n < solitons.size; ++n) {
    Level levels[kRows];
    const Complex eigenvalue = eigenvalue_of(solitons.data[n], unit);
    UNROLLED for (int i = 0; i < kRows; ++i) {
      levels[i] = level_of(eigenvalue, vectors[n * kRows + i]);
      sums[i] = sums[i] + levels[i].b;
    }
    for (std::int64_t p = n + 1; p < solitons.size; ++p) {
      const Complex other = eigenvalue_of(solitons.data[p], unit);
      UNROLLED for (int i = 0; i < kRows; ++i) {
        const Complex a{eigenvalue.re, levels[i].a.im};  // the real part is the same in every row
        vectors[p * kRows + i] =
            dressed(a, levels[i].b, levels[i].b, other, vectors[p * kRows + i]);
      }
    }
  }
}
