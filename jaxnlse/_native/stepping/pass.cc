// Checks the sizes of a pass's tables and buffers, and hands it to its walker's room. What a walker
// can take has been decided in availability.py.
#include "stops.h"

namespace jaxnlse {
namespace {

using B = Buffer;

bool ascends_from_zero(Table<std::int64_t> steps) {
  return steps.size > 0 && steps.data[0] >= 0 &&
         std::is_sorted(steps.data, steps.data + steps.size);
}

bool is_valid(const Schedule& schedule, bool one_block) {
  const auto& [sizes, ends, bounds] = schedule;
  if (!ascends_from_zero(ends) || sizes.size != ends.size) return false;
  if (one_block) return ends.size == 1 && std::is_sorted(bounds.data, bounds.data + bounds.size);
  return ascends_from_zero(bounds) && bounds.data[bounds.size - 1] <= ends.data[ends.size - 1];
}

// In doubles, for all but the tables of the pass.
std::int64_t size_of(Buffer name, const Pass& pass) {
  switch (name) {
    case B::rows:
    case B::tangents:
    case B::cotangents:
      return 2 * pass.points() * pass.schedule.bounds.size;
    case B::notes:
      return sizeof(Notes) / sizeof(double);
    case B::flows:
      return pass.components * pass.size_of_flows();
    case B::history:
      return kTablesKept * 2 * pass.grid.places();
    case B::corrections:
      return 1;
    case B::slopes:
    case B::gradient:
      return pass.coefficients.size;
    default:
      return 2 * pass.points();
  }
}

bool have_their_sizes(const BufferSet& set, const Pass& pass) {
  for (int i = 0; Buffer(i) < B::coefficients; ++i) {
    if (set.has(Buffer(i)) && set.table(Buffer(i)).size != size_of(Buffer(i), pass)) return false;
  }
  return true;
}

bool has_what_it_needs(const Pass& pass, const Buffers& buffers) {
  const auto& [given, wanted] = buffers;
  switch (pass.task) {
    case Task::tabulate:
      return wanted.has(B::flows);
    case Task::advance:
      if (!given.has(B::first) || !wanted.has(B::last)) return false;
      if (pass.walker == WalkerKind::grid) return wanted.has(B::worst) == wanted.has(B::notes);
      if (pass.walker != WalkerKind::adams)
        return wanted.has(B::worst, B::notes) && given.has(B::flows) == pass.is_split();
      return wanted.has(B::history, B::corrections) &&
             buffers.in(B::history) == buffers.out(B::history);
    case Task::jvp:
      return given.has(B::first) && wanted.has(given.has(B::first_tangent) ? B::tangents : B::rows);
    case Task::vjp:
      return given.has(B::rows, B::cotangents) && wanted.has(B::first_cotangent) &&
             given.has(B::last) == given.has(B::last_cotangent);
  }
  return false;
}

// Each part that changes has its polynomials, over one block.
bool has_its_window(const Pass& pass) {
  const std::int64_t possible = kEnergies | kGains | (pass.parts & (kLoss | kPotential | kPump));
  return !(pass.changing & ~possible) && pass.schedule.ends.size == 1 &&
         pass.window.size == 2 + pass.instructions().size;
}

}  // namespace

Pass pass_for(std::int64_t nt, std::int64_t lanes, const Settings& settings, const BufferSet& given,
              const Cores* cores) {
  const auto counts = [&](Buffer name) { return given.table<std::int64_t>(name); };
  const auto words = [&](Buffer name) { return given.table<std::int32_t>(name); };
  const auto count = [&](Buffer name) { return given.has(name) ? *counts(name).data : 0; };
  const auto [monomials, length] = words(B::monomials);
  const Buffer kept = settings.walker == WalkerKind::adams ? B::history : B::flows;
  return {settings,
          {nt, lanes, given.table(B::roots), given.table(B::twiddles)},
          {counts(B::axes), given.table(B::roots)},
          {given.table<Boundary>(B::boundaries), given.table(B::wall_turns), words(B::mirrors)},
          {given.table(B::sizes), counts(B::ends), counts(B::bounds)},
          given.table(B::coefficients),
          given.table(B::window),
          words(B::program),
          given.table(B::constants),
          {words(B::formula)},
          {monomials, monomials + length},
          given.table(B::frequencies),
          count(B::substeps),
          count(B::prunes) != 0,
          settings.task == Task::advance ? const_cast<double*>(given.table(kept).data) : nullptr,
          cores};
}

const char* fault_in(const Pass& pass, const Buffers& buffers) {
  const Grid& grid = pass.grid;
  const bool is_grid = pass.walker == WalkerKind::grid;
  if (pass.walker < WalkerKind::splitting || pass.walker > WalkerKind::grid || pass.stride < 1)
    return "the walker must be known, and the stride positive";
  const bool has_components = is_grid || pass.walker == WalkerKind::coupled;
  if (pass.components < 1 || pass.components > (has_components ? kMostComponents : 1))
    return "the walker has no room for that many components";
  if (const char* fault = is_grid ? fault_in(pass.axes, grid.nt, grid.lanes) : fault_in(grid))
    return fault;
  if (!(is_grid ? fits(pass.walls, pass.axes) : fits(pass.walls, grid))) return kWrongSize;
  if (!is_valid(pass.schedule, is_of_one_block(pass, buffers)))
    return "the rows and the blocks must ascend, and the blocks reach the last row";
  if (pass.changing && !has_its_window(pass))
    return "parts that change need one block, and its window";
  if (pass.formula && !pass.formula.is_valid()) return "the formula points outside its values";
  if (!has_what_it_needs(pass, buffers) || !have_their_sizes(buffers.given, pass) ||
      !have_their_sizes(buffers.wanted, pass))
    return "the buffers do not fit the task";
  if (!pass.is_split()) return fault_in_exponential(pass);
  const auto [program, size] = pass.instructions();
  if (pass.program.size % 2 || size < 2 || !is_a_flow(program[0]) || !is_a_flow(program[size - 1]))
    return "the program must begin and end with a flow, or with a skip";
  const std::int64_t constants = pass.constants.size;
  if (const char* fault = fault_in(pass.instructions(), constants, constants, constants))
    return fault;
  return is_grid ? fault_in_grid(pass) : fault_in_splitting(pass);
}

bool run(const Pass& given, const Buffers& buffers) {
  const Stops stops(given, buffers);
  if (!stops.is_there()) return false;
  Pass pass = given;
  pass.schedule.bounds = stops.bounds();
  if (pass.walker == WalkerKind::grid) return run_on_grid(pass, stops);
  return pass.is_split() ? run_splitting(pass, stops) : run_exponential(pass, stops);
}

}  // namespace jaxnlse
