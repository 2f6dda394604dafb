// The derivatives of the Adams method, which can begin only where a block does. It is compiled once
// for each width W.
#include "adams.h"

// The part of a block that lies within a pass, or a piece of that if it is too long.
struct Block {
  std::int64_t first, last;
  double size;

  Block(const Schedule& schedule, std::int64_t step) {
    const auto [bounds, count] = schedule.bounds;
    const std::int64_t block = schedule.block_of(step), *ends = schedule.ends.data;
    first = block > 0 && ends[block - 1] > bounds[0] ? ends[block - 1] : bounds[0];
    last = ends[block] < bounds[count - 1] ? ends[block] : bounds[count - 1];
    first += (step - first) / kLongestBlock * kLongestBlock;
    last = std::min(last, first + kLongestBlock);
    size = schedule.sizes.data[block];
  }
};

void jvp_with(AdamsWalker& walker, const Pass& pass, const Stops& stops) {
  ExponentialWalker& starter = walker.starter;
  const auto [bounds, count] = pass.schedule.bounds;
  starter.enter_at(stops.buffers.in(Buffer::first), stops.buffers.in(Buffer::first_tangent));
  for (std::int64_t i = 0, step = bounds[0]; i < count; ++i) {
    for (; step < bounds[i]; ++step) {
      const Block block(pass.schedule, step);
      if (step == block.first) walker.begin_block(block.size);
      walker.step(step - block.first, block.size);
    }
    double* const out = stops.results()[i];
    starter.has_tangent ? starter.leave_to(nullptr, out) : starter.leave_to(out, nullptr);
  }
  starter.leave_to(stops.buffers.out(Buffer::last), nullptr);
}

// Goes back over a pass. Each block is redone with a tape, from the row at which it begins; or if
// it begins between two, from a spectrum that is stored on the way from the last block that did
// not.
class WayBack {
 public:
  WayBack(const Pass& pass, AdamsWalker& walker, const Stops& stops)
      : pass_(pass),
        walker_(walker),
        starter_(walker.starter),
        known_(stops.known()),
        cotangents_(stops.cotangents()),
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
    ask_for_huge_pages(tape.data, walker_.taped_in(longest) * places_ * sizeof(Complex));
    for (std::int64_t j = 0; j < places_; ++j) starter_.adjoint()[j] = Complex{};
    starter_.place = pass_.place_of(bounds[count - 1]);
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
    enter_at_row(0);
    starter_.vjp_entering(starter_.state());
    return true;
  }

 private:
  void redo(const Block& block, const Complex* start, Complex* tape) {
    copy_vectors(start, starter_.state(), places_);
    starter_.tape = tape, starter_.place = pass_.place_of(block.first);
    walker_.begin_block(block.size);
    for (std::int64_t m = 0; m < block.last - block.first; ++m) walker_.step(m, block.size);
  }

  void enter_at_row(std::int64_t row) {
    starter_.place = pass_.place_of(pass_.schedule.bounds.data[row]);
    starter_.enter_at(known_[row], nullptr);
  }

  void store_starts(std::int64_t step, std::int64_t blocks, Complex* starts) {
    const auto [bounds, count] = pass_.schedule.bounds;
    enter_at_row(std::lower_bound(bounds, bounds + count, step) - bounds);
    copy_vectors(starter_.state(), starts, places_);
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
      walker_.step_back(step - block.first, block.size);
      add_cotangents_at(step);
    }
    return block.first;
  }

  void add_cotangents_at(std::int64_t step) {
    Complex *const scratch = starter_.tangent, *const adjoint = starter_.adjoint();
    const std::int64_t nt = pass_.grid.nt;
    for (; row_ >= 0 && pass_.schedule.bounds.data[row_] == step; --row_) {
      if (!cotangents_[row_]) continue;
      read_field(pass_, cotangents_[row_], scratch);
      for (std::int64_t j = 0; j < nt / W; ++j) scratch[j] = conj(scratch[j]) * all(1.0 / nt);
      starter_.nonlinear().to_spectrum(scratch, scratch);
      if (pass_.changing)
        read_field(pass_, known_[row_], starter_.field), starter_.vjp_leaving(scratch);
      for (std::int64_t j = 0; j < places_; ++j) adjoint[j] = adjoint[j] + scratch[j];
    }
  }

  const Pass& pass_;
  AdamsWalker& walker_;
  ExponentialWalker& starter_;
  const Rows<const double> known_, cotangents_;
  const std::int64_t places_;
  std::int64_t row_;  // the last whose cotangent is still to be added
};

bool vjp_with(AdamsWalker& walker, const Pass& pass, const Stops& stops) {
  ExponentialWalker& starter = walker.starter;
  if (!WayBack(pass, walker, stops).go()) return false;
  starter.nonlinear().to_field(starter.adjoint(), 0, 1, starter.field);
  for (std::int64_t j = 0; j < pass.grid.nt / W; ++j) starter.field[j] = conj(starter.field[j]);
  write_field(pass, starter.field, stops.buffers.out(Buffer::first_cotangent));
  return true;
}
