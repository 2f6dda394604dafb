"""The paper's second study: a run that has not converged shows peaks that are not there."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

jax.config.update("jax_enable_x64", True)

box = nl.Box((0, 100), 20, nt=512, nx=5001)
psi0 = np.exp(1j * np.pi * box.t / 10) * (1 + 0.002 * np.cos(np.pi * box.t / 10))

schemes = ["T2A", "T4A_TJ", "T6A_KLs9", "T8A_KLs17"]
# Long steps are the subject here, so the warning about them is turned off.
solutions = [nl.solve(psi0, box, dx=1e-4, scheme=scheme, check=False) for scheme in schemes]

figure, axes = plt.subplots(1, 4, figsize=(14, 4), sharey=True, layout="constrained")
for scheme, solution, ax in zip(schemes, solutions, axes, strict=True):
    height = np.abs(solution.psi).max(axis=1)
    agrees = np.logical_and.accumulate(np.abs(solution.psi - solutions[-1].psi).max(axis=1) < 0.01)
    print(
        f"{scheme:>9}: first peak {height[box.x < 18].max():.2f}, highest {height.max():.2f}; "
        f"within 0.01 of {schemes[-1]} until x = {box.x[agrees][-1]:g}"
    )
    nl.plot.heatmap(solution, ax=ax).set_title(scheme)
figure.savefig("study_convergence.png")

print(nl.check_convergence(psi0, box, dx=1e-3, tolerance=0.01))
