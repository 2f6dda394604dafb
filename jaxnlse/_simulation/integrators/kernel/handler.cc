// The kernel as an XLA custom call: it checks the buffers and spreads a batch over the cores.
#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "kernel.h"
#include "xla/ffi/api/ffi.h"

namespace jaxnlse {
namespace {

namespace ffi = xla::ffi;
using Shape = ffi::Span<const std::int64_t>;
using Doubles = ffi::Buffer<ffi::F64>;

// Below this many point updates, waking another thread costs more than it saves.
constexpr double kWorthSharing = 3e4;

// Every buffer has the batch's axes, or 1 in place of any of them, and then one axis of its own.
template <class Buffer>
bool fits(const Buffer& buffer, Shape batch) {
  const Shape shape = buffer.dimensions();
  if (shape.size() != batch.size() + 1) return false;
  for (std::size_t axis = 0; axis < batch.size(); ++axis) {
    if (shape[axis] != 1 && shape[axis] != batch[axis]) return false;
  }
  return true;
}

template <class T, class Buffer>
Table<T> table_of(const Buffer& buffer, Shape batch, std::int64_t member) {
  const Shape shape = buffer.dimensions();
  const std::int64_t bytes = shape.back() * sizeof(*buffer.typed_data());
  std::int64_t offset = 0, stride = bytes;
  for (std::size_t axis = batch.size(); axis-- > 0; member /= batch[axis]) {
    if (shape[axis] != 1) offset += member % batch[axis] * stride;
    stride *= shape[axis];
  }
  const char* start = static_cast<const char*>(buffer.untyped_data()) + offset;
  return {reinterpret_cast<const T*>(start), bytes / static_cast<std::int64_t>(sizeof(T))};
}

// The members of one call, taken one at a time by whichever thread is free. The caller works too,
// and waits only for members already begun, so a busy pool cannot deadlock it.
class Batch {
 public:
  struct Member {
    Job job;
    const double* in;
    double* out;
  };

  explicit Batch(std::vector<Member> members) : members_(std::move(members)) {}

  void work() {
    for (std::size_t i; (i = next_++) < members_.size();) {
      const bool ran = run(members_[i].job, members_[i].in, members_[i].out);
      const std::lock_guard<std::mutex> lock(mutex_);
      all_ran_ &= ran;
      if (++finished_ == members_.size()) done_.notify_all();
    }
  }

  bool wait() {
    std::unique_lock<std::mutex> lock(mutex_);
    done_.wait(lock, [this] { return finished_ == members_.size(); });
    return all_ran_;
  }

 private:
  const std::vector<Member> members_;
  std::atomic<std::size_t> next_{0};
  std::mutex mutex_;
  std::condition_variable done_;
  std::size_t finished_ = 0;
  bool all_ran_ = true;
};

ffi::Error refusal(const char* reason) {
  return ffi::Error::InvalidArgument(std::string("jaxnlse kernel: ") + reason);
}

ffi::Error advance(ffi::ThreadPool pool, std::int64_t lanes, std::int64_t steps,
                   ffi::Buffer<ffi::C128> field, ffi::Buffer<ffi::S32> program, Doubles lengths,
                   Doubles weights, Doubles propagators, Doubles rates, Doubles roots,
                   Doubles twiddles, ffi::ResultBuffer<ffi::C128> result) {
  const Shape shape = result->dimensions();
  if (shape.size() == 0) return refusal("the result must have an axis of points");
  const Shape batch = shape.first(shape.size() - 1);
  const std::int64_t nt = shape.back();
  const auto all_fit = [&](const auto&... buffers) { return (fits(buffers, batch) && ...); };
  if (!all_fit(field, program, lengths, weights, propagators, rates, roots, twiddles) ||
      field.dimensions().back() != nt || program.dimensions().back() % 2) {
    return refusal("the shapes of the buffers do not fit the result's");
  }

  const std::int64_t count = nt ? result->element_count() / nt : 0;
  std::vector<Batch::Member> members;
  members.reserve(count);
  for (std::int64_t i = 0; i < count; ++i) {
    const auto table = [&](const auto& buffer) { return table_of<double>(buffer, batch, i); };
    const Job job{nt,           lanes,          steps,          table_of<Instruction>(program, batch, i),
                  table(lengths), table(weights), table(propagators), table(rates), table(roots),
                  table(twiddles)};
    if (const char* fault = fault_in(job)) return refusal(fault);
    members.push_back({job, table(field).data, reinterpret_cast<double*>(result->typed_data() + i * nt)});
  }

  const auto shared = std::make_shared<Batch>(std::move(members));
  if (0.25 * program.dimensions().back() * nt * steps * count > kWorthSharing) {
    const std::int64_t threads = std::min<std::int64_t>(pool.num_threads(), count);
    for (std::int64_t i = 1; i < threads; ++i) pool.Schedule([shared] { shared->work(); });
  }
  shared->work();
  if (shared->wait()) return ffi::Error::Success();
  return ffi::Error(ffi::ErrorCode::kResourceExhausted, "jaxnlse kernel: out of memory");
}

}  // namespace
}  // namespace jaxnlse

#pragma GCC visibility push(default)

extern "C" int jaxnlse_widest_lanes() { return jaxnlse::widest_lanes(); }

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxnlse_advance, jaxnlse::advance,
                              xla::ffi::Ffi::Bind()
                                  .Ctx<xla::ffi::ThreadPool>()
                                  .Attr<std::int64_t>("lanes")
                                  .Attr<std::int64_t>("steps")
                                  .Arg<xla::ffi::Buffer<xla::ffi::C128>>()  // field
                                  .Arg<xla::ffi::Buffer<xla::ffi::S32>>()   // program
                                  .Arg<jaxnlse::Doubles>()                  // lengths
                                  .Arg<jaxnlse::Doubles>()                  // weights
                                  .Arg<jaxnlse::Doubles>()                  // propagators
                                  .Arg<jaxnlse::Doubles>()                  // rates
                                  .Arg<jaxnlse::Doubles>()                  // roots
                                  .Arg<jaxnlse::Doubles>()                  // twiddles
                                  .Ret<xla::ffi::Buffer<xla::ffi::C128>>());

#pragma GCC visibility pop
