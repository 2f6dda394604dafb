// The FFT as an XLA custom call, which spreads long rows over the cores.
#include "fourier.h"
#include "jaxnlse/_native/shared/batch.h"

namespace jaxnlse {
namespace {

using Places = ffi::Buffer<ffi::S32>;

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
  if (const char* fault = fault_in(job)) return refusal(fault);
  return share_out(pool, members.count, 1.0 * members.count * width(rows), [&](std::int64_t i) {
    return transform(job, members.table(rows, i).data, members.result(*result, i));
  });
}

}  // namespace
}  // namespace jaxnlse

#pragma GCC visibility push(default)

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxnlse_fourier, jaxnlse::Guarded<jaxnlse::fourier>::run,
                              xla::ffi::Ffi::Bind()
                                  .Ctx<xla::ffi::ThreadPool>()
                                  .Attr<std::int64_t>("lanes")
                                  .Attr<double>("scale")
                                  .Arg<jaxnlse::Doubles>()  // roots
                                  .Arg<jaxnlse::Doubles>()  // twiddles
                                  .Arg<jaxnlse::Places>()   // places
                                  .Arg<jaxnlse::Field>()    // rows
                                  .Ret<jaxnlse::Field>());  // result

#pragma GCC visibility pop
