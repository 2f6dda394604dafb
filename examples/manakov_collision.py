"""Two Manakov solitons collide, and leave with other polarisations than they came with."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

box = nl.Box((0, 30), 64, nt=512)
right = np.outer([1, 0], np.exp(0.5j * box.t) / np.cosh(box.t + 8))
left = np.outer([0.6, 0.8], np.exp(-0.5j * box.t) / np.cosh(box.t - 8))
manakov = nl.Coupled([nl.Generalized(), nl.Generalized()], cross=1)
solution = nl.solve(right + left, box, equation=manakov)

energies = (abs(solution.psi[-1][:, box.t > 0]) ** 2).sum(axis=1)
print(
    f"one came in the first component, and leaves {energies[1] / energies.sum():.1%} in the second"
)
figure, axes = plt.subplots(1, 2, sharey=True, figsize=(9, 4), layout="constrained")
for index, ax in enumerate(axes):
    nl.plot.heatmap(solution.component(index), ax=ax).set(
        title=f"component {index}", xlim=(-16, 16)
    )
figure.savefig("manakov_collision.png")
print("wrote manakov_collision.png")
