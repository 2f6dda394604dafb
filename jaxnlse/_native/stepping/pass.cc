// Checks a pass, and runs it in the vectors that it asks for.
#include "pass.h"

#include <algorithm>

#include "jaxnlse/_native/shared/memory.h"

namespace jaxnlse {
namespace {

std::int64_t block_of(std::int64_t step, Table<std::int64_t> ends) {
  return std::upper_bound(ends.data, ends.data + ends.size, step) - ends.data;
}

#define VECTOR_CODE "jaxnlse/_native/stepping/passes.h"
#include "jaxnlse/_native/shared/each_width.h"

bool ascends_from_zero(Table<std::int64_t> steps) {
  return steps.size > 0 && steps.data[0] >= 0 &&
         std::is_sorted(steps.data, steps.data + steps.size);
}

bool is_a_flow(const Instruction& instruction) {
  return instruction.operation <= Operation::disperse;
}

const char* fault_in_splitting(const Pass& sweep, std::int64_t gains) {
  const auto [program, size] = sweep.instructions();
  if (gains != 1 || sweep.program.size % 2) return kWrongSize;
  if (sweep.parts >= kPump) return "a splitting has no pump, filter or past steps";
  if (size < 2 || !is_a_flow(program[0]) || !is_a_flow(program[size - 1])) {
    return "the program must begin and end with a flow, or with a skip";
  }
  const std::int64_t constants = sweep.constants.size;
  return fault_in(sweep.instructions(), {constants, constants, constants});
}

const char* fault_in_exponential(const Pass& sweep, std::int64_t gains) {
  const std::int64_t terms = sweep.program.size ? sweep.terms().count() : -1;
  if (terms < 0) return "the program is not a polynomial's terms";
  if (sweep.parts & kDelay && (terms != 1 || sweep.terms().fields() != 1))
    return "only the cubic term can be delayed";
  if (sweep.parts & kAdams && sweep.program.data[0] < 1) return "the Adams method needs substeps";
  return gains == 2 * terms && sweep.constants.size == sweep.grid.places() ? nullptr : kWrongSize;
}

}  // namespace

const char* fault_in(const Pass& sweep) {
  if (const char* fault = fault_in(sweep.grid)) return fault;
  const auto& [sizes, ends, bounds] = sweep.schedule;
  if (!ascends_from_zero(ends) || !ascends_from_zero(bounds) || sizes.size != ends.size ||
      bounds.data[bounds.size - 1] > ends.data[ends.size - 1]) {
    return "the rows and the blocks must ascend, and the blocks reach the last row";
  }
  const std::int64_t gains =
      sweep.coefficients.size - Coefficients<double>::start_of(kGains, sweep);
  return (sweep.exponential ? fault_in_exponential : fault_in_splitting)(sweep, gains);
}

bool push(const Pass& sweep, const double* first, const double* tangent, const double* slopes,
          double* rows) {
  return FOR_LANES(sweep.grid.lanes, push_rows)(sweep, first, tangent, slopes, rows);
}

bool pull(const Pass& sweep, const double* rows, const double* cotangents, double* first,
          double* gradient) {
  return FOR_LANES(sweep.grid.lanes, pull_rows)(sweep, rows, cotangents, first, gradient);
}

bool advance_exponentially(const Pass& sweep, std::int64_t stride, const double* first,
                           const Outputs& outputs) {
  return FOR_LANES(sweep.grid.lanes, advance_and_watch)(sweep, stride, first, outputs);
}

bool advance_adams(const Pass& sweep, const double* first, double* kept, double* last,
                   double* corrections) {
  return FOR_LANES(sweep.grid.lanes, advance_by_adams)(sweep, first, kept, last, corrections);
}

}  // namespace jaxnlse
