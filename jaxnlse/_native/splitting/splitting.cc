// The splittings on a line, in the vectors that a pass asks for.
#include <new>

#include "jaxnlse/_native/stepping/stops.h"
#include "matrix.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/splitting/splitting_tasks.h"
#include "jaxnlse/_native/shared/each_width.h"

}  // namespace

const char* fault_in_splitting(const Pass& pass) {
  if (pass.walker == WalkerKind::splitting)
    return pass.has_coefficients(1 + pass.formula.numbers()) ? nullptr : kWrongSize;
  const std::int64_t coupling = pass.parts & kCoupling ? 2 * pass.components * pass.components : 0;
  const bool fits = !pass.changing && pass.coefficients.size == pass.coupling_start() + coupling;
  return fits ? nullptr : kWrongSize;
}

bool run_splitting(const Pass& pass, const Stops& stops) {
  return FOR_LANES(pass.grid.lanes, run_task)(pass, stops);
}

}  // namespace jaxnlse
