// The tasks of the exponential methods. It is compiled once for each width W.
#include "jaxnlse/_native/stepping/walking.h"
// The walkers are written in its terms.
#include "exponential.h"
// The Adams method starts with ETDRK4.
#include "adams_tasks.h"

bool run_task(const Pass& pass, const Stops& stops) {
  return pass.walker == WalkerKind::adams ? run_with<AdamsWalker>(pass, stops)
                                          : run_with<ExponentialWalker>(pass, stops);
}
