"""Derivatives of a run, by taking its steps again: on the kernel, or in pure JAX."""
