// The tasks of pass.h, for each method's walker. It is compiled once for each width W.
#include "walker.h"
// The walkers are written in its terms.
#include "exponential.h"
#include "splitting.h"
#include "walking.h"
// The Adams method starts with ETDRK4.
#include "adams_passes.h"
// Several components share the flows of one.
#include "coupled.h"

template <class Walker>
bool advance_by_splitting(Interpolant& interpolant, const Buffers& buffers) {
  const Pass& pass = interpolant.pass;
  const Memory<Complex> memory(Walker::vectors_needed(pass));
  if (!memory.data) return false;
  Walker walker(interpolant, memory.data, buffers.table.data);
  unpack(buffers.fields.data, walker.field, pass.points() / W);
  walker.advance(pass.schedule.steps(), buffers);
  return true;
}

bool advance_by_etdrk4(Interpolant& interpolant, const Buffers& buffers) {
  const Pass& pass = interpolant.pass;
  const std::int64_t vectors = pass.grid.nt / W, places = spectrum_vectors(vectors, W);
  const Memory<Complex> memory(ExponentialWalker::vectors_needed(pass) + 2 * places);
  if (!memory.data) return false;
  ExponentialWalker walker(interpolant, memory.data + 2 * places);
  Complex *worst = memory.data, *before = memory.data + places;
  Notes& notes = buffers.notes() = {};
  unpack(buffers.fields.data, walker.field, vectors);
  walker.set_size(1);
  walker.enter();
  copy_vectors(walker.state(), worst, places);
  for (std::int64_t step = 0; step < pass.schedule.steps(); ++step) {
    walker.tape = step % pass.stride ? nullptr : before;
    walker.step();
    if (step % pass.stride) continue;
    const double indicator = pass.parts & kGeneralized
                                 ? walker.bend()
                                 : spectral_width(before, reals(pass.constants.data), places);
    if (notes.note(indicator, step)) std::swap(worst, before);
  }
  walker.leave();
  pack(walker.field, buffers.result.data, vectors);
  walker.place = notes.step;
  walker.to_field(walker.term().factor.times<1>(worst, worst));
  pack(walker.field, buffers.worst.data, vectors);
  return true;
}

bool run_task(const Pass& pass, const Buffers& buffers, const Stops& stops) {
  // Each has an entry for each `Method`, and last for components.
  constexpr std::array kAdvance{advance_by_splitting<SplittingWalker>, advance_by_etdrk4,
                                advance_by_adams, advance_by_splitting<CoupledWalker>};
  constexpr std::array kJvp{jvp_with<SplittingWalker>, jvp_with<ExponentialWalker>, jvp_by_adams,
                            jvp_with<CoupledWalker>};
  constexpr std::array kVjp{vjp_with<SplittingWalker>, vjp_with<ExponentialWalker>, vjp_by_adams,
                            vjp_with<CoupledWalker>};
  const auto method = pass.components ? kAdvance.size() - 1 : static_cast<std::size_t>(pass.method);
  Interpolant interpolant = interpolant_for(pass, buffers, stops);
  if (!interpolant.is_there()) return false;
  switch (pass.task) {
    case Task::tabulate:
      for (int j = 0; j < pass.points() / pass.grid.nt; ++j) {
        if (j && pass.first_alike(j) < j) continue;
        const Pass own = pass.components ? pass.of_component(j) : pass;
        FlowTables{own, complexes(buffers.numbers.data + j * pass.table_size())}.fill(1);
      }
      return true;
    case Task::advance:
      return kAdvance[method](interpolant, buffers);
    case Task::jvp:
      return kJvp[method](interpolant, stops);
    case Task::vjp:
      return kVjp[method](interpolant, stops);
  }
  return false;
}
