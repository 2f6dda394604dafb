// The functions of pass.h, for either method's walker. It is compiled once for each width W.
#include "walker.h"
// The walkers are written in its terms.
#include "exponential.h"
#include "splitting.h"
// The Adams method starts with ETDRK4.
#include "adams_passes.h"

// From the row before step `first` to the row before step `last`, which may be the earlier.
template <class Walker>
void walk(Walker& walker, const Schedule& schedule, std::int64_t first, std::int64_t last) {
  const bool backward = last < first;
  const std::int64_t* const ends = schedule.ends.data;
  while (first != last) {
    const std::int64_t block = block_of(first - backward, schedule.ends);
    std::int64_t stop = last;
    if (backward && block > 0 && ends[block - 1] > last) stop = ends[block - 1];
    if (!backward && ends[block] < last) stop = ends[block];
    walker.set_size(backward ? -schedule.sizes.data[block] : schedule.sizes.data[block]);
    backward ? walker.undo_steps(first - stop) : walker.take_steps(stop - first);
    first = stop;
  }
}

template <class Walker>
bool push_with(const Pass& sweep, const double* first, const double* tangent, const double* slopes,
               double* out) {
  const std::int64_t nt = sweep.grid.nt;
  const auto [bounds, count] = sweep.schedule.bounds;
  const Memory<Complex> memory(Walker::rows_needed(sweep));
  if (!memory.data) return false;
  Walker walker(sweep, memory.data);
  unpack(first, walker.field, nt / W);
  if (tangent) unpack(tangent, walker.tangent, nt / W);
  walker.has_tangent = tangent;
  walker.slopes = slopes;
  for (std::int64_t i = 0; i < count; ++i) {
    if (i > 0) walk(walker, sweep.schedule, bounds[i - 1], bounds[i]);
    pack(tangent ? walker.tangent : walker.field, out + 2 * nt * i, nt / W);
  }
  return true;
}

// A walker that needs a tape goes back over a row in stretches, each of which it first redoes from
// a stored field. It stores about as many of those as a stretch puts on the tape.
struct Stretches {
  std::int64_t taped, steps = 1, most = 0;  // fields for a step; steps for a stretch; for a row

  Stretches(const Pass& sweep, std::int64_t taped) : taped(taped) {
    constexpr std::int64_t kPointsOnTape = 1 << 21;  // 34 MB, which is always spent first
    if (!taped) return;
    const auto [bounds, count] = sweep.schedule.bounds;
    std::int64_t longest = 1;
    for (std::int64_t i = 1; i < count; ++i) {
      if (bounds[i] - bounds[i - 1] > longest) longest = bounds[i] - bounds[i - 1];
    }
    steps = 1 + __builtin_sqrt(longest / taped) + kPointsOnTape / (taped * sweep.grid.nt);
    if (steps > longest) steps = longest;
    most = (longest - 1) / steps + 1;
  }

  std::int64_t fields() const { return most + taped * steps; }
};

// The field must be that before step `first`, and the tangent that before step `last`.
template <class Walker>
void redo_and_walk_back(Walker& walker, const Pass& sweep, std::int64_t first, std::int64_t last,
                        const Stretches& stretches, Complex* stored) {
  const std::int64_t rows = sweep.grid.nt / W, steps = stretches.steps;
  const std::int64_t count = (last - first + steps - 1) / steps;
  walker.has_tangent = false;
  walker.tape = nullptr;
  for (std::int64_t i = 0; i < count; ++i) {
    if (i > 0) walk(walker, sweep.schedule, first + (i - 1) * steps, first + i * steps);
    copy_rows(walker.field, stored + i * rows, rows);
  }
  walker.tape = stored + stretches.most * rows;
  for (std::int64_t i = count; i-- > 0; last = first + i * steps) {
    copy_rows(stored + i * rows, walker.field, rows);
    walker.has_tangent = false;
    walk(walker, sweep.schedule, first + i * steps, last);
    walker.has_tangent = true;
    walk(walker, sweep.schedule, last, first + i * steps);
  }
}

// i·conj(z), which takes a cotangent to the tangent that stands for it, and back.
INLINE Complex swapped(const Complex& z) { return {z.im, z.re}; }

