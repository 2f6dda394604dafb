// The tasks of pass.h for a plane or a volume.
#include <algorithm>
#include <type_traits>

#include "grid_table.h"
#include "jaxnlse/_native/shared/crew.h"
#include "jaxnlse/_native/shared/memory.h"

namespace jaxnlse {
namespace {

#define VECTOR_CODE "jaxnlse/_native/stepping/grid_walker.h"
#include "jaxnlse/_native/shared/each_width.h"

}  // namespace

const char* fault_in_grid(const Pass& pass) {
  const auto [program, size] = pass.instructions();
  const bool is_split = pass.method == Method::splitting && size >= 2 &&
                        std::all_of(program, program + size, is_a_flow);
  if (!is_split || pass.components < 1 || pass.components > kMostComponents)
    return "several axes need a splitting of flows alone, for at least one component";
  if (pass.formula && (pass.changing || pass.components > 1 || !pass.formula.is_valid()))
    return "a formula must be sound, and needs one field with steady flows";
  if (pass.parts & ~(kGains | kEnergies | kPotential | kFrame) || pass.changing & ~pass.parts)
    return "several axes take only gains, energies, a potential and a rotation";
  if (pass.coefficients.size != GridTable{pass}.end_of(kPotential) || pass.program.size % 2)
    return kWrongSize;
  return fault_in(pass.instructions(), {pass.constants.size, pass.constants.size, 0});
}

bool run_on_grid(const Pass& pass, const Buffers& buffers, const Stops& stops) {
  return FOR_LANES(pass.grid.lanes, run_grid_task)(pass, buffers, stops);
}

}  // namespace jaxnlse
