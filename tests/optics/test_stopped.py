"""A fibre, a link, a laser or a comb that is stopped keeps the light so far."""

import signal

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, run_python

import jaxnlse as nl
from jaxnlse import optics

GRID = optics.Grid(center_nm=1550, window_ps=8, nt=64)
WAVE = optics.continuous_wave(GRID, power_w=1)
PLAIN = optics.Fiber(length_m=1, gamma_per_w_m=1, betas_ps_m=[0])
# Its γ has no finite integral beyond 0.73 m.
SINGULAR = optics.Fiber(length_m=1, gamma_per_w_m=lambda z: 0.1 / (0.73 - z) ** 2, betas_ps_m=[0])
HALF = optics.Coupler(output=0.75)


def singular_phase(z):
    return 0.1 / (0.73 - z) - 0.1 / 0.73


def partial_of(function, *arguments, **options):
    with pytest.raises(ValueError) as caught:
        function(*arguments, **options)
    return caught.value.partial


@pytest.mark.thorough
def test_a_fibre_keeps_its_good_rows(tmp_path):
    partial_of(optics.propagate, WAVE, SINGULAR, nz=11).save(tmp_path / "run")
    run = nl.load(tmp_path / "run")
    assert np.allclose(run.z_m, np.arange(8) / 10)
    assert distance(run.field[:, 0], np.exp(1j * singular_phase(run.z_m))) < 1e-5


@pytest.mark.thorough
def test_a_list_keeps_what_came_before():
    run = partial_of(optics.propagate, WAVE, [PLAIN, SINGULAR], nz=21)
    assert np.allclose(run.z_m, np.arange(18) / 10)
    assert distance(run.output.field, np.exp(1j + 1j * singular_phase(0.7))) < 1e-5
    run = partial_of(optics.propagate, WAVE, [PLAIN, HALF, SINGULAR, HALF], nz=21)
    assert np.allclose(run.z_m, np.arange(18) / 10)
    assert distance(run.output.field, np.exp(1j + 0.25j * singular_phase(0.7)) / 2) < 1e-5
    run = partial_of(optics.propagate, WAVE, [PLAIN, SINGULAR], nz=2)
    assert len(run.z_m) == 2 and 1.6 < run.z_m[1] < 1.73
    assert distance(run.output.field, np.exp(1j + 1j * singular_phase(run.z_m[1] - 1))) < 1e-5


def failing(pulse):
    """It doubles the field, and fails once that is above 10."""
    return optics.Pulse(pulse.grid, jnp.where(abs(pulse.field) > 10, jnp.nan, 2 * pulse.field))


@pytest.mark.thorough
def test_a_link_keeps_its_good_spans_and_a_laser_its_trips(tmp_path):
    span, phase = [PLAIN, failing], 1 + 4 + 16 + 64
    for nz, z_m in ((11, np.arange(5)), (2, [0, 4])):
        run = partial_of(optics.propagate, WAVE, span, repeat=10, nz=nz)
        assert np.allclose(run.z_m, z_m)
        assert distance(run.output.field, 16 * np.exp(1j * phase)) < 1e-4
    ring = [failing, HALF, optics.Amplifier(gain_db=10 * np.log10(4))]
    partial_of(optics.circulate, WAVE, ring, round_trips=10).save(tmp_path / "laser")
    laser = nl.load(tmp_path / "laser")
    assert np.allclose(laser.field[:, 0], 2 ** np.arange(5)) and not laser.converged
    assert np.allclose(laser.last_trip.output.field, 16)
    assert np.allclose(laser.output.power_w, 0.75 * 16**2)
    bright = optics.continuous_wave(GRID, power_w=200)
    laser = partial_of(optics.circulate, bright, ring, round_trips=10)
    assert laser.field.shape == (1, 64) and np.allclose(laser.last_trip.output.power_w, 200)


@pytest.mark.thorough
def test_a_comb_keeps_its_good_rows():
    guide = {"gamma_per_w_m": 1, "length_m": 7e-4, "d_mhz": 2}
    ring = optics.Resonator(center_nm=1550, fsr_ghz=200, linewidth_mhz=100, **guide)
    options = {"pump_w": 1e-9, "duration_ns": 100, "modes": 64, "rows": 11}

    def detuning(ns):
        return 50 + jnp.where(ns > 71, 1e3 / (73 - ns) ** 2, 0)

    run = partial_of(optics.comb, ring, detuning_mhz=detuning, **options)
    count = len(run.time_ns)
    assert count in (7, 8) and run.lines_w.shape == (count, 64)
    assert np.allclose(run.time_ns, 10 * np.arange(count))
    # Half a linewidth from a critically coupled resonance, half the pump passes.
    assert float(run.transmission[-1]) == pytest.approx(0.5, abs=1e-4)


SCRIPT = """
import os, signal, threading, numpy as np
from jaxnlse import optics
signal.signal(signal.SIGINT, signal.default_int_handler)
wave = optics.continuous_wave(optics.Grid(center_nm=1550, window_ps=8, nt=64), power_w=1)
def fiber(length):
    return optics.Fiber(length_m=length, gamma_per_w_m=1e-3, betas_ps_m=[0.02])
def run(count):
    return {call}
run(2)
threading.Timer(2, os.kill, (os.getpid(), {signal})).start()
try:
    run(10**5)
except KeyboardInterrupt as error:
    partial = error.partial
z = getattr(partial, "z_m", np.arange(len(partial.field)))
print(len(z), abs(partial.field - np.exp(1e-3j * z)[:, None]).max())
"""


@pytest.mark.thorough
@pytest.mark.parametrize(
    "call",
    [
        "optics.propagate(wave, [optics.Coupler(output=0), fiber(count)], step_m=1e-2)",
        "optics.circulate(wave, fiber(1), round_trips=count, step_m=1e-4)",
    ],
)
def test_ctrl_c_keeps_the_light_of_a_long_run(call, kernel):
    rows, error = run_python("-c", SCRIPT.format(call=call, signal=signal.SIGINT.value)).split()
    assert 1 < int(rows) < 10**5 and float(error) < 1e-8
