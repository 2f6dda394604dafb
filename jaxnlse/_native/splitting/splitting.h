// The walker of a splitting scheme in double precision. It is compiled once for each width W.
#include "flow_tables.h"
#include "indicators.h"
#include "splitter.h"
#include "tangent_flows.h"
// A function of the intensity has flows of its own.
#include "response.h"
// So has a saturable gain.
#include "gain_flow.h"

class SplittingWalker : public Load, Splitter<SplittingWalker, LineTransform> {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return start_of_tables(pass) + (pass.kept ? 0 : FlowTables::vectors_needed(pass));
  }

  static std::int64_t taped_in_a_step(const Pass& pass) {
    const auto [program, size] = pass.instructions();
    return std::count_if(program, program + size, is_for_good);
  }

  // With `kept` tables, which are for a step of one row, it takes only such steps.
  SplittingWalker(Interpolant& interpolant, Complex* memory)
      : Load{memory, memory + kTangent * room_for(interpolant.pass.grid.nt / W), interpolant.slopes,
             interpolant.gradient},
        Splitter(LineTransform(interpolant.pass), memory,
                 memory + room_for(interpolant.pass.grid.nt / W)),
        interpolant_(interpolant),
        pass_(interpolant.pass),
        table_(pass_.coefficients.data, pass_),
        program_(pass_.instructions()),
        room_(room_for(transform_.vectors)),
        tables_{pass_, pass_.kept ? complexes(pass_.kept) : memory + start_of_tables(pass_),
                at(kInHand)},
        response_(pass_, *this, at(kSlots)),
        gain_(pass_, transform_, at(kSlots) + Response::vectors_needed(pass_)),
        size_(pass_.kept ? 1 : __builtin_nan("")) {
    for (std::int64_t j = transform_.vectors; j % W; ++j) at(kTangentWork)[j] = Complex{};
  }

  void set_size(double size) {
    if (size != size_) tables_.fill(size_ = size);
  }

  void take_steps(std::int64_t steps) {
    backward_ = false;
    take(program_.data[0]);
    for (; steps > 0; --steps) take(step()), end_step();
    leave();
  }

  void undo_steps(std::int64_t steps) {
    backward_ = true;
    undo(program_.data[program_.size - 1]);
    for (; steps > 0; --steps) {
      end_step();
      for (std::int64_t i = program_.size - 2; i > 0; --i) undo(program_.data[i]);
    }
    undo(program_.data[0]);
    settle();
  }

  // The task `advance`.
  void advance(std::int64_t steps, const Buffers& buffers) {
    read_field(pass_, buffers.in(Buffer::first), field);
    take(program_.data[0]);
    notes_in(buffers) = take_watched(step(), steps, pass_.stride, tangent);
    leave();
    write_field(pass_, field, buffers.out(Buffer::last));
    copy_vectors(tangent, field, transform_.vectors);
    place = notes_in(buffers).step;
    leave();
    write_field(pass_, field, buffers.out(Buffer::worst));
  }

 private:
  friend Splitter;
  // Where things lie in memory, after the field and the splitter's own.
  enum Slot {
    kTangent = 1 + kFields,
    kTangentWork,
    kTangentStart,
    kTangentChange,
    kKept,
    kInHand,
    kSlots = kInHand + FlowTables::kKinds
  };

  static std::int64_t start_of_tables(const Pass& pass) {
    return kSlots * room_for(pass.grid.nt / W) + Response::vectors_needed(pass) +
           GainFlow::vectors_needed(pass);
  }

  INLINE Complex* at(Slot slot) const { return field + slot * room_; }
  INLINE double normaliser() const { return 1.0 / pass_.grid.nt; }
  INLINE const double* weights() const { return pass_.constants.data; }
  Table<Instruction> step() const { return {program_.data + 1, program_.size - 2}; }
  // Of a flow, in rows.
  INLINE double length_of(std::int32_t constant) const { return size_ * weights()[constant]; }

  // Whether an instruction cannot be undone, so that the field before it goes on the tape.
  static bool is_for_good(const Instruction& instruction) {
    return instruction.operation == Operation::prune ||
           instruction.operation == Operation::end_branch;
  }

  void leave() {
    take(program_.data[program_.size - 1]);
    settle();
  }

  // A flow is undone by the sign of the step's size.
  void undo(const Instruction& instruction) {
    if (is_for_good(instruction)) {
      settle();
      copy_vectors(tape -= transform_.vectors, field, transform_.vectors);
    }
    take(instruction);
  }

  void record() {
    if (tape && !backward_)
      copy_vectors(field, tape, transform_.vectors), tape += transform_.vectors;
  }

  INLINE void end_step() { place += size_; }

  INLINE void prepare(const Instruction& instruction) {
    if (pass_.changing) move_to(instruction);
  }

  // x advances with the linear flow, and stands still in the other.
  NOT_INLINE void move_to(const Instruction& instruction) {
    const double size = __builtin_fabs(size_), constant = weights()[instruction.operand];
    const double start = place + size * pass_.window.data[2 + (&instruction - program_.data)];
    const double share = interpolant_.share_at(start);
    if (instruction.operation == Operation::rotate && interpolant_.changes(kTermParts)) {
      interpolant_.blend(kTermParts, of_rotation_ = Basis::at(share));
      if (tables_.changes(FlowTables::kTurns)) tables_.fill_turns(instruction.operand, size_);
    } else if (instruction.operation == Operation::disperse && interpolant_.changes(kLinearParts)) {
      of_dispersion_ = Basis::means(share, interpolant_.share_at(start + size * constant));
      interpolant_.blend(kLinearParts, of_dispersion_);
      tables_.fill_propagators(instruction.operand, size_);
    }
  }

  double error_indicator() const {
    if (!(pass_.parts & kGeneralized)) return sum_of_fourth_powers(field, transform_.vectors);
    if (pass_.changing)
      interpolant_.blend(kEnergies | kTermParts, Basis::at(interpolant_.share_at(place)));
    const double strength = interpolant_.changes(kLinearParts)
                                ? sum_of_squares(reals(table_.energies), tables_.vectors)
                                : 1;
    const auto rate = [&](std::int64_t j) {
      return (pass_.formula ? response_.rate(field[j]) : power(field[j])) * *table_.gains;
    };
    return strength * curvature(field, transform_.vectors, rate, table_.potential, change_);
  }

  INLINE std::int64_t vectors_in_a_chunk() const { return has_tangent ? 2 * kGroup : 4 * kGroup; }

  INLINE void open(std::int64_t first, std::int64_t last) {
    Splitter::open(first, last);
    if (has_tangent) transform_.open(tangent, at(kTangentWork), first, last);
  }

  INLINE void close(std::int64_t first, std::int64_t last) {
    Splitter::close(first, last);
    if (has_tangent) transform_.close(at(kTangentWork), tangent, first, last);
  }

  INLINE void rotate(std::int32_t constant, std::int64_t vector, std::int64_t last) {
    const double length = length_of(constant);
    const Rotation rotation{length * *table_.gains,
                            table_.potential ? tables_.at(FlowTables::kTurns, constant) : nullptr};
    if (has_tangent) return rotate_both(rotation, length, vector, last);
    pass_.formula ? response_.rotate(rotation, length, {}, vector, last)
                  : rotation.apply(field, vector, last);
  }

  // Inlined, the tangent's code here and below would slow a small field that has none.
  NOT_INLINE void rotate_both(const Rotation& rotation, double length, std::int64_t vector,
                              std::int64_t last) {
    const double slope = slopes ? length * *Coefficients(slopes, pass_).gains : 0;
    if (table_.potential && slopes) {
      drive_by_potential(*this, reals(Coefficients(slopes, pass_).potential), length, vector, last);
    }
    const Gathering of_potential{reals(Coefficients(gradient, pass_).potential), -length};
    if (pass_.formula) return response_.rotate(rotation, length, of_potential, vector, last);
    Real sum{};
    for (; vector + kGroup <= last; vector += kGroup) {
      sum += rotate_pair<kGroup>(field, tangent, vector, rotation, slope, of_potential);
    }
    for (; vector < last; ++vector) {
      sum += rotate_pair<1>(field, tangent, vector, rotation, slope, of_potential);
    }
    in_gain_ += sum;
  }

  INLINE void end_rotation(std::int32_t constant) {
    if (!gradient) return;
    if (pass_.formula) return response_.gather(length_of(constant));
    *Coefficients(gradient, pass_).gains += length_of(constant) * sum_of_lanes(in_gain_);
    in_gain_ = Real{};
    if (pass_.changing && has_tangent) interpolant_.gather(kTermParts, of_rotation_);
  }

  INLINE void disperse(std::int32_t constant) {
    if (gain_) return amplify(constant);
    if (has_tangent) return disperse_both(constant);
    transform_.filter_strips(work_, Dispersion{tables_.at(FlowTables::kPropagator, constant)});
  }

  NOT_INLINE void disperse_both(std::int32_t constant) {
    disperse_pair(transform_, tables_, constant, size_, {work_, at(kTangentWork), slopes, gradient},
                  at(kKept));
    if (gradient && pass_.changing) interpolant_.gather(kLinearParts, of_dispersion_);
  }

  NOT_INLINE void amplify(std::int32_t constant) {
    const Load load{work_, has_tangent ? at(kTangentWork) : nullptr, slopes, gradient};
    gain_.apply(load, tables_, constant, length_of(constant), backward_);
  }

  // Going back, the field is the one from before the pruning, and it stays so.
  NOT_INLINE void prune() {
    record();
    const Pruning pruning{reals(table_.rates), backward_ ? 0 : normaliser()};
    transform_.filter_strips(work_, Keeping<Pruning>{pruning, at(kKept)});
    if (!has_tangent) return;
    transform_.filter_strips(at(kTangentWork),
                             pruning_of_tangent(pass_, *this, at(kKept), backward_, normaliser()));
  }

  NOT_INLINE void branch(const Instruction& instruction) {
    if (is_for_good(instruction)) record();
    if (!backward_) Splitter::branch(instruction);
    if (!has_tangent) return;
    (backward_ ? transpose_branches : follow_branches)(
        instruction, weights(), tangent, at(kTangentStart), at(kTangentChange), transform_.vectors);
  }

  Interpolant& interpolant_;
  const Pass& pass_;
  const Coefficients<const double> table_;
  const Table<Instruction> program_;
  const std::int64_t room_;
  const FlowTables tables_;
  const Response response_;
  GainFlow gain_;
  double size_;  // of the step that the tables are for, in rows
  bool backward_ = false;
  Basis of_rotation_{}, of_dispersion_{};  // for the flows in hand
  Real in_gain_{};                         // of the rotation in hand, the sum of |ψ|²·(ψ·δ)
};
