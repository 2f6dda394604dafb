// A job's way across the box, a chunk of cells at a time. It is compiled once for each width W.
#include "jaxnlse/_native/shared/vectors.h"
// Each of these needs those before it.
#include "dual.h"
#include "jaxnlse/_native/shared/exponents.h"
#include "magnus.h"
// And so do these.
#include "cells.h"
#include "pulling.h"

// Writes the notes of the first `count` lanes, each `apart` doubles from the last.
void note(const Carry& job, const Solution& solution, const Complex& eigenvalue, double h,
          double distance, std::int64_t count, std::int64_t apart, double* notes) {
  const Complex turn = phasor(eigenvalue.re * distance);
  const auto &first = solution.first, &second = solution.second;
  const Real scale = all(job.changes.size ? 1 : h), held = all(job.changes.size ? 0 : distance);
  const Complex parts[] = {first.value * turn,
                           second.value * turn,
                           {solution.bits * 0.6931471805599453 - eigenvalue.im * distance, Real{}},
                           (first.slope * scale + times_i(first.value) * held) * turn,
                           (second.slope * scale + times_i(second.value) * held) * turn};
  for (int lane = 0; lane < W && lane < count; ++lane, notes += apart) {
    for (int k = 0; k < job.note_size(); ++k) {
      notes[2 * k] = parts[k].re[lane], notes[2 * k + 1] = parts[k].im[lane];
    }
  }
}

void cross(const Carry& job, const double* numbers, std::int64_t count, double* notes) {
  const std::int64_t cells = job.used(), piece = cells / job.stops;
  const std::int64_t note_size = 2 * job.note_size(), apart = note_size * job.stops;
  const int run = piece < kChunk ? piece : kChunk;
  const double h = job.width / cells;

  Complex eigenvalues[kMostEigenvalues / W];
  Solution solutions[kMostEigenvalues / W];
  const int vectors = (count + W - 1) / W;
  gather(numbers, 1, count, eigenvalues);
  for (int vector = 0; vector < vectors; ++vector) solutions[vector] = start_of(job);

  Chunk chunk;
  for (std::int64_t first = 0; first < cells; first += kChunk) {
    chunk.fill(job, first, h);
    for (int vector = 0; vector < vectors; ++vector) {
      const Complex theta = eigenvalues[vector] * all(h);
      const auto go = pass_for(job, theta);
      for (int from = 0; from < kChunk; from += run) {
        go(chunk, from, from + run, theta, solutions[vector]);
        const std::int64_t done = first + from + run;
        if (done % piece) continue;
        note(job, solutions[vector], eigenvalues[vector], h, done * __builtin_fabs(h),
             count - vector * W, apart,
             notes + vector * W * apart + (done / piece - 1) * note_size);
      }
    }
  }
}
