"""16-QAM symbols are written on the nonlinear spectrum, sent 3000 km, and read back.

The fibre only turns the phase of b, so that one product undoes dispersion and the Kerr effect
together. The same symbols on the ordinary spectrum, at the same energy, are turned and blurred.
"""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl
from jaxnlse import optics

CARRIERS, BURSTS = 16, 12
BETA_2, GAMMA, LENGTH_M, UNIT_PS = -0.0217, 1.3e-3, 3e6, 100  # ps²/m and 1/(W·m), with no loss
unit_m = UNIT_PS**2 / abs(BETA_2)
unit_field, x = (GAMMA * unit_m) ** -0.5, LENGTH_M / unit_m
box = nl.Box((0, x), 200, nt=1024)
grid = optics.Grid(center_nm=1550, window_ps=box.width * UNIT_PS, nt=box.nt)
fiber = optics.Fiber(length_m=LENGTH_M, betas_ps_m=[BETA_2], gamma_per_w_m=GAMMA)

lam, centres = box.omega / 2, 0.4 * (np.arange(CARRIERS) - (CARRIERS - 1) / 2)
carriers = np.cos(np.pi / 2 * np.clip((lam - centres[:, None]) / 0.2, -1, 1)) ** 4
levels = np.random.default_rng(0).choice([-3, -1, 1, 3], (2, BURSTS, CARRIERS))
symbols = 0.2 * (levels[0] + 1j * levels[1])


def through_the_fibre(psi):
    light = optics.propagate(optics.Pulse(grid, unit_field * psi), fiber, nz=2, rtol=1e-7)
    return light.output.field / unit_field


def detected(spectrum):
    return (spectrum * np.exp(-2j * lam**2 * x)) @ carriers.T / (carriers**2).sum(axis=1)


waves = np.exp(1j * np.outer(box.omega, box.t))
nonlinear, ordinary = [], []
for burst in symbols:
    sent = nl.inverse_scattering(nl.NonlinearSpectrum(lam, burst @ carriers), box)
    received = through_the_fibre(sent)
    nonlinear.append(detected(nl.nonlinear_spectrum(received, box, near=[]).b))
    # In the linear limit, b is the Fourier transform of iψ*.
    plain = (burst @ carriers).conj() @ waves.conj()
    size = np.linalg.norm(sent) / np.linalg.norm(plain)
    ordinary.append(detected((waves @ through_the_fibre(size * plain)).conj() / (size * box.nt)))

figure, axes = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
for name, psi in {"sent": sent, "received": received}.items():
    axes[0].plot(box.t * UNIT_PS / 1e3, 1e3 * abs(unit_field * psi) ** 2, label=name)
axes[0].set(xlabel="time (ns)", ylabel="power (mW)", title="one burst", xlim=(-6, 6))
axes[0].legend()
for ax, name, found in zip(axes[1:], ("ordinary", "nonlinear"), (ordinary, nonlinear), strict=True):
    found = np.ravel(found)
    error = np.linalg.norm(found - symbols.ravel()) / np.linalg.norm(symbols)
    print(title := f"{name} spectrum: error {error:.0e}")
    ax.plot(found.real, found.imag, ".")
    ax.set(title=title, xlabel="in phase", ylabel="quadrature", aspect="equal")
figure.savefig("nonlinear_spectrum_link.png", dpi=130)
print("wrote nonlinear_spectrum_link.png")
