// A pass over one run, for its values or its derivatives. It knows nothing of XLA.
#pragma once

#include <algorithm>

#include <cstdint>

#include "formula.h"
#include "jaxnlse/_native/shared/axes.h"
#include "jaxnlse/_native/shared/cores.h"
#include "monomials.h"
#include "program.h"
#include "put_off.h"

namespace jaxnlse {

// The steps of a run, counted from 0. They come in blocks of equal steps.
struct Schedule {
  Table<double> sizes;         // of each block's steps, in rows
  Table<std::int64_t> ends;    // the step that follows each block, ascending
  Table<std::int64_t> bounds;  // the step that follows each row of the pass, ascending

  std::int64_t steps() const { return bounds.data[bounds.size - 1] - bounds.data[0]; }
  std::int64_t block_of(std::int64_t step) const {
    return std::upper_bound(ends.data, ends.data + ends.size, step) - ends.data;
  }
};

// These three have the same numbers as in binding.py.
enum class Task : std::int64_t { tabulate, advance, jvp, vjp };
enum class Method : std::int64_t { splitting, etdrk4, adams };
// The parts of its coefficients, and whether an equation is more than an integrable one.
enum Part {
  kEnergies = 1,
  kLoss = 2,
  kPotential = 4,
  kPump = 8,
  kShock = 16,
  kDelay = 32,
  kGains = 64,
  kGeneralized = 128,
  kCoupling = 256,
  kSaturable = 512,
  kFrame = 1024,
  kTwist = 2048
};
constexpr Part kMayChange[] = {kEnergies, kLoss, kPotential, kPump, kGains};
// Of the polynomials in x, and the room for the gains in a table that has those.
constexpr int kDegree = 7, kGainsRoom = 8;
constexpr int kMostComponents = 16;

// A splitting's `program` is of instructions, whose operands all point into `constants`. Its first
// takes a row to the state that steps work on, its last takes that back, and the rest are a step.
//
// An exponential method's `program` is 1 if it prunes, or 0, and then the `Monomials` of its
// nonlinear term. Its `constants` are the modes' frequencies, in the unit that the gains are for.
struct Pass {
  Grid grid;
  Task task;
  Method method;
  std::int64_t parts;
  std::int64_t stride;    // the steps between two error indicators
  std::int64_t substeps;  // of ETDRK4, in each of the first steps of a block of the Adams method
  Table<std::int32_t> program;
  Table<double> constants, coefficients;
  Schedule schedule;
  // Where some parts change along x, they are polynomials over a stretch, and the schedule is one
  // block within it. The `window` has the share of that stretch at the first bound, and that of
  // each row. For a splitting it then has the place of each instruction in its step.
  std::int64_t changing = 0;
  Table<double> window = {};
  // With components, a field has a row for each, and so has each table. The gains are then a row of
  // their matrix, and the coefficients end with that of any coupling, complex and for a row's
  // length.
  std::int64_t components = 0;
  // For a splitting of one field, any function that stands for its intensity.
  Formula formula = {};
  // Those of a plane or a volume, whose coefficients are as in grid_table.h. The grid then only
  // has the points of a component, and the lanes.
  Axes axes = {};
  const Cores* cores = nullptr;  // if the call has no other member to keep them busy

  std::int64_t points() const { return grid.nt * (components ? components : 1); }
  std::int64_t coupling_start() const;
  Pass of_component(int j) const;
  // The first component whose table is the same but for its gains.
  int first_alike(int j) const;
  // Of what `tabulate` gives for one row.
  std::int64_t table_size() const {
    return method == Method::splitting && !axes
               ? constants.size * (parts & kPotential ? 4 : 2) * grid.places()
               : 0;
  }
  bool uses(std::int64_t constant, Operation by) const {
    const auto [own, size] = instructions();
    return std::any_of(own, own + size, [&](const Instruction& instruction) {
      return instruction.operation == by && instruction.operand == constant;
    });
  }

  Table<Instruction> instructions() const {
    return {reinterpret_cast<const Instruction*>(program.data), program.size / 2};
  }
  // In rows from the first bound, for a schedule of one block.
  double place_of(std::int64_t step) const {
    return (step - schedule.bounds.data[0]) * schedule.sizes.data[0];
  }
  std::int64_t size_of(Part part) const {
    const bool is_double = part == kPump || part == kDelay || part == kSaturable ||
                           part == kTwist || (part == kPotential && method != Method::splitting);
    if (part == kGains) return kGainsRoom;
    const bool is_of_points = part == kPotential || part == kPump || part == kTwist;
    return (1 + is_double) * (is_of_points ? grid.nt : grid.places());
  }
  Monomials terms() const { return {program.data + 1, program.data + program.size}; }
};

// Everything that has a derivative, in one table, so that its derivatives have the same form. All
// but the pruning's rates and the two factors are for a row's length. A part that the equation
// lacks is null. If some parts change along x, these are their means, and then each has the
// coefficients of Legendre's polynomials from degree 1, those of one vector together.
template <class Number>
struct Coefficients {
  Number *energies, *rates, *decays;  // for each mode: its turn, its pruning and half its loss
  Number *potential, *pump;           // for each point; complex, but in a splitting
  // For each mode: a factor on the nonlinear term; and a complex one on the intensity, less 1 and
  // over nt.
  Number *shock, *delay;
  Number* twist;      // for each point: the phasor of delay.h, whose derivative is left at 0
  Number* saturable;  // the rates of saturable_gain.h for each mode, and then its weights
  // The weights of the nonlinear part. A splitting has one, that of i|ψ|²ψ. ETDRK4 has a complex
  // one for each term of its polynomial.
  Number* gains;

