"""The ground states of a condensate in a trap that turns ever faster, and their vortices."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

SPEEDS = 0, 0.5, 0.8
box = nl.Box((0, 1), (22, 22), nt=(128, 128))
a, b = box.t


def vortices_in(psi):
    """The turns of the phase along a circle at the cloud's rim."""
    density = abs(psi) ** 2
    radius = np.hypot(a, b)[density > 0.02 * density.max()].max()
    circle = radius * np.exp(1j * np.linspace(0, 2 * np.pi, 2000))
    values = psi[np.searchsorted(a[:, 0], circle.real), np.searchsorted(b[0], circle.imag)]
    return round(np.angle(values[1:] / values[:-1]).sum() / (2 * np.pi))


figure, panels = plt.subplots(1, len(SPEEDS), figsize=(4.2 * len(SPEEDS), 3.6), layout="compressed")
for speed, ax in zip(SPEEDS, panels, strict=True):
    trap = nl.Generalized(nonlinearity=-500, potential=(a**2 + b**2) / 2, rotation=speed)
    state = nl.ground_state(trap, box, particles=1)
    count = vortices_in(np.asarray(state.psi))
    print(f"Ω = {speed}: {count} vortices, and an energy of {state.energy:.4f}")
    nl.plot.state(state, ax=ax).set_title(f"Ω = {speed}")
figure.savefig("vortex_lattice.png")
print("wrote vortex_lattice.png")
