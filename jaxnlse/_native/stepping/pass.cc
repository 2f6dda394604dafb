// Checks a pass, and runs it in the vectors that it asks for.
#include "pass.h"

#include <algorithm>
#include <array>
#include <new>

#include "grid_table.h"
#include "jaxnlse/_native/shared/memory.h"
#include "matrix.h"
#include "stops.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/stepping/passes.h"
#include "jaxnlse/_native/shared/each_width.h"

constexpr char kMisfit[] = "the buffers do not fit the task";

bool ascends_from_zero(Table<std::int64_t> steps) {
  return steps.size > 0 && steps.data[0] >= 0 &&
         std::is_sorted(steps.data, steps.data + steps.size);
}

// Whether the table is as long as it must be, with that many gains.
bool has_coefficients(const Pass& pass, std::int64_t gains) {
  using Own = Coefficients<double>;
  if (const std::int64_t n = pass.components)
    return pass.coefficients.size ==
           pass.coupling_start() + (pass.parts & kCoupling ? 2 * n * n : 0);
  if (!pass.changing) return pass.coefficients.size == Own::start_of(kGains, pass) + gains;
  return gains <= kGainsRoom && pass.coefficients.size == Own::polynomials_of(kGeneralized, pass);
}

const char* fault_in_splitting(const Pass& pass) {
  const auto [program, size] = pass.instructions();
  if (!has_coefficients(pass, 1 + pass.formula.numbers()) || pass.program.size % 2)
    return kWrongSize;
  if (pass.parts & (kPump | kShock | kDelay)) return "a splitting has no pump or filter";
  if (pass.parts & kSaturable && (pass.changing || pass.components))
    return "a saturable gain is split only in one field, with steady flows";
  if (size < 2 || !is_a_flow(program[0]) || !is_a_flow(program[size - 1])) {
    return "the program must begin and end with a flow, or with a skip";
  }
  const std::int64_t constants = pass.constants.size;
  return fault_in(pass.instructions(), {constants, constants, constants});
}

const char* fault_in_exponential(const Pass& pass) {
  const std::int64_t terms = pass.program.size ? pass.terms().count() : -1;
  if (terms < 0) return "the program is not a polynomial's terms";
  if (pass.parts & kDelay && (terms != 1 || pass.terms().fields() != 1))
    return "only the cubic term can be delayed";
  if (pass.method == Method::adams && pass.substeps < 1) return "the Adams method needs substeps";
  return has_coefficients(pass, 2 * terms) && pass.constants.size == pass.grid.places()
             ? nullptr
             : kWrongSize;
}

bool has_sizes(const Buffers& buffers, std::array<std::int64_t, 8> sizes) {
  const auto& [fields, direction, table, result, worst, numbers, memory, carried] = buffers;
  return sizes == std::array{fields.size, direction.size, table.size,  result.size,
                             worst.size,  numbers.size,   memory.size, carried.size};
}

bool fit(const Pass& pass, const Buffers& buffers) {
  const std::int64_t row = 2 * pass.points(), rows = row * pass.schedule.bounds.size;
  const std::int64_t spectrum = 2 * pass.grid.places(), kept = kTablesKept * spectrum;
  const std::int64_t tables = pass.table_size() * (pass.points() / pass.grid.nt);
  const auto if_any = [](const auto& buffer, std::int64_t size) { return buffer.size ? size : 0; };
  const std::int64_t coefficients = pass.coefficients.size;
  switch (pass.task) {
    case Task::tabulate:
      return tables && has_sizes(buffers, {0, 0, 0, 0, 0, tables, 0});
    case Task::advance:
      if (pass.axes && !buffers.worst.size) return has_sizes(buffers, {row, 0, 0, row, 0, 0, 0});
      if (pass.method != Method::adams) return has_sizes(buffers, {row, 0, tables, row, row, 2, 0});
      return has_sizes(buffers, {row, 0, kept, row, 0, 1, kept}) &&
             buffers.table.data == buffers.memory.data;
    case Task::jvp:
      if (buffers.carried.size) {
        return has_sizes(buffers,
                         {row, if_any(buffers.direction, row), if_any(buffers.table, coefficients),
                          rows, 2 * row, 0, 0, rows}) &&
               buffers.carried.data == buffers.result.data;
      }
      return has_sizes(buffers, {row, if_any(buffers.direction, row),
                                 if_any(buffers.table, coefficients), rows, 0, 0, 0});
    case Task::vjp:
      return has_sizes(
          buffers,
          {rows, rows, 0, row,
           pass.method == Method::splitting && buffers.carried.size ? if_any(buffers.worst, row)
                                                                    : 0,
           if_any(buffers.numbers, coefficients), 0, if_any(buffers.carried, 3 * row)});
  }
  return false;
}

bool is_valid(const Schedule& schedule, bool one_block) {
  const auto& [sizes, ends, bounds] = schedule;
  if (!ascends_from_zero(ends) || sizes.size != ends.size) return false;
  if (one_block) return ends.size == 1 && std::is_sorted(bounds.data, bounds.data + bounds.size);
  return ascends_from_zero(bounds) && bounds.data[bounds.size - 1] <= ends.data[ends.size - 1];
}

bool can_be_coupled(const Pass& pass) {
  const auto [program, size] = pass.instructions();
  return pass.components > 0 && pass.components <= kMostComponents && !pass.changing &&
         pass.method == Method::splitting && std::all_of(program, program + size, is_a_flow);
}

bool can_change(const Pass& pass) {
  const std::int64_t possible = kEnergies | kGains | (pass.parts & (kLoss | kPotential | kPump));
  const std::int64_t places = pass.method == Method::splitting ? pass.instructions().size : 0;
  return !(pass.changing & ~possible) && pass.schedule.ends.size == 1 &&
         pass.window.size == 2 + places;
}

}  // namespace

const char* fault_in(const Pass& pass, const Buffers& buffers) {
  const Grid& grid = pass.grid;
  if (const char* fault = pass.axes ? fault_in(pass.axes, grid.nt, grid.lanes) : fault_in(grid))
    return fault;
  if (pass.method < Method::splitting || pass.method > Method::adams || pass.stride < 1) {
    return "the method must be known, and the stride positive";
  }
  if (!is_valid(pass.schedule, buffers.carried.size)) {
    return "the rows and the blocks must ascend, and the blocks reach the last row";
  }
  if (pass.changing && !can_change(pass)) return "parts that change need one block, and its window";
  if (pass.axes) return fit(pass, buffers) ? fault_in_grid(pass) : kMisfit;
  if (pass.components && !can_be_coupled(pass))
    return "components need a splitting of steady flows";
  if (pass.formula && (pass.method != Method::splitting || pass.changing || pass.components ||
                       !pass.formula.is_valid()))
    return "a formula must be sound, and needs a splitting of one field with steady flows";
  if (!fit(pass, buffers)) return kMisfit;
  return (pass.method == Method::splitting ? fault_in_splitting : fault_in_exponential)(pass);
}

bool run(const Pass& given, const Buffers& buffers) {
  const Stops stops(given, buffers);
  Pass pass = given;
  pass.schedule.bounds = stops.bounds();
  if (pass.axes) return stops.is_there() && run_on_grid(pass, buffers, stops);
  return stops.is_there() && FOR_LANES(pass.grid.lanes, run_task)(pass, buffers, stops);
}

}  // namespace jaxnlse
