// A splitting's steps in double-double, on one field. Python lays out all the tables.
#pragma once

#include <cstdint>

#include "jaxnlse/_native/shared/grid.h"
#include "jaxnlse/_native/stepping/put_off.h"

namespace jaxnlse {

struct Job {
  Grid grid;
  std::int64_t steps;
  Table<Instruction> program;
  Table<double> lengths, weights, propagators, rates;
};

}  // namespace jaxnlse
