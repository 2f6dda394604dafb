"""A taper is shaped by gradient, so that the Raman effect carries a pulse into a band."""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl
from jaxnlse import optics

grid = optics.Grid(center_nm=1550, window_ps=16, nt=2048)
pulse = optics.sech(grid, fwhm_ps=0.12, energy_pj=120)
band = np.exp(-(((grid.wavelength_nm - 1650) / 40) ** 4))
effects = {"raman": "blow_wood", "self_steepening": True}


def dispersion(shape, z):
    """D in ps/(nm·km). It starts at 12, and each number bends it along the 5 m."""
    return 12 * jnp.exp((shape * jnp.sin(np.pi * (np.arange(6) + 0.5) * z / 5)).sum())


def output(shape):
    taper = optics.Fiber(
        length_m=5,
        gamma_per_w_m=5e-3,
        dispersion_ps_nm_km=lambda z: dispersion(shape, z),
        **effects,
    )
    return optics.propagate(pulse, taper, nz=2, rtol=1e-4).output


def share_in_band(light):
    return (band * light.spectrum_pj_per_thz).sum() / grid.window_ps / 120


uniform = np.zeros(6)
result = nl.fit(
    lambda shape: (shape**2).sum() / 10 - share_in_band(output(shape)), uniform, tolerance=1e-2
)
before, after = output(uniform), output(result.params)
print(
    f"in the band: {share_in_band(before):.0%} at first, and {share_in_band(after):.0%} as designed"
)

figure, (profile, *axes) = plt.subplots(1, 3, figsize=(13, 3.6), layout="constrained")
z = np.linspace(0, 5, 101)
for label, shape, light in (("uniform", uniform, before), ("as designed", result.params, after)):
    profile.plot(z, jax.vmap(dispersion, (None, 0))(shape, z), label=label)
    nl.plot.pulse(light, ax=axes, range_db=30)
profile.set(xlabel="z (m)", ylabel="D (ps/(nm·km))")
profile.legend()
axes[1].axvspan(1620, 1680, color="0.9", zorder=0)
figure.savefig("design_a_band.png", dpi=130)
print("wrote design_a_band.png")
