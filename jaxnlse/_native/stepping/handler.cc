// The kernel as an XLA custom call: it checks the buffers and spreads a batch over the cores.
#include <vector>

#include "jaxnlse/_native/shared/batch.h"
#include "kernel.h"

namespace jaxnlse {
namespace {

ffi::Error advance(ffi::ThreadPool pool, std::int64_t lanes, std::int64_t stride, Field field,
                   ffi::Buffer<ffi::S32> program, Doubles lengths, Doubles weights,
                   Doubles propagators, Doubles rates, Doubles turns, Doubles local, Doubles roots,
                   Doubles twiddles, Counts steps, ffi::Result<Field> last,
                   ffi::Result<Field> worst, ffi::Result<Doubles> notes) {
  const Members members(*last);
  if (!members.can_read(field, program, lengths, weights, propagators, rates, turns, local, roots,
                        twiddles, steps) ||
      !members.can_write(*last, *worst, *notes)) {
    return refusal(kWrongShapes);
  }
  const std::int64_t nt = width(*last);
  if (width(field) != nt || width(*worst) != nt || width(program) % 2 || width(steps) != 1 ||
      width(*notes) * sizeof(double) != sizeof(Notes)) {
    return refusal(kWrongShapes);
  }

  std::vector<Job> jobs;
  double updates = 0;
  for (std::int64_t i = 0; i < members.count; ++i) {
    const auto table = [&](const auto& buffer) { return members.table(buffer, i); };
    jobs.push_back({{nt, lanes, table(roots), table(twiddles)},
                    *members.table<std::int64_t>(steps, i).data,
                    stride,
                    members.table<Instruction>(program, i),
                    table(lengths),
                    table(weights),
                    table(propagators),
                    table(rates),
                    table(turns),
                    table(local)});
    if (const char* fault = fault_in(jobs[i])) return refusal(fault);
    updates += 0.5 * jobs[i].program.size * nt * jobs[i].steps;
  }

  return share_out(pool, members.count, updates, [&](std::int64_t i) {
    const Outputs outputs{members.result(*last, i), members.result(*worst, i),
                          members.result<Notes>(*notes, i)};
    return run(jobs[i], members.table(field, i).data, outputs);
  });
}

}  // namespace
}  // namespace jaxnlse

#pragma GCC visibility push(default)

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxnlse_advance, jaxnlse::advance,
                              xla::ffi::Ffi::Bind()
                                  .Ctx<xla::ffi::ThreadPool>()
                                  .Attr<std::int64_t>("lanes")
                                  .Attr<std::int64_t>("stride")
                                  .Arg<jaxnlse::Field>()                   // field
                                  .Arg<xla::ffi::Buffer<xla::ffi::S32>>()  // program
                                  .Arg<jaxnlse::Doubles>()                 // lengths
                                  .Arg<jaxnlse::Doubles>()                 // weights
                                  .Arg<jaxnlse::Doubles>()                 // propagators
                                  .Arg<jaxnlse::Doubles>()                 // rates
                                  .Arg<jaxnlse::Doubles>()                 // turns
                                  .Arg<jaxnlse::Doubles>()                 // local
                                  .Arg<jaxnlse::Doubles>()                 // roots
                                  .Arg<jaxnlse::Doubles>()                 // twiddles
                                  .Arg<jaxnlse::Counts>()                  // steps
                                  .Ret<jaxnlse::Field>()                   // last
                                  .Ret<jaxnlse::Field>()                   // worst
                                  .Ret<jaxnlse::Doubles>());               // notes

#pragma GCC visibility pop
