"""Example 3: rounding seeds the modes between the harmonics, unless they are pruned."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

box = nl.Box((0, 60), nl.breather_parameters(a=0.36).period, nt=512, n_periods=5)
psi0 = nl.cosine_wave(box, [2.7e-2 + 4.6e-2j])
between_harmonics = (np.arange(box.nt) - box.nt // 2) % box.n_periods != 0

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for beta, ax in zip((0, 10), axes, strict=True):
    solution = nl.solve(psi0, box, dx=1e-4, scheme="T4A_TJ", prune=beta)
    stray = np.abs(solution.spectrum)[:, between_harmonics].max()
    print(f"β = {beta}: modes between the harmonics reach {stray:.1e}")
    nl.plot.heatmap(solution, ax=ax).set_title(rf"$\beta = {beta}$")
figure.savefig("example_3.png")
