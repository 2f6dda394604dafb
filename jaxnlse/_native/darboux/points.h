// The field at a job's points, a few rows of W at a time. It is compiled once for each width W.
#include "jaxnlse/_native/shared/vectors.h"
// Each of these needs those before it.
#include "jaxnlse/_native/shared/exponents.h"
#include "level.h"
#include "ordered.h"
#include "pivoted.h"

constexpr std::int64_t kStrip = kRows * W;  // points

// A power of two near the largest eigenvalue.
double unit_of(Table<Soliton> solitons) {
  Real largest{};
  for (std::int64_t p = 0; p < solitons.size; ++p) {
    largest = larger(largest, largest_part(eigenvalue_of(solitons.data[p], 1)));
  }
  return power_of_two(exponent_of(largest))[0];
}

// The points from `first`. Past `count` of them, the last is repeated.
INLINE void gather(const Solitons& job, std::int64_t first, std::int64_t count, Points* at) {
  std::int64_t row = first / job.repeats, repeat = first % job.repeats, column = first % job.t.size;
  if (count == kStrip && repeat + count <= job.repeats) {
    UNROLLED for (int i = 0; i < kRows; ++i)
        at[i] = {all(job.x.data[row]), reals(job.t.data + column)[i]};
    return;
  }
  for (int j = 0; j < kStrip; ++j) {
    at[j / W].x[j % W] = job.x.data[row], at[j / W].t[j % W] = job.t.data[column];
    if (j + 1 >= count) continue;
    if (++repeat == job.repeats) ++row, repeat = 0;
    if (++column == job.t.size) column = 0;
  }
}

// The first `count` points of the field that these sums of the levels' b make.
INLINE void write(Complex* sums, double unit, std::int64_t count, double* field) {
  double numbers[2 * kStrip];
  UNROLLED for (int i = 0; i < kRows; ++i) sums[i] = sums[i] * all(-2 * unit);
  pack(sums, count == kStrip ? field : numbers, kRows);
  if (count < kStrip) __builtin_memcpy(field, numbers, 2 * count * sizeof(double));
}

bool fill_each_point(const Solitons& job, std::int64_t first, std::int64_t last, double* field) {
  const Memory<Entry> entries(job.pivoted ? job.solitons.size : 0);
  const Memory<Vector> vectors(job.pivoted ? 0 : kRows * job.solitons.size);
  if (!entries.data || !vectors.data) return false;
  const double unit = unit_of(job.solitons);
  for (; first < last; first += kStrip) {
    const std::int64_t count = last - first < kStrip ? last - first : kStrip;
    Points at[kRows];
    Complex sums[kRows] = {};
    gather(job, first, count, at);
    if (job.pivoted) {
      for (int i = 0; i * W < count; ++i)
        sums[i] = pivoted_sum(job.solitons, unit, at[i], entries.data);
    } else {
      start_at(job.solitons, at, vectors.data);
      add_levels(job.solitons, unit, vectors.data, sums);
    }
    write(sums, unit, count, field + 2 * first);
  }
  return true;
}

// For whole rows of a grid. A vector's r is then a factor in x times one in t, with s = 1, which
// spares nearly every exponential. Where a factor is too large for that, nothing is spared.
bool fill_rows(const Solitons& job, std::int64_t top, std::int64_t bottom, double* field) {
  const std::int64_t n = job.solitons.size, nt = job.t.size;
  const Memory<Complex> in_x(n * (bottom - top)), in_t(n * kRows);
  const Memory<Vector> vectors(n * kRows);
  const Memory<bool> is_moderate(bottom - top);
  if (!in_x.data || !in_t.data || !vectors.data || !is_moderate.data) return false;
  const double unit = unit_of(job.solitons);
  for (std::int64_t row = 0; row < bottom - top; ++row) {
    is_moderate.data[row] = factors_in_x(job.solitons, job.x.data[top + row], in_x.data + n * row);
  }
  for (std::int64_t column = 0; column < nt; column += kStrip) {
    const std::int64_t count = nt - column < kStrip ? nt - column : kStrip;
    Points at[kRows];
    gather(job, column, count, at);
    const bool separates = factors_in_t(job.solitons, at, in_t.data);
    for (std::int64_t row = 0; row < bottom - top; ++row) {
      if (separates && is_moderate.data[row]) {
        start_from(n, in_x.data + n * row, in_t.data, vectors.data);
      } else {
        UNROLLED for (int i = 0; i < kRows; ++i) at[i].x = all(job.x.data[top + row]);
        start_at(job.solitons, at, vectors.data);
      }
      Complex sums[kRows] = {};
      add_levels(job.solitons, unit, vectors.data, sums);
      write(sums, unit, count, field + 2 * ((top + row) * nt + column));
    }
  }
  return true;
}

bool fill_points(const Solitons& job, std::int64_t first, std::int64_t last, double* field) {
  const std::int64_t nt = job.repeats;
  const bool are_rows = !job.pivoted && nt >= kStrip && first % nt == 0 && last % nt == 0;
  return are_rows ? fill_rows(job, first / nt, last / nt, field)
                  : fill_each_point(job, first, last, field);
}
