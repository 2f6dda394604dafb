"""A bound gas of 128 solitons with random places and phases, in double precision."""

import numpy as np

import jaxnlse as nl

count, random = 128, np.random.default_rng(0)
nu = np.sqrt(1 - ((np.arange(count) + 0.5) / count) ** 2)
phases, places = random.uniform(0, 2 * np.pi, count), random.uniform(-5, 5, count)
box = nl.Box((0, 6), 40, nt=256, nx=40)
solution = nl.darboux(1j * nu, box, x_shifts=phases / (2 * nu**2), t_shifts=places)

intensity = abs(solution.psi) ** 2
print(f"mean |ψ|² = {intensity.mean():.2f}, highest peak {intensity.max() ** 0.5:.2f}")
likeness = np.corrcoef(intensity[:, 1:].ravel(), intensity[:, :0:-1].ravel())[0, 1]
print(f"correlation with its mirror image: {likeness:+.2f}")
nl.plot.heatmap(solution).figure.savefig("soliton_gas.png")
