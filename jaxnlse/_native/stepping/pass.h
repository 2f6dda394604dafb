// Passes over many rows of one run, which carry derivatives along. They know nothing of XLA.
#pragma once

#include <cstdint>

#include "kernel.h"
#include "monomials.h"

namespace jaxnlse {

// The steps of a run, counted from 0. They come in blocks of equal steps.
struct Schedule {
  Table<double> sizes;         // of each block's steps, in rows
  Table<std::int64_t> ends;    // the step that follows each block, ascending
  Table<std::int64_t> bounds;  // the step that follows each row of the pass, ascending
};

// What a pass has beyond a one-step method for an integrable equation, and the gains, which it
// always has. The same numbers as Part in passes.py.
enum Part {
  kGeneralized = 1,
  kLoss = 2,
  kPotential = 4,
  kPump = 8,
  kShock = 16,
  kDelay = 32,
  kGains = 64,
  kAdams = 128
};

// A splitting's `program` is of instructions, whose operands all point into `constants`. Its first
// takes a row to the state that steps work on, its last takes that back, and the rest are a step.
//
// ETDRK4's `program` is 1 if it prunes, or 0, and then the `Terms` of its polynomial. Its
// `constants` are the modes' frequencies, in the unit that the gains are for. The Adams method's
// are the same, but its first word is the number of ETDRK4's steps in each of a block's first.
struct Pass {
  Grid grid;
  bool exponential;
  std::int64_t parts;
  Table<std::int32_t> program;
  Table<double> constants, coefficients;
  Schedule schedule;

  Table<Instruction> instructions() const {
    return {reinterpret_cast<const Instruction*>(program.data), program.size / 2};
  }
  Terms terms() const { return {program.data + 1, program.data + program.size}; }
};

// Everything that has a derivative, in one table, so that its derivatives have the same form. All
// but the pruning's rates and the two factors are for a row's length. A part that the equation
// lacks is null.
template <class Number>
struct Coefficients {
  Number *energies, *rates, *decays;  // for each mode: its turn, its pruning and half its loss
  Number *potential, *pump;           // complex, for each point
  // For each mode: a factor on the forcing; and a complex one on the intensity, less 1 and over nt.
  Number *shock, *delay;
  // The weights of the nonlinear part. A splitting has one, that of i|ψ|²ψ. ETDRK4 has a complex
  // one for each term of its polynomial.
  Number* gains;

  Coefficients(Number* table, const Pass& sweep) {
    const auto part = [&](Part which) {
      return sweep.parts & which ? table + start_of(which, sweep) : nullptr;
    };
    energies = table, rates = table + sweep.grid.places();
    decays = part(kLoss), potential = part(kPotential), pump = part(kPump);
    shock = part(kShock), delay = part(kDelay);
    gains = table + start_of(kGains, sweep);
  }

  // The parts lie in the order of their numbers.
  static std::int64_t start_of(Part part, const Pass& sweep) {
    const auto is_before = [&](Part other) { return other < part && sweep.parts & other; };
    return sweep.grid.places() *
               (2 + is_before(kLoss) + is_before(kShock) + 2 * is_before(kDelay)) +
           2 * sweep.grid.nt * (is_before(kPotential) + is_before(kPump));
  }
};

// Why `sweep` cannot be run, or null if it can.
const char* fault_in(const Pass& sweep);

// Below, a row is nt interleaved complex numbers, and there is one for each of the bounds. Each
// function returns false if there is no memory to work in.

// The rows that follow from the first. Given a `tangent` of that row, and perhaps the `slopes` of
// the coefficients, it gives the tangents of the rows instead.
bool push(const Pass& sweep, const double* first, const double* tangent, const double* slopes,
          double* rows);

// The transpose of that map: from the `cotangents` of the rows to that of the `first`, and to the
// `gradient` in the coefficients unless it is null. As in JAX, a cotangent is not conjugated.
bool pull(const Pass& sweep, const double* rows, const double* cotangents, double* first,
          double* gradient);

// As `run` in kernel.h, for ETDRK4: the steps between two bounds, all in the first block. The
// sharpness is Σf²|c|², or for a generalized equation the walker's `bend`.
bool advance_exponentially(const Pass& sweep, std::int64_t stride, const double* first,
                           const Outputs& outputs);

// The Adams method's steps between two bounds, counted from the start of their block. `kept` is
// what it remembers between calls, which from step 0 is made anew from `first`. It adds up the
// `corrections`, each as a share of the field.
constexpr int kAdamsOrder = 8, kTablesKept = 2 * kAdamsOrder + 3;  // each of 2·places numbers
bool advance_adams(const Pass& sweep, const double* first, double* kept, double* last,
                   double* corrections);

}  // namespace jaxnlse
