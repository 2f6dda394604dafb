"""A gas of 40 breathers, which is noise in double precision, with 80 digits."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

generator = np.random.default_rng(0)
eigenvalues = 1j * generator.uniform(1.05, 1.6, 40)
shifts = {"x_shifts": generator.uniform(-3, 3, 40), "t_shifts": generator.uniform(-3, 3, 40)}
t = np.linspace(-30, 30, 1024)
psi = nl.darboux_at(eigenvalues, 0, t, seed=nl.PlaneWave(), digits=80, **shifts)

print(f"highest peak: {abs(psi).max():.12f}")
figure, ax = plt.subplots(figsize=(10, 3), layout="constrained")
ax.plot(t, abs(psi))
ax.set(xlabel="$t$", ylabel=r"$|\psi|$")
figure.savefig("breather_gas.png")
