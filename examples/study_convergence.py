"""The paper's second study: a run that has not converged shows peaks that are not there.

In double precision even two schemes of order 8 part ways. With 32 digits they agree much farther,
which takes a few minutes to show. That needs the extra `digits`.
"""

import flint
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

flint.ctx.dps = 40

box = nl.Box((0, 100), 20, nt=512, nx=5001)
psi0 = np.exp(1j * np.pi * box.t / 10) * (1 + 0.002 * np.cos(np.pi * box.t / 10))


def agreement(one, other):
    """The largest difference in each row, and the last x before that passes 0.01."""
    apart = np.abs(
        one.precise - other.precise if "digits" in one.provenance else one.psi - other.psi
    )
    apart = np.asarray(apart, float).max(axis=1)
    return apart, one.x[np.logical_and.accumulate(apart < 0.01)][-1]


schemes = ["T2A", "T4A_TJ", "T6A_KLs9", "T8A_KLs17"]
# Long steps are the subject here, so the warning about them is turned off.
solutions = [nl.solve(psi0, box, dx=1e-4, scheme=scheme, check=False) for scheme in schemes]

figure, axes = plt.subplots(1, 5, figsize=(17, 4), sharey=True, layout="constrained")
for scheme, solution, ax in zip(schemes, solutions, axes, strict=False):
    height = np.abs(solution.psi).max(axis=1)
    print(
        f"{scheme:>9}: first peak {height[box.x < 18].max():.2f}, highest {height.max():.2f}; "
        f"within 0.01 of {schemes[-1]} until x = {agreement(solution, solutions[-1])[1]:g}"
    )
    nl.plot.heatmap(solution, ax=ax).set_title(scheme)

print(nl.check_convergence(psi0, box, dx=1e-3, tolerance=0.01))

# More digits need a grid that holds more of the spectrum, and an input that has them too.
fine = nl.Box((0, 110), 20, nt=1024, nx=221)
angles = fine.precise_t * flint.arb.pi() / 10
precise = np.array([flint.acb(0, angle).exp() * (1 + angle.cos() / 500) for angle in angles])
for label, start, digits in (("double", precise.astype(complex), None), ("32 digits", precise, 32)):
    pair = ("T8A_KLs17", "T8B_BCEs19")
    apart, x = agreement(*(nl.solve(start, fine, dx=5e-4, scheme=s, digits=digits) for s in pair))
    print(f"{label}: {' and '.join(pair)} agree to 0.01 until x = {x:g}")
    axes[-1].semilogx(apart[1:], fine.x[1:], label=label)
axes[-1].set(title="Two schemes of order 8", xlabel="their largest difference", ylim=fine.x_range)
axes[-1].legend()
figure.savefig("study_convergence.png")