template <class Walker>
bool pull_with(const Pass& sweep, const double* known, const double* cotangents, double* first,
               double* gradient) {
  const std::int64_t nt = sweep.grid.nt, rows = nt / W;
  const auto [bounds, count] = sweep.schedule.bounds;
  const Stretches stretches(sweep, Walker::taped_in_a_step(sweep));
  const Memory<Complex> memory(Walker::rows_needed(sweep));
  const Memory<Complex> stored(stretches.fields() * spectrum_rows(rows, W));
  if (!memory.data || !stored.data) return false;
  Walker walker(sweep, memory.data);
  Complex *const field = walker.field, *const tangent = walker.tangent;
  walker.has_tangent = true;
  walker.gradient = gradient;
  for (std::int64_t j = 0; gradient && j < sweep.coefficients.size; ++j) gradient[j] = 0;
  for (std::int64_t j = 0; j < rows; ++j) tangent[j] = Complex{};
  for (std::int64_t i = count - 1;; --i) {
    unpack(cotangents + 2 * nt * i, field, rows);
    for (std::int64_t j = 0; j < rows; ++j) tangent[j] = tangent[j] + swapped(field[j]);
    if (i == 0) break;
    // Each row is begun from a known field, so rounding does not add up from row to row.
    if (stretches.taped) {
      unpack(known + 2 * nt * (i - 1), field, rows);
      redo_and_walk_back(walker, sweep, bounds[i - 1], bounds[i], stretches, stored.data);
    } else {
      unpack(known + 2 * nt * i, field, rows);
      walk(walker, sweep.schedule, bounds[i], bounds[i - 1]);
    }
  }
  for (std::int64_t j = 0; j < rows; ++j) tangent[j] = swapped(tangent[j]);
  pack(tangent, first, rows);
  return true;
}

bool push_rows(const Pass& sweep, const double* first, const double* tangent, const double* slopes,
               double* rows) {
  if (sweep.parts & kAdams) return push_by_adams(sweep, first, tangent, slopes, rows);
  const auto push = sweep.exponential ? push_with<ExponentialWalker> : push_with<SplittingWalker>;
  return push(sweep, first, tangent, slopes, rows);
}

bool pull_rows(const Pass& sweep, const double* rows, const double* cotangents, double* first,
               double* gradient) {
  if (sweep.parts & kAdams) return pull_by_adams(sweep, rows, cotangents, first, gradient);
  const auto pull = sweep.exponential ? pull_with<ExponentialWalker> : pull_with<SplittingWalker>;
  return pull(sweep, rows, cotangents, first, gradient);
}

double spectral_sharpness(const Complex* spectrum, const Real* frequencies, std::int64_t rows) {
  Real sum{};
  for (std::int64_t j = 0; j < rows; ++j) sum += power(spectrum[j] * frequencies[j]);
  return sum_of_lanes(sum);
}

bool advance_and_watch(const Pass& sweep, std::int64_t stride, const double* first,
                       const Outputs& outputs) {
  const std::int64_t rows = sweep.grid.nt / W, places = spectrum_rows(rows, W);
  const std::int64_t steps = sweep.schedule.bounds.data[1] - sweep.schedule.bounds.data[0];
  const Memory<Complex> memory(ExponentialWalker::rows_needed(sweep) + 2 * places);
  if (!memory.data) return false;
  ExponentialWalker walker(sweep, memory.data + 2 * places);
  Complex *worst = memory.data, *before = memory.data + places;
  Notes notes{-1, 0};
  unpack(first, walker.field, rows);
  walker.set_size(sweep.schedule.sizes.data[0]);
  walker.enter();
  copy_rows(walker.state(), worst, places);
  for (std::int64_t step = 0; step < steps; ++step) {
    walker.tape = step % stride ? nullptr : before;
    walker.step();
    if (step % stride) continue;
    const double sharpness = sweep.parts & kGeneralized
                                 ? walker.bend()
                                 : spectral_sharpness(before, reals(sweep.constants.data), places);
    if (sharpness > notes.sharpness) {
      notes = {sharpness, static_cast<double>(step)};
      std::swap(worst, before);
    }
  }
  walker.leave();
  pack(walker.field, outputs.last, rows);
  walker.to_field(worst);
  pack(walker.field, outputs.worst, rows);
  *outputs.notes = notes;
  return true;
}
