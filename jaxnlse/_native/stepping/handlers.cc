// The passes as XLA custom calls: they check the buffers and spread a batch over the cores.
#include <vector>

#include "jaxnlse/_native/shared/batch.h"
#include "pass.h"

namespace jaxnlse {
namespace {

using Words = ffi::Buffer<ffi::S32>;

// What every call begins with.
struct Common {
  ffi::ThreadPool pool;
  std::int64_t lanes;
  bool exponential;
  std::int64_t parts;
  Words program;
  Doubles constants, coefficients, roots, twiddles, sizes;
  Counts ends, bounds;

  static auto binding() {
    return ffi::Ffi::Bind()
        .Ctx<ffi::ThreadPool>()
        .Attr<std::int64_t>("lanes")
        .Attr<bool>("exponential")
        .Attr<std::int64_t>("parts")
        .Arg<Words>()    // program
        .Arg<Doubles>()  // constants
        .Arg<Doubles>()  // coefficients
        .Arg<Doubles>()  // roots
        .Arg<Doubles>()  // twiddles
        .Arg<Doubles>()  // sizes
        .Arg<Counts>()   // ends
        .Arg<Counts>();  // bounds
  }

  bool fit(const Members& members) const {
    return members.can_read(program, constants, coefficients, roots, twiddles, sizes, ends, bounds);
  }

  // Runs `task(sweep, member)` for each member, once all their passes are known to be sound.
  template <class Task>
  ffi::Error for_each(const Members& members, std::int64_t nt, const Task& task) {
    std::vector<Pass> passes;
    double updates = 0;
    for (std::int64_t i = 0; i < members.count; ++i) {
      const auto table = [&](const Doubles& buffer) { return members.table(buffer, i); };
      const auto steps = [&](const Counts& buffer) {
        return members.table<std::int64_t>(buffer, i);
      };
      passes.push_back({{nt, lanes, table(roots), table(twiddles)},
                        exponential,
                        parts,
                        members.table<std::int32_t>(program, i),
                        table(constants),
                        table(coefficients),
                        {table(sizes), steps(ends), steps(bounds)}});
      if (const char* fault = fault_in(passes[i])) return refusal(fault);
      const auto [rows, count] = steps(bounds);
      updates += 0.5 * width(program) * nt * (rows[count - 1] - rows[0]);
    }
    return share_out(pool, members.count, updates,
                     [&](std::int64_t i) { return task(passes[i], i); });
  }
};

// XLA passes a call's buffers one by one.
template <auto Call>
struct Handler;

template <class... Rest, ffi::Error (*Call)(Common, Rest...)>
struct Handler<Call> {
  static ffi::Error run(ffi::ThreadPool pool, std::int64_t lanes, bool exponential,
                        std::int64_t parts, Words program, Doubles constants, Doubles coefficients,
                        Doubles roots, Doubles twiddles, Doubles sizes, Counts ends, Counts bounds,
                        Rest... rest) {
    return Call({pool, lanes, exponential, parts, program, constants, coefficients, roots, twiddles,
                 sizes, ends, bounds},
                rest...);
  }
};

// An optional buffer is absent if it is empty.
template <class Buffer>
bool is_absent_or(std::int64_t size, const Buffer& buffer) {
  return width(buffer) == 0 || width(buffer) == size;
}

template <class Buffer>
double* if_present(const Buffer& buffer, const Members& members, std::int64_t i) {
  return width(buffer) ? members.result(buffer, i) : nullptr;
}

ffi::Error pushed(Common common, Field first, Field tangent, Doubles slopes,
                  ffi::Result<Field> rows) {
  const Members members(*rows);
  if (!common.fit(members) || !members.can_read(first, tangent, slopes, *rows) ||
      width(*rows) != width(common.bounds) * width(first) || !is_absent_or(width(first), tangent) ||
      !is_absent_or(width(common.coefficients), slopes)) {
    return refusal(kWrongShapes);
  }
  return common.for_each(members, width(first), [&](const Pass& sweep, std::int64_t i) {
    return push(sweep, members.table(first, i).data, if_present(tangent, members, i),
                if_present(slopes, members, i), members.result(*rows, i));
  });
}

ffi::Error pulled(Common common, Field rows, Field cotangents, ffi::Result<Field> first,
                  ffi::Result<Doubles> gradient) {
  const Members members(*first);
  if (!common.fit(members) || !members.can_read(rows, cotangents) ||
      !members.can_write(*first, *gradient) ||
      width(rows) != width(common.bounds) * width(*first) || width(cotangents) != width(rows) ||
      !is_absent_or(width(common.coefficients), *gradient)) {
    return refusal(kWrongShapes);
  }
  return common.for_each(members, width(*first), [&](const Pass& sweep, std::int64_t i) {
    return pull(sweep, members.table(rows, i).data, members.table(cotangents, i).data,
                members.result(*first, i), if_present(*gradient, members, i));
  });
}

ffi::Error advanced(Common common, std::int64_t stride, Field first, ffi::Result<Field> last,
                    ffi::Result<Field> worst, ffi::Result<Doubles> notes) {
  const Members members(*last);
  if (!common.fit(members) || !members.can_read(first) ||
      !members.can_write(*last, *worst, *notes) || width(*last) != width(first) ||
      width(*worst) != width(first) || width(*notes) * sizeof(double) != sizeof(Notes) ||
      width(common.bounds) != 2) {
    return refusal(kWrongShapes);
  }
  if (!common.exponential || stride < 1) return refusal("it must be exponential, with a stride");
  return common.for_each(members, width(first), [&](const Pass& sweep, std::int64_t i) {
    const Outputs outputs{members.result(*last, i), members.result(*worst, i),
                          members.result<Notes>(*notes, i)};
    return advance_exponentially(sweep, stride, members.table(first, i).data, outputs);
  });
}

ffi::Error advanced_by_adams(Common common, Field first, Doubles before, ffi::Result<Field> last,
                             ffi::Result<Doubles> kept, ffi::Result<Doubles> corrections) {
  const Members members(*last);
  if (!common.fit(members) || !members.can_read(first, before) ||
      !members.can_write(*last, *kept, *corrections) || width(*last) != width(first) ||
      width(*kept) != width(before) || width(*corrections) != 1 || width(common.bounds) != 2 ||
      common.lanes < 1 ||
      width(before) != 2 * kTablesKept * spectrum_rows(width(first) / common.lanes, common.lanes) *
                           common.lanes) {
    return refusal(kWrongShapes);
  }
  if (!common.exponential) return refusal("it must be exponential");
  if (before.typed_data() != kept->typed_data()) return refusal("what is kept must stay in place");
  return common.for_each(members, width(first), [&](const Pass& sweep, std::int64_t i) {
    return advance_adams(sweep, members.table(first, i).data, members.result(*kept, i),
                         members.result(*last, i), members.result(*corrections, i));
  });
}

}  // namespace
}  // namespace jaxnlse

