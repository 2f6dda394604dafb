"""Design the two-harmonic modulation whose peak at x = 10 is as high as can be."""

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

family = nl.maximal_eigenvalues(0.93j, 2)
box = nl.Box((0, 10), nl.breather_parameters(eigenvalue=family[0]).period, nt=256, nx=101)


def evolve(exponents):
    """The instability amplifies exponentially, so the coefficients' logarithms are varied."""
    return nl.solve(nl.cosine_wave(box, jnp.exp(exponents)), box, dx=0.01)


def loss(exponents):
    return -jnp.abs(evolve(exponents).psi[-1, box.nt // 2])


# There are many local peaks, so the fit starts from the best of a random search.
generator = np.random.default_rng(0)
starts = generator.uniform(-11, -5, (512, 2)) + 1j * generator.uniform(-np.pi, np.pi, (512, 2))
result = nl.fit(loss, starts[nl.ensemble(loss, starts).argmin()], tolerance=1e-5)

designed = evolve(result.params)
breather = nl.darboux(family, box, seed=nl.PlaneWave(), x_shifts=10)
print(f"coefficients {np.exp(result.params)} give a peak of {-result.loss:.5f}")
print(f"the second-order breather peaks at {nl.peak_height(family, seed=nl.PlaneWave()):.5f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
nl.plot.heatmap(designed, ax=left)
right.plot(box.t, abs(designed.psi[-1]), label="designed")
right.plot(box.t, abs(breather.psi[-1]), "--", label="Darboux")
right.set(xlabel="$t$", ylabel=r"$|\psi|$ at $x = 10$")
right.legend()
figure.savefig("design_highest_peak.png")
