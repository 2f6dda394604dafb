"""The compiled CPU kernel: its C++ source, its loading, and the integrator that calls it."""
