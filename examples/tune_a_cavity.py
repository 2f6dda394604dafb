"""A laser's filter and coupler are tuned by gradient, for the shortest pulse after a compressor."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl
from jaxnlse import optics

grid = optics.Grid(center_nm=1030, window_ps=30, nt=1024)
seed = optics.gaussian(grid, fwhm_ps=2, energy_pj=100)
glass = {"gamma_per_w_m": 4.7e-3, "betas_ps_m": [0.023]}
ytterbium = optics.Gain(small_signal_db_per_m=30, saturation_energy_pj=300, bandwidth_nm=40)


def settings(knobs):
    """Each knob turns through what the parts allow: 6 to 14 nm, and 30 to 80 %."""
    return np.array([6, 0.3]) + np.array([8, 0.5]) * jax.nn.sigmoid(knobs)


def compressed(knobs):
    bandwidth, output = settings(knobs)
    cavity = [
        optics.Fiber(length_m=2, **glass),
        optics.Fiber(length_m=1, **glass, gain=ytterbium),
        optics.Absorber(modulation_depth=0.7, saturation_power_w=200),
        optics.Coupler(output=output),
        optics.Filter(bandwidth_nm=bandwidth),
    ]
    return optics.compress(optics.circulate(seed, cavity, round_trips=40, rtol=1e-4).output)


first = np.array([1.0, 1.0])
result = nl.fit(
    lambda knobs: 100 * compressed(knobs).fwhm_ps + (knobs**2).sum() / 10, first, tolerance=1e-2
)

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for label, knobs in (("at first", first), ("as tuned", result.params)):
    pulse, (bandwidth, output) = compressed(knobs), settings(knobs)
    print(
        f"{label}: {1e3 * pulse.fwhm_ps:.0f} fs, with {bandwidth:.1f} nm and {output:.0%} let out"
    )
    nl.plot.pulse(pulse, ax=axes, range_db=30, label=label)
axes[0].legend()
figure.savefig("tune_a_cavity.png", dpi=130)
print("wrote tune_a_cavity.png")
