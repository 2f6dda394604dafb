// The linear flow in a frame that turns, as the shears of rotation.py. It is compiled once for each
// width W.
//
// One is a phase on the modes of one axis. At the wavenumber m, where the other axis of the turn is
// at its point n, that is m·(A + B·n) + C·m² + D. A tangent follows as in tangent_flows.h.

class GridShear {
 public:
  // The first axis carries what all modes share. A third only disperses.
  GridShear(const Flow& flow, const Slabs& slabs, int axis, int j)
      : flow_(flow), slabs_(slabs), axis_(axis), j_(j), line_(slabs.axis(axis)) {
    const double *const numbers = flow.values.of(j), length = flow.length;
    const double angle = length * numbers[GridTable::kSpeed];
    const double cos = __builtin_cos(angle), sin = __builtin_sin(angle), outer = 1 / (1 + cos);
    // For each axis: the shear, its share of the Laplacian, and their slopes in the angle.
    const double table[3][4] = {
        {-sin, cos, -cos, -sin}, {sin * outer, outer, outer, sin * outer * outer}, {0, 1, 0, 0}};
    const auto [shear, share, shear_slope, share_slope] = table[axis];
    const int origin = GridTable::kOrigin + axis % 2, spacing = GridTable::kSpacing + axis % 2;
    const int curvature = GridTable::kCurvature + axis;
    const double level = axis ? 0 : -length;
    parts_[kA] = {origin, shear, length * shear_slope * numbers[origin]};
    parts_[kB] = {spacing, shear, length * shear_slope * numbers[spacing]};
    parts_[kC] = {curvature, -length * share, -length * length * share_slope * numbers[curvature]};
    parts_[kD] = {GridTable::kLevel, level, 0};
    parts_[kGrowth] = {GridTable::kDecay, level, 0};
  }

  // One piece of the field and of any tangent. `room` is for two bands, and `sums` is null without
  // a gradient.
  NOT_INLINE void apply(const Slabs::Piece& piece, Complex* field, Complex* tangent, Complex* room,
                        double* sums) const {
    const std::int64_t width = std::max<std::int64_t>(piece.width, 1);
    Phases phases{line_.wavenumbers, 1.0 / line_.size, room + line_.size * width, width};
    for (int i = 0; i < kParts; ++i)
      phases.values[i] = parts_[i].factor * flow_.values.of(j_)[parts_[i].number];
    for (std::int64_t b = 0; b < width; ++b) phases.points[b] = points_of(piece.start + b);
    phases.set_growth(1);
    if (!flow_.has_tangent) return add_filtered(piece, field, room, Plain<false>{phases});
    add_filtered(piece, field, room, Plain<true>{phases});
    phases.set_growth(flow_.is_back() ? -1 : 1);
    Tangent filter{phases, bool(flow_.slopes)};
    for (int i = 0; flow_.slopes && i < kParts; ++i) {
      const double* const slopes = flow_.slopes.of(j_);
      filter.slopes[i] = parts_[i].factor * slopes[parts_[i].number] +
                         parts_[i].in_speed * slopes[GridTable::kSpeed];
    }
    add_filtered(piece, tangent, room, Following{filter});
    for (int i = 0; sums && i < kParts; ++i) {
      const double sum = sum_of_lanes(filter.sums[i]) * phases.normaliser;
      sums[parts_[i].number] += parts_[i].factor * sum;
      sums[GridTable::kSpeed] += parts_[i].in_speed * sum;
    }
  }

 private:
  // Those of the phase, and the logarithm of the growth.
  enum { kA, kB, kC, kD, kGrowth, kParts };
  // Each is a factor times one of the table's numbers, and has that slope in the speed.
  struct Part {
    int number;
    double factor, in_speed;
  };

  struct Phases {
    const double* wavenumbers;
    double normaliser;
    Complex* kept;
    std::int64_t width;
    double values[kParts] = {}, rest = 0, whole = 0;
    Real points[Slabs::kBand] = {};

    void set_growth(double sign) {
      rest = __builtin_expm1(sign * values[kGrowth]) * normaliser, whole = rest + normaliser;
    }
    INLINE Real phase(const double* of, std::int64_t place, std::int64_t b) const {
      const double m = wavenumbers[place];
      return points[b] * (m * of[kB]) + (m * (of[kA] + m * of[kC]) + of[kD]);
    }
    INLINE Complex propagator(std::int64_t place, std::int64_t b) const {
      const Complex turn = phasor_less_one(phase(values, place, b));
      return {turn.re * whole + rest, turn.im * whole};
    }
  };

  template <bool Keeps>
  struct Plain {
    const Phases& phases;
    INLINE Complex operator()(const Complex& modes, std::int64_t place, std::int64_t b) const {
      if (Keeps) phases.kept[place * phases.width + b] = modes;
      return modes * phases.propagator(place, b);
    }
  };

  struct Tangent {
    const Phases& phases;
    const bool has_slopes;
    double slopes[kParts] = {};
    Real sums[kParts] = {};

    INLINE Complex filtered(const Complex& modes, std::int64_t place, std::int64_t b) {
      const Complex c = phases.kept[place * phases.width + b],
                    propagator = phases.propagator(place, b);
      if (has_slopes) {
        const Complex drive = c * Complex{all(slopes[kGrowth]), phases.phase(slopes, place, b)};
        return (modes + drive) * propagator + drive * all(phases.normaliser);
      }
      const double m = phases.wavenumbers[place];
      const Real along = dot(modes, c);
      sums[kA] += along * m, sums[kB] += along * m * phases.points[b], sums[kC] += along * (m * m);
      sums[kD] += along, sums[kGrowth] -= dot(modes, times_i(c));
      return modes * propagator;
    }
  };

  // The n of each lane of a piece's vector.
  Real points_of(std::int64_t vector) const {
    Real lanes{};
    UNROLLED for (int i = 0; i < W; ++i) lanes[i] = slabs_.is_volume ? 0 : i;
    if (axis_) return lanes + double(vector / slabs_.plane);
    return lanes + double(slabs_.is_volume ? vector / slabs_.row : vector * W);
  }

  template <class Filter>
  void add_filtered(const Slabs::Piece& piece, Complex* field, Complex* room,
                    const Filter& filter) const {
    const Strided elements{field + piece.start, piece.pitch}, line{room, 1};
    if (piece.width)
      return line_.transform<Way::both, true>(elements, room, elements, piece.width, filter);
    const Axis::Folding folding = line_.folding(all(1));  // a third axis may have walls
    line_.gather(elements, room, folding);
    line_.transform<Way::both>(line, room, line, One{}, filter);
    line_.scatter<true>(room, elements, folding);
  }

  const Flow& flow_;
  const Slabs& slabs_;
  const int axis_, j_;
  const Axis& line_;
  Part parts_[kParts];
};
