"""A bound gas of 128 solitons with random phases, in double precision."""

import jax
import numpy as np

import jaxnlse as nl

jax.config.update("jax_enable_x64", True)

count = 128
nu = np.sqrt(1 - ((np.arange(count) + 0.5) / count) ** 2)
x_shifts = np.random.default_rng(0).uniform(0, np.pi, count) / nu**2
solution = nl.darboux(1j * nu, nl.Box((0, 6), 40, nt=256, nx=40), x_shifts=x_shifts)

intensity = abs(solution.psi) ** 2
print(f"mean |ψ|² = {intensity.mean():.2f}, highest peak {intensity.max() ** 0.5:.2f}")
nl.plot.heatmap(solution).figure.savefig("soliton_gas.png")
