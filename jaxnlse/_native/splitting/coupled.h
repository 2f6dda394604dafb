// The walker of a symplectic splitting for several components. It is compiled once for each
// width W.
//
// Component j turns at the rate Σ G_jk·|ψ_k|², where G has the gains of all their tables. Going
// back is as in tangent_flows.h, with G transposed.
#include "mixing.h"

class CoupledWalker : public Load, Splitter<CoupledWalker, LineTransform> {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    const std::int64_t tables = pass.kept ? 0 : FlowTables::vectors_needed(pass);
    return start_of_tables(pass) + pass.components * tables;
  }

  static std::int64_t taped_in_a_step(const Pass& pass) { return Mixing::damps(pass); }

  // With `kept` tables, which are for a step of one row, it takes only such steps.
  CoupledWalker(Interpolant& interpolant, Complex* memory)
      : Load{memory, memory + room_of_all(interpolant.pass), interpolant.slopes,
             interpolant.gradient},
        Splitter(LineTransform(interpolant.pass), memory,
                 memory + kSets * room_of_all(interpolant.pass)),
        pass_(interpolant.pass),
        n_(pass_.components),
        vectors_(transform_.vectors),
        rows_{memory + 2 * room_of_all(pass_), room_for(vectors_), n_},
        works_{memory + 4 * room_of_all(pass_), room_for(vectors_), n_},
        tables_(pass_.kept ? complexes(pass_.kept) : memory + start_of_tables(pass_)),
        table_room_(pass_.kept ? pass_.size_of_flows() / (2 * W)
                               : FlowTables::vectors_needed(pass_)),
        mixing_(pass_, *this, rows_, work_ + kFields * room_for(vectors_)),
        is_taped_(taped_in_a_step(pass_)) {
    for (int j = 0; j < n_; ++j) {
      components_[j] = pass_.of_component(j), alike_[j] = pass_.first_alike(j);
      for (std::int64_t i = vectors_; i % W; ++i)
        works_.field(j)[i] = works_.tangent(j)[i] = Complex{};
    }
    if (pass_.kept) mixing_.set_size(size_ = 1);
  }

  void set_size(double size) {
    if (size == size_) return;
    mixing_.set_size(size_ = size);
    for (int j = 0; j < n_; ++j) {
      if (alike_[j] == j) tables_of(j).fill(size);
    }
  }

  void take_steps(std::int64_t steps) {
    begin_with(program().data[0]);
    for (; steps > 0; --steps) {
      take(step());
      if (tape) settle(), copy_field(tape), tape += n_ * vectors_;
    }
    end_with(program().data[program().size - 1]);
  }

  void undo_steps(std::int64_t steps) {
    const auto [instructions, size] = program();
    begin_with(instructions[size - 1]);
    for (; steps > 0; --steps) {
      if (is_taped_) settle(), read(tape -= n_ * vectors_, rows_.field(0));
      for (std::int64_t i = size - 2; i > 0; --i) take(instructions[i]);
    }
    end_with(instructions[0]);
  }

  // The task `advance`.
  void advance(std::int64_t steps, const Buffers& buffers) {
    read_field(pass_, buffers.in(Buffer::first), field);
    begin_with(program().data[0]);
    notes_in(buffers) = take_watched(step(), steps, pass_.stride, tangent);
    for (const Buffer name : {Buffer::last, Buffer::worst}) {
      end_with(program().data[program().size - 1]);
      write_field(pass_, field, buffers.out(name));
      read(tangent, rows_.field(0));
    }
  }

 private:
  friend Splitter;
  static constexpr std::int64_t kWorthSharing = 1 << 16;  // points, as waking a core takes time
  static constexpr int kSets = 6;  // of n rows: two each of the load, `rows_` and `works_`

  static std::int64_t room_of_all(const Pass& pass) {
    return pass.components * room_for(pass.grid.nt / W);
  }
  static std::int64_t start_of_tables(const Pass& pass) {
    return kSets * room_of_all(pass) + kFields * room_for(pass.grid.nt / W) +
           Mixing::vectors_needed(pass);
  }

  INLINE FlowTables tables_of(int j) const {
    return {components_[j], tables_ + alike_[j] * table_room_};
  }
  // One component's part of the coefficients, their slopes or their gradient, unless that is null.
  template <class Number>
  INLINE Number* part_of(Number* table, int j) const {
    return table ? table + (components_[j].coefficients.data - pass_.coefficients.data) : nullptr;
  }
  template <class Number>
  INLINE Coefficients<Number> coefficients_in(Number* table, int j) const {
    return {part_of(table, j), pass_};
  }

  Table<Instruction> program() const { return pass_.instructions(); }
  Table<Instruction> step() const { return {program().data + 1, program().size - 2}; }
  INLINE const double* weights() const { return pass_.constants.data; }

  // The load's components lie close together, where they would compete for the cache.
  void read(const Complex* from, Complex* rows) const {
    for (int j = 0; j < n_; ++j) copy_vectors(from + j * vectors_, rows + j * rows_.room, vectors_);
  }
  void write(const Complex* rows, Complex* to) const {
    for (int j = 0; j < n_; ++j) copy_vectors(rows + j * rows_.room, to + j * vectors_, vectors_);
  }
  void copy_field(Complex* to) const { write(rows_.field(0), to); }

  void begin_with(const Instruction& instruction) {
    read(field, rows_.field(0));
    if (has_tangent) read(tangent, rows_.tangent(0));
    take(instruction);
  }

  void end_with(const Instruction& instruction) {
    take(instruction), settle(), copy_field(field);
    if (has_tangent) write(rows_.tangent(0), tangent);
  }

  void prune() {}  // availability.py gives it no such instruction

  INLINE std::int64_t vectors_in_a_chunk() const {
    return n_ > 2 || has_tangent ? kGroup : 2 * kGroup;
  }

  INLINE void open(std::int64_t first, std::int64_t last) {
    for (int j = 0; j < n_; ++j) {
      transform_.open(rows_.field(j), works_.field(j), first, last);
      if (has_tangent) transform_.open(rows_.tangent(j), works_.tangent(j), first, last);
    }
  }

  NOT_INLINE void close(std::int64_t first, std::int64_t last) {
    for (int j = 0; j < n_; ++j) {
      transform_.close(works_.field(j), rows_.field(j), first, last);
      if (has_tangent) transform_.close(works_.tangent(j), rows_.tangent(j), first, last);
    }
    if (!(pass_.parts & kCoupling)) return;
    for (std::int64_t vector = 0; vector < vectors_; vector += transform_.strip)
      mixing_.apply(dispersed_by_, vector + first, vector + last);
    if (last == transform_.strip) mixing_.end_flow(dispersed_by_);
  }

  // A tangent's sums and its room for modes are not shared, so it keeps to one core.
  INLINE bool is_shared() const {
    return pass_.cores && !has_tangent && pass_.points() >= kWorthSharing;
  }

  NOT_INLINE void catch_up_part(bool opening, int part, int parts) {
    const std::int64_t strip = transform_.strip, groups = strip / kGroup;
    const std::int64_t last = part + 1 < parts ? groups * (part + 1) / parts * kGroup : strip;
    catch_up(opening, groups * part / parts * kGroup, last);
  }

  void over_a_strip(bool opening) {
    if (!is_shared()) return catch_up_part(opening, 0, 1);
    const int parts =
        std::clamp<std::int64_t>(pass_.cores->count(), 1, 2 * pass_.points() / kWorthSharing);
    pass_.cores->run(parts, [=](int part) { catch_up_part(opening, part, parts); });
  }

  void disperse(std::int32_t constant) {
    dispersed_by_ = constant;
    if (is_shared()) return pass_.cores->run(n_, [this](int j) { disperse_one(j); });
    for (int j = 0; j < n_; ++j) disperse_one(j);
  }

  NOT_INLINE void disperse_one(int j) {
    const FlowTables tables = tables_of(j);
    const Dispersion plain{tables.at(FlowTables::kPropagator, dispersed_by_)};
    if (!has_tangent) return transform_.filter_strips(works_.field(j), plain);
    const Load load{works_.field(j), works_.tangent(j), part_of(slopes, j), part_of(gradient, j)};
    disperse_pair(transform_, tables, dispersed_by_, size_, load, work_);
  }

  NOT_INLINE void rotate(std::int32_t constant, std::int64_t vector, std::int64_t last) {
    for (; vector + kGroup <= last; vector += kGroup) rotate_each<kGroup>(constant, vector);
    for (; vector < last; ++vector) rotate_each<1>(constant, vector);
  }

  template <int Vectors>
  INLINE void rotate_each(std::int32_t constant, std::int64_t vector) {
    Real powers[kMostComponents][Vectors], alongs[kMostComponents][Vectors];
    for (int k = 0; k < n_; ++k) {
      const Complex *psi = rows_.field(k) + vector, *delta = rows_.tangent(k) + vector;
      UNROLLED for (int i = 0; i < Vectors; ++i) powers[k][i] = power(psi[i]);
      if (!has_tangent) continue;
      UNROLLED for (int i = 0; i < Vectors; ++i) alongs[k][i] = dot(psi[i], delta[i]);
    }
    const double length = size_ * weights()[constant];
    for (int j = 0; j < n_; ++j) {
      Real phases[Vectors] = {};
      add_row(gains_ + j * stride_, 1, length, powers, phases);
      const Complex* const turns =
          pass_.parts & kPotential ? tables_of(j).at(FlowTables::kTurns, constant) : nullptr;
      if (!has_tangent) {
        turn(phases, turns, vector, rows_.field(j));
        continue;
      }
      follow_phase(j, length, vector, powers, alongs);
      turn(phases, turns, vector, rows_.field(j), rows_.tangent(j));
    }
  }

  // Adds to δ_j what the change of its phase does to ψ_j, and to the gradient.
  template <int Vectors>
  INLINE void follow_phase(int j, double length, std::int64_t vector, const Real (*powers)[Vectors],
                           const Real (*alongs)[Vectors]) {
    const Load load{rows_.field(j), rows_.tangent(j), nullptr, nullptr};
    const bool has_potential = pass_.parts & kPotential, is_back = size_ < 0;
    Real changes[Vectors] = {};
    add_row(gains_ + j * (is_back ? 1 : stride_), is_back ? stride_ : 1, 2 * length, alongs,
            changes);
    if (slopes) add_row(coefficients_in(slopes, j).gains, 1, length, powers, changes);
    UNROLLED for (int i = 0; i < Vectors; ++i) {
      load.tangent[vector + i] =
          load.tangent[vector + i] + times_i(load.field[vector + i]) * changes[i];
    }
    if (slopes && has_potential)
      drive_by_potential(load, reals(coefficients_in(slopes, j).potential), length, vector,
                         vector + Vectors);
    for (int k = 0; gradient && k < n_; ++k) {
      Real sums[2] = {};
      UNROLLED for (int i = 0; i < Vectors; ++i) sums[i % 2] += alongs[j][i] * powers[k][i];
      in_gains_[j * n_ + k] += sums[0] + sums[1];
    }
    if (!gradient || !has_potential) return;
    Real* const sums = reals(coefficients_in(gradient, j).potential) + vector;
    UNROLLED for (int i = 0; i < Vectors; ++i) sums[i] -= alongs[j][i] * length;
  }

  // Adds the components' values, times a factor and n gains that lie `apart`.
  template <int Vectors>
  INLINE void add_row(const double* gains, std::int64_t apart, double factor,
                      const Real (*values)[Vectors], Real* sums) const {
    for (int k = 0, n = n_; k < n; ++k) {
      const double weight = factor * gains[k * apart];
      UNROLLED for (int i = 0; i < Vectors; ++i) sums[i] += values[k][i] * weight;
    }
  }

  INLINE void end_rotation(std::int32_t constant) {
    for (int i = 0; gradient && has_tangent && i < n_ * n_; ++i) {
      coefficients_in(gradient, i / n_).gains[i % n_] +=
          size_ * weights()[constant] * sum_of_lanes(in_gains_[i]);
      in_gains_[i] = Real{};
    }
  }

  double error_indicator() const {
    double largest = 0;
    for (int j = 0; j < n_; ++j) {
      const Coefficients table = coefficients_in(pass_.coefficients.data, j);
      const auto rate = [&](std::int64_t i) {
        Real sum{};
        for (int k = 0; k < n_; ++k) sum += power(rows_.field(k)[i]) * table.gains[k];
        return sum;
      };
      const double found = curvature(rows_.field(j), vectors_, rate, table.potential, change_);
      if (!(found <= largest)) largest = found;
    }
    return largest;
  }

  const Pass& pass_;
  const int n_;
  const std::int64_t vectors_;  // of a component
  const Components rows_, works_;
  Complex* const tables_;
  const std::int64_t table_room_;
  Mixing mixing_;
  const bool is_taped_;
  const double* const gains_ = Coefficients(pass_.coefficients.data, pass_).gains;
  const std::int64_t stride_ = pass_.coupling_start() / n_;  // from one row of those to the next
  Pass components_[kMostComponents];
  int alike_[kMostComponents];  // the first component that has the same flows, whose tables serve
  double size_ = __builtin_nan("");  // of the step that the tables are for, in rows
  std::int32_t dispersed_by_ = 0;
  Real in_gains_[kMostComponents * kMostComponents] = {};  // of the rotation in hand
};
