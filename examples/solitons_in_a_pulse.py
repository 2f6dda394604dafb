"""Find the solitons that a chirped Gaussian pulse holds, before and after a run."""

import numpy as np

import jaxnlse as nl

box = nl.Box((0, 5), 100, nt=2048, nx=161)
pulse = 1.6 * np.exp(-(1 - 1.5j) * box.t**2 / 8)
eigenvalues = nl.find_eigenvalues(pulse, box)
solution = nl.solve(pulse, box, dx=0.005)

share = 4 * eigenvalues.imag.sum() / (solution.invariants.norm[0] * box.width)
print(f"eigenvalues {eigenvalues.round(6)} hold {share:.1%} of the norm")
print(f"after the run: {nl.find_eigenvalues(solution.psi[-1], box).round(6)}")
ax = nl.plot.heatmap(solution)
ax.set_xlim(-15, 15)
ax.figure.savefig("solitons_in_a_pulse.png")
