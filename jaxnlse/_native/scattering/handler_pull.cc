// The way back as an XLA custom call. Each core sums over its own share of the eigenvalues.
#include <vector>

#include "carry.h"
#include "jaxnlse/_native/shared/batch.h"

namespace jaxnlse {
namespace {

ffi::Error pull_all(ffi::ThreadPool pool, std::int64_t lanes, bool defocusing, Field nodes,
                    Doubles box_width, Field start, Field eigenvalues, Field cotangents,
                    ffi::Result<Field> sums) {
  const Members members(*sums);
  if (!members.can_read(nodes, box_width, start, eigenvalues, cotangents, *sums) ||
      width(box_width) != 1 || width(start) != 2 || width(cotangents) != 2 * width(eigenvalues) ||
      width(*sums) != width(nodes)) {
    return refusal(kWrongShapes);
  }
  std::vector<Carry> jobs;
  for (std::int64_t i = 0; i < members.count; ++i) {
    jobs.push_back({lanes,
                    members.table(nodes, i),
                    1,
                    *members.table(box_width, i).data,
                    members.table(start, i).data,
                    1,
                    false,
                    defocusing,
                    {}});
    if (const char* fault = fault_in(jobs[i])) return refusal(fault);
  }
  if (!members.count) return ffi::Error::Success();

  const std::int64_t count = width(eigenvalues), size = 2 * width(*sums);
  const std::int64_t groups = (count + kMostPulled - 1) / kMostPulled;
  const std::int64_t shares =
      std::max<std::int64_t>(std::min(pool.num_threads() / members.count, groups), 1);
  // The first share of each member goes straight into the result.
  std::vector<double> others(members.count * (shares - 1) * size);
  const auto table = [&](std::int64_t member, std::int64_t share) {
    return share ? &others[(member * (shares - 1) + share - 1) * size]
                 : members.result(*sums, member);
  };
  std::fill_n(sums->typed_data(), sums->element_count(), 0);
  const double updates = 1.0 * members.count * count * jobs[0].used();
  ffi::Error error = share_out(pool, members.count * shares, updates, [&](std::int64_t task) {
    const std::int64_t member = task / shares, share = task % shares;
    for (std::int64_t first = share * kMostPulled; first < count; first += shares * kMostPulled) {
      if (!pull(jobs[member], members.table(eigenvalues, member).data + 2 * first,
                members.table(cotangents, member).data + 4 * first,
                std::min(kMostPulled, count - first), table(member, share))) {
        return false;
      }
    }
    return true;
  });
  for (std::int64_t member = 0; member < members.count; ++member) {
    for (std::int64_t share = 1; share < shares; ++share) {
      double *const total = table(member, 0), *const partial = table(member, share);
      std::transform(partial, partial + size, total, total, std::plus<>());
    }
  }
  return error;
}

}  // namespace
}  // namespace jaxnlse

HANDLER(jaxnlse_pull, jaxnlse::pull_all, "lanes", "defocusing");
