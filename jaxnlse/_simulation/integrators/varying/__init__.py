"""Steps for an equation whose coefficients change along x."""
