"""A trap is shaped, by gradient, until its ground state has a wanted density."""

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

box = nl.Box((0, 1), 24, nt=192)
t = box.t
wanted = np.exp(-((t + 2) ** 2) / 1.5) + 0.6 * np.exp(-(((t - 1.8) / 1.8) ** 4))
wanted /= wanted.sum() * box.dt
# The laboratory has a harmonic trap, and a row of focused beams whose powers it can set.
spots = np.exp(-((t - np.linspace(-5, 5, 21)[:, None]) ** 2) / 0.5)


def potential(powers):
    return t**2 / 2 + powers @ spots


def density(powers):
    trap = nl.Generalized(nonlinearity=-50, potential=potential(powers))
    return abs(nl.ground_state(trap, box, particles=1).psi) ** 2


def misfit(powers):
    return jnp.sum((density(powers) - wanted) ** 2) / np.sum(wanted**2)


dark = np.zeros(len(spots))
powers = nl.fit(misfit, dark, tolerance=1e-5).params
before, after = (np.sqrt(misfit(own)) for own in (dark, powers))
print(f"the density misses by {before:.0%} at first, and by {after:.2%} as fitted")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), sharex=True, layout="constrained")
left.fill_between(t, wanted, color="0.85", label="wanted")
for own, name in (dark, "harmonic"), (powers, "fitted"):
    left.plot(t, density(own), label=name)
    right.plot(t, potential(own))
left.set(xlabel="$t$", ylabel=r"$|\psi|^2$", xlim=(-6.5, 6.5))
right.set(xlabel="$t$", ylabel="potential", ylim=(-6, 22))
left.legend()
figure.savefig("fit_a_trap.png")
print("wrote fit_a_trap.png")
