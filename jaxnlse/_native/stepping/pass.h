// A pass over one run, for its values or its derivatives. It knows nothing of XLA.
#pragma once

#include <algorithm>
#include <cstdint>

#include "buffers.h"
#include "formula.h"
#include "jaxnlse/_native/shared/cores.h"
#include "jaxnlse/_native/shared/walls.h"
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
enum class WalkerKind : std::int64_t { splitting, etdrk4, adams, coupled, grid };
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

struct Settings {
  Task task;
  WalkerKind walker;
  std::int64_t parts, changing;  // the `Part`s that there are, and those that change along x
  std::int64_t components;
  std::int64_t stride;  // the steps between two error indicators
};

struct Pass : Settings {
  Grid grid;  // for a plane or a volume, only the points of a component and the lanes
  Axes axes;
  Walls walls;
  Schedule schedule;
  // As in `Coefficients`, or in grid_table.h. The coupled walker has such a table for each
  // component, whose gains are a row of their matrix, and then any coupling, complex and for a
  // row's length.
  Table<double> coefficients;
  // Where some parts change along x, they are polynomials over a stretch, and the schedule is one
  // block within it. The `window` has the share of that stretch at the first bound, and that of
  // each row. For a splitting it then has the place of each instruction in its step.
  Table<double> window;

  // A splitting's instructions, whose operands all point into `constants`. The first takes a row to
  // the state that steps work on, the last takes that back, and the rest are a step.
  Table<std::int32_t> program;
  Table<double> constants;
  Formula formula;  // any function that stands for the intensity

  // An exponential method's nonlinear term, and each mode's frequency in the unit of its gains.
  Monomials terms;
  Table<double> frequencies;
  std::int64_t substeps;  // of ETDRK4, in each of the first steps of a block of the Adams method
  bool prunes;

  // For `advance`: a splitting's flows, or the Adams method's history. In any other task it is
  // null, and the walker makes its own.
  double* kept;
  const Cores* cores;  // null if other members of the call keep them busy

  bool is_split() const { return walker != WalkerKind::etdrk4 && walker != WalkerKind::adams; }
  std::int64_t points() const { return grid.nt * components; }
  // For each component. Only the splittings on a line have such tables.
  std::int64_t size_of_flows() const {
    if (!is_split() || walker == WalkerKind::grid) return 0;
    return constants.size * (parts & kPotential ? 4 : 2) * grid.places();
  }
  bool uses(std::int64_t constant, Operation by) const {
    const auto [first, size] = instructions();
    return std::any_of(first, first + size, [&](const Instruction& instruction) {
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
                           part == kTwist || (part == kPotential && !is_split());
    if (part == kGains) return kGainsRoom;
    const bool is_of_points = part == kPotential || part == kPump || part == kTwist;
    return (1 + is_double) * (is_of_points ? grid.nt : grid.places());
  }
  // In a line's coefficients, the parts lie in the order of their numbers, but the gains come last.
  INLINE std::int64_t start_of(Part part) const {
    if (part == kEnergies) return 0;
    const auto before = [&](Part other) {
      return (other < part || part == kGains) && parts & other ? size_of(other) : 0;
    };
    return 2 * grid.places() + before(kLoss) + before(kPotential) + before(kPump) + before(kShock) +
           before(kDelay) + before(kSaturable) + before(kTwist);
  }
  // Where a part's polynomials begin. Those of kGeneralized would begin at the table's end.
  std::int64_t polynomials_of(Part part) const {
    std::int64_t start = start_of(kGains) + kGainsRoom;
    for (const Part other : kMayChange) {
      if (other < part && changing & other) start += kDegree * size_of(other);
    }
    return start;
  }
  // Whether the table of one field on a line is as long as it must be, with that many gains.
  bool has_coefficients(std::int64_t gains) const {
    if (!changing) return coefficients.size == start_of(kGains) + gains;
    return gains <= kGainsRoom && coefficients.size == polynomials_of(kGeneralized);
  }

  std::int64_t coupling_start() const { return components * (start_of(kGains) + components); }
  Pass of_component(int j) const {
    Pass component = *this;
    component.coefficients.data += j * (coupling_start() / components);
    return component;
  }
  // The first component whose table is the same but for its gains.
  int first_alike(int j) const {
    const double *const table = of_component(j).coefficients.data, *end = table + start_of(kGains);
    int k = 0;
    while (k < j && !std::equal(table, end, of_component(k).coefficients.data)) ++k;
    return k;
  }
};

// Everything that has a derivative, in one table, so that its derivatives have the same form. All
// but the pruning's rates and the two factors are for a row's length. A part that the equation
// lacks is null, and so is every part of a null table. If some parts change along x, these are
// their means, and then each has the coefficients of Legendre's polynomials from degree 1, those of
// one vector together.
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
      return table && pass.parts & which ? table + pass.start_of(which) : nullptr;
    };
    energies = table, rates = table ? table + pass.grid.places() : nullptr;
    decays = part(kLoss), potential = part(kPotential), pump = part(kPump);
    shock = part(kShock), delay = part(kDelay), saturable = part(kSaturable);
    twist = part(kTwist);
    gains = table ? table + pass.start_of(kGains) : nullptr;
  }
};

inline bool is_of_one_block(const Pass& pass, const Buffers& buffers) {
  return pass.task == Task::jvp ? buffers.wanted.has(Buffer::last)
                                : pass.task == Task::vjp && buffers.given.has(Buffer::last);
}

inline Notes& notes_in(const Buffers& buffers) {
  return *reinterpret_cast<Notes*>(buffers.out(Buffer::notes));
}

// The Adams method begins anew after this many steps of a block, which bounds its tape.
constexpr int kLongestBlock = 1200;
constexpr int kAdamsOrder = 8, kTablesKept = 2 * kAdamsOrder + 3;  // each of 2·places numbers

Pass pass_for(std::int64_t nt, std::int64_t lanes, const Settings& settings, const BufferSet& given,
              const Cores* cores);

// Why `pass` cannot be run, or null if it can.
const char* fault_in(const Pass& pass, const Buffers& buffers);

// False if there is no memory to work in.
bool run(const Pass& pass, const Buffers& buffers);

// Each room's part of `fault_in` and of `run`.
class Stops;
const char* fault_in_splitting(const Pass& pass);
const char* fault_in_exponential(const Pass& pass);
const char* fault_in_grid(const Pass& pass);
bool run_splitting(const Pass& pass, const Stops& stops);
bool run_exponential(const Pass& pass, const Stops& stops);
bool run_on_grid(const Pass& pass, const Stops& stops);

}  // namespace jaxnlse
