"""Draws the README's picture."""

from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

jax.config.update("jax_enable_x64", True)

box = nl.Box((0, 40), nl.breather_parameters(eigenvalue=0.8j).period, nx=801)
eigenvalues = np.linspace(-0.45 + 0.775j, 0.45 + 0.925j, 7)
solutions = {
    "A recurring breather": nl.solve(nl.cosine_wave(box, [1e-4]), box),
    "Seven solitons": nl.darboux(eigenvalues, nl.Box((-15, 15), 50)),
    "A rogue wave of order 6": nl.rogue_wave(6, nl.Box((-4, 4), 16, nx=201)),
}
figure, axes = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
for (title, solution), top, ax in zip(solutions.items(), (None, 3, 5), axes, strict=True):
    nl.plot.heatmap(solution, ax=ax, vmax=top).set_title(title)
figure.savefig(Path(__file__).with_name("gallery.png"), dpi=80)
