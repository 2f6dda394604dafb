"""The kernel's FFT on its own, for steps that are otherwise taken in JAX."""
