// Stepping as an XLA custom call: it finds each member's buffers and spreads them over the cores.
#include <optional>

#include "jaxnlse/_native/shared/batch.h"
#include "pass.h"

namespace jaxnlse {
namespace {

ffi::DataType type_of(Buffer name) {
  if (name < Buffer::notes) return ffi::C128;
  return name < Buffer::ends ? ffi::F64 : name < Buffer::program ? ffi::S64 : ffi::S32;
}

// The arguments or the results of a call, which come in the order of the bits that name them.
class Operands {
 public:
  // Whether there is one for each bit, of the right type, and `fits` holds for it.
  template <class Remaining, class Fits>
  bool take(const Remaining& remaining, std::int64_t bits, const Fits& fits) {
    std::size_t taken = 0;
    for (int i = 0; i < kBuffers; ++i) {
      if (!(bits >> i & 1)) continue;
      auto next = remaining.template get<ffi::AnyBuffer>(taken++);
      if (!next.has_value()) return false;
      const ffi::AnyBuffer& buffer = buffers_[i].emplace(plain(next.value()));
      if (buffer.element_type() != type_of(Buffer(i)) || !fits(buffer)) return false;
    }
    return taken == remaining.size();
  }

  BufferSet of(const Members& members, std::int64_t member) const {
    BufferSet set;
    for (int i = 0; i < kBuffers; ++i) {
      if (!buffers_[i]) continue;
      const auto [data, bytes] = members.table<char>(*buffers_[i], member);
      set.put(Buffer(i), data, bytes);
    }
    return set;
  }

 private:
  static ffi::AnyBuffer plain(ffi::AnyBuffer argument) { return argument; }
  static ffi::AnyBuffer plain(ffi::Result<ffi::AnyBuffer> result) { return *result; }

  std::optional<ffi::AnyBuffer> buffers_[kBuffers];
};

ffi::Error step(ffi::ThreadPool pool, std::int64_t nt, std::int64_t lanes, std::int64_t task,
                std::int64_t walker, std::int64_t parts, std::int64_t changing,
                std::int64_t components, std::int64_t stride, std::int64_t given,
                std::int64_t wanted, ffi::RemainingArgs arguments, ffi::RemainingRets results) {
  auto first_result = results.get<ffi::AnyBuffer>(0);
  if (!first_result.has_value()) return refusal(kWrongShapes);
  const Members members(*first_result.value());
  Operands inputs, outputs;
  if (!inputs.take(arguments, given, [&](const auto& in) { return members.can_read(in); }) ||
      !outputs.take(results, wanted, [&](const auto& out) { return members.can_write(out); })) {
    return refusal(kWrongShapes);
  }
  const PoolOfCores pool_of_cores(pool);
  const Cores* const cores = members.count == 1 ? &pool_of_cores : nullptr;
  const Settings settings{Task(task), WalkerKind(walker), parts, changing, components, stride};
  const auto buffers_of = [&](std::int64_t i) {
    return Buffers{inputs.of(members, i), outputs.of(members, i)};
  };

  double updates = 0;
  for (std::int64_t i = 0; i < members.count; ++i) {
    const Buffers buffers = buffers_of(i);
    const Pass pass = pass_for(nt, lanes, settings, buffers.given, cores);
    if (const char* fault = fault_in(pass, buffers)) return refusal(fault);
    const Schedule& schedule = pass.schedule;
    const std::int64_t steps =
        is_of_one_block(pass, buffers) ? *schedule.ends.data : schedule.steps();
    const std::int64_t words = pass.program.size + (pass.terms.end - pass.terms.begin);
    updates += 0.25 * words * pass.points() * steps;
  }
  return share_out(pool, members.count, updates, [&](std::int64_t i) {
    const Buffers buffers = buffers_of(i);
    return run(pass_for(nt, lanes, settings, buffers.given, cores), buffers);
  });
}

}  // namespace
}  // namespace jaxnlse

HANDLER(jaxnlse_step, jaxnlse::step, "nt", "lanes", "task", "walker", "parts", "changing",
        "components", "stride", "given", "wanted");
