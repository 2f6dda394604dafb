"""A pulse shaper's phases, each within ±π, are set for the shortest pulse behind a fibre."""

import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl
from jaxnlse import optics

grid = optics.Grid(center_nm=1030, window_ps=8, nt=512)
pulse = optics.gaussian(grid, fwhm_ps=0.15, peak_power_w=300)
fiber = optics.Fiber(length_m=1.2, gamma_per_w_m=4.7e-3, betas_ps_m=[0.023, 4e-5])
pixels_thz, offsets_thz = np.linspace(-4, 4, 24), np.fft.fftfreq(grid.nt, 8 / grid.nt)

# The shaper's optics blur each pixel into its neighbours.
blur = np.exp(-(((offsets_thz[:, None].clip(-4, 4) - pixels_thz) / 0.4) ** 2))
blur /= blur.sum(axis=1, keepdims=True)


def delivered(phases):
    shaped = jnp.fft.fft(jnp.fft.ifft(pulse.field) * jnp.exp(1j * blur @ phases))
    return optics.propagate(optics.Pulse(grid, shaped), fiber).output


def loss(phases):
    """At one energy, a shorter pulse gives more second harmonic. This also holds it at t = 0."""
    return -(delivered(phases).power_w ** 2 * np.exp(-(grid.t_ps**2))).sum()


flat = np.zeros(len(pixels_thz))
found = nl.fit(loss, flat, bounds=(-np.pi, np.pi), tolerance=1e-3)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for label, phases in (("flat phases", flat), ("as set", found.params)):
    output = delivered(phases)
    print(f"{label}: {1e3 * output.fwhm_ps:.0f} fs and {output.peak_power_w:.0f} W")
    left.plot(grid.t_ps, output.power_w, label=label)
print(f"{len(found.at_bounds)} of the {len(flat)} phases are at the end of their range")
left.set(xlabel="time (ps)", ylabel="power (W)", xlim=(-1.5, 1.5))
left.legend()
right.step(pixels_thz, found.params, where="mid")
right.hlines([-np.pi, np.pi], -4, 4, "0.6", "--")
right.set(xlabel="frequency from the centre (THz)", ylabel="phase (rad)")
figure.savefig("set_a_pulse_shaper.png")
