// The tasks of a splitting on a line. It is compiled once for each width W.
#include "jaxnlse/_native/stepping/walking.h"
// The walkers are written in its terms.
#include "splitting.h"
// Several components share the flows of one.
#include "coupled.h"

bool run_task(const Pass& pass, const Stops& stops) {
  if (pass.task != Task::tabulate) {
    return pass.walker == WalkerKind::coupled ? run_with<CoupledWalker>(pass, stops)
                                              : run_with<SplittingWalker>(pass, stops);
  }
  for (int j = 0; j < pass.components; ++j) {
    double* const flows = stops.buffers.out(Buffer::flows) + j * pass.size_of_flows();
    if (pass.first_alike(j) == j) FlowTables{pass.of_component(j), complexes(flows)}.fill(1);
  }
  return true;
}
