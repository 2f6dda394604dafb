// What the walkers of a splitting share, however many axes their grid has.
#pragma once

#include <cstdint>

#include "program.h"

namespace jaxnlse {

// The end of a filter and the rotation after it are put off, so that they share one pass over the
// memory with the beginning of the next filter. This notes what that pass has to do.
class PutOff {
 public:
  bool closes() const { return work_holds_ == kChange; }
  bool rotates() const { return rotation_ != kNone; }
  bool is_open() const { return work_holds_ == kField && !rotates(); }
  std::int32_t rotation() const { return rotation_; }

  // The walker may number its rotations as it likes, from 0.
  void rotate(std::int32_t number) { rotation_ = number; }
  void close() { work_holds_ = kChange; }
  void clear(bool opened) { work_holds_ = opened ? kField : kNothing, rotation_ = kNone; }

 private:
  static constexpr std::int32_t kNone = -1;
  enum Work { kNothing, kField, kChange };  // of which the transform is open

  Work work_holds_ = kNothing;
  std::int32_t rotation_ = kNone;
};

// Of the fields before every `stride`th step, it keeps the one from which a step errs most.
template <class Indicator, class Keep, class Step>
Notes watched(std::int64_t steps, std::int64_t stride, Indicator indicator, Keep keep, Step step) {
  Notes notes;
  for (std::int64_t done = 0; done == 0 || done < steps; ++done) {
    if (done % stride == 0 && notes.note(indicator(), done)) keep();
    if (done < steps) step();
  }
  return notes;
}

}  // namespace jaxnlse
