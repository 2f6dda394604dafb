// The tasks of the exponential methods. It is compiled once for each width W.
#include "jaxnlse/_native/stepping/walking.h"
// The walkers are written in its terms.
#include "exponential.h"
// The Adams method starts with ETDRK4.
#include "adams_tasks.h"

// An error indicator, as in indicators.py.
double spectral_width(const Complex* spectrum, const Real* frequencies, std::int64_t vectors) {
  Real sum{};
  for (std::int64_t j = 0; j < vectors; ++j) sum += power(spectrum[j] * frequencies[j]);
  return sum_of_lanes(sum);
}

bool advance_by_etdrk4(Interpolant& interpolant, const Buffers& buffers) {
  const Pass& pass = interpolant.pass;
  const std::int64_t places = pass.grid.places() / W;
  const Memory<Complex> memory(ExponentialWalker::vectors_needed(pass) + 2 * places);
  if (!memory.data) return false;
  ExponentialWalker walker(interpolant, memory.data + 2 * places);
  Complex *worst = memory.data, *before = memory.data + places;
  Notes& notes = notes_in(buffers) = {};
  read_field(pass, buffers.in(Buffer::first), walker.field);
  walker.set_size(1);
  walker.enter();
  copy_vectors(walker.state(), worst, places);
  for (std::int64_t step = 0; step < pass.schedule.steps(); ++step) {
    walker.tape = step % pass.stride ? nullptr : before;
    walker.step();
    if (step % pass.stride) continue;
    const double indicator = pass.parts & kGeneralized
                                 ? walker.bend()
                                 : spectral_width(before, reals(pass.frequencies.data), places);
    if (notes.note(indicator, step)) std::swap(worst, before);
  }
  walker.leave();
  write_field(pass, walker.field, buffers.out(Buffer::last));
  walker.place = notes.step;
  walker.to_field(walker.term().factor.times<1>(worst, worst));
  write_field(pass, walker.field, buffers.out(Buffer::worst));
  return true;
}

bool run_task(const Pass& pass, const Stops& stops) {
  Interpolant interpolant = interpolant_for(pass, stops.buffers);
  if (!interpolant.is_there()) return false;
  const bool is_adams = pass.walker == WalkerKind::adams;
  if (pass.task == Task::jvp)
    return (is_adams ? jvp_by_adams : jvp_with<ExponentialWalker>)(interpolant, stops);
  if (pass.task == Task::vjp)
    return (is_adams ? vjp_by_adams : vjp_with<ExponentialWalker>)(interpolant, stops);
  return (is_adams ? advance_by_adams : advance_by_etdrk4)(interpolant, stops.buffers);
}
