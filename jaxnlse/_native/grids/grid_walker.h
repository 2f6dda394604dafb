// The walker of a symplectic splitting on a plane or a volume. It is compiled once for each
// width W.
//
// A linear flow and the nonlinear one after it take two passes over the memory, which the cores
// share. One goes by bands along the first axis: there and back, through the propagator. The other
// goes by slabs. It ends the inverse transform, adds that change to the field, turns the field, and
// begins the next transform. So that is put off, until `settle` or the next flow.
//
// The field keeps its points in order. Along an axis between walls, only its transform is folded.
#include "jaxnlse/_native/stepping/walking.h"
// The rest are written in its terms.
#include "jaxnlse/_native/shared/slabs.h"
#include "jaxnlse/_native/stepping/formula_values.h"
// Sums are kept for each slab.
#include "grid_series.h"
// The flows read those.
#include "grid_dispersion.h"
#include "grid_indicator.h"
#include "grid_rotation.h"
#include "grid_shear.h"

class GridWalker : public Load {
 public:
  static std::int64_t vectors_needed(const Pass& pass) { return Plan(pass).end; }
  static std::int64_t taped_in_a_step(const Pass&) { return 0; }

  GridWalker(Interpolant& interpolant, Complex* memory)
      : Load{memory, memory + interpolant.pass.points() / W, interpolant.slopes,
             interpolant.gradient},
        pass_(interpolant.pass),
        interpolant_(interpolant),
        plan_(pass_),
        memory_(memory),
        slabs_(pass_.axes, pass_.walls, memory + plan_.orders),
        sums_(pass_, memory + plan_.sums),
        crew_(pass_.cores, pass_.points()) {
    ask_for_huge_pages(memory, plan_.end * sizeof(Complex));
  }

  void set_size(double size) { size_ = size; }

  void take_steps(std::int64_t steps) {
    crew_.during([&] {
      take(0);
      for (; steps > 0; --steps) take_step();
      leave();
    });
  }

  void undo_steps(std::int64_t steps) {
    crew_.during([&] {
      take(last());
      for (; steps > 0; --steps) {
        place += size_;
        for (std::int64_t i = last() - 1; i > 0; --i) take(i);
      }
      take(0), settle();
    });
  }

  // The task `advance`. It works in the buffers of its results, as a large field has no room to
  // spare.
  void advance(std::int64_t steps, const Buffers& buffers) {
    crew_.during([&] {
      field = complexes(buffers.out(Buffer::last));
      const double* const first = buffers.in(Buffer::first);
      by_slabs(
          [&](std::int64_t j, std::int64_t count) { unpack(first + 2 * W * j, field + j, count); });
      Complex* const worst = complexes(buffers.out(Buffer::worst));
      const Notes notes = take_watched(steps, worst);
      leave(), pack_in_place();
      if (!worst) return;
      notes_in(buffers) = notes, field = worst, place = notes.step;
      leave(), pack_in_place();
    });
  }

 private:
  // Where things begin in memory, after any field and tangent.
  struct Plan {
    // Of the transforms, from one point of the first axis to the next. Were it a power of two, a
    // band's vectors would compete for the same few places in the cache.
    std::int64_t pitch;
    std::int64_t in_hand;  // the room that each core has
    std::int64_t works, hands, orders, turns, sums, end;

    explicit Plan(const Pass& pass) {
      const Axes& axes = pass.axes;
      const std::int64_t layers = pass.components * (pass.task == Task::advance ? 1 : 2);
      pitch = axes.product_from(1) / W + Slabs::kBand + 1;
      in_hand = 2 * Slabs::vectors_in_a_band(axes) + Slabs::kBand + 1;
      works = pass.task == Task::advance ? 0 : 2 * pass.points() / W;
      hands = works + (pass.parts & kFrame ? 0 : layers * axes.sizes.data[0] * pitch);
      orders = hands + Crew::hands_for(pass.cores, pass.points()) * in_hand;
      turns = orders + Slabs::vectors_needed(axes);
      sums = turns + GridDispersion::vectors_needed(pass);
      end = sums + Sums::vectors_needed(pass);
    }
  };

  // A filter that changes nothing. It asks for two stretches of memory, each half as long as a
  // line.
  struct Fetching {
    const Complex* next;
    std::int64_t apart;
    INLINE Complex operator()(const Complex& modes, std::uint64_t place, std::int64_t) const {
      return fetch_ahead(next, place % 2 * apart + place / 2), modes;
    }
  };

