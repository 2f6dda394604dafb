// The tasks of pass.h for the Adams method, which can begin only where a block does. It is
// compiled once for each width W.
#include "adams.h"

// The part of a block that lies within a pass.
struct Block {
  std::int64_t first, last;
  double size;

  Block(const Schedule& schedule, std::int64_t step) {
    const auto [bounds, count] = schedule.bounds;
    const std::int64_t block = block_of(step, schedule.ends), *ends = schedule.ends.data;
    first = block > 0 && ends[block - 1] > bounds[0] ? ends[block - 1] : bounds[0];
    last = ends[block] < bounds[count - 1] ? ends[block] : bounds[count - 1];
    size = schedule.sizes.data[block];
  }
};

struct AdamsRoom {
  const Memory<Complex> memory, kept;
  explicit AdamsRoom(const Pass& pass)
      : memory(AdamsWalker::vectors_needed(pass)), kept(kTablesKept * pass.grid.places() / W) {}
  bool is_there() const { return memory.data && kept.data; }
};

void enter_at(const double* row, const NonlinearTerm& nonlinear, Complex* scratch,
              Complex* spectrum) {
  unpack(row, scratch, nonlinear.transform.vectors);
  nonlinear.to_spectrum(scratch, spectrum);
}

void leave_to(double* row, ExponentialWalker& starter, const Complex* spectrum) {
  starter.to_field(spectrum);
  pack(starter.field, row, starter.nonlinear().transform.vectors);
}

bool advance_by_adams(const Pass& pass, const Buffers& buffers) {
  double* const kept = buffers.memory.data;
  const Memory<Complex> memory(AdamsWalker::vectors_needed(pass));
  if (!memory.data) return false;
  AdamsWalker walker(pass, memory.data, complexes(kept));
  ExponentialWalker& starter = walker.starter;
  const std::int64_t *bounds = pass.schedule.bounds.data, places = pass.grid.places() / W;
  if (bounds[0] == 0) {
    enter_at(buffers.fields.data, starter.nonlinear(), starter.field, complexes(kept));
    walker.begin_block(1);
  }
  copy_vectors(complexes(kept), starter.state(), places);
  double& corrections = *buffers.numbers.data = 0;
  for (std::int64_t step = bounds[0]; step < bounds[0] + pass.schedule.steps(); ++step)
    corrections += walker.step(step, 1);
  copy_vectors(starter.state(), complexes(kept), places);
  leave_to(buffers.result.data, starter, starter.state());
  return true;
}

bool jvp_by_adams(const Pass& pass, const double* first, const double* tangent,
                  const double* slopes, double* out) {
  const AdamsRoom room(pass);
  if (!room.is_there()) return false;
  AdamsWalker walker(pass, room.memory.data, room.kept.data);
  ExponentialWalker& starter = walker.starter;
  const auto [bounds, count] = pass.schedule.bounds;
  starter.has_tangent = tangent;
  starter.slopes = tangent ? slopes : nullptr;
  enter_at(first, starter.nonlinear(), starter.field, starter.state());
  if (tangent) enter_at(tangent, starter.nonlinear(), starter.field, starter.state_of_tangent());
  for (std::int64_t i = 0, step = bounds[0]; i < count; ++i) {
    for (; step < bounds[i]; ++step) {
      const Block block(pass.schedule, step);
      if (step == block.first) walker.begin_block(block.size);
      walker.step(step - block.first, block.size);
    }
    leave_to(out + 2 * pass.grid.nt * i, starter,
             tangent ? starter.state_of_tangent() : starter.state());
  }
  return true;
}

// Goes back over a pass. Each block is redone with a tape, from the row at which it begins; or if
// it begins between two, from a spectrum that is stored on the way from the last block that did
// not.
class WayBack {
 public:
  WayBack(const Pass& pass, AdamsWalker& walker, const double* known, const double* cotangents)
      : pass_(pass),
        walker_(walker),
        starter_(walker.starter),
        known_(known),
        cotangents_(cotangents),
        places_(pass.grid.places() / W),
        row_(pass.schedule.bounds.size - 1) {}

