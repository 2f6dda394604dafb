// Sharing the work on one large field among the processor's cores.
#pragma once

#include <functional>

namespace jaxnlse {

struct Cores {
  virtual int count() const = 0;
  // Runs `task` for each part from 0, and returns when all are done.
  virtual void run(int parts, const std::function<void(int)>& task) const = 0;

 protected:
  ~Cores() = default;
};

}  // namespace jaxnlse
