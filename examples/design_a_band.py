"""A pulse is shaped by gradient, so that the Raman effect carries most of it into a band."""

import jax
import jax.numpy as jnp

import jaxnlse as nl
from jaxnlse import optics

jax.config.update("jax_enable_x64", True)

grid = optics.Grid(center_nm=1550, window_ps=16, nt=2048)
effects = {"raman": "blow_wood", "self_steepening": True}
fiber = optics.Fiber(length_m=5, gamma_per_w_m=5e-3, dispersion_ps_nm_km=12, **effects)
band = (grid.wavelength_nm > 1620) & (grid.wavelength_nm < 1680)


def output(shape):
    fwhm_ps = 0.12 * jnp.exp(shape["log_width"])
    pulse = optics.sech(grid, fwhm_ps=fwhm_ps, energy_pj=200, chirp=shape["chirp"])
    return optics.propagate(pulse, fiber, nz=2, rtol=1e-4).output


def share_in_band(shape):
    return output(shape).spectrum_pj_per_thz[band].sum() / grid.window_ps / 200


start = {"log_width": 0.0, "chirp": 0.0}
result = nl.fit(lambda shape: -share_in_band(shape), start, tolerance=1e-2)
print(f"in the band: {share_in_band(start):.0%} at first, and {-result.loss:.0%} as designed")
fwhm_fs, chirp = 120 * jnp.exp(result.params["log_width"]), result.params["chirp"]
print(f"{fwhm_fs:.0f} fs, with a chirp of {chirp:.2f}")

axes = nl.plot.pulse(output(start), range_db=30, label="at first")
nl.plot.pulse(output(result.params), ax=axes, range_db=30, label="as designed")
axes[1].axvspan(1620, 1680, color="0.9", zorder=0)
axes[0].legend().figure.savefig("design_a_band.png", dpi=130)
print("wrote design_a_band.png")
