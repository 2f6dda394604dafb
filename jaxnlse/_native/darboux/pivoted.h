// The recursion in which each point takes its longest vector next: `_pivoted` in recursion.py,
// which explains `hidden` and `weight`.
//
// A lane's pivot leaves the pool, and the last entry of that lane takes its place. So the pool
// shrinks, and each lane has the eigenvalues in an order of its own.

struct Entry {
  Vector v;
  Complex eigenvalue;
  Real hidden, weight;
};

INLINE Real excess(Real bits) { return bits - smaller(larger(bits, all(-409)), all(409)); }

// Brings the vector to a length near 1, hiding no more than it must.
INLINE void rescale(Entry& entry) {
  const Real r_size = largest_part(entry.v.r), s_size = largest_part(entry.v.s);
  const Real s_hidden = larger(entry.hidden, Real{}), r_hidden = s_hidden - entry.hidden;
  const Real r_bits = exponent_of(r_size) - (r_size > 0 ? r_hidden : Real{});
  const Real s_bits = exponent_of(s_size) - (s_size > 0 ? s_hidden : Real{});
  const Real top = larger(r_bits, s_bits), hidden = excess(r_bits - s_bits);
  const Real s_hides = larger(hidden, Real{});
  entry.v.r = entry.v.r * power_of_two(s_hides - hidden - r_hidden - top);
  entry.v.s = entry.v.s * power_of_two(s_hides - s_hidden - top);
  entry.hidden = hidden, entry.weight += 2 * top;
}

// The longest entry of each lane, among those seen so far.
struct Longest {
  Real length, index, seen;

  static INLINE Longest of_none() { return {all(-__builtin_inf()), Real{}, Real{}}; }

  INLINE void see(Real candidate) {
    index = candidate > length ? seen : index;
    length = larger(candidate, length), seen += 1;
  }
};

struct Pool {
  Entry* entries;
  std::int64_t count;
  Longest longest;
  bool hides;

  NOT_INLINE void rescale_all() {
    Longest found = Longest::of_none();
    Bits hidden{};
    for (Entry* entry = entries; entry < entries + count; ++entry) {
      rescale(*entry);
      found.see(entry->weight + rough_log2(power(entry->v.r) + power(entry->v.s)));
      hidden |= (Bits)absolute(entry->hidden);
    }
    longest = found, hides = with_all_bits(hidden) != 0;
  }

  INLINE Entry take_longest() {
    typedef double Double __attribute__((may_alias));
    constexpr int kNumbers = sizeof(Entry) / sizeof(double);
    Entry pivot;
    Double *taken = (Double*)&pivot, *last = (Double*)(entries + --count);
    for (int lane = 0; lane < W; ++lane) {
      Double* entry = (Double*)(entries + static_cast<std::int64_t>(longest.index[lane]));
      UNROLLED for (int i = lane; i < kNumbers; i += W) taken[i] = entry[i], entry[i] = last[i];
    }
    if (hides) rescale(pivot);
    return pivot;
  }

  // Rescaling rounds nothing and costs as much as dressing, so it waits until an entry needs it.
  template <bool Hides>
  NOT_INLINE void dress(const Entry& pivot, const Level& level) {
    const Complex a = loaded(level.a), b = loaded(level.b), eigenvalue = loaded(pivot.eigenvalue);
    const Real bits = absolute(pivot.hidden);
    Longest found = Longest::of_none();
    Real least = all(1), farthest{}, misjudged{};
    for (Entry *entry = entries, *end = entries + count; entry < end; ++entry) {
      const Complex other = loaded(entry->eigenvalue);
      const Complex to_r = Hides ? b * power_of_two(-entry->hidden - bits) : b;
      const Complex to_s = Hides ? b * power_of_two(entry->hidden - bits) : b;
      const Vector v = dressed(a, to_r, to_s, other, entry->v);
      const Real gaps = rough_log2(power(other - eigenvalue) * power(other - conj(eigenvalue)));
      const Real upper = power(v.r), lower = power(v.s), length = rough_log2(upper + lower);
      entry->v = {loaded(v.r), loaded(v.s)}, entry->weight -= 0.5 * gaps;
      found.see(entry->weight + length);
      least = smaller(smaller(upper, lower), least), farthest = larger(absolute(length), farthest);
      if (Hides) misjudged = larger((lower - upper) * entry->hidden, misjudged);
    }
    longest = found;
    const auto is_due = (least < 0x1p-1000) | (farthest > 100) | (misjudged > 0);
    if (with_all_bits((Bits)is_due) != 0) rescale_all();
  }
};

// The sum of the levels' b.
Complex pivoted_sum(Table<Soliton> solitons, double unit, const Points& at, Entry* entries) {
  for (std::int64_t p = 0; p < solitons.size; ++p) {
    const Complex phase = phase_of(solitons.data[p], at);
    const Real bits = phase.im * -1.4426950408889634, hidden = excess(bits + kRounder - kRounder);
    entries[p] = {vector_of(phase, hidden), eigenvalue_of(solitons.data[p], unit), hidden,
                  absolute(bits)};
  }
  Pool pool{entries, solitons.size, Longest::of_none(), false};
  Complex sum{};
  for (pool.rescale_all(); pool.count > 0;) {
    const Entry pivot = pool.take_longest();
    const Level level = level_of(pivot.eigenvalue, pivot.v);
    sum = sum + level.b * power_of_two(-absolute(pivot.hidden));
    pool.hides ? pool.dress<true>(pivot, level) : pool.dress<false>(pivot, level);
  }
  return sum;
}
