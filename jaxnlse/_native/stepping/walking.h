// The tasks of buffers.h, for any walker. It is compiled once for each width W.
#include "walker.h"

// From the row before step `first` to the row before step `last`, which may be the earlier.
template <class Walker>
void walk(Walker& walker, const Pass& pass, std::int64_t first, std::int64_t last) {
  const Schedule& schedule = pass.schedule;
  walker.place = pass.place_of(first);
  const bool backward = last < first;
  const std::int64_t* const ends = schedule.ends.data;
  while (first != last) {
    const std::int64_t block = schedule.block_of(first - backward);
    std::int64_t stop = last;
    if (backward && block > 0 && ends[block - 1] > last) stop = ends[block - 1];
    if (!backward && ends[block] < last) stop = ends[block];
    walker.set_size(backward ? -schedule.sizes.data[block] : schedule.sizes.data[block]);
    backward ? walker.undo_steps(first - stop) : walker.take_steps(stop - first);
    first = stop;
  }
}

template <class Walker>
void jvp_with(Walker& walker, const Pass& pass, const Stops& stops) {
  const double* const tangent = stops.buffers.in(Buffer::first_tangent);
  const auto [bounds, count] = pass.schedule.bounds;
  read_field(pass, stops.buffers.in(Buffer::first), walker.field);
  if ((walker.has_tangent = tangent)) read_field(pass, tangent, walker.tangent);
  for (std::int64_t i = 0; i < count; ++i) {
    if (i > 0) walk(walker, pass, bounds[i - 1], bounds[i]);
    if (double* out = stops.results()[i])
      write_field(pass, tangent ? walker.tangent : walker.field, out);
  }
  if (double* last = stops.buffers.out(Buffer::last)) write_field(pass, walker.field, last);
}

// A walker that needs a tape goes back over a row in stretches, each of which it first redoes from
// a stored field. It stores about as many of those as a stretch puts on the tape.
struct Stretches {
  std::int64_t taped, steps = 1, most = 0;  // fields for a step; steps for a stretch; for a row

  Stretches(const Pass& pass, std::int64_t taped) : taped(taped) {
    constexpr std::int64_t kPointsOnTape = 1 << 21;  // 34 MB, which is always spent first
    if (!taped) return;
    const auto [bounds, count] = pass.schedule.bounds;
    std::int64_t longest = 1;
    for (std::int64_t i = 1; i < count; ++i) {
      if (bounds[i] - bounds[i - 1] > longest) longest = bounds[i] - bounds[i - 1];
    }
    steps = 1 + __builtin_sqrt(longest / taped) + kPointsOnTape / (taped * pass.points());
    if (steps > longest) steps = longest;
    most = (longest - 1) / steps + 1;
  }

  std::int64_t fields() const { return most + taped * steps; }
};

// The field must be that before step `first`, and the tangent that before step `last`.
template <class Walker>
void redo_and_walk_back(Walker& walker, const Pass& pass, std::int64_t first, std::int64_t last,
                        const Stretches& stretches, Complex* stored) {
  const std::int64_t vectors = pass.points() / W, steps = stretches.steps;
  const std::int64_t count = (last - first + steps - 1) / steps;
  walker.has_tangent = false;
  walker.tape = nullptr;
  for (std::int64_t i = 0; i < count; ++i) {
    if (i > 0) walk(walker, pass, first + (i - 1) * steps, first + i * steps);
    copy_vectors(walker.field, stored + i * vectors, vectors);
  }
  walker.tape = stored + stretches.most * vectors;
  for (std::int64_t i = count; i-- > 0; last = first + i * steps) {
    copy_vectors(stored + i * vectors, walker.field, vectors);
    walker.has_tangent = false;
    walk(walker, pass, first + i * steps, last);
    walker.has_tangent = true;
    walk(walker, pass, last, first + i * steps);
  }
}

// i·conj(z), which takes a cotangent to the tangent that stands for it, and back.
INLINE Complex swapped(const Complex& z) { return {z.im, z.re}; }

template <class Walker>
bool vjp_with(Walker& walker, const Pass& pass, const Stops& stops) {
  const std::int64_t vectors = pass.points() / W;
  const Rows<const double> known = stops.known(), cotangents = stops.cotangents();
  const auto [bounds, count] = pass.schedule.bounds;
  const Stretches stretches(pass, Walker::taped_in_a_step(pass));
  const Memory<Complex> stored(stretches.fields() * spectrum_vectors(vectors, W));
  if (!stored.data) return false;
  Complex *const field = walker.field, *const tangent = walker.tangent;
  walker.has_tangent = true;
  for (std::int64_t j = 0; j < vectors; ++j) tangent[j] = Complex{};
  for (std::int64_t i = count - 1; cotangents[i]; --i) {
    read_field(pass, cotangents[i], field);
    for (std::int64_t j = 0; j < vectors; ++j) tangent[j] = tangent[j] + swapped(field[j]);
    if (i == 0) break;
    // Each row is begun from a known field, so rounding does not add up from row to row.
    if (stretches.taped) {
      read_field(pass, known[i - 1], field);
      redo_and_walk_back(walker, pass, bounds[i - 1], bounds[i], stretches, stored.data);
    } else {
      read_field(pass, known[i], field);
      walk(walker, pass, bounds[i], bounds[i - 1]);
    }
  }
  for (std::int64_t j = 0; j < vectors; ++j) tangent[j] = swapped(tangent[j]);
  write_field(pass, tangent, stops.buffers.out(Buffer::first_cotangent));
  if (double* first = stops.buffers.out(Buffer::first)) write_field(pass, field, first);
  return true;
}

// A walker may overload `jvp_with` and `vjp_with`. False if there is no memory to work in.
template <class Walker>
bool run_with(const Pass& pass, const Stops& stops) {
  Interpolant interpolant(pass, stops.buffers);
  const Memory<Complex> memory(Walker::vectors_needed(pass));
  if (!interpolant.is_there() || !memory.data) return false;
  Walker walker(interpolant, memory.data);
  if (pass.task == Task::vjp) return vjp_with(walker, interpolant.pass, stops);
  if (pass.task == Task::jvp) jvp_with(walker, interpolant.pass, stops);
  if (pass.task == Task::advance) walker.advance(pass.schedule.steps(), stops.buffers);
  return true;
}
