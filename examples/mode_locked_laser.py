"""An all-normal ring laser builds a dissipative soliton from noise, which is then compressed."""

import jax
import matplotlib.pyplot as plt

import jaxnlse as nl
from jaxnlse import optics

glass = {"gamma_per_w_m": 4.7e-3, "betas_ps_m": [0.023]}
ytterbium = optics.Gain(small_signal_db_per_m=30, saturation_energy_pj=300, bandwidth_nm=40)
cavity = [
    optics.Fiber(length_m=2, **glass),
    optics.Fiber(length_m=1, **glass, gain=ytterbium),
    optics.Absorber(modulation_depth=0.7, saturation_power_w=200),
    optics.Coupler(output=0.6),
    optics.Filter(bandwidth_nm=8),
]
grid = optics.Grid(center_nm=1030, window_ps=30, nt=1024)
noise = optics.continuous_wave(grid, power_w=0).with_noise(jax.random.key(0))
laser = optics.circulate(noise, cavity, round_trips=120)
output, short = laser.output, optics.compress(laser.output)
print(f"converged={laser.converged}: {output.energy_pj / 1e3:.2f} nJ in {output.fwhm_ps:.1f} ps")
print(
    f"compressed to {1e3 * short.fwhm_ps:.0f} fs, where the limit is "
    f"{1e3 * optics.transform_limited(output).fwhm_ps:.0f} fs"
)

figure, (above, below) = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
nl.plot.evolution(laser, ax=above)
nl.plot.pulse(output, ax=below, range_db=40, label="as it leaves")
nl.plot.pulse(short, ax=below, range_db=40, label="compressed")
below[0].legend()
figure.savefig("mode_locked_laser.png", dpi=130)
print("wrote mode_locked_laser.png")
