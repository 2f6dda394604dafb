// The grids that the transform serves. layout.py has the same rules.
#pragma once

#include <cstdint>

namespace jaxnlse {

// Whether nt is 8·2ᵃ·3ᵇ·5ᶜ, from 64 to 2²⁴.
inline bool is_served(std::int64_t nt) {
  if (nt < 64 || nt > 1 << 24 || nt % 8) return false;
  for (int factor = 2; factor <= 5; ++factor) {
    while (nt % factor == 0) nt /= factor;
  }
  return nt == 1;
}

// A spectrum is held in whole blocks, of as many rows as a row has lanes.
inline std::int64_t spectrum_rows(std::int64_t rows, std::int64_t lanes) {
  return (rows + lanes - 1) / lanes * lanes;
}

}  // namespace jaxnlse
