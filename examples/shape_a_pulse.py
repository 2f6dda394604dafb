"""Shape a pulse by gradient until it holds two wanted solitons, which then part."""

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

box = nl.Box((0, 8), 80, nt=1024, nx=161)
wanted, places = np.array([0.15 + 1.2j, -0.2 + 0.6j]), np.array([-0.3, 0.3])
shapes = np.array([np.tanh(box.t) ** k / np.cosh(box.t) for k in range(4)])


def pulse(weights):
    return (weights[0] + 1j * weights[1]) @ shapes


def loss(weights):
    solitons = nl.find_solitons(pulse(weights), box, near=wanted)
    # The modulus of a norming constant says where its soliton is.
    centres = jnp.log(abs(solitons.norming_constants)) / (2 * solitons.eigenvalues.imag)
    misses = jnp.concatenate([solitons.eigenvalues - wanted, centres - places])
    return (misses * misses.conj()).real.sum()


start = np.array([[1.9, 0, 0, 0], [0, 0, 0, 0]])
result = nl.fit(loss, start)
found = nl.find_eigenvalues(pulse(result.params), box)
print(f"{result}\nit holds {found.round(5)}, right to {abs(found - wanted).max():.0e}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for label, weights in (("start", start), ("shaped", result.params)):
    left.plot(box.t, abs(pulse(weights)), label=label)
left.set(xlabel="t", ylabel="|ψ|", xlim=(-6, 6))
left.legend()
nl.plot.heatmap(nl.solve(pulse(result.params), box, rtol=1e-6), ax=right).set_xlim(-10, 10)
figure.savefig("shape_a_pulse.png")
