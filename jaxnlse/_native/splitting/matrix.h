// A small complex matrix and its exponential, by scaling and squaring as in matrices.py.
#pragma once

#include <algorithm>
#include <cmath>

#include "jaxnlse/_native/stepping/pass.h"

namespace jaxnlse {

struct Matrix {
  struct Entry {
    double re, im;
  };
  int n;
  Entry entries[kMostComponents * kMostComponents];

  explicit Matrix(int n) : n(n) { std::fill_n(entries, n * n, Entry{}); }

  // From rows of complex numbers, times a factor.
  Matrix(int n, const double* numbers, double factor) : n(n) {
    for (int i = 0; i < n * n; ++i)
      entries[i] = {numbers[2 * i] * factor, numbers[2 * i + 1] * factor};
  }

  Entry& at(int j, int k) { return entries[j * n + k]; }
  const Entry& at(int j, int k) const { return entries[j * n + k]; }

  Matrix adjoint() const {
    Matrix other(n);
    for (int i = 0; i < n * n; ++i) other.at(i % n, i / n) = {entries[i].re, -entries[i].im};
    return other;
  }

  double size() const {
    double sum = 0;
    for (int i = 0; i < n * n; ++i)
      sum += entries[i].re * entries[i].re + entries[i].im * entries[i].im;
    return std::sqrt(sum);
  }

  // Whether it has one number on its diagonal, and one off it.
  bool is_uniform() const {
    for (int i = 0; i < n * n; ++i) {
      const Entry& like = entries[i / n != i % n];
      if (entries[i].re != like.re || entries[i].im != like.im) return false;
    }
    return true;
  }

  // These two add to the matrix in place.
  Matrix& plus(const Matrix& other, double factor) {
    for (int i = 0; i < n * n; ++i)
      entries[i].re += other.entries[i].re * factor, entries[i].im += other.entries[i].im * factor;
    return *this;
  }

  Matrix& plus_product(const Matrix& left, const Matrix& right) {
    for (int i = 0; i < n * n; ++i) {
      const Entry a = left.entries[i], *b = &right.at(i % n, 0);
      Entry* const sums = &at(i / n, 0);
      for (int k = 0; k < n; ++k)
        sums[k].re += a.re * b[k].re - a.im * b[k].im,
            sums[k].im += a.re * b[k].im + a.im * b[k].re;
    }
    return *this;
  }
};

// exp(z) − 1, and its derivative in a `direction` unless that is null.
struct MatrixExponential {
  Matrix change, slope;

  MatrixExponential(const Matrix& z, const Matrix* direction) : change(z.n), slope(z.n) {
    constexpr int kTerms = 14, kMostDoublings = 36;
    const int n = z.n;
    const double size = z.size();
    int doublings = 0;
    while (doublings <= kMostDoublings && !(size <= std::ldexp(0.5, doublings))) ++doublings;
    const double scale = doublings > kMostDoublings ? NAN : std::ldexp(1.0, -doublings);
    for (int k = kTerms; k > 0; --k) {
      for (int j = 0; j < n; ++j) change.at(j, j).re += 1;
      if (direction)
        slope = Matrix(n).plus(Matrix(n).plus_product(*direction, change).plus_product(z, slope),
                               scale / k);
      change = Matrix(n).plus(Matrix(n).plus_product(z, change), scale / k);
    }
    for (; doublings > 0; --doublings) {
      if (direction)
        slope = Matrix(n).plus(slope, 2).plus_product(slope, change).plus_product(change, slope);
      change = Matrix(n).plus(change, 2).plus_product(change, change);
    }
  }
};

}  // namespace jaxnlse
