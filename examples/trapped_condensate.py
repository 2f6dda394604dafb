"""A condensate sloshes in a harmonic trap. Its centre ignores the atoms' repulsion."""

import numpy as np

import jaxnlse as nl

box = nl.Box((0, 4 * np.pi), 32, nt=512)
trap = nl.Generalized(nonlinearity=-50, potential=lambda t: t**2 / 2)
cloud = np.exp(-((box.t - 3) ** 2) / 8) / (4 * np.pi) ** 0.25
solution = nl.solve(cloud, box, equation=trap)

density = abs(np.asarray(solution.psi)) ** 2
centre = density @ box.t / density.sum(axis=1)
print(f"the centre follows 3 cos x to {abs(centre - 3 * np.cos(box.x)).max():.0e}")
ax = nl.plot.heatmap(solution)
ax.plot(centre, box.x, "w--", linewidth=1)
ax.figure.savefig("trapped_condensate.png")
print("wrote trapped_condensate.png")
