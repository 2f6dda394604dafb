// The FFT along one axis of a plane or a volume. It is compiled once for each width W, after
// transform.h.
//
// Each lane holds a line of its own, so no lanes are ever mixed. An element of the transform is
// `width` neighbouring vectors. It decimates in frequency by the fives, the threes and then the
// twos, and leaves at each place the mode whose digits in those bases are the place's, reversed.
// Along the last axis a vector's lanes lie on one line, so W rows are first transposed.
// Between walls the points come folded, and the place of the mode k gets the cosine k of walls.h.

// Elements that begin `pitch` vectors apart.
struct Strided {
  Complex* data;
  std::int64_t pitch;

  INLINE Complex* operator[](std::int64_t element) const { return data + element * pitch; }
};

// Elements that begin at the listed vectors.
struct Listed {
  Complex* data;
  const std::int64_t* starts;

  INLINE Complex* operator[](std::int64_t element) const { return data + starts[element]; }
};

typedef std::int32_t Index __attribute__((may_alias));

// A width that the compiler knows.
using One = std::integral_constant<std::int64_t, 1>;

struct Unfiltered {
  INLINE Complex operator()(const Complex& modes, std::int64_t, std::int64_t) const {
    return modes;
  }
};

// Memory is slow to answer, so what is needed next is asked for while the cache is being worked in.
// The address need not be valid.
INLINE void fetch_ahead(const void* data, std::int64_t vector, int bytes = sizeof(Complex)) {
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(data) + vector * bytes;
  for (int done = 0; done < bytes; done += 64)
    __builtin_prefetch(reinterpret_cast<const void*>(address + done), 0, 2);
}

// Filters are copied, so one that keeps sums is passed in this.
template <class Filter>
struct Following {
  Filter& filter;
  explicit Following(Filter& filter) : filter(filter) {}
  INLINE Complex operator()(const Complex& modes, std::int64_t place, std::int64_t b) const {
    return filter.filtered(modes, place, b);
  }
};

class Axis {
 public:
  const std::int64_t size;
  const Boundary boundary;
  // The mode at each place, by its index in the space's order, and the reverse.
  const Index *const modes, *const places;
  const double* const wavenumbers;  // at each place, in units of the lowest above 0

  // `room` has 16 bytes for each point of each axis.
  Axis(const Axes& axes, const Walls& walls, std::int64_t axis, Index* room)
      : size(axes.sizes.data[axis]),
        boundary(walls.of(axis)),
        modes(room += 4 * axes.sum_before(axis)),
        places(room + size),
        wavenumbers(reinterpret_cast<double*>(room + 2 * size)),
        roots_(axes.roots.data + 2 * axes.sum_before(axis)),
        turns_(walls ? walls.turns.data + axes.sum_before(axis) : nullptr) {
    std::int64_t known = 1;
    room[0] = 0;
    for (const int base : {5, 3, 2}) {
      for (; size / known % base == 0; known *= base) {
        for (std::int64_t i = known; i-- > 0;) {
          for (int digit = base; digit-- > 0;) room[i * base + digit] = room[i] + digit * known;
        }
      }
    }
    for (std::int64_t place = 0; place < size; ++place) {
      const std::int64_t k = modes[place], mode = room[place] = index_of(k);
      room[size + mode] = place;
      const_cast<double*>(wavenumbers)[place] = are_sines()                   ? size - k
                                                : is_walled() || 2 * k < size ? k
                                                                              : k - size;
    }
  }

  INLINE bool is_walled() const { return boundary != Boundary::periodic; }
  // Where a point lies in what is transformed, and its sign there.
  INLINE std::int64_t folded(std::int64_t point) const {
    return !is_walled() ? point : point % 2 ? size - 1 - point / 2 : point / 2;
  }
  INLINE double sign_at(std::int64_t point) const { return are_sines() && point % 2 ? -1 : 1; }
  // The point one `step` away. Beyond a wall lies a point's own image.
  INLINE std::int64_t beside(std::int64_t point, int step) const {
    return is_walled() ? std::clamp<std::int64_t>(point + step, 0, size - 1)
                       : (point + step + size) % size;
  }

