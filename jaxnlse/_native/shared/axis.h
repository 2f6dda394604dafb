// The FFT along one axis of a plane or a volume. It is compiled once for each width W, after
// transform.h.
//
// Each lane holds a line of its own, so no lanes are ever mixed. An element of the transform is
// `width` neighbouring vectors. It decimates in frequency by the fives, the threes and then the
// twos, and leaves at each place the mode whose digits in those bases are the place's, reversed.
// Along the last axis a vector's lanes lie on one line, so W rows are first transposed.

// Elements that begin `pitch` vectors apart.
struct Strided {
  Complex* data;
  std::int64_t pitch;

  INLINE Complex* operator[](std::int64_t element) const { return data + element * pitch; }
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

// For a filter that keeps sums.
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
  const Index *const modes, *const places;  // the FFT index at each place, and the reverse
  const double* const wavenumbers;  // at each place, the periods that its mode has in the box

  // `room` has 16 bytes for each point of each axis.
  Axis(const Axes& axes, std::int64_t axis, Index* room)
      : size(axes.sizes.data[axis]),
        modes(room += 4 * axes.sum_before(axis)),
        places(room + size),
        wavenumbers(reinterpret_cast<double*>(room + 2 * size)),
        roots_(axes.roots.data + 2 * axes.sum_before(axis)) {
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
      const std::int64_t mode = modes[place];
      room[size + mode] = place;
      const_cast<double*>(wavenumbers)[place] = 2 * mode < size ? mode : mode - size;
    }
  }

  // From `in` to the modes in `buffer`, through `filter(modes, place, vector of the element)`, and
  // back to `out`; or only one of those ways. Any two of the three may be the same.
  template <Way way, bool Add = false, class Width, class Filter = Unfiltered>
  INLINE void transform(Strided in, Complex* buffer, Strided out, Width width,
                        const Filter& filter = {}) const {
    const Strided own{buffer, width};
    if (way != Way::back) level<true, false>(in, own, size, size, width);
    descend<way>(buffer, 0, size, size / radix_for(size), width, filter);
    if (way != Way::there) level<false, Add>(own, out, size, size, width);
  }

  // From W `rows` along the last axis to a vector for each point; or for each place, if the rows
  // hold modes in the order of an FFT.
  template <bool OfModes>
  void gather(Strided rows, Complex* line) const {
    for (std::int64_t j = 0; j < size / W; ++j) {
      Complex x[W];
      UNROLLED for (int i = 0; i < W; ++i) x[i] = loaded(rows[i][j]);
      transpose(x);
      UNROLLED for (int i = 0; i < W; ++i) line[OfModes ? places[W * j + i] : W * j + i] = x[i];
    }
  }

  // The other way. `Add` adds to what the rows hold.
  template <bool OfModes, bool Add = false>
  void scatter(const Complex* line, Strided rows) const {
    for (std::int64_t j = 0; j < size / W; ++j) {
      Complex x[W];
      UNROLLED for (int i = 0; i < W; ++i) x[i] =
          loaded(line[OfModes ? places[W * j + i] : W * j + i]);
      transpose(x);
      UNROLLED for (int i = 0; i < W; ++i) rows[i][j] = Add ? rows[i][j] + x[i] : x[i];
    }
  }

 private:
  static constexpr std::int64_t kVectorsInCache = 16384 / sizeof(Complex), kLargestLeaf = 8;

  static INLINE int radix_for(std::uint32_t count) {
    return count % 5 == 0 ? 5 : count % 3 == 0 ? 3 : count > kLargestLeaf ? 4 : 1;
  }

  // The FFT of each `count` of `span` elements from the place `first`, in pieces that fit the
  // cache.
  template <Way way, class Width, class Filter>
  void descend(Complex* buffer, std::int64_t first, std::int64_t span, std::int64_t count,
               Width width, const Filter& filter) const {
    const Strided own{buffer + first * width, width};
    if (count <= kLargestLeaf) {
      count == 4 ? leaves<way, 4>(own, first, span, width, filter)
                 : leaves<way, 8>(own, first, span, width, filter);
    } else if (span > count && span * width > kVectorsInCache) {
      for (std::int64_t i = 0; i < span; i += count)
        descend<way>(buffer, first + i, count, count, width, filter);
    } else {
      if (way != Way::back) level<true, false>(own, own, span, count, width);
      descend<way>(buffer, first, span, count / radix_for(count), width, filter);
      if (way != Way::there) level<false, false>(own, own, span, count, width);
    }
  }

  template <Way way, int Leaf, class Width, class Filter>
  static INLINE void leaves(Strided own, std::int64_t first, std::int64_t span, Width width,
                            const Filter filter) {
    for (std::int64_t done = 0; done < span; done += Leaf) {
      for (std::int64_t b = 0; b < width; ++b) {
        Complex x[Leaf];
        UNROLLED for (int i = 0; i < Leaf; ++i) x[i] = loaded(own[done + i][b]);
        if (way != Way::back) small_forward<Leaf>(x);
        UNROLLED for (int i = 0; i < Leaf; ++i) x[i] = filter(x[i], first + done + i, b);
        if (way != Way::there) small_backward<Leaf>(x);
        UNROLLED for (int i = 0; i < Leaf; ++i) own[done + i][b] = x[i];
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

  const double* const roots_;
};
