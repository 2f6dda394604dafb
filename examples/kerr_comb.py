"""A laser tuned across a ring's resonance leaves solitons in it: a Kerr frequency comb."""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl


def ring(x):
    """Lugiato and Lefever's equation, with a detuning that rises to 6 and is then held."""
    return nl.Generalized(loss=2, pump=2.5, potential=jnp.minimum(x / 10, 6))


box = nl.Box((0, 80), 20, nt=384, nx=801)
noise = 1e-3 * jax.random.normal(jax.random.key(1), (box.nt,), complex)
solution = nl.solve(noise, box, equation=ring, rtol=1e-4)

bright = abs(np.asarray(solution.psi[-1])) > 2
print(f"solitons left: {np.sum(bright & ~np.roll(bright, 1))}")
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
nl.plot.heatmap(solution, ax=left)
right.vlines(solution.omega, -120, 20 * np.log10(abs(solution.spectrum[-1])), linewidth=0.6)
right.set(xlabel=r"$\omega$", ylabel="power at the end (dB)", xlim=(-25, 25), ylim=(-100, 0))
figure.savefig("kerr_comb.png")
print("wrote kerr_comb.png")
