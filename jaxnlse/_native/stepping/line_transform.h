// The transform of a line, periodic or between the walls of walls.h. It is compiled once for each
// width W.

// Between walls, the filter gets the cosines k in each even vector, and n − k in the next.
class LineTransform : public Transform {
 public:
  explicit LineTransform(const Pass& pass)
      : Transform(transform_on(pass.grid)),
        turns_(complexes(pass.walls.turns.data)),
        mirrors_(pass.walls.mirrors.data) {}

  template <Way way = Way::both, class Filter>
  INLINE void filter_strips(Complex* work, const Filter& filter) const {
    mirrors_ ? filter_cosines<way>(work, filter) : Transform::filter_strips<way>(work, filter);
  }

  // Adds to the field the change that the filter gives. Only the change passes back through the
  // FFT, and so only it suffers the FFT's rounding.
  template <class Filter>
  void add_filtered(Complex* field, Complex* work, const Filter& filter) const {
    open(field, work, 0, strip);
    filter_strips(work, filter);
    close(work, field, 0, strip);
  }

 private:
  // The filter that only gives a spectrum.
  struct Giving {
    const Complex* spectrum;
    INLINE Complex operator()(const Complex&, std::int64_t vector) const {
      return loaded(spectrum[vector]);
    }
  };

  template <Way way, class Filter>
  NOT_INLINE void filter_cosines(Complex* work, const Filter filter) const {
    if (way != Way::back) Transform::filter_strips<Way::there>(work, Writing{work});
    const Complex* turns = turns_;
    const std::int32_t* mirrors = mirrors_;
    for (std::int64_t j = 0, count = spectrum_vectors(vectors, W); j < count;
         j += 2, ++turns, mirrors += W) {
      Complex low{}, high{};
      if (way != Way::back) {
        low = loaded(work[j]), high = gathered(work, mirrors);
        mix<to_cosines>(low, high, *turns, j == 0);
      }
      low = filter(low, j), high = filter(high, j + 1);
      if (way == Way::there) continue;
      mix<from_cosines>(low, high, *turns, j == 0);
      work[j] = loaded(low), scatter(high, work, mirrors);
    }
    if (way != Way::there) Transform::filter_strips<Way::back>(work, Giving{work});
  }

  // The first pair's first lane has the modes 0 and n/2, which stay as they are.
  template <void Mix(Complex&, Complex&, const Complex&)>
  static INLINE void mix(Complex& low, Complex& high, const Complex& turn, bool is_first) {
    const Complex zero = loaded(low), half = loaded(high);
    Mix(low, high, turn);
    if (!is_first) return;
    low.re[0] = zero.re[0], low.im[0] = zero.im[0];
    high.re[0] = half.re[0], high.im[0] = half.im[0];
  }

  // If W divides the count of vectors, all but the first tile's mirrors are one vector, backward.
  static INLINE bool is_a_vector(const std::int32_t* places) {
    return places[W - 1] % W == 0 && places[0] == places[W - 1] + W - 1;
  }
  static INLINE Complex backward(const Complex& z) { return {reversed(z.re), reversed(z.im)}; }
  static INLINE double* real_part_at(Complex* spectrum, std::uint32_t place) {
    return reinterpret_cast<double*>(spectrum) + place + place / W * W;
  }

  static INLINE Complex gathered(Complex* spectrum, const std::int32_t* places) {
    if (is_a_vector(places)) return backward(spectrum[std::uint32_t(places[0]) / W]);
    return gathered(spectrum, places, std::make_index_sequence<W>{});
  }
  template <std::size_t... Lane>
  static INLINE Complex gathered(Complex* spectrum, const std::int32_t* places,
                                 std::index_sequence<Lane...>) {
    const double* const modes[] = {real_part_at(spectrum, places[Lane])...};
    return {Real{modes[Lane][0]...}, Real{modes[Lane][W]...}};
  }

  static INLINE void scatter(const Complex& z, Complex* spectrum, const std::int32_t* places) {
    if (is_a_vector(places)) return void(spectrum[std::uint32_t(places[0]) / W] = backward(z));
    UNROLLED for (int i = 0; i < W; ++i) {
      double* const mode = real_part_at(spectrum, places[i]);
      mode[0] = z.re[i], mode[W] = z.im[i];
    }
  }

  const Complex* const turns_;
  const std::int32_t* const mirrors_;
};

// Calls `move(vector, lane, point, sign)` for each point of each component of a folded field.
template <class Move>
INLINE void over_folded_points(const Pass& pass, const Move& move) {
  const std::int64_t nt = pass.grid.nt;
  const double odd_sign = pass.walls.of(0) == Boundary::dirichlet ? -1 : 1;
  for (std::int64_t first = 0; first < pass.points(); first += nt) {
    for (std::int64_t j = 0; j < nt; j += W) {
      UNROLLED for (int i = 0; i < W; ++i) {
        const bool is_even = 2 * (j + i) < nt;
        const std::int64_t point = is_even ? 2 * (j + i) : 2 * (nt - j - i) - 1;
        move((first + j) / W, i, first + point, is_even ? 1 : odd_sign);
      }
    }
  }
}

// From a buffer to the field as a walker holds it, which on a line between walls is folded.
inline void read_field(const Pass& pass, const double* numbers, Complex* field) {
  if (!pass.walls.mirrors.size) return unpack(numbers, field, pass.points() / W);
  over_folded_points(pass, [=](std::int64_t vector, int lane, std::int64_t point, double sign) {
    field[vector].re[lane] = sign * numbers[2 * point];
    field[vector].im[lane] = sign * numbers[2 * point + 1];
  });
}

inline void write_field(const Pass& pass, const Complex* field, double* numbers) {
  if (!pass.walls.mirrors.size) return pack(field, numbers, pass.points() / W);
  over_folded_points(pass, [=](std::int64_t vector, int lane, std::int64_t point, double sign) {
    numbers[2 * point] = sign * field[vector].re[lane];
    numbers[2 * point + 1] = sign * field[vector].im[lane];
  });
}
