// Cores that stay at hand through many short jobs, as waking one for each would take as long.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <new>
#include <thread>

#include "cores.h"

namespace jaxnlse {

// The leader works too, and waits only for items already begun. So a busy pool cannot deadlock it.
class Crew {
 public:
  // How many are worth having for a field of so many points.
  static int hands_for(const Cores* cores, std::int64_t points) {
    constexpr std::int64_t kPointsForEach = 1 << 13;
    const std::int64_t most = std::min<std::int64_t>(cores ? cores->count() : 1, kMostHands);
    return std::max<std::int64_t>(1, std::min(most, points / kPointsForEach));
  }

  Crew(const Cores* cores, std::int64_t points) : cores_(cores), hands_(hands_for(cores, points)) {}

  // Only within `lead` do the others help.
  template <class Lead>
  void during(const Lead& lead) {
    if (hands_ == 1) return lead();
    is_over_ = false;
    const auto part = [&](int hand) { hand ? help(hand) : (lead(), void(is_over_ = true)); };
    try {
      cores_->run(hands_, std::ref(part));
    } catch (const std::bad_alloc&) {  // before any part has begun
      lead();
    }
  }

  // Runs `task(item, hand)` for each item from 0, and returns when all are done.
  template <class Task>
  void share(std::int64_t items, const Task& task) {
    task_ = &task, items_ = items, first_ = offered_, share_ = (items + hands_ - 1) / hands_;
    call_ = [](const void* task, std::int64_t item, int hand) {
      (*static_cast<const Task*>(task))(item, hand);
    };
    offered_ = first_ + share_;
    work(0);
    for (int tries = 0; done_ < (first_ + share_) * hands_;) wait(tries);
  }

 private:
  static constexpr std::int64_t kMostHands = 64;

  void help(int hand) {
    for (std::int64_t seen = 0; !is_over_;) {
      for (int tries = 0; offered_ == seen && !is_over_;) wait(tries);
      seen = offered_, work(hand);
    }
  }

  // Each begins with the same share in every job, whose memory its cache may still hold, and then
  // joins the others. The job cannot change until all that was taken is counted as done.
  void work(int hand) {
    std::int64_t count = 0;
    for (int turn = 0; turn < hands_; ++turn) {
      const int owner = (hand + turn) % hands_;
      std::atomic<std::int64_t>& taken = taken_[owner].count;
      for (std::int64_t next = taken; next < offered_;) {
        if (!taken.compare_exchange_weak(next, next + 1)) continue;
        const std::int64_t item = owner * share_ + next++ - first_;
        if (++count, item < items_) call_(task_, item, hand);
      }
    }
    done_ += count;
  }

  // If the wait is long, the one that is awaited may need this core.
  static void wait(int& tries) { tries < 4096 ? void(++tries) : std::this_thread::yield(); }

  const Cores* const cores_;
  const int hands_;
  const void* task_ = nullptr;
  void (*call_)(const void*, std::int64_t, int) = nullptr;
  std::int64_t items_ = 0, first_ = 0, share_ = 0;
  // These count on through all the jobs, and each has a line of the cache to itself. The first two
  // are for one share, which is rounded up.
  struct alignas(64) {
    std::atomic<std::int64_t> count{0};
  } taken_[kMostHands];
  alignas(64) std::atomic<std::int64_t> offered_{0};
  alignas(64) std::atomic<std::int64_t> done_{0};
  alignas(64) std::atomic<bool> is_over_{false};
};

}  // namespace jaxnlse
