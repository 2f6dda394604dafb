"""A small network learns how a medium absorbs, from the fields of a pulse that crossed it."""

import equinox as eqx
import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

box, intensities = nl.Box((0, 1), 20, nt=64, nx=5), np.linspace(0, 2, 100)
network = eqx.nn.MLP("scalar", "scalar", 6, 1, activation=jax.nn.tanh, key=jax.random.key(0))
weights, layout = eqx.partition(network, eqx.is_array)


def hidden(intensity):
    return 0.4 / (1 + 2 * intensity) + 0.1 * intensity


def run(absorption):
    medium = nl.Generalized(term=lambda psi, _: -absorption(psi.real**2 + psi.imag**2) / 2 * psi)
    return nl.solve(
        1.5 / np.cosh(box.t / 1.5) ** 2, box, equation=medium, substeps=5, check=False
    ).psi


def learned(weights):
    return jax.vmap(eqx.combine(weights, layout))


measured = run(hidden)
result = nl.fit(
    lambda own: (abs(run(learned(own)) - measured) ** 2).sum(), weights, steps=3000, tolerance=1e-5
)
found = learned(result.params)(intensities)
print(f"the absorption is right to {abs(found - hidden(intensities)).max():.0e}")
plt.plot(intensities, hidden(intensities), label="hidden")
plt.plot(intensities, found, "--", label="learned")
plt.gca().set(xlabel=r"$|\psi|^2$", ylabel="absorption")
plt.legend().figure.savefig("learn_a_term.png")
print("wrote learn_a_term.png")
