// The walker of ETDRK4. Its steps work on spectra. It is compiled once for each width W.
#include "moving_term.h"
#include "phi.h"
#include "tableau.h"

// An error indicator, as in indicators.py.
double spectral_width(const Complex* spectrum, const Real* frequencies, std::int64_t vectors) {
  Real sum{};
  for (std::int64_t j = 0; j < vectors; ++j) sum += power(spectrum[j] * frequencies[j]);
  return sum_of_lanes(sum);
}

class ExponentialWalker : public Load {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return (slot_of_factor(pass) + IntegratingFactor::fields_for(pass)) *
           room_for(pass.grid.nt / W);
  }

  static std::int64_t taped_in_a_step(const Pass&) { return 1; }

  ExponentialWalker(Interpolant& interpolant, Complex* memory)
      : Load{memory, memory + room_for(interpolant.pass.grid.nt / W), interpolant.slopes,
             interpolant.gradient},
        pass_(interpolant.pass),
        memory_(memory),
        room_(room_for(pass_.grid.nt / W)),
        places_(spectrum_vectors(pass_.grid.nt / W, W)),
        term_(interpolant, at(kWork), at(slot_of_factor(pass_))),
        nonlinear_(term_.still) {}

  // Going back redoes each step, and so needs the same weights.
  void set_size(double size) {
    if (size < 0) size = -size;
    if (size == size_) return;
    size_ = size;
    const Coefficients table(pass_.coefficients.data, pass_);
    for (std::int64_t j = 0; j < places_; ++j) {
      const Phis whole = Phis::at(exponent_of(table, j, size)),
                 half = Phis::at(exponent_of(table, j, size / 2));
      set_weights(whole, half, size, at(kWeight) + j, room_);
      if (!slopes && !gradient) continue;
      set_weights(whole.slopes(-size), half.slopes(-size / 2), size, at(kWeightSlope) + j, room_);
    }
  }

  void take_steps(std::int64_t steps) {
    enter();
    for (; steps > 0; --steps) step();
    leave();
  }

  void undo_steps(std::int64_t steps) {
    Complex* const adjoint = this->adjoint();
    nonlinear_.to_spectrum(tangent, adjoint);
    scale(adjoint, -normaliser());
    vjp_leaving(adjoint);
    for (; steps > 0; --steps) step_back();
    vjp_entering(state());
    scale(adjoint, pass_.grid.nt);
    add_change(tangent, adjoint);
  }

  // The task `advance`. There is no tangent, so its room holds the states that are watched.
  void advance(std::int64_t steps, const Buffers& buffers) {
    Complex *worst = at(kTangent), *before = at(kTangent + 1);
    Notes& notes = notes_in(buffers) = {};
    set_size(1);
    enter_at(buffers.in(Buffer::first), nullptr);
    copy_vectors(state(), worst, places_);
    for (std::int64_t done = 0; done < steps; ++done) {
      tape = done % pass_.stride ? nullptr : before;
      step();
      if (done % pass_.stride) continue;
      const double indicator = pass_.parts & kGeneralized
                                   ? bend()
                                   : spectral_width(before, reals(pass_.frequencies.data), places_);
      if (notes.note(indicator, done)) std::swap(worst, before);
    }
    leave();
    write_field(pass_, field, buffers.out(Buffer::last));
    place = notes.step;
    write_points(term().factor.times<1>(worst, worst), buffers.out(Buffer::worst));
  }

  // `take_steps` in parts, for a caller who looks at the state in between.
  Complex* state() const { return at(kSpectrum); }
  Complex* state_of_tangent() const { return at(kTangent); }
  Complex* adjoint() const { return at(kTangent + kStages); }
  INLINE Complex* fields(int stage) const { return at(kFields + stage * term_.count); }
  const NonlinearTerm& nonlinear() const { return nonlinear_; }
  MovingTerm& term(double ahead = 0) { return term_.move_to(place + ahead), term_; }

  void enter() {
    nonlinear_.to_spectrum(field, state());
    term().factor.times<-1>(state(), state());
    if (!has_tangent) return;
    nonlinear_.to_spectrum(tangent, at(kTangent));
    term().factor.jvp<-1>(state(), at(kTangent), at(kTangent));
  }

  // From buffers. That of the tangent may be null.
  void enter_at(const double* row, const double* of_tangent) {
    read_field(pass_, row, field);
    if ((has_tangent = of_tangent)) read_field(pass_, of_tangent, tangent);
    enter();
  }

  // With `modes` as `enter` left them.
  void vjp_entering(const Complex* modes) { term().vjp_factor<-1>(modes, adjoint()); }

  // From the adjoint of the modes of `field` to that of the state.
  void vjp_leaving(Complex* adjoint) {
    if (gradient && term_.factor.is_needed) nonlinear_.to_spectrum(field, at(kStage));
    term().vjp_factor<1>(at(kStage), adjoint);
  }

  void step() {
    if (tape) copy_vectors(state(), tape, places_), tape += places_;
    take_stages(has_tangent, false, state());
    place += size_;
    if (pass_.prunes) prune();
  }

  void step_back() {
    tape -= places_, place -= size_;
    copy_vectors(tape, state(), places_);
    undo_step(adjoint());
  }

  void leave() {
    add_change(field, modes());
    if (has_tangent) add_change(tangent, modes_of_tangent());
  }

  // To buffers, each of which may be null.
  void leave_to(double* row, double* of_tangent) {
    const Complex* const of_field = modes();
    if (row) write_points(of_field, row);
    if (of_tangent) write_points(modes_of_tangent(), of_tangent);
  }

 private:
  // Where things lie in memory, after the load. Going back, the tangents make way for the adjoints
  // of stages 0 to 4.
  enum Slot {
    kWork = 2,
    kStage,
    kTangentStage,
    kSpectrum,                           // and its four nonlinear terms
    kTangent = kSpectrum + 1 + kStages,  // and theirs
    kWeight = kTangent + 1 + kStages,
    kWeightSlope = kWeight + kWeights,  // in the mode's energy
    kFields = kWeightSlope + kWeights,  // in t: for each stage, and last for a tangent
  };

  static int slot_of_factor(const Pass& pass) {
    return kFields + (kStages + 1) * MovingTerm::count_for(pass);
  }
  INLINE Complex* at(int slot) const { return memory_ + slot * room_; }
  INLINE double normaliser() const { return 1.0 / pass_.grid.nt; }

  // Those of the field at this place. The tangent's must be asked for second.
  const Complex* modes() { return term().factor.times<1>(state(), at(kStage)); }
  const Complex* modes_of_tangent() {
    return term().factor.jvp<1>(at(kStage), at(kTangent), at(kTangentStage));
  }

  // It uses `field` to work in.
  void write_points(const Complex* spectrum, double* row) {
    nonlinear_.to_field(spectrum, 0, normaliser(), field);
    write_field(pass_, field, row);
  }

  // Of the last step, as in exponential.py.
  double bend() const {
    const Complex *weights = at(kWeight + kMiddle), *terms = at(kSpectrum + 1);
    Real sum{}, norm{};
    for (std::int64_t j = 0; j < places_; ++j) {
      const Complex ends = terms[j] + terms[3 * room_ + j];
      sum += power(weights[j] * (ends - terms[room_ + j] - terms[2 * room_ + j]));
      norm += power(state()[j]);
    }
    return ratio_of_sums(sum, norm);
  }

  template <class Filter>
  void add(Complex* spectrum, const Filter& change) const {
    for (std::int64_t j = 0; j < places_; ++j) spectrum[j] = spectrum[j] + change(spectrum[j], j);
  }

  // Pruning acts on the field's own modes, without the integrating factor.
  void prune() {
    const IntegratingFactor& factor = term().factor;
    factor.times<1>(state(), state());
    if (has_tangent) {
      factor.jvp<1>(state(), at(kTangent), at(kTangent));
      add(at(kTangent), pruning_of_tangent(pass_, *this, state(), false, 1));
    }
    add(state(), Pruning{reals(Coefficients(pass_.coefficients.data, pass_).rates), 1});
    factor.times<-1>(state(), state());
    if (has_tangent) factor.jvp<-1>(state(), at(kTangent), at(kTangent));
  }

  // With the state that it began from in kStage.
  void vjp_pruning(Complex* adjoint) {
    MovingTerm& moved = term(size_);
    Complex *const before = at(kStage), *const after = at(kTangentStage);
    if (moved.factor.is_needed) {
      copy_vectors(moved.factor.times<1>(before, before), after, places_);
      add(after, Pruning{reals(Coefficients(pass_.coefficients.data, pass_).rates), 1});
    }
    moved.vjp_factor<-1>(moved.factor.times<-1>(after, after), adjoint);
    add(adjoint, pruning_of_tangent(pass_, *this, before, false, 1));
    moved.vjp_factor<1>(before, adjoint);
  }

  // The change that takes a field to the one with this spectrum.
  void add_change(Complex* points, const Complex* spectrum) const {
    const double scale = normaliser();
    const auto toward = [=](const Complex& modes, std::int64_t j) INLINED {
      const Complex change = spectrum[j] - modes;
      return change * all(scale);
    };
    nonlinear_.transform.add_filtered(points, nonlinear_.cleared_work(), toward);
  }

  // Multiplies the spectrum by i times this factor.
  void scale(Complex* spectrum, double factor) const {
    for (std::int64_t j = 0; j < places_; ++j) spectrum[j] = times_i(spectrum[j]) * all(factor);
  }

  // Unless each stage's fields are kept, they share one place, which stays in the cache.
  template <int Stage = 0>
  void take_stages(bool with_tangent, bool keeping, Complex* next) {
    constexpr bool last = Stage + 1 == kStages;
    Complex* const stage_fields = fields(keeping ? Stage : 0);
    term(kStagePlaces[Stage] * size_)
        .evaluate(Stage ? at(kStage) : state(), stage_fields, at(kSpectrum + 1 + Stage),
                  keeping || with_tangent);
    if (with_tangent) jvp_stage<Stage>(stage_fields, last ? at(kTangent) : at(kTangentStage));
    const Complex *weights = at(kWeight), *spectrum = state();
    Complex* const out = last ? next : at(kStage);
    for (std::int64_t j = 0, room = room_, vectors = places_; j < vectors; ++j) {
      out[j] = spectrum[j] + change_at<Stage + 1>(weights + j, spectrum + j, room);
    }
    if constexpr (!last) take_stages<Stage + 1>(with_tangent, keeping, next);
  }

  template <int Stage>
  void jvp_stage(Complex* stage_fields, Complex* out) {
    const Complex* start = at(kTangent);
    term_.jvp(stage_fields, Stage ? at(kTangentStage) : start, fields(kStages),
              at(kTangent + 1 + Stage));
    for (std::int64_t j = 0; j < places_; ++j) {
      Complex change = change_at<Stage + 1>(at(kWeight) + j, start + j, room_);
      // An energy is i times the exponent, so a decay acts as −i times an energy.
      if (slopes)
        change = change + in_energy<Stage + 1>(j) * times_i(exponent_of({slopes, pass_}, j, 1));
      out[j] = start[j] + change;
    }
  }

  // A stage's derivative in the energies, with the nonlinear terms held.
  template <int Stage>
  INLINE Complex in_energy(std::int64_t vector) const {
    return change_at<Stage>(at(kWeightSlope) + vector, state() + vector, room_);
  }

  // The state must be that before the step.
  void undo_step(Complex* adjoint) {
    take_stages(false, true, at(kStage));
    if (pass_.prunes) vjp_pruning(adjoint);
    vjp_stages();
    for (std::int64_t j = 0; j < places_; ++j) {
      Complex change = adjoint_at<kState>(at(kWeight) + j, at(kTangent + 1) + j, room_);
      UNROLLED for (int stage = 0; stage < kStages; ++stage) {
        change = change + at(kTangent + stage)[j];
      }
      adjoint[j] = adjoint[j] + change;
    }
  }

  template <int Stage = kStages - 1>
  void vjp_stages() {
    Complex *const of_stage = at(kTangent + Stage), *const next = of_stage + room_;
    const Coefficients sums(gradient, pass_);
    for (std::int64_t j = 0; j < places_; ++j) {
      of_stage[j] = adjoint_at<Stage>(at(kWeight) + j, at(kTangent + 1) + j, room_);
      if (!gradient) continue;
      const Complex slope = in_energy<Stage + 1>(j);
      reals(sums.energies)[j] += dot(next[j], slope);
      if (sums.decays) reals(sums.decays)[j] -= dot(next[j], times_i(slope));
    }
    term(kStagePlaces[Stage] * size_).vjp(fields(Stage), of_stage, fields(kStages));
    if constexpr (Stage > 0) vjp_stages<Stage - 1>();
  }

  const Pass& pass_;
  Complex* const memory_;
  const std::int64_t room_, places_;  // in vectors
  MovingTerm term_;
  const NonlinearTerm& nonlinear_;   // for its transforms
  double size_ = __builtin_nan("");  // of the step that the weights are for, in rows
};
