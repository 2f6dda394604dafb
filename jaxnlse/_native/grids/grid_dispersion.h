// The linear flow on a plane or a volume, once all axes but the first are transformed. It is
// compiled once for each width W.
//
// A Laplacian's propagator is the product of one for each axis, so it needs no large table. Any
// other is computed for each mode as it passes. A tangent follows as in tangent_flows.h.

class GridDispersion {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return pass.components * pass.axes.sum_before(pass.axes.sizes.size) / W;
  }

  GridDispersion(const Flow& flow, const Slabs& slabs, Complex* memory)
      : flow_(flow), slabs_(slabs), turns_(memory), normaliser_(1.0 / flow.pass.grid.nt) {
    for (int j = 0; j < flow.pass.components; ++j) {
      for (int axis = 0; axis < slabs.axes(); ++axis) {
        const double curvature = flow.values.of(j)[GridTable::kCurvature + axis] * -flow.length;
        for (std::int64_t i = 0; i < slabs.axis(axis).size / W; ++i)
          turns(j, axis)[i] = phasor_less_one(squares(axis, i) * curvature);
      }
    }
  }

  // One band of component j, in the transforms of the field and of any tangent. `room` is for two
  // bands, and `sums` is null without a gradient.
  NOT_INLINE void apply(int j, const Slabs::Piece& band, Strided field, Strided tangent,
                        Complex* room, double* sums) const {
    const Propagator of_band = propagator(j, band, flow_.length);
    const Axis& first = slabs_.first;
    const Strided next{field.data + band.width, field.pitch};
    if (!flow_.has_tangent && flow_.values.energies)
      return first.transform<Way::both>(field, room, field, band.width, Plain<true>{of_band, next});
    if (!flow_.has_tangent)
      return first.transform<Way::both>(field, room, field, band.width,
                                        Plain<false>{of_band, next});
    Complex* const kept = room + first.size * band.width;
    const auto keeping = [&of_band, kept, tangent, width = band.width](
                             const Complex& modes, std::int64_t place, std::int64_t b) INLINED {
      fetch_ahead(tangent[place], b);
      return (kept[place * width + b] = modes) * of_band.at(place, b);
    };
    first.transform<Way::both>(field, room, field, band.width, keeping);
    Tangent filter{propagator(j, band, flow_.forward_length()), *this, j, kept, band.width, next};
    first.transform<Way::both>(tangent, room, tangent, band.width, Following{filter});
    if (sums) filter.gather(sums);
  }

 private:
  // It is held less 1, and carries the transform's 1/points. With s the part of that from the first
  // axis or from the table, it is `rest` + `whole`·s.
  struct Propagator {
    Complex rest[Slabs::kBand], whole[Slabs::kBand];
    Real middle[Slabs::kBand], last[Slabs::kBand];  // the squares of those axes' wavenumbers
    std::int64_t column[Slabs::kBand], plane;       // where each vector begins in a table
    const Series& energies;
    const Index* modes;
    const Complex* turns;
    double length;

    INLINE std::int64_t vector(std::int64_t place, std::int64_t b) const {
      return column[b] + modes[place] * plane;
    }
    template <bool Tabled>
    INLINE Complex at(std::int64_t place, std::int64_t b) const {
      const Complex share =
          Tabled ? phasor_less_one(energies[vector(place, b)] * -length) : lane_of(turns, place);
      return plus_product(rest[b], whole[b], share);
    }
    INLINE Complex at(std::int64_t place, std::int64_t b) const {
      return energies ? at<true>(place, b) : at<false>(place, b);
    }
  };

  template <bool Tabled>
  struct Plain {
    const Propagator& propagator;
    Strided next;
    INLINE Complex operator()(const Complex& modes, std::int64_t place, std::int64_t b) const {
      fetch_ahead(next[place], b);
      return modes * propagator.at<Tabled>(place, b);
    }
  };

  struct Tangent {
    const Propagator of_band;
    const GridDispersion& whole;
    const int j;
    const Complex* const kept;
    const std::int64_t width;
    const Strided next;
    const Flow& flow = whole.flow_;
    const Series of_energies = flow.gradient_of(kEnergies);
    const double share = -flow.length * whole.normaliser_;
    Real in_columns[Slabs::kBand] = {}, in_first[Slabs::kBand] = {}, in_decay[Slabs::kBand] = {};

    INLINE Complex filtered(const Complex& modes, std::int64_t place, std::int64_t b) {
      fetch_ahead(next[place], b);
      const Complex c = kept[place * width + b], propagator = of_band.at(place, b);
      const double m = whole.slabs_.first.wavenumbers[place];
      if (flow.gradient) {
        const Real along = dot(modes, c);
        in_columns[b] += along, in_first[b] += along * (m * m),
            in_decay[b] += dot(modes, times_i(c));
        if (of_energies) of_energies.add(of_band.vector(place, b), along * share);
      }
      if (!flow.slopes) return modes * propagator;
      const double *slopes = flow.slopes.of(j), *curvatures = slopes + GridTable::kCurvature;
      Real turn = slopes[GridTable::kLevel] + curvatures[0] * m * m +
                  curvatures[1] * of_band.middle[b] + curvatures[2] * of_band.last[b];
      if (flow.slopes.energies) turn += flow.slopes.energies[of_band.vector(place, b)];
      const Complex drive = c * Complex{all(slopes[GridTable::kDecay]), turn} * all(-flow.length);
      return (modes + drive) * propagator + drive * all(whole.normaliser_);
    }

    void gather(double* sums) const {
      Real totals[GridTable::kDecay + 1] = {}, *const curvatures = totals + GridTable::kCurvature;
      for (std::int64_t b = 0; b < width; ++b) {
        totals[GridTable::kLevel] += in_columns[b], totals[GridTable::kDecay] -= in_decay[b];
        curvatures[0] += in_first[b], curvatures[1] += in_columns[b] * of_band.middle[b];
        curvatures[2] += in_columns[b] * of_band.last[b];
      }
      for (int i = 0; i <= GridTable::kDecay; ++i) sums[i] += share * sum_of_lanes(totals[i]);
    }
  };

  // The product of two that are held less 1.
  static INLINE Complex joined(const Complex& a, const Complex& b) {
    return plus_product(a + b, a, b);
  }

  static INLINE Complex lane_of(const Complex* vectors, std::uint64_t index) {
    const double* const lane = reinterpret_cast<const double*>(vectors + index / W) + index % W;
    return {all(lane[0]), all(lane[W])};
  }

  Complex* turns(int j, int axis) const {
    return turns_ +
           (j * flow_.pass.axes.sum_before(slabs_.axes()) + flow_.pass.axes.sum_before(axis)) / W;
  }

  // The last axis is held in the space's order, and the others by their places.
  INLINE Real squares(int which, std::int64_t vector) const {
    const Axis& axis = slabs_.axis(which);
    Real m{};
    UNROLLED for (int i = 0; i < W; ++i) {
      const std::int64_t index = W * vector + i;
      m[i] = axis.wavenumbers[which == slabs_.axes() - 1 ? axis.places[index] : index];
    }
    return m * m;
  }

  // Going back, a tangent decays as it did going forward, so that has a length of its own.
  Propagator propagator(int j, const Slabs::Piece& band, double decaying) const {
    const double* const numbers = flow_.values.of(j);
    const Complex level = exp_less_one({all(numbers[GridTable::kDecay] * -decaying),
                                        all(numbers[GridTable::kLevel] * -flow_.length)});
    Propagator made{{},
                    {},
                    {},
                    {},
                    {},
                    slabs_.plane,
                    flow_.values.energies,
                    slabs_.first.modes,
                    turns(j, 0),
                    flow_.length};
    for (std::int64_t b = 0; b < band.width; ++b) {
      const std::uint32_t place = std::uint32_t(band.start + b) / std::uint32_t(slabs_.row);
      const std::int64_t vector = band.start + b - place * slabs_.row;
      Complex rest = joined(level, turns(j, slabs_.axes() - 1)[vector]);
      made.column[b] = j * slabs_.first.size * slabs_.plane + vector;
      (slabs_.is_volume ? made.last : made.middle)[b] = squares(slabs_.axes() - 1, vector);
      if (slabs_.is_volume) {
        const double m = slabs_.middle.wavenumbers[place];
        rest = joined(rest, lane_of(turns(j, 1), place));
        made.middle[b] = all(m * m), made.column[b] += slabs_.middle.modes[place] * slabs_.row;
      }
      made.rest[b] = rest * all(normaliser_);
      made.whole[b] = Complex{rest.re + 1, rest.im} * all(normaliser_);
    }
    return made;
  }

  const Flow& flow_;
  const Slabs& slabs_;
  Complex* const turns_;  // of each component and axis, less 1
  const double normaliser_;
};
