// What library.py asks of the library itself.
#include "instruction_sets.h"

extern "C" __attribute__((visibility("default"))) int jaxnlse_widest_lanes() {
  return jaxnlse::widest_lanes();
}
