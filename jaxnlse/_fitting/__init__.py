"""The optimiser, and the fits that are built on it."""
