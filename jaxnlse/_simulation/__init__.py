"""Simulation: an equation's terms, a method, a choice of steps, and the loop that joins them."""
