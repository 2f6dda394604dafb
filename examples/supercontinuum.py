"""Figure 3 of Dudley, Genty and Coen, Rev. Mod. Phys. 78, 1135: a supercontinuum."""

import matplotlib.pyplot as plt

import jaxnlse as nl
from jaxnlse import optics

betas = [-1.183e-2, 8.1038e-5, -9.5205e-8, 2.0737e-10, -5.3943e-13, 1.3486e-15, -2.5495e-18]
betas += [3.0524e-21, -1.714e-24]
effects = {"raman": "blow_wood", "self_steepening": True}
fiber = optics.Fiber(length_m=0.15, gamma_per_w_m=0.11, betas_ps_m=betas, **effects)
grid = optics.Grid(center_nm=835, window_ps=12.5, nt=2**14)
pulse = optics.sech(grid, fwhm_ps=0.05, peak_power_w=10e3)
run = optics.propagate(pulse, fiber, nz=401, rtol=1e-3)

print(f"N = {optics.soliton_number(pulse, fiber):.2f}")
print(f"energy kept: {run.energy_pj[-1] / pulse.energy_pj:.5f}")
print(f"photons kept: {run.photons[-1] / pulse.photons:.5f}")
figure, axes = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
nl.plot.evolution(run, ax=axes[:2])
nl.plot.spectrogram(run.output, ax=axes[2])
figure.savefig("supercontinuum.png", dpi=130)
print("wrote supercontinuum.png")
