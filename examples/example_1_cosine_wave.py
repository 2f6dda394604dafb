"""Example 1: a faint cosine on a plane wave grows into a breather, and recurs."""

import time

import numpy as np

import jaxnlse as nl

started = time.perf_counter()
breather = nl.breather_parameters(eigenvalue=0.8j)
box = nl.Box((0, 100), breather.period, nt=256, nx=10001)
solution = nl.solve(nl.cosine_wave(box, [1e-4]), box, dx=1e-3, scheme="T4A_TJ")
height = np.abs(solution.psi).max(axis=1)
seconds = time.perf_counter() - started

for row in np.flatnonzero(
    (height > 2) & (height > np.roll(height, 1)) & (height > np.roll(height, -1))
):
    print(f"peak of {height[row]:.3f} at x = {box.x[row]:.2f}")
print(f"largest energy error: {abs(solution.errors.energy).max():.1e}")
print(f"100,000 steps in {seconds:.1f} s, compiling included")
nl.plot.heatmap(solution).figure.savefig("example_1.png")
print("wrote example_1.png")
