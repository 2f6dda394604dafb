// A splitting scheme: the one loop that follows a program's instructions. It is compiled once for
// each width W and kind of number, after flows.h.

// The end of a filter and the rotation after it are put off, so that they share one pass over the
// memory with the beginning of the next filter. `settle` brings the field up to date.
//
// `Self` has the flows' tables, and may carry a tangent along. It provides `rotate`, `disperse`,
// `prune`, `weights` and `error_indicator`, and may add to the members that are marked below.
template <class Self>
class Splitter {
 public:
  static constexpr int kFields = 3;

  // `memory` has room for kFields more.
  Splitter(const Grid& grid, Complex* field, Complex* memory)
      : transform_(transform_on(grid)),
        field_(field),
        work_(memory),
        start_(memory + room_for(transform_.vectors)),
        change_(start_ + room_for(transform_.vectors)) {
    for (std::int64_t j = transform_.vectors; j % W; ++j) work_[j] = Complex{};
  }

  NOT_INLINE void take(Table<Instruction> program) {
    for (std::int64_t i = 0; i < program.size; ++i) follow(program.data[i]);
  }
  void take(const Instruction& instruction) { take({&instruction, 1}); }

  NOT_INLINE void settle(bool opening = false) { catch_up(opening); }

  // Of the fields before every `stride`th step, it keeps the one from which a step errs most.
  Notes take_watched(Table<Instruction> step, std::int64_t steps, std::int64_t stride,
                     Complex* worst) {
    Notes notes;
    for (std::int64_t done = 0; done == 0 || done < steps; ++done) {
      if (done % stride == 0) {
        settle(step.size && step.data[0].operation == Operation::disperse);
        if (notes.note(self().error_indicator(), done)) self().copy_field(worst);
      }
      if (done < steps) take(step), self().end_step();
    }
    return notes;
  }

 protected:
  // These are the members that `Self` may add to.
  INLINE std::int64_t vectors_in_a_chunk() const { return 4 * kGroup; }
  INLINE void open(std::int64_t first, std::int64_t last) {
    transform_.open(field_, work_, first, last);
  }
  INLINE void close(std::int64_t first, std::int64_t last) {
    transform_.close(work_, field_, first, last);
  }
  void copy_field(Complex* to) const { copy_vectors(field_, to, transform_.vectors); }
  INLINE void over_a_strip(bool opening) { catch_up(opening, 0, transform_.strip); }
  INLINE void prepare(const Instruction&) {}
  INLINE void end_rotation(std::int32_t) {}
  INLINE void end_step() {}
  void branch(const Instruction& instruction) {
    follow_branches(instruction, self().weights(), field_, start_, change_, transform_.vectors);
  }

  // What is put off, for these vectors of each strip.
  INLINE void catch_up(bool opening, std::int64_t from, std::int64_t to) {
    const std::int64_t vectors = transform_.vectors, strip = transform_.strip;
    const bool closing = work_holds_ == kChange, rotating = rotation_ != kNone;
    const bool is_open = work_holds_ == kField && !rotating;
    for (Chunk chunk{to, self().vectors_in_a_chunk(), from, from}; chunk.next();) {
      const std::int64_t first = chunk.first, last = chunk.last;
      if (closing) self().close(first, last);
      if (rotating && last - first == strip) {
        self().rotate(rotation_, 0, vectors);
      } else if (rotating) {
        for (std::int64_t vector = 0; vector < vectors; vector += strip) {
          self().rotate(rotation_, vector + first, vector + last);
        }
      }
      if (opening && !is_open) self().open(first, last);
    }
  }

  const Transform transform_;
  Complex *const field_, *const work_, *const start_, *const change_;

 private:
  static constexpr std::int32_t kNone = -1;
  enum Work { kNothing, kField, kChange };  // of which the transform is open

  INLINE Self& self() { return static_cast<Self&>(*this); }

  INLINE void follow(const Instruction& instruction) {
    switch (instruction.operation) {
      case Operation::skip:
        break;
      case Operation::rotate:
        if (rotation_ != kNone) settle();
        rotation_ = instruction.operand;
        self().prepare(instruction);
        break;
      case Operation::disperse:
      case Operation::prune:
        catch_up(true);
        self().prepare(instruction);
        instruction.operation == Operation::prune ? self().prune()
                                                  : self().disperse(instruction.operand);
        work_holds_ = kChange;
        break;
      case Operation::fork:
      case Operation::end_branch:
      case Operation::join:
        settle();
        self().branch(instruction);
    }
  }

  INLINE void catch_up(bool opening) {
    self().over_a_strip(opening);
    if (rotation_ != kNone) self().end_rotation(rotation_);
    work_holds_ = opening ? kField : kNothing;
    rotation_ = kNone;
  }

  Work work_holds_ = kNothing;
  std::int32_t rotation_ = kNone;  // the operand of one that is put off
};
