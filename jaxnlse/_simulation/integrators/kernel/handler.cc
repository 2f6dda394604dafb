// The kernel as an XLA custom call: it checks the buffers and spreads a batch over the cores.
#include <string>
#include <vector>

#include "jaxnlse/_native/batch.h"
#include "kernel.h"

namespace jaxnlse {
namespace {

using Doubles = ffi::Buffer<ffi::F64>;
using Field = ffi::Buffer<ffi::C128>;

// Below this many point updates, waking another thread costs more than it saves.
constexpr double kWorthSharing = 3e4;

ffi::Error refusal(const char* reason) {
  return ffi::Error::InvalidArgument(std::string("jaxnlse kernel: ") + reason);
}

ffi::Error advance(ffi::ThreadPool pool, std::int64_t lanes, std::int64_t stride, Field field,
                   ffi::Buffer<ffi::S32> program, Doubles lengths, Doubles weights,
                   Doubles propagators, Doubles rates, Doubles roots, Doubles twiddles,
                   ffi::Buffer<ffi::S64> steps, ffi::Result<Field> last,
                   ffi::Result<Field> sharpest, ffi::Result<Doubles> notes) {
  const Shape shape = last->dimensions();
  if (shape.size() == 0 || shape.back() == 0) return refusal("the result must have points");
  const Shape batch = shape.first(shape.size() - 1);
  const std::int64_t nt = shape.back(), count = last->element_count() / nt;
  const auto all_fit = [&](const auto&... buffers) { return (fits(buffers, batch) && ...); };
  if (!all_fit(field, program, lengths, weights, propagators, rates, roots, twiddles, steps) ||
      field.dimensions().back() != nt || program.dimensions().back() % 2 ||
      steps.dimensions().back() != 1 || sharpest->element_count() != last->element_count() ||
      notes->size_bytes() != count * sizeof(Notes)) {
    return refusal("the shapes of the buffers do not fit the result's");
  }

  std::vector<Job> jobs;
  double updates = 0;
  for (std::int64_t i = 0; i < count; ++i) {
    const auto table = [&](const auto& buffer) { return table_of<double>(buffer, batch, i); };
    jobs.push_back({nt, lanes, *table_of<std::int64_t>(steps, batch, i).data, stride,
                    table_of<Instruction>(program, batch, i), table(lengths), table(weights),
                    table(propagators), table(rates), table(roots), table(twiddles)});
    if (const char* fault = fault_in(jobs[i])) return refusal(fault);
    updates += 0.5 * jobs[i].program.size * nt * jobs[i].steps;
  }

  const auto run_member = [&](std::int64_t i) {
    const Outputs outputs{reinterpret_cast<double*>(last->typed_data() + i * nt),
                          reinterpret_cast<double*>(sharpest->typed_data() + i * nt),
                          reinterpret_cast<Notes*>(notes->typed_data()) + i};
    return run(jobs[i], table_of<double>(field, batch, i).data, outputs);
  };
  const std::int64_t threads = updates > kWorthSharing ? pool.num_threads() : 1;
  if (Batch::run(pool, threads, count, run_member)) return ffi::Error::Success();
  return ffi::Error(ffi::ErrorCode::kResourceExhausted, "jaxnlse kernel: out of memory");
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
                                  .Arg<jaxnlse::Doubles>()                 // roots
                                  .Arg<jaxnlse::Doubles>()                 // twiddles
                                  .Arg<xla::ffi::Buffer<xla::ffi::S64>>()  // steps
                                  .Ret<jaxnlse::Field>()                   // last
                                  .Ret<jaxnlse::Field>()                   // sharpest
                                  .Ret<jaxnlse::Doubles>());               // notes

#pragma GCC visibility pop
