"""A Peregrine soliton is launched into a telecom fibre, with its loss and higher-order effects."""

import matplotlib.pyplot as plt

import jaxnlse as nl
from jaxnlse import optics

telecom = {"gamma_per_w_m": 1.3e-3, "dispersion_ps_nm_km": 17, "slope_ps_nm2_km": 0.057}
units = optics.scales(optics.Fiber(length_m=1, **telecom), center_nm=1550, power_w=5)
box = nl.Box((-2, 2), 160, nt=2048)
pulse = units.to_pulse(nl.exact.peregrine(-2, box.t), box)

effects = {"loss_db_per_m": 2e-4, "raman": "blow_wood", "self_steepening": True}
run = optics.propagate(pulse, optics.Fiber(length_m=4 * units.length_m, **telecom, **effects))
row = run.peak_power_w.argmax()
print(units)
print(f"peak of {run.peak_power_w[row]:.1f} W at {run.z_m[row]:.0f} m")
print(f"ideally {9 * units.power_w:.1f} W at {2 * units.length_m:.0f} m")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
t_ps, near = pulse.grid.t_ps, abs(pulse.grid.t_ps) < 10
image = left.pcolormesh(t_ps[near], run.z_m, run.power_w[:, near], cmap="magma")
figure.colorbar(image, label="power (W)")
left.set(xlabel="time (ps)", ylabel="distance (m)")
right.plot(t_ps, run.power_w[row], label="in the fibre")
right.plot(t_ps, units.to_pulse(nl.exact.peregrine(0, box.t), box).power_w, "--", label="ideal")
right.set(xlabel="time (ps)", ylabel="power (W)", xlim=(-10, 10))
right.legend()
figure.savefig("peregrine_in_a_fibre.png", dpi=130)
print("wrote peregrine_in_a_fibre.png")