  Coefficients(Number* table, const Pass& pass) {
    const auto part = [&](Part which) {
      return pass.parts & which ? table + start_of(which, pass) : nullptr;
    };
    energies = table, rates = table + pass.grid.places();
    decays = part(kLoss), potential = part(kPotential), pump = part(kPump);
    shock = part(kShock), delay = part(kDelay), saturable = part(kSaturable);
    twist = part(kTwist);
    gains = table + start_of(kGains, pass);
  }

  // The parts lie in the order of their numbers, but the gains come last.
  static std::int64_t start_of(Part part, const Pass& pass) {
    if (part == kEnergies) return 0;
    const auto before = [&](Part other) {
      return (other < part || part == kGains) && pass.parts & other ? pass.size_of(other) : 0;
    };
    return 2 * pass.grid.places() + before(kLoss) + before(kPotential) + before(kPump) +
           before(kShock) + before(kDelay) + before(kSaturable) + before(kTwist);
  }

  // The same for the polynomials. Those of kGeneralized would begin at the table's end.
  static std::int64_t polynomials_of(Part part, const Pass& pass) {
    std::int64_t start = start_of(kGains, pass) + kGainsRoom;
    for (const Part other : kMayChange) {
      if (other < part && pass.changing & other) start += kDegree * pass.size_of(other);
    }
    return start;
  }
};

inline std::int64_t Pass::coupling_start() const {
  return components * (Coefficients<double>::start_of(kGains, *this) + components);
}

inline Pass Pass::of_component(int j) const {
  Pass own = *this;
  own.coefficients.data += j * (coupling_start() / components);
  return own;
}

inline int Pass::first_alike(int j) const {
  const double* const own = of_component(j).coefficients.data;
  const std::int64_t size = Coefficients<double>::start_of(kGains, *this);
  int k = 0;
  while (k < j && !std::equal(own, own + size, of_component(k).coefficients.data)) ++k;
  return k;
}

struct Room {
  double* data;
  std::int64_t size;
};

// A row is nt interleaved complex numbers, and "rows" has one for each of the schedule's bounds.
// What a task does not name is empty, and so may be what is in brackets.
//
//   task      fields     direction   table       result            worst  numbers
//   tabulate                                                              a splitting's tables
//   advance   first row              those       last row          a row  its `Notes`
//   jvp       first row  [tangent]   [slopes]    tangents of rows
//   vjp       rows       cotangents              first's cotangent        [gradient]
//
// `advance` takes the steps between two bounds, each one row long. For the Adams method they count
// from the start of their block, `table` and `memory` are one buffer that it keeps between calls,
// and in place of a worst row it gives the sum of its corrections, as shares of the field.
// With several axes, the worst row and its notes may be left out.
// With no tangent, `jvp` gives the rows themselves. The slopes and the gradient are those of the
// coefficients. As in JAX, a cotangent is not conjugated.
//
// With `carried`, a derivative takes only the schedule's one block, and the rows that its steps
// reach. Bounds may then lie outside it. For `jvp`, `carried` and `result` are one buffer, and
// `worst` gets the last field and its tangent. For `vjp` it has the first field, the last field and
// the last one's cotangent. A splitting that needs no tape does not read that first field, and any
// `worst` gets it.
struct Buffers {
  Table<double> fields, direction, table;
  Room result, worst, numbers, memory;
  Table<double> carried = {};

  Notes& notes() const { return *reinterpret_cast<Notes*>(numbers.data); }
};

// The Adams method begins anew after this many steps of a block, which bounds its tape.
constexpr int kLongestBlock = 1200;
constexpr int kAdamsOrder = 8, kTablesKept = 2 * kAdamsOrder + 3;  // each of 2·places numbers

// Why `pass` cannot be run, or null if it can.
const char* fault_in(const Pass& pass, const Buffers& buffers);

// False if there is no memory to work in.
bool run(const Pass& pass, const Buffers& buffers);

}  // namespace jaxnlse
