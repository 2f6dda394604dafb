// Carrying as an XLA custom call: it checks the buffers and spreads the eigenvalues over the cores.
#include <vector>

#include "carry.h"
#include "jaxnlse/_native/shared/batch.h"

namespace jaxnlse {
namespace {

ffi::Error carry_all(ffi::ThreadPool pool, std::int64_t lanes, std::int64_t stops, bool slopes,
                     bool defocusing, Field nodes, Counts stride, Counts wanted, Doubles box_width,
                     Field start, Field eigenvalues, Field changes, ffi::Result<Field> notes) {
  const Members members(*notes);
  if (!members.can_read(nodes, stride, wanted, box_width, start, eigenvalues, changes, *notes) ||
      width(stride) != 1 || width(wanted) != 1 || width(box_width) != 1 || width(start) != 2) {
    return refusal(kWrongShapes);
  }
  const std::int64_t count = width(eigenvalues);
  // The eigenvalues past those that are wanted are padding, and get notes of zero.
  const auto count_of = [&](std::int64_t member) {
    return std::clamp<std::int64_t>(*members.table<std::int64_t>(wanted, member).data, 0, count);
  };
  std::fill_n(notes->typed_data(), notes->element_count(), 0);
  std::vector<Carry> jobs;
  double updates = 0;
  std::int64_t total = 0;
  for (std::int64_t i = 0; i < members.count; ++i) {
    jobs.push_back({lanes, members.table(nodes, i), *members.table<std::int64_t>(stride, i).data,
                    *members.table(box_width, i).data, members.table(start, i).data, stops, slopes,
                    defocusing, members.table(changes, i)});
    if (const char* fault = fault_in(jobs[i])) return refusal(fault);
    if (width(*notes) != count * stops * jobs[i].note_size()) return refusal(kWrongShapes);
    total += count_of(i), updates += 1.0 * count_of(i) * jobs[i].used();
  }

  // Each task finds the cells' exponents again, which costs as much as a few eigenvalues. So it
  // takes as many as leave some for every core.
  const std::int64_t fewest = std::max<std::int64_t>(4, lanes),
                     cores = std::max<std::int64_t>(pool.num_threads(), 1);
  const std::int64_t each = std::clamp((total + cores * fewest - 1) / (cores * fewest) * fewest,
                                       fewest, kMostEigenvalues);
  const std::int64_t tasks = (count + each - 1) / each;
  return share_out(pool, members.count * tasks, updates, [&](std::int64_t task) {
    const std::int64_t member = task / tasks, first = task % tasks * each;
    if (first >= count_of(member)) return true;
    carry(jobs[member], members.table(eigenvalues, member).data + 2 * first,
          std::min(each, count_of(member) - first),
          members.result(*notes, member) + 2 * first * stops * jobs[member].note_size());
    return true;
  });
}

}  // namespace
}  // namespace jaxnlse

HANDLER(jaxnlse_carry, jaxnlse::carry_all, "lanes", "stops", "slopes", "defocusing");
