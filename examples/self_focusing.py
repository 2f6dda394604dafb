"""A beam in a Kerr medium spreads below the critical power, and collapses above it."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

CRITICAL = 5.85044826  # ∫|ψ|² of Townes's soliton
box = nl.Box((0, 2), 26, nt=(512, 512), nx=33)
a, b = box.t
figure, axes = plt.subplots(1, 3, figsize=(13, 3.6), layout="constrained")
for share, ax in ((0.7, axes[0]), (1.5, axes[1])):
    beam = np.sqrt(share * CRITICAL / np.pi) * np.exp(-(a**2 + b**2) / 2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nl.ResolutionWarning)
        solution = nl.solve(beam, box, rtol=1e-4)
    peaks = np.max(abs(np.asarray(solution.psi)) ** 2, axis=(1, 2))
    verdict = (
        caught[0].message if caught else f"the peak ends at {peaks[-1] / peaks[0]:.2f} of its start"
    )
    print(f"{share} of the critical power: {verdict}")
    nl.plot.heatmap(solution, ax=ax).set(xlim=(-4, 4), ylim=(-4, 4))
    axes[2].semilogy(box.x, peaks / peaks[0], label=f"{share} of the critical power")
axes[2].set(xlabel="$x$", ylabel="peak intensity")
axes[2].legend(loc="center right")
figure.savefig("self_focusing.png")
print("wrote self_focusing.png")
