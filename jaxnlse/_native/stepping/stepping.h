// The loop that runs a program. It is compiled once for each width W and kind of number, after a
// file that has that kind's `rotate_group` and `sharpness_of`.
#include "flows.h"

INLINE Rotation rotation_of(const Job& job, std::int64_t operand) {
  const double* turns = job.turns.size ? job.turns.data + 2 * job.grid.nt * operand : nullptr;
  return {scalars(job.lengths.data)[operand], complexes(turns)};
}

// Ends one dispersion, rotates, and begins the next, in one pass over the field instead of three.
void rotate_between(const Transform& transform, Complex* field, Complex* work, Rotation rotation) {
  const std::int64_t strip = transform.strip;
  for (std::int64_t first = 0; first < strip; first += 4 * kGroup) {
    const std::int64_t last = first + 4 * kGroup < strip ? first + 4 * kGroup : strip;
    transform.close(work, field, first, last);
    for (std::int64_t row = first; row < transform.rows; row += strip) {
      rotation.apply(field, row, row + last - first);
    }
    transform.open(field, work, first, last);
  }
}

// The fields that a job works on, in the order that they have in its memory.
enum Slot { kField, kWork, kWorst, kStart, kChange, kFields };

INLINE Complex* field_in(Complex* memory, Slot slot, std::int64_t rows) {
  return memory + slot * room_for(rows);
}

// Whether instruction i is followed by a rotation and then a dispersion, perhaps the next step's.
INLINE bool leads_to_a_dispersion(const Job& job, std::int64_t i) {
  const auto [program, size] = job.program;
  return i + 1 < size && program[i + 1].operation == Operation::rotate &&
         program[i + 2 < size ? i + 2 : 0].operation == Operation::disperse;
}

// `opened` says that the work field already holds the beginning of the next dispersion.
INLINE void take_step(const Job& job, const Transform& transform, Complex* memory, bool& opened) {
  const std::int64_t rows = transform.rows, strip = transform.strip;
  Complex *field = memory, *work = field_in(memory, kWork, rows);
  Complex *start = field_in(memory, kStart, rows), *change = field_in(memory, kChange, rows);
  const auto* propagators = complexes(job.propagators.data);

  for (std::int64_t i = 0; i < job.program.size; ++i) {
    const auto [operation, operand] = job.program.data[i];
    switch (operation) {
      case Operation::skip:
        break;
      case Operation::rotate:
        rotation_of(job, operand).apply(field, 0, rows);
        break;
      case Operation::disperse:
        if (!opened) transform.open(field, work, 0, strip);
        transform.filter_strips(work, Dispersion{propagators + operand * spectrum_rows(rows, W)});
        opened = strip >= kGroup && leads_to_a_dispersion(job, i);
        if (opened) {
          rotate_between(transform, field, work, rotation_of(job, job.program.data[++i].operand));
        } else {
          transform.close(work, field, 0, strip);
        }
        break;
      case Operation::prune:
        transform.add_filtered(field, work,
                               Pruning{reals(job.rates.data), reciprocal(job.grid.nt)});
        break;
      case Operation::fork:
      case Operation::end_branch:
      case Operation::join:
        follow_branches(job.program.data[i], scalars(job.weights.data), field, start, change, rows);
        break;
    }
  }
}

bool take_steps(const Job& job, const double* in, const Outputs& outputs) {
  const std::int64_t rows = job.grid.nt / W;
  const Memory<Complex> memory(kFields * room_for(rows));
  if (!memory.data) return false;
  Complex *field = memory.data, *worst = field_in(field, kWorst, rows);
  const Transform transform = transform_on(job.grid);
  Notes notes{-1, 0};
  bool opened = false;
  unpack(in, field, rows);
  for (std::int64_t j = rows; j % W; ++j) field_in(field, kWork, rows)[j] = Complex{};
  for (std::int64_t step = 0; step == 0 || step < job.steps; ++step) {
    if (step % job.stride == 0) {
      const double sharpness = sharpness_of(job, field, field_in(field, kChange, rows), rows);
      if (step == 0 || sharpness > notes.sharpness) {
        notes = {sharpness, static_cast<double>(step)};
        for (std::int64_t j = 0; j < rows; ++j) worst[j] = field[j];
      }
    }
    if (step < job.steps) take_step(job, transform, field, opened);
  }
  pack(field, outputs.last, rows);
  pack(worst, outputs.worst, rows);
  *outputs.notes = notes;
  return true;
}