  std::int64_t last() const { return pass_.instructions().size - 1; }
  bool is_turning() const { return pass_.parts & kFrame; }
  // The components of the field, and then those of any tangent.
  int layers() const { return pass_.components * (1 + has_tangent); }
  Complex* layer(int number) const { return field + number * pass_.grid.nt / W; }
  Complex* work(int layer) const {
    return memory_ + plan_.works + layer * slabs_.first.size * plan_.pitch;
  }
  Complex* room(int hand) const { return memory_ + plan_.hands + hand * plan_.in_hand; }

  template <class Job>
  void by_slabs(const Job& job) {
    const std::int64_t vectors = slabs_.rows * slabs_.row;
    crew_.share(pass_.components * slabs_.count,
                [&](std::int64_t slab, int) { job(slab * vectors, vectors); });
  }

  void pack_in_place() {
    by_slabs([&](std::int64_t j, std::int64_t count) {
      pack(field + j, reinterpret_cast<double*>(field + j), count);
    });
  }

  void take_step() {
    for (std::int64_t i = 1; i < last(); ++i) take(i);
    place += size_;
  }

  Notes take_watched(std::int64_t steps, Complex* worst) {
    const bool opens = steps && program_[1].operation == Operation::disperse && !is_turning();
    take(0);
    return watched(
        steps, pass_.stride, [&] { return worst ? (settle(opens), error_indicator()) : 0; },
        [&] {
          if (worst)
            by_slabs([&](std::int64_t j, std::int64_t count) {
              copy_vectors(field + j, worst + j, count);
            });
        },
        [&] { take_step(); });
  }

  void leave() { take(last()), settle(); }

  void take(std::int64_t index) {
    if (program_[index].operation == Operation::rotate) {
      if (put_off_.rotates()) settle();
      put_off_.rotate(index), rotation_basis_ = basis_of(index);
    } else if (program_[index].operation == Operation::disperse) {
      settle(!is_turning());
      const Flow flow(pass_, *this, length_of(index), basis_of(index));
      is_turning() ? shear(flow) : disperse(flow);
    }
  }

  double length_of(std::int64_t index) const {
    return size_ * pass_.constants.data[program_[index].operand];
  }

  // x advances with the linear flow, and stands still in the other.
  Basis basis_of(std::int64_t index) const {
    if (!pass_.changing) return {};
    const double size = __builtin_fabs(size_), start = place + size * pass_.window.data[2 + index];
    const double span = size * pass_.constants.data[program_[index].operand];
    const bool is_linear = program_[index].operation == Operation::disperse;
    return Basis::means(interpolant_.share_at(start),
                        interpolant_.share_at(start + is_linear * span));
  }

  void disperse(const Flow& flow) {
    const GridDispersion dispersion(flow, slabs_, memory_ + plan_.turns);
    const int n = pass_.components;
    sums_.over(crew_, flow, slabs_.pieces(0), [&](std::int64_t item, int hand, double* sums) {
      const Slabs::Piece band = slabs_.piece(0, item);
      for (int j = 0; j < n; ++j) {
        const Strided of_field{work(j) + band.start, plan_.pitch};
        const Strided of_tangent{has_tangent ? work(n + j) + band.start : nullptr, plan_.pitch};
        dispersion.apply(j, band, of_field, of_tangent, room(hand), sums_.of(sums, j));
      }
    });
    put_off_.close();
  }

  void shear(const Flow& flow) {
    const int n = pass_.components;
    for (const int axis : {1, 0, 2, 1}) {
      for (int j = 0; j < n && axis < slabs_.axes(); ++j) {
        const GridShear along(flow, slabs_, axis, j);
        sums_.over(
            crew_, flow, slabs_.pieces(axis), [&](std::int64_t item, int hand, double* sums) {
              along.apply(slabs_.piece(axis, item), layer(j), has_tangent ? layer(n + j) : nullptr,
                          room(hand), sums_.of(sums, j));
            });
      }
    }
  }

