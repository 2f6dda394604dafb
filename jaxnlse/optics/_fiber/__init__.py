"""Fibres: what a user says of one, and the equation that the solver gets for it."""
