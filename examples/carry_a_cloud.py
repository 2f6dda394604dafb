"""A trap's motion is designed, by gradient, to carry a condensate fast and leave it at rest."""

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

DISTANCE, DURATION = 3, 4
grid = {"period": (22, 14), "nt": (96, 64)}
box = nl.Box((0, DURATION), **grid, nx=2)
a, b = box.t


def place(x, wiggles):
    share = jnp.clip(x / DURATION, 0, 1)
    detour = wiggles @ jnp.sin(2 * np.pi * np.arange(1, len(wiggles) + 1) * share)
    return DISTANCE * (share - 0.5) + detour


def trap(centre, repulsion=8):
    """It is not harmonic, so no closed form tells how to move it."""

    def potential(a, b):
        return (a - centre) ** 2 / 2 + 0.01 * (a - centre) ** 4 + b**2

    return nl.Generalized(nonlinearity=-repulsion, potential=potential)


def carried(wiggles, box):
    return nl.solve(cloud, box, equation=lambda x: trap(place(x, wiggles)), dx=0.02)


def energy_left(wiggles):
    return carried(wiggles, box).errors.energy[-1] * np.prod(box.width)


# The repulsion is turned on slowly, which leaves the cloud nearly at rest in its trap.
cloud = np.exp(-((a + DISTANCE / 2) ** 2) / 2 - b**2 / 2**0.5) * (2**0.5 / np.pi**2) ** 0.25
loading = nl.Box((0, 30), **grid, nx=2)
cloud = nl.solve(
    cloud, loading, equation=lambda x: trap(-DISTANCE / 2, 8 * jnp.sin(np.pi * x / 60) ** 2)
).psi[-1]

steady = np.zeros(3)
design = nl.fit(energy_left, steady, tolerance=1e-3)
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained")
longer = nl.Box((0, 3 * DURATION), **grid, nx=121)
for name, wiggles in (("at a steady speed", steady), ("as designed", design.params)):
    print(f"{name}: the cloud gains an energy of {energy_left(wiggles):.3f}")
    solution = carried(wiggles, longer)
    density = abs(np.asarray(solution.psi)) ** 2
    (line,) = left.plot(longer.x, np.sum(a * density, (1, 2)) / density.sum((1, 2)), label=name)
    left.plot(longer.x, [place(x, wiggles) for x in longer.x], ":", color=line.get_color())
left.set(xlabel="$x$", ylabel="centre of the cloud, and of the trap (dotted)")
left.legend()
nl.plot.heatmap(solution, ax=right)
figure.savefig("carry_a_cloud.png")
print("wrote carry_a_cloud.png")
