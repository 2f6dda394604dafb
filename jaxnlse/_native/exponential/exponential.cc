// The exponential methods, in the vectors that a pass asks for.
#include "jaxnlse/_native/stepping/stops.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/exponential/exponential_tasks.h"
#include "jaxnlse/_native/shared/each_width.h"

}  // namespace

const char* fault_in_exponential(const Pass& pass) {
  const std::int64_t terms = pass.terms.count();
  if (terms < 1) return "the monomials are not a polynomial's terms";
  if (pass.parts & kDelay && pass.terms.fields() != 1) return "a delay has no room for derivatives";
  const bool fits = pass.has_coefficients(2 * terms) && pass.frequencies.size == pass.grid.places();
  return fits ? nullptr : kWrongSize;
}

bool run_exponential(const Pass& pass, const Stops& stops) {
  return FOR_LANES(pass.grid.lanes, run_task)(pass, stops);
}

}  // namespace jaxnlse