  bool go() {
    const auto [bounds, count] = pass_.schedule.bounds;
    std::int64_t longest = 0;
    for (std::int64_t step = bounds[0]; step < bounds[count - 1];) {
      const Block block(pass_.schedule, step);
      longest = std::max(longest, block.last - block.first), step = block.last;
    }
    const Memory<Complex> tape(walker_.taped_in(longest) * places_);
    if (!tape.data) return false;
    for (std::int64_t j = 0; j < places_; ++j) starter_.adjoint()[j] = Complex{};
    add_cotangents_at(bounds[count - 1]);
    for (std::int64_t step = bounds[count - 1]; step > bounds[0];) {
      std::int64_t first = step, blocks = 0;
      do first = Block(pass_.schedule, first - 1).first, ++blocks;
      while (!std::binary_search(bounds, bounds + count, first));
      const Memory<Complex> starts(blocks * places_);
      if (!starts.data) return false;
      store_starts(first, blocks, starts.data);
      while (blocks-- > 0)
        step = undo(Block(pass_.schedule, step - 1), starts.data + blocks * places_, tape.data);
    }
    return true;
  }

 private:
  void redo(const Block& block, const Complex* start, Complex* tape) {
    copy_vectors(start, starter_.state(), places_);
    starter_.tape = tape;
    walker_.begin_block(block.size);
    for (std::int64_t m = 0; m < block.last - block.first; ++m) walker_.step(m, block.size);
  }

  void store_starts(std::int64_t step, std::int64_t blocks, Complex* starts) {
    const auto [bounds, count] = pass_.schedule.bounds;
    const std::int64_t row = std::lower_bound(bounds, bounds + count, step) - bounds;
    enter_at(known_ + 2 * pass_.grid.nt * row, starter_.nonlinear(), starter_.field, starts);
    for (std::int64_t i = 1; i < blocks; ++i) {
      const Block block(pass_.schedule, step);
      redo(block, starts + (i - 1) * places_, nullptr);
      copy_vectors(starter_.state(), starts + i * places_, places_);
      step = block.last;
    }
  }

  std::int64_t undo(const Block& block, const Complex* start, Complex* tape) {
    redo(block, start, tape);
    walker_.begin_way_back();
    for (std::int64_t step = block.last; step-- > block.first;) {
      walker_.step_back(step - block.first);
      add_cotangents_at(step);
    }
    return block.first;
  }

  void add_cotangents_at(std::int64_t step) {
    Complex *const scratch = starter_.field, *const adjoint = starter_.adjoint();
    const std::int64_t nt = pass_.grid.nt;
    for (; row_ >= 0 && pass_.schedule.bounds.data[row_] == step; --row_) {
      unpack(cotangents_ + 2 * nt * row_, scratch, nt / W);
      for (std::int64_t j = 0; j < nt / W; ++j) scratch[j] = conj(scratch[j]) * all(1.0 / nt);
      starter_.nonlinear().to_spectrum(scratch, scratch);
      for (std::int64_t j = 0; j < places_; ++j) adjoint[j] = adjoint[j] + scratch[j];
    }
  }

  const Pass& pass_;
  AdamsWalker& walker_;
  ExponentialWalker& starter_;
  const double *const known_, *const cotangents_;
  const std::int64_t places_;
  std::int64_t row_;  // the last whose cotangent is still to be added
};

bool vjp_by_adams(const Pass& pass, const double* known, const double* cotangents, double* first,
                  double* gradient) {
  const AdamsRoom room(pass);
  if (!room.is_there()) return false;
  AdamsWalker walker(pass, room.memory.data, room.kept.data);
  ExponentialWalker& starter = walker.starter;
  starter.gradient = gradient;
  for (std::int64_t j = 0; gradient && j < pass.coefficients.size; ++j) gradient[j] = 0;
  if (!WayBack(pass, walker, known, cotangents).go()) return false;
  starter.nonlinear().to_field(starter.adjoint(), 0, 1, starter.field);
  for (std::int64_t j = 0; j < pass.grid.nt / W; ++j) starter.field[j] = conj(starter.field[j]);
  pack(starter.field, first, pass.grid.nt / W);
  return true;
}
