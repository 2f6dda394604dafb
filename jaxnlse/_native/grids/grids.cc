// The splittings on a plane or a volume, in the vectors that a pass asks for.
#include <type_traits>

#include "grid_table.h"
#include "jaxnlse/_native/shared/crew.h"
#include "jaxnlse/_native/stepping/stops.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/grids/grid_walker.h"
#include "jaxnlse/_native/shared/each_width.h"

}  // namespace

const char* fault_in_grid(const Pass& pass) {
  const GridTable table{pass};
  const bool has_room = table.size_of(kGains) <= GridTable::kMostNumbers;
  return has_room && pass.coefficients.size == table.end_of(kPotential) ? nullptr : kWrongSize;
}

bool run_on_grid(const Pass& pass, const Stops& stops) {
  return FOR_LANES(pass.grid.lanes, run_task)(pass, stops);
}

}  // namespace jaxnlse
