"""Recover the eigenvalues of a three-soliton collision from noisy |ψ|."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

box = nl.Box((-6, 6), 20, nt=128, nx=61)
true = np.array([-0.35 + 0.6j, 0.05 + 0.8j, 0.4 + 0.7j])
measured = abs(nl.darboux(true, box).psi) + np.random.default_rng(0).normal(0, 0.04, (61, 128))

result = nl.fit_eigenvalues(measured, box, [-0.3 + 0.65j, 0.75j, 0.45 + 0.65j], compare="magnitude")
found = result.params["eigenvalues"]
print(f"{result}\nfound {found.round(4)}, off by at most {abs(found - true).max():.1e}")

figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
nl.plot.heatmap(nl.Solution(measured, box), ax=axes[0]).set_title("measured")
nl.plot.heatmap(nl.darboux(found, box), ax=axes[1]).set_title("fitted")
nl.plot.history(result, ax=axes[2])
figure.savefig("recover_eigenvalues.png")
