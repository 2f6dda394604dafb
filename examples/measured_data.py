"""From a rounded table of the index and a noisy spectrometer trace to a supercontinuum."""

import math

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl
from jaxnlse import optics

# Two files as a mode solver and a spectrometer write them, for the fibre of supercontinuum.py
# and a pulse of 50 fs. With files of your own, skip this part.
LIGHT = 299792.458  # nm/ps
betas = [-1.183e-2, 8.1038e-5, -9.5205e-8, 2.0737e-10, -5.3943e-13, 1.3486e-15, -2.5495e-18]
betas += [3.0524e-21, -1.714e-24]

nm = np.arange(420.0, 2000, 5)
omega, offset = 2 * np.pi * LIGHT / nm, 2 * np.pi * LIGHT * (1 / nm - 1 / 835)
beta = -4e5 + sum(b * offset**k / math.factorial(k) for k, b in enumerate(betas, 2))
np.savetxt("index.txt", np.c_[nm, 1.48 + beta * LIGHT / omega / 1e9], fmt=["%.0f", "%.6f"])

nm = np.linspace(700, 1000, 1501)
light = (835 / nm / np.cosh(np.pi**2 * LIGHT * (1 / nm - 1 / 835) * 0.05 / 1.7627)) ** 2
floor = 1e-5 * np.random.default_rng(0).lognormal(sigma=0.3, size=len(nm))
np.savetxt("spectrum.txt", np.c_[nm, 10 * np.log10(light + floor) - 12], fmt="%.2f")

# From the files to the run.
grid = optics.Grid(center_nm=835, window_ps=6, nt=2**12)
common = {"length_m": 0.15, "gamma_per_w_m": 0.11, "raman": "blow_wood", "self_steepening": True}
fiber = optics.Fiber(effective_index=np.loadtxt("index.txt"), **common)
nm, dbm = np.loadtxt("spectrum.txt", unpack=True)
pulse = optics.from_spectrum(grid, wavelength_nm=nm, density_db=dbm, energy_pj=170.19)
run = optics.propagate(pulse, fiber, rtol=1e-3)

print(f"the pulse has {1e3 * pulse.fwhm_ps:.1f} fs and {pulse.peak_power_w / 1e3:.1f} kW")
print(f"zero dispersion at {optics.zero_dispersion_nm(fiber, grid)[0]:.0f} nm")

# The same from the numbers behind the files.
ideal = optics.sech(grid, fwhm_ps=0.05, peak_power_w=3e3)
exact = optics.propagate(ideal, optics.Fiber(betas_ps_m=betas, **common), nz=2, rtol=1e-3).output
misplaced = abs(run.output.spectrum_pj_per_thz - exact.spectrum_pj_per_thz).sum() / 2
print(f"{misplaced / exact.spectrum_pj_per_thz.sum():.1%} of the energy is at another wavelength")

figure, axes = plt.subplots(2, 3, figsize=(14, 7.5), layout="constrained")
nl.plot.dispersion(fiber, grid, ax=axes[0, 0]).set(xlim=(550, 1400), ylim=(-300, 200))
nl.plot.evolution(run, ax=axes[0, 1:])
axes[1, 0].plot(nm, dbm - dbm.max(), color="0.7", label="the trace")
kept = np.maximum(pulse.spectrum_pj_per_nm / pulse.spectrum_pj_per_nm.max(), 1e-9)
axes[1, 0].plot(grid.wavelength_nm, 10 * np.log10(kept), label="the pulse")
axes[1, 0].set(xlim=(700, 1000), ylim=(-60, 3), xlabel="wavelength (nm)", ylabel="spectrum (dB)")
nl.plot.pulse(exact, ax=axes[1, 1:], range_db=50, color="0.7", linewidth=3, label="exact input")
nl.plot.pulse(run.output, ax=axes[1, 1:], range_db=50, linewidth=0.8, label="from the files")
axes[1, 0].legend()
axes[1, 1].legend()
figure.savefig("measured_data.png", dpi=130)
print("wrote measured_data.png")
