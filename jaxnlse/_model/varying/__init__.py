"""Equations whose coefficients change along x."""
