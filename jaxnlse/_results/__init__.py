"""The answer: a solution, its invariants, and its forms as a file and in xarray."""
