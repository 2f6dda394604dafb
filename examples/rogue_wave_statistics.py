"""Noisy plane waves turn into integrable turbulence, whose |ψ|² is exponentially distributed."""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

# The run ends before the field, which a finite box makes recur, starts to return.
box = nl.Box((0, 50), 32 * np.pi, nt=1024, nx=201)
edges = np.linspace(0, 12, 49)


def moments(row):
    intensity = abs(row) ** 2
    counts = jnp.bincount((intensity / edges[1]).astype(int), length=len(edges) - 1)
    return jnp.mean(intensity**2) / jnp.mean(intensity) ** 2, counts


def realisation(key):
    noise = jax.random.normal(key, (box.nt,), complex) * np.exp(-(box.omega**2) / 25)
    psi0 = 1 + 1e-4 * jnp.fft.ifft(jnp.fft.ifftshift(noise), norm="ortho")
    # A step beyond 2π/ω² of the highest mode can excite a resonance of the splitting.
    kurtosis, counts = nl.observe(moments, psi0, box, dx=0.006, scheme="T4A_BMs6")
    return kurtosis, counts[box.nx // 2 :].mean(axis=0) / (box.nt * edges[1])


kurtosis, density = nl.ensemble(realisation, jax.random.split(jax.random.key(0), 300))
kurtosis, density, centres = kurtosis.mean(axis=0), density.mean(axis=0), edges[1:] - edges[1] / 2
print(f"the kurtosis peaks at {kurtosis.max():.2f}, and settles at {kurtosis[100:].mean():.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.semilogy(centres, density, "o", markersize=3, label=r"simulated, $x \geq 25$")
left.semilogy(centres, np.exp(-centres), label="exponential")
left.set(xlabel=r"$|\psi|^2$", ylabel="probability density")
left.legend()
right.plot(box.x, kurtosis)
right.axhline(2, color="0.6", zorder=0)
right.set(xlabel="$x$", ylabel=r"$\langle|\psi|^4\rangle / \langle|\psi|^2\rangle^2$")
figure.savefig("rogue_wave_statistics.png")
