"""A steep group of waves in a tank leans forward and splits, as Dysthe's equation has it.

ψ is the envelope times the wavenumber k. x is in units of 1/k, and t in those of 1/ω, counted from
when a low group would pass.
"""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl


def dysthe(psi, space):
    """The higher crests travel faster, and the group drives a current beneath it."""
    intensity, slope = abs(psi) ** 2, space.derivative(psi)
    current = space.filter(intensity, abs)
    return 8 * intensity * slope + 2 * psi**2 * slope.conj() - 2j * current * psi


box = nl.Box((0, 400), 1200, nt=1024, nx=2)
group = 0.09 / np.cosh(box.t / 35)
plt.plot(box.t, group, ":", color="0.5", label="at the wave maker")
for name, term in {"cubic": None, "Dysthe": dysthe}.items():
    last = abs(nl.solve(group, box, equation=nl.Generalized(dispersion=2, term=term)).psi[-1])
    print(
        f"{name}: the steepest wave, of {last.max():.3f}, comes at t = {box.t[last.argmax()]:.0f}"
    )
    plt.plot(box.t, last, label=name)
plt.gca().set(xlabel=r"$\omega t$", ylabel="steepness at $kx = 400$", xlim=(-150, 150))
plt.legend().figure.savefig("wave_tank.png")
print("wrote wave_tank.png")
