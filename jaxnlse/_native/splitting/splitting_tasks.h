// The tasks of a splitting on a line. It is compiled once for each width W.
#include "jaxnlse/_native/stepping/walking.h"
// The walkers are written in its terms.
#include "splitting.h"
// Several components share the flows of one.
#include "coupled.h"

template <class Walker>
bool run_with(Interpolant& interpolant, const Stops& stops) {
  const Pass& pass = interpolant.pass;
  if (pass.task == Task::jvp) return jvp_with<Walker>(interpolant, stops);
  if (pass.task == Task::vjp) return vjp_with<Walker>(interpolant, stops);
  const Memory<Complex> memory(Walker::vectors_needed(pass));
  if (!memory.data) return false;
  Walker walker(interpolant, memory.data, stops.buffers.in(Buffer::flows));
  read_field(pass, stops.buffers.in(Buffer::first), walker.field);
  walker.advance(pass.schedule.steps(), stops.buffers);
  return true;
}

bool run_task(const Pass& given, const Stops& stops) {
  Interpolant interpolant = interpolant_for(given, stops.buffers);
  if (!interpolant.is_there()) return false;
  if (given.task != Task::tabulate) {
    return given.walker == WalkerKind::coupled ? run_with<CoupledWalker>(interpolant, stops)
                                               : run_with<SplittingWalker>(interpolant, stops);
  }
  for (int j = 0; j < given.components; ++j) {
    double* const flows = stops.buffers.out(Buffer::flows) + j * given.size_of_flows();
    if (given.first_alike(j) == j) FlowTables{given.of_component(j), complexes(flows)}.fill(1);
  }
  return true;
}
