// The kernel in double precision. It is compiled once for each width W.
#include "shears.h"
// Each of these needs the one before.
#include "sharpness.h"
#include "stepping.h"