  // What is put off. With `opening`, the field's transform is then open.
  void settle(bool opening = false) {
    const bool closing = put_off_.closes(), rotating = put_off_.rotates();
    const bool opens = opening && !put_off_.is_open();
    if (closing || rotating || opens) {
      const Flow flow(pass_, *this, rotating ? length_of(put_off_.rotation()) : 0, rotation_basis_);
      sums_.over(crew_, flow, slabs_.count, [&](std::int64_t slab, int hand, double* sums) {
        sweep(slab, closing, rotating ? &flow : nullptr, opens, room(hand), sums);
      });
    }
    put_off_.clear(opening);
  }

  // The axis along which a slab's rows follow one another.
  INLINE const Axis& across() const { return slabs_.is_volume ? slabs_.middle : slabs_.first; }

  // Where a row of a slab begins in a transform.
  INLINE std::int64_t start_of(std::int64_t slab, std::int64_t row) const {
    if (!slabs_.is_volume) return slabs_.first.folded(slab * W + row) * plan_.pitch;
    return slabs_.first.folded(slab) * plan_.pitch + slabs_.middle.folded(row) * slabs_.row;
  }

  // How a slab's rows are folded into lines, with the signs that the earlier axes give each row.
  INLINE Axis::Folding folding_of(std::int64_t slab) const {
    Real signs = all(slabs_.is_volume ? slabs_.first.sign_at(slab) : 1);
    UNROLLED for (int i = 0; i < W; ++i) signs[i] *= across().sign_at(i);
    return slabs_.last.folding(signs);
  }

  NOT_INLINE void sweep(std::int64_t slab, bool closing, const Flow* rotation, bool opening,
                        Complex* room, double* sums) const {
    const Axis& axis = slabs_.last;
    const Axis::Folding folding = folding_of(slab);
    const std::int64_t row = slabs_.row, half = axis.size / 2;
    const Strided line{room, 1};
    if (closing) along_the_middle<Way::back>(start_of(slab, 0));
    for (std::int64_t done = 0; done < slabs_.rows; done += W) {
      const std::int64_t first = (slab * slabs_.rows + done) * row;
      std::int64_t starts[W];
      UNROLLED for (int i = 0; i < W; ++i) starts[i] = start_of(slab, done + i);
      for (int i = 0; closing && i < layers(); ++i) {
        axis.gather(Listed{work(i), starts}, room, axis.by_modes());
        axis.transform<Way::back>(line, room, line, One{}, Fetching{layer(i) + first, half});
        axis.scatter<true>(room, Strided{layer(i) + first, row}, folding);
      }
      if (rotation) rotate_on_grid(*rotation, *this, first, first + W * row, sums);
      // The next slab's even rows ascend from its first, and between walls its odd ones descend.
      const std::int64_t next = start_of(slab + 1, done);
      const std::int64_t apart =
          across().is_walled() ? start_of(slab + 1, done + W - 1) - next : half;
      for (int i = 0; opening && i < layers(); ++i) {
        axis.gather(Strided{layer(i) + first, row}, room, folding);
        axis.transform<Way::there>(line, room, line, One{}, Fetching{work(i) + next, apart});
        axis.scatter(room, Listed{work(i), starts}, axis.by_modes());
      }
    }
    if (opening) along_the_middle<Way::there>(start_of(slab, 0));
  }

  template <Way way>
  void along_the_middle(std::int64_t start) const {
    for (int i = 0; slabs_.is_volume && i < layers(); ++i) {
      const Strided elements{work(i) + start, slabs_.row};
      slabs_.middle.transform<way>(elements, elements.data, elements, slabs_.row);
    }
  }

  double error_indicator() {
    const Basis basis = pass_.changing ? Basis::at(interpolant_.share_at(place)) : Basis{};
    const Flow here(pass_, *this, 0, basis);
    const GridIndicator indicator(here, *this, slabs_);
    sums_.fill(crew_, slabs_.count, [&](std::int64_t slab, int hand, double* sums) {
      indicator.add(slab, room(hand), sums);
    });
    double totals[GridTable::kMostNumbers];
    sums_.total(slabs_.count, totals);
    return indicator.from(totals);
  }

  const Pass& pass_;
  const Interpolant& interpolant_;
  const Instruction* const program_ = pass_.instructions().data;
  const Plan plan_;
  Complex* const memory_;
  const Slabs slabs_;
  const Sums sums_;
  Crew crew_;
  double size_ = 1;  // of a step, in rows
  PutOff put_off_;   // a rotation by its instruction
  Basis rotation_basis_{};
};

bool run_task(const Pass& pass, const Stops& stops) { return run_with<GridWalker>(pass, stops); }
