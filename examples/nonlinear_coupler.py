"""A weak pulse crosses to the other core of a coupler, and a strong one stays where it was."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

box, peaks = nl.Box((0, np.pi / 2), 40, nt=512, nx=2), np.linspace(0.25, 12, 48)
roots = np.sqrt(peaks)[:, None]
inputs = {"continuous light": roots * np.ones(box.nt), "solitons": roots / np.cosh(roots * box.t)}
cores = nl.Coupled([nl.Generalized(), nl.Generalized()], coupling=1)

for name, pulses in inputs.items():
    psi0 = np.stack([pulses, 0 * pulses], axis=1)
    energies = nl.observe(lambda row: (abs(row) ** 2).sum(axis=1), psi0, box, equation=cores)
    kept = energies[:, -1, 0] / energies[:, 0, 0]
    rising = slice(kept.argmax())
    switch = np.interp(0.5, kept[rising], peaks[rising])
    print(f"{name}: half stays from a peak power of {switch:.1f}")
    plt.plot(peaks, kept, label=name)
plt.gca().set(xlabel="peak power, in units of the coupling", ylabel="share left in the first core")
plt.legend().figure.savefig("nonlinear_coupler.png")
print("wrote nonlinear_coupler.png")
