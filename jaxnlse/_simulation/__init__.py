"""Simulation: schemes as data, the flows they combine, and the loops that run them."""
