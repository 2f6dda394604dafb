// The FFT as an XLA custom call, which spreads long rows over the cores.
#include "fourier.h"
#include "jaxnlse/_native/shared/batch.h"

namespace jaxnlse {
namespace {

using Places = ffi::Buffer<ffi::S32>;

template <class Job>
ffi::Error transform_each(ffi::ThreadPool& pool, const Job& job, const Field& fields,
                          const Field& result) {
  if (const char* fault = fault_in(job)) return refusal(fault);
  const Members members(result);
  return share_out(pool, members.count, 1.0 * members.count * width(fields), [&](std::int64_t i) {
    return transform(job, members.table(fields, i).data, members.result(result, i));
  });
}

ffi::Error fourier(ffi::ThreadPool pool, std::int64_t lanes, double scale, Doubles roots,
                   Doubles twiddles, Places places, Field rows, ffi::Result<Field> result) {
  const Members members(*result);
  if (!members.can_read(roots, twiddles, places, rows) || !members.can_write(*result) ||
      width(rows) != width(*result)) {
    return refusal(kWrongShapes);
  }
  if (!members.count) return ffi::Error::Success();
  const Fourier job{{width(rows), lanes, members.table(roots, 0), members.table(twiddles, 0)},
                    members.table<std::int32_t>(places, 0),
                    scale};
  return transform_each(pool, job, rows, *result);
}

ffi::Error grid_fourier(ffi::ThreadPool pool, std::int64_t lanes, std::int64_t chosen, bool inverse,
                        Counts sizes, Doubles roots, Field fields, ffi::Result<Field> result) {
  const Members members(*result);
  if (!members.can_read(sizes, roots, fields) || width(fields) != width(*result))
    return refusal(kWrongShapes);
  if (!members.count) return ffi::Error::Success();
  const PoolOfCores cores(pool);
  const Axes axes{members.table<std::int64_t>(sizes, 0), members.table(roots, 0)};
  const GridFourier job{axes,   width(fields), lanes,
                        chosen, inverse,       members.count == 1 ? &cores : nullptr};
  return transform_each(pool, job, fields, *result);
}

}  // namespace
}  // namespace jaxnlse

HANDLER(jaxnlse_fourier, jaxnlse::fourier, "lanes", "scale");
HANDLER(jaxnlse_grid_fourier, jaxnlse::grid_fourier, "lanes", "chosen", "inverse");
