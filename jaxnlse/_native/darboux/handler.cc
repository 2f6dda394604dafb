// The solitons as an XLA custom call: it checks the buffers and spreads the points over the cores.
#include "jaxnlse/_native/shared/batch.h"
#include "jaxnlse/_native/shared/memory.h"
#include "solitons.h"

namespace jaxnlse {
namespace {

ffi::Error solitons(ffi::ThreadPool pool, std::int64_t lanes, bool pivoted, Doubles table,
                    Doubles x, Doubles t, ffi::Result<Field> field) {
  const Members members(*field);
  if (!members.can_read(table, x, t, *field)) return refusal(kWrongShapes);
  const std::int64_t points = width(*field),
                     count = width(table) * sizeof(double) / sizeof(Soliton);
  if (!points) return ffi::Error::Success();
  const bool are_pairs = width(x) == points && width(t) == points;
  if (!count || !(are_pairs || width(x) * width(t) == points)) return refusal(kWrongShapes);
  if (!has_lanes(lanes)) return refusal(kNoSuchLanes);

  ask_for_huge_pages(field->untyped_data(), field->size_bytes());

  // A task takes about a millisecond. In a fixed order it is whole rows, which share some work.
  const std::int64_t work = count * (count + 8), few = 32 * (1 + (1 << 15) / work);
  const bool by_rows = !pivoted && !are_pairs && width(x) >= 8;
  const std::int64_t each = by_rows ? width(t) * std::min<std::int64_t>(64, width(x) / 2) : few;
  const std::int64_t tasks = (points + each - 1) / each;
  const double updates = 1.0 * members.count * points * work;
  return share_out(pool, members.count * tasks, updates / 4, [&](std::int64_t task) {
    const std::int64_t member = task / tasks, first = task % tasks * each;
    const Solitons job{lanes,
                       are_pairs ? 1 : width(t),
                       pivoted,
                       members.table<Soliton>(table, member),
                       members.table(x, member),
                       members.table(t, member)};
    return fill(job, first, std::min(first + each, points), members.result(*field, member));
  });
}

}  // namespace
}  // namespace jaxnlse

HANDLER(jaxnlse_solitons, jaxnlse::solitons, "lanes", "pivoted");
