"""Quantum noise leaves a short pulse's supercontinuum coherent, and scrambles a longer one's."""

import jax
import matplotlib.pyplot as plt
import numpy as np

from jaxnlse import optics

betas = [-1.183e-2, 8.1038e-5, -9.5205e-8, 2.0737e-10, -5.3943e-13, 1.3486e-15, -2.5495e-18]
betas += [3.0524e-21, -1.714e-24]
effects = {"raman": "blow_wood", "self_steepening": True}
fiber = optics.Fiber(length_m=0.1, gamma_per_w_m=0.11, betas_ps_m=betas, **effects)
grid = optics.Grid(center_nm=835, window_ps=7, nt=2**12)
keys = jax.random.split(jax.random.key(0), 12)

figure, axes = plt.subplots(2, 2, sharex=True, sharey="row", figsize=(10, 5), layout="constrained")
shown = (grid.wavelength_nm > 550) & (grid.wavelength_nm < 1200)
for fwhm_ps, (top, bottom) in zip((0.05, 0.25), axes.T, strict=True):
    noisy = optics.sech(grid, fwhm_ps=fwhm_ps, peak_power_w=3e3).with_noise(keys)
    output = optics.propagate(noisy, fiber, nz=2, rtol=1e-2).output
    spectra, coherence = np.asarray(output.spectrum_pj_per_nm), optics.coherence(output)
    mean = np.average(coherence, weights=spectra.mean(0))
    print(f"{1e3 * fwhm_ps:.0f} fs: mean coherence {mean:.2f}")
    top.semilogy(grid.wavelength_nm[shown], spectra[:, shown].T, color="0.8", linewidth=0.4)
    top.semilogy(grid.wavelength_nm[shown], spectra.mean(0)[shown], linewidth=1)
    top.set(title=f"{1e3 * fwhm_ps:.0f} fs", ylim=(1e-3, 1e2))
    bottom.plot(grid.wavelength_nm[shown], coherence[shown], linewidth=0.6)
    bottom.set_xlabel("wavelength (nm)")
axes[0, 0].set_ylabel("spectrum (pJ/nm)")
axes[1, 0].set_ylabel("$|g_{12}|$")
figure.savefig("supercontinuum_coherence.png", dpi=130)
print("wrote supercontinuum_coherence.png")
