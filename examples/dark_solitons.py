"""Two grey solitons of the defocusing equation pass through each other."""

import numpy as np

import jaxnlse as nl

box, speed = nl.Box((0, 40), 64, nt=512), 0.4
depth = np.sqrt(1 - speed**2)
# They move in opposite ways, so their steps in phase cancel and the field is periodic.
left = depth * np.tanh(depth * (box.t + 9)) + 1j * speed
right = depth * np.tanh(depth * (box.t - 9)) - 1j * speed
solution = nl.solve(left * right, box, equation=nl.Generalized(nonlinearity=-1))

print(f"darkest |ψ| at the end: {abs(solution.psi[-1]).min():.2f}, and in theory {speed}")
print(f"largest energy error: {abs(solution.errors.energy).max():.1e}")
nl.plot.heatmap(solution).figure.savefig("dark_solitons.png")
print("wrote dark_solitons.png")