  // From `in` to the modes in `buffer`, through `filter(modes, place, vector of the element)`, and
  // back to `out`; or only one of those ways. Any two of the three may be the same.
  template <Way way, bool Add = false, class Width, class Filter = Unfiltered>
  INLINE void transform(Strided in, Complex* buffer, Strided out, Width width,
                        const Filter& filter = {}) const {
    const Strided elements{buffer, width};
    if (way != Way::back) level<true, false>(in, elements, size, size, width);
    is_walled() ? filter_cosines<way>(buffer, width, filter)
                : descend<way>(buffer, 0, size, size / radix_for(size), width, filter);
    if (way != Way::there) level<false, Add>(elements, out, size, size, width);
  }

  // The orders in which rows may hold a line. Each gives the place in the line of lane i of vector
  // j, and what it holds there.
  struct InOrder {
    INLINE std::int64_t place(std::int64_t j, int i) const { return W * j + i; }
    INLINE Complex held(const Complex& x, int) const { return x; }
  };
  struct ByModes : InOrder {
    const Index* places;
    INLINE std::int64_t place(std::int64_t j, int i) const { return places[W * j + i]; }
  };
  struct Folding {
    std::int64_t starts[2], steps[2];  // for the even points and for the odd
    Real signs[2];
    INLINE std::int64_t place(std::int64_t j, int i) const {
      return starts[i % 2] + steps[i % 2] * (W / 2 * j + i / 2);
    }
    INLINE Complex held(const Complex& x, int i) const { return x * signs[i % 2]; }
  };

  ByModes by_modes() const { return {{}, places}; }
  // For rows that have these signs already.
  Folding folding(Real signs) const {
    return {{0, folded(1)}, {folded(2), folded(3) - folded(1)}, {signs, signs * sign_at(1)}};
  }

  // From W `rows` along the last axis to a line, whose vectors have a lane for each row.
  template <class Rows, class Order>
  void gather(const Rows rows, Complex* line, const Order order) const {
    for (std::int64_t j = 0; j < size / W; ++j) {
      Complex x[W];
      UNROLLED for (int i = 0; i < W; ++i) x[i] = loaded(rows[i][j]);
      transpose(x);
      UNROLLED for (int i = 0; i < W; ++i) line[order.place(j, i)] = order.held(x[i], i);
    }
  }

  // From such a line back to the rows. `Add` adds to what they hold.
  template <bool Add = false, class Rows, class Order>
  void scatter(const Complex* line, const Rows rows, const Order order) const {
    for (std::int64_t j = 0; j < size / W; ++j) {
      Complex x[W];
      UNROLLED for (int i = 0; i < W; ++i) x[i] = order.held(loaded(line[order.place(j, i)]), i);
      transpose(x);
      UNROLLED for (int i = 0; i < W; ++i) rows[i][j] = Add ? rows[i][j] + x[i] : x[i];
    }
  }

 private:
  static constexpr std::int64_t kVectorsInCache = 16384 / sizeof(Complex), kLargestLeaf = 8;

  static INLINE int radix_for(std::uint32_t count) {
    return count % 5 == 0 ? 5 : count % 3 == 0 ? 3 : count > kLargestLeaf ? 4 : 1;
  }

  INLINE bool are_sines() const { return boundary == Boundary::dirichlet; }
  // Of the FFT's mode k or the cosine k, in the space's order. It is its own inverse.
  INLINE std::int64_t index_of(std::int64_t k) const { return are_sines() ? size - 1 - k : k; }

