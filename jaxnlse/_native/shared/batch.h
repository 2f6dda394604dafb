// A batch from vmap in an XLA custom call: finding each member's tables, and sharing out the work.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <new>
#include <string>
#include <thread>

#include "cores.h"
#include "instruction_sets.h"
#include "table.h"

// A wheel has each handler twice, the second time for a newer XLA. The two must share no name that
// depends on XLA's headers, or the linker would keep only one of its meanings.
#ifdef NEWER_XLA
#define xla newer_xla
#define VERSIONED(name) name##_newer
#else
#define VERSIONED(name) name
#endif
#define CUSTOM_CALLS VERSIONED(custom_calls)
#include "xla/ffi/api/ffi.h"

namespace jaxnlse {
inline namespace CUSTOM_CALLS {

namespace ffi = xla::ffi;
using Shape = ffi::Span<const std::int64_t>;
using Doubles = ffi::Buffer<ffi::F64>;
using Counts = ffi::Buffer<ffi::S64>;
using Field = ffi::Buffer<ffi::C128>;

inline ffi::Error refusal(const char* reason) {
  return ffi::Error::InvalidArgument(std::string("jaxnlse kernel: ") + reason);
}

// The message is short enough to need no memory of its own.
inline ffi::Error out_of_memory() {
  return ffi::Error(ffi::ErrorCode::kResourceExhausted, "out of memory");
}

// XLA's binding of parameters of these types. Each number is an attribute, with the next of
// `names`.
template <class Next, class... Rest, class Binding>
auto bound(Binding&& binding, const char* const* names) {
  const auto one_more = [&] {
    if constexpr (std::is_arithmetic_v<Next>) {
      return std::move(binding).template Attr<Next>(*names++);
    } else if constexpr (std::is_same_v<Next, ffi::RemainingArgs>) {
      return std::move(binding).RemainingArgs();
    } else if constexpr (std::is_same_v<Next, ffi::RemainingRets>) {
      return std::move(binding).RemainingRets();
    } else if constexpr (std::is_same_v<Next, ffi::Result<Field>>) {
      return std::move(binding).template Ret<Field>();
    } else {
      return std::move(binding).template Arg<Next>();
    }
  };
  if constexpr (sizeof...(Rest) == 0) {
    return one_more();
  } else {
    auto&& longer = one_more();
    return bound<Rest...>(longer, names);
  }
}

template <class... Parameters>
auto binding_of(ffi::Error (*)(ffi::ThreadPool, Parameters...),
                std::initializer_list<const char*> names) {
  return bound<Parameters...>(ffi::Ffi::Bind().Ctx<ffi::ThreadPool>(), names.begin());
}

// Exports a function for XLA to call. The names of its attributes follow it.
#define HANDLER(symbol, function, ...)                                              \
  PRAGMA(GCC visibility push(default))                                              \
  XLA_FFI_DEFINE_HANDLER_SYMBOL(VERSIONED(symbol), jaxnlse::Guarded<function>::run, \
                                (jaxnlse::binding_of(function, {__VA_ARGS__})));    \
  PRAGMA(GCC visibility pop) static_assert(true)

// A handler from which no exception passes into XLA, where it would end the process.
template <auto Handler>
struct Guarded;

template <class... Arguments, ffi::Error (*Handler)(Arguments...)>
struct Guarded<Handler> {
  static ffi::Error run(Arguments... arguments) {
    try {
      return Handler(arguments...);
    } catch (const std::bad_alloc&) {
      return out_of_memory();
    }
  }
};

constexpr char kWrongShapes[] = "the shapes of the buffers do not fit the result's";

// The length of a buffer's own axis.
template <class Buffer>
std::int64_t width(const Buffer& buffer) {
  return buffer.dimensions().back();
}

// The batch of a call, whose axes are those of a result but for its last.
struct Members {
  Shape batch;
  std::int64_t count = 1;

  template <class Buffer>
  explicit Members(const Buffer& result) {
    const Shape shape = result.dimensions();
    batch = shape.first(shape.size() ? shape.size() - 1 : 0);
    for (const std::int64_t length : batch) count *= length;
  }

  // Every buffer has the batch's axes, or 1 in place of any of them, and then one axis of its own.
  bool fits(Shape shape) const {
    const auto is_alike = [](auto length, auto own) { return own == length || own == 1; };
    return shape.size() == batch.size() + 1 &&
           std::equal(batch.begin(), batch.end(), shape.begin(), is_alike);
  }

  template <class... Buffers>
  bool can_read(const Buffers&... buffers) const {
    return (fits(buffers.dimensions()) && ...);
  }

  // Members cannot share a result.
  template <class... Buffers>
  bool can_write(const Buffers&... results) const {
    return can_read(results...) && ((Members(results).count == count) && ...);
  }

  // One member's part of a buffer that fits. Members share it along each axis of length 1.
  template <class T = double, class Buffer>
  Table<T> table(const Buffer& buffer, std::int64_t member) const {
    const Shape shape = buffer.dimensions();
    const std::int64_t bytes = shape.back() * ffi::ByteWidth(buffer.element_type());
    std::int64_t offset = 0, stride = bytes;
    for (std::size_t axis = batch.size(); axis-- > 0; member /= batch[axis]) {
      if (shape[axis] != 1) offset += member % batch[axis] * stride;
      stride *= shape[axis];
    }
    const char* start = static_cast<const char*>(buffer.untyped_data()) + offset;
    return {reinterpret_cast<const T*>(start), bytes / static_cast<std::int64_t>(sizeof(T))};
  }

  template <class T = double, class Buffer>
  T* result(const Buffer& buffer, std::int64_t member) const {
    return const_cast<T*>(table<T>(buffer, member).data);
  }
};

// The members of one call, taken one at a time by whichever thread is free. The caller works too,
// and waits only for members already begun, so a busy pool cannot deadlock it.
class Batch {
 public:
  using Task = std::function<bool(std::int64_t member)>;

  // Whether `task` succeeded for all of `count` members.
  static bool run(ffi::ThreadPool& pool, std::int64_t count, Task task) {
    // Shared, because a helper may be given its turn only after this call has returned.
    const auto batch = std::make_shared<Batch>(count, std::move(task));
    try {
      for (std::int64_t i = 1; i < std::min(pool.num_threads(), count); ++i) {
        pool.Schedule([batch] { batch->work(); });
      }
    } catch (const std::bad_alloc&) {
      // Helpers may have begun, so this call must go on, with fewer.
    }
    batch->work();
    return batch->wait();
  }

  Batch(std::int64_t count, Task task) : count_(count), task_(std::move(task)) {}

 private:
  void work() {
    for (std::int64_t member; (member = next_++) < count_;) {
      const bool ran = task_(member);
      const std::lock_guard<std::mutex> lock(mutex_);
      all_ran_ &= ran;
      if (++finished_ == count_) done_.notify_all();
    }
  }

  bool wait() {
    // Waking from a sleep can take as long as a short member does.
    const auto limit = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
    while (finished_ < count_ && std::chrono::steady_clock::now() < limit)
      std::this_thread::yield();
    std::unique_lock<std::mutex> lock(mutex_);
    done_.wait(lock, [this] { return finished_ == count_; });
    return all_ran_;
  }

  const std::int64_t count_;
  const Task task_;
  std::atomic<std::int64_t> next_{0};
  std::mutex mutex_;
  std::condition_variable done_;
  std::atomic<std::int64_t> finished_{0};
  bool all_ran_ = true;
};

struct PoolOfCores final : Cores {
  ffi::ThreadPool& pool;

  explicit PoolOfCores(ffi::ThreadPool& pool) : pool(pool) {}
  int count() const override { return pool.num_threads(); }
  void run(int parts, const std::function<void(int)>& task) const override {
    Batch::run(pool, parts, [&](std::int64_t part) { return task(part), true; });
  }
};

// Runs `task`, which fails only for want of memory, for each member. Together they update about
// this many points.
template <class Task>
ffi::Error share_out(ffi::ThreadPool& pool, std::int64_t count, double updates, const Task& task) {
  constexpr double kWorthSharing = 3e4;  // below this, waking a thread costs more than it saves
  bool ran = true;
  if (count > 1 && updates > kWorthSharing) {
    ran = Batch::run(pool, count, task);
  } else {
    for (std::int64_t member = 0; member < count; ++member) ran &= task(member);
  }
  return ran ? ffi::Error::Success() : out_of_memory();
}

}  // namespace CUSTOM_CALLS
}  // namespace jaxnlse