#pragma GCC visibility push(default)

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxnlse_push, jaxnlse::Handler<jaxnlse::pushed>::run,
                              jaxnlse::Common::binding()
                                  .Arg<jaxnlse::Field>()    // first
                                  .Arg<jaxnlse::Field>()    // tangent
                                  .Arg<jaxnlse::Doubles>()  // slopes
                                  .Ret<jaxnlse::Field>());  // rows

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxnlse_pull, jaxnlse::Handler<jaxnlse::pulled>::run,
                              jaxnlse::Common::binding()
                                  .Arg<jaxnlse::Field>()      // rows
                                  .Arg<jaxnlse::Field>()      // cotangents
                                  .Ret<jaxnlse::Field>()      // first
                                  .Ret<jaxnlse::Doubles>());  // gradient

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxnlse_advance_exponentially,
                              jaxnlse::Handler<jaxnlse::advanced>::run,
                              jaxnlse::Common::binding()
                                  .Attr<std::int64_t>("stride")
                                  .Arg<jaxnlse::Field>()      // first
                                  .Ret<jaxnlse::Field>()      // last
                                  .Ret<jaxnlse::Field>()      // worst
                                  .Ret<jaxnlse::Doubles>());  // notes

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxnlse_advance_adams,
                              jaxnlse::Handler<jaxnlse::advanced_by_adams>::run,
                              jaxnlse::Common::binding()
                                  .Arg<jaxnlse::Field>()      // first
                                  .Arg<jaxnlse::Doubles>()    // what was kept
                                  .Ret<jaxnlse::Field>()      // last
                                  .Ret<jaxnlse::Doubles>()    // what is kept
                                  .Ret<jaxnlse::Doubles>());  // corrections

#pragma GCC visibility pop
