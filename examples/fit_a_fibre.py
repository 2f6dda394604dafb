"""A fibre's γ, β₂ and β₃, with their errors, from a spectrometer's trace in decibels."""

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl
from jaxnlse import optics

grid = optics.Grid(center_nm=1550, window_ps=12, nt=1024)
pulse = optics.sech(grid, fwhm_ps=0.3, peak_power_w=400)
wavelengths, resolution_nm, noise_db = np.arange(1450, 1651), 2.0, 0.15

# Each pixel gathers the light near its wavelength, through a Gaussian slit.
slit = 0.5 ** ((2 * (wavelengths[:, None] - grid.wavelength_nm) / resolution_nm) ** 2)
slit /= slit.sum(axis=1, keepdims=True)


def trace_db(p):
    """The coupling into the spectrometer is unknown, and so is its floor."""
    fiber = optics.Fiber(
        length_m=3, gamma_per_w_m=p["gamma"], betas_ps_m=[p["beta2"], p["beta3"]], raman="blow_wood"
    )
    seen = slit @ optics.propagate(pulse, fiber).output.spectrum_pj_per_nm
    return 10 * jnp.log10(seen * 10 ** (p["coupling_db"] / 10) + 10 ** (p["floor_db"] / 10))


true = {"gamma": 2e-3, "beta2": -0.01, "beta3": 1e-4, "coupling_db": -13.0, "floor_db": -45.0}
measured = trace_db(true) + np.random.default_rng(0).normal(0, noise_db, len(wavelengths))
measured = np.where(abs(wavelengths - 1582) < 4, np.nan, measured)  # some dead pixels

start = {"gamma": 1.5e-3, "beta2": -0.012, "beta3": 0, "coupling_db": -10, "floor_db": -40}
found = nl.least_squares(lambda p: trace_db(p) - measured, start, sigma=noise_db)
print(found)
worst = max(abs(found.params[name] - true[name]) / found.errors[name] for name in true)
print(f"every true value is within {worst:.1f} errors")

figure, axes = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
axes[0].plot(wavelengths, measured, ".", label="measured")
axes[0].plot(wavelengths, trace_db(start), ":", label="the start")
axes[0].plot(wavelengths, trace_db(found.params), label="fitted")
axes[0].set(xlabel="wavelength (nm)", ylabel="trace (dB)")
axes[0].legend()
nl.plot.residuals(found, ax=axes[1:])
figure.savefig("fit_a_fibre.png")
