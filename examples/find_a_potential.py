"""A potential is found, by gradient descent, from the density of a pulse that crossed it."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

box = nl.Box((0, 3), 40, nt=256, nx=13)
hidden = 1.5 * np.exp(-((box.t + 1) ** 2)) - np.exp(-((box.t - 1.5) ** 2))
bumps = np.exp(-((box.t[:, None] - np.linspace(-4, 4, 17)) ** 2) / 0.8)
pulse = np.exp(2.5j * box.t) / np.cosh(box.t + 4)


def density(potential):
    psi = nl.solve(pulse, box, equation=nl.Generalized(potential=potential), dx=0.03).psi
    return psi.real**2 + psi.imag**2


measured = density(hidden)
result = nl.fit(lambda p: ((density(bumps @ p) - measured) ** 2).sum(), np.zeros(17))
print(f"{result}\nthe potential is right to {abs(bumps @ result.params - hidden).max():.0e}")
plt.plot(box.t, hidden, label="hidden")
plt.plot(box.t, bumps @ result.params, "--", label="found")
plt.gca().set(xlabel="$t$", ylabel="$V$", xlim=(-6, 6))
plt.legend().figure.savefig("find_a_potential.png")
print("wrote find_a_potential.png")
