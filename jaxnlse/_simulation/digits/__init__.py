"""Simulation in double-double: `solve(digits=)`."""
