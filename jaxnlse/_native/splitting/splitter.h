// A splitting scheme: the one loop that follows a program's instructions. It is compiled once for
// each width W and kind of number, after flows.h.

// Flows are put off, as put_off.h says. `settle` brings the field up to date.
//
// `Self` has the flows' tables, and may carry a tangent along. It provides `rotate`, `disperse`,
// `prune`, `weights` and `error_indicator`, and may add to the members that are marked below.
template <class Self, class Fourier = Transform>
class Splitter {
 public:
  static constexpr int kFields = 3;

  // `memory` has room for kFields more.
  Splitter(const Fourier& transform, Complex* field, Complex* memory)
      : transform_(transform),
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

  Notes take_watched(Table<Instruction> step, std::int64_t steps, std::int64_t stride,
                     Complex* worst) {
    const bool opens = step.size && step.data[0].operation == Operation::disperse;
    return watched(
        steps, stride, [&] { return settle(opens), self().error_indicator(); },
        [&] { self().copy_field(worst); }, [&] { take(step), self().end_step(); });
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
    const bool closing = put_off_.closes(), rotating = put_off_.rotates();
    const bool is_open = put_off_.is_open();
    for (Chunk chunk{to, self().vectors_in_a_chunk(), from, from}; chunk.next();) {
      const std::int64_t first = chunk.first, last = chunk.last;
      if (closing) self().close(first, last);
      if (rotating && last - first == strip) {
        self().rotate(put_off_.rotation(), 0, vectors);
      } else if (rotating) {
        for (std::int64_t vector = 0; vector < vectors; vector += strip) {
          self().rotate(put_off_.rotation(), vector + first, vector + last);
        }
      }
      if (opening && !is_open) self().open(first, last);
    }
  }

  const Fourier transform_;
  Complex *const field_, *const work_, *const start_, *const change_;

 private:
  INLINE Self& self() { return static_cast<Self&>(*this); }

  INLINE void follow(const Instruction& instruction) {
    switch (instruction.operation) {
      case Operation::skip:
        break;
      case Operation::rotate:
        if (put_off_.rotates()) settle();
        put_off_.rotate(instruction.operand);
        self().prepare(instruction);
        break;
      case Operation::disperse:
      case Operation::prune:
        catch_up(true);
        self().prepare(instruction);
        instruction.operation == Operation::prune ? self().prune()
                                                  : self().disperse(instruction.operand);
        put_off_.close();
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
    if (put_off_.rotates()) self().end_rotation(put_off_.rotation());
    put_off_.clear(opening);
  }

  PutOff put_off_;  // a rotation by its operand
};