  // As `descend` over a whole axis between walls. The modes below size/2 are at the even places.
  template <Way way, class Width, class Filter>
  NOT_INLINE void filter_cosines(Complex* buffer, Width width, const Filter filter) const {
    const std::int64_t part = size / radix_for(size);
    if (way != Way::back) descend<Way::there>(buffer, 0, size, part, width, Unfiltered{});
    for (std::int64_t place = 0; place < size; place += 2) {
      const std::int64_t k = index_of(modes[place]), mirror = k ? places[index_of(size - k)] : 1;
      const Complex turn{all(turns_[2 * k]), all(turns_[2 * k + 1])};
      Complex *const lows = buffer + place * width, *const highs = buffer + mirror * width;
      for (std::int64_t b = 0; b < width; ++b) {
        Complex low = loaded(lows[b]), high = loaded(highs[b]);
        if (way != Way::back && k) to_cosines(low, high, turn);
        low = filter(low, place, b), high = filter(high, mirror, b);
        if (way != Way::there && k) from_cosines(low, high, turn);
        lows[b] = loaded(low), highs[b] = loaded(high);
      }
    }
    if (way != Way::there) descend<Way::back>(buffer, 0, size, part, width, Unfiltered{});
  }

  // The FFT of each `count` of `span` elements from the place `first`, in pieces that fit the
  // cache.
  template <Way way, class Width, class Filter>
  void descend(Complex* buffer, std::int64_t first, std::int64_t span, std::int64_t count,
               Width width, const Filter& filter) const {
    const Strided elements{buffer + first * width, width};
    if (count <= kLargestLeaf) {
      count == 4 ? leaves<way, 4>(elements, first, span, width, filter)
                 : leaves<way, 8>(elements, first, span, width, filter);
    } else if (span > count && span * width > kVectorsInCache) {
      for (std::int64_t i = 0; i < span; i += count)
        descend<way>(buffer, first + i, count, count, width, filter);
    } else {
      if (way != Way::back) level<true, false>(elements, elements, span, count, width);
      descend<way>(buffer, first, span, count / radix_for(count), width, filter);
      if (way != Way::there) level<false, false>(elements, elements, span, count, width);
    }
  }

  template <Way way, int Leaf, class Width, class Filter>
  static INLINE void leaves(Strided elements, std::int64_t first, std::int64_t span, Width width,
                            const Filter filter) {
    for (std::int64_t done = 0; done < span; done += Leaf) {
      for (std::int64_t b = 0; b < width; ++b) {
        Complex x[Leaf];
        UNROLLED for (int i = 0; i < Leaf; ++i) x[i] = loaded(elements[done + i][b]);
        if (way != Way::back) small_forward<Leaf>(x);
        UNROLLED for (int i = 0; i < Leaf; ++i) x[i] = filter(x[i], first + done + i, b);
        if (way != Way::there) small_backward<Leaf>(x);
        UNROLLED for (int i = 0; i < Leaf; ++i) elements[done + i][b] = x[i];
      }
    }
  }

  // One level of those FFTs.
  template <bool Forward, bool Add, class Width>
  NOT_INLINE void level(Strided in, Strided out, std::int64_t span, std::int64_t count,
                        Width width) const {
    switch (radix_for(count)) {
      case 1:
        return butterflies<1, Forward, Add>(in, out, span, count, width);
      case 3:
        return butterflies<3, Forward, Add>(in, out, span, count, width);
      case 4:
        return butterflies<4, Forward, Add>(in, out, span, count, width);
      default:
        return butterflies<5, Forward, Add>(in, out, span, count, width);
    }
  }

  template <int Radix, bool Forward, bool Add, class Width>
  INLINE void butterflies(Strided in, Strided out, std::int64_t span, std::int64_t count,
                          Width width) const {
    const double* const roots = roots_;
    const std::int64_t part = count / Radix, stride = std::uint32_t(size) / std::uint32_t(count);
    const Apart apart{part * in.pitch, part * out.pitch};
    for (std::int64_t done = 0; done < span; done += count) {
      for (std::int64_t b = 0; b < width; ++b)
        butterfly<Radix, Forward, Add, false>(in[done] + b, out[done] + b, apart, roots, 0);
      for (std::int64_t j = 1; j < part; ++j) {
        for (std::int64_t b = 0; b < width; ++b)
          butterfly<Radix, Forward, Add, true>(in[done + j] + b, out[done + j] + b, apart, roots,
                                               j * stride);
      }
    }
  }

  const double *const roots_, *const turns_;
};
