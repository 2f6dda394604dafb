"""A laser is tuned across a microring's resonance, and solitons make a step in what passes."""

import jax
import numpy as np

import jaxnlse as nl
from jaxnlse import optics

ring = optics.Resonator(
    center_nm=1550, fsr_ghz=200, linewidth_mhz=100, gamma_per_w_m=1, length_m=7e-4, d_mhz=4
)
run = optics.comb(
    ring,
    pump_w=8 * ring.threshold_w,
    detuning_mhz=lambda ns: -150 + 0.35 * ns,
    duration_ns=2000,
    modes=256,
    key=jax.random.key(0),
    rows=1001,
)

row = abs(run.detuning_mhz - 400).argmin()
bright = np.asarray(run.power_w[row]) > 10
print(f"threshold: {1e3 * ring.threshold_w:.1f} mW")
print(f"solitons at a detuning of 400 MHz: {np.sum(bright & ~np.roll(bright, 1))}")
nl.plot.comb(run, row=row)[0].figure.savefig("soliton_comb.png", dpi=130)
print("wrote soliton_comb.png")
