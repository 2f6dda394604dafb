// Stepping as an XLA custom call: it finds each member's buffers and spreads them over the cores.
#include "jaxnlse/_native/shared/batch.h"
#include "pass.h"

namespace jaxnlse {
namespace {

using Words = ffi::Buffer<ffi::S32>;

ffi::Error step(ffi::ThreadPool pool, std::int64_t nt, std::int64_t lanes, std::int64_t task,
                std::int64_t method, std::int64_t parts, std::int64_t stride, std::int64_t changing,
                std::int64_t components, Words program, Doubles constants, Doubles coefficients,
                Doubles window, Words formula, Counts substeps, Doubles roots, Doubles twiddles,
                Counts axes, Doubles sizes, Counts ends, Counts bounds, Field fields,
                Field direction, Field carried, Doubles table, ffi::Result<Field> result,
                ffi::Result<Field> worst, ffi::Result<Doubles> numbers,
                ffi::Result<Doubles> memory) {
  const Members members(*result);
  if (!members.can_read(program, constants, coefficients, window, formula, substeps, roots,
                        twiddles, axes, sizes, ends, bounds, fields, direction, carried, table) ||
      !members.can_write(*result, *worst, *numbers, *memory) || width(substeps) != 1) {
    return refusal(kWrongShapes);
  }
  const PoolOfCores cores(pool);
  const auto pass_of = [&](std::int64_t i) {
    return Pass{{nt, lanes, members.table(roots, i), members.table(twiddles, i)},
                static_cast<Task>(task),
                static_cast<Method>(method),
                parts,
                stride,
                members.table<std::int64_t>(substeps, i).data[0],
                members.table<std::int32_t>(program, i),
                members.table(constants, i),
                members.table(coefficients, i),
                {members.table(sizes, i), members.table<std::int64_t>(ends, i),
                 members.table<std::int64_t>(bounds, i)},
                changing,
                members.table(window, i),
                components,
                {members.table<std::int32_t>(formula, i)},
                {members.table<std::int64_t>(axes, i), members.table(roots, i)},
                members.count == 1 ? &cores : nullptr};
  };
  const auto buffers_of = [&](std::int64_t i) {
    const auto room = [&](const auto& buffer) {
      return Room{members.result(buffer, i), members.table(buffer, i).size};
    };
    return Buffers{members.table(fields, i),
                   members.table(direction, i),
                   members.table(table, i),
                   room(*result),
                   room(*worst),
                   room(*numbers),
                   room(*memory),
                   members.table(carried, i)};
  };

  double updates = 0;
  for (std::int64_t i = 0; i < members.count; ++i) {
    const Pass pass = pass_of(i);
    if (const char* fault = fault_in(pass, buffers_of(i))) return refusal(fault);
    const std::int64_t steps = width(carried) ? pass.schedule.ends.data[0] : pass.schedule.steps();
    updates += 0.25 * width(program) * pass.points() * steps;
  }
  return share_out(pool, members.count, updates,
                   [&](std::int64_t i) { return run(pass_of(i), buffers_of(i)); });
}

}  // namespace
}  // namespace jaxnlse

#pragma GCC visibility push(default)

XLA_FFI_DEFINE_HANDLER_SYMBOL(VERSIONED(jaxnlse_step), jaxnlse::Guarded<jaxnlse::step>::run,
                              xla::ffi::Ffi::Bind()
                                  .Ctx<xla::ffi::ThreadPool>()
                                  .Attr<std::int64_t>("nt")
                                  .Attr<std::int64_t>("lanes")
                                  .Attr<std::int64_t>("task")
                                  .Attr<std::int64_t>("method")
                                  .Attr<std::int64_t>("parts")
                                  .Attr<std::int64_t>("stride")
                                  .Attr<std::int64_t>("changing")
                                  .Attr<std::int64_t>("components")
                                  .Arg<jaxnlse::Words>()      // program
                                  .Arg<jaxnlse::Doubles>()    // constants
                                  .Arg<jaxnlse::Doubles>()    // coefficients
                                  .Arg<jaxnlse::Doubles>()    // window
                                  .Arg<jaxnlse::Words>()      // formula
                                  .Arg<jaxnlse::Counts>()     // substeps
                                  .Arg<jaxnlse::Doubles>()    // roots
                                  .Arg<jaxnlse::Doubles>()    // twiddles
                                  .Arg<jaxnlse::Counts>()     // axes
                                  .Arg<jaxnlse::Doubles>()    // sizes
                                  .Arg<jaxnlse::Counts>()     // ends
                                  .Arg<jaxnlse::Counts>()     // bounds
                                  .Arg<jaxnlse::Field>()      // fields
                                  .Arg<jaxnlse::Field>()      // direction
                                  .Arg<jaxnlse::Field>()      // carried
                                  .Arg<jaxnlse::Doubles>()    // table
                                  .Ret<jaxnlse::Field>()      // result
                                  .Ret<jaxnlse::Field>()      // worst
                                  .Ret<jaxnlse::Doubles>()    // numbers
                                  .Ret<jaxnlse::Doubles>());  // memory

#pragma GCC visibility pop
