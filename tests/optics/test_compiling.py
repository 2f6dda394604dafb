"""What a plain call compiles: its loop, once, and nothing to make, check or measure the light."""

import numpy as np
import pytest
from helpers import distance, thorough

from jaxnlse import optics

FIRST = {"length": 1.0, "gamma": 0.1, "betas": [0.01, 1e-4], "loss": 0, "rtol": 1e-6}
FIRST |= {"power": 1.0, "window": 8.0, "nm": 1550.0, "gain": 1.0}
CHANGES = [
    {"gamma": 0.2, "power": 0.5, "window": 9.0, "nm": 1060.0, "gain": 0.5},
    {"length": 3.0},
    {"length": 0.01},
    {"rtol": 1e-5},
    {"betas": [0.01, 1e-4, 1e-7]},
    {"betas": [0.01]},
    {"loss": 0.3},
]


def assert_right(kind, length, gamma, betas, loss, rtol, power, window, nm, gain):
    """A continuous wave only changes its power, and turns by γ times the integral of that."""
    light = optics.continuous_wave(
        optics.Grid(center_nm=nm, window_ps=window, nt=72), power_w=power
    )
    glass = {"gamma_per_w_m": gamma, "betas_ps_m": betas, "loss_db_per_m": loss}
    one, other = (optics.Fiber(length_m=metres, **glass) for metres in (length, 1))
    parts = {"alone": [one], "fibres": [one, other]}.get(kind)
    parts = parts or [one, optics.Amplifier(gain_db=gain), other]
    passes = 3 if kind in ("link", "laser") else 1
    if kind == "laser":
        run = optics.circulate(light, parts, round_trips=passes, rtol=rtol, tolerance=10).last_trip
    else:
        run = optics.propagate(light, parts, repeat=passes, rtol=rtol, nz=41)

    phase, rate = 0, max(loss * np.log(10) / 10, 1e-300)
    for part in parts * passes:
        if isinstance(part, optics.Fiber):
            phase -= gamma * power * np.expm1(-rate * part.length_m) / rate
            power *= np.exp(-rate * part.length_m)
        else:
            power *= 10 ** (gain / 10)
    assert distance(run.output.field, power**0.5 * np.exp(1j * phase)) < 3 * rtol


@pytest.mark.parametrize("kind", ["alone", "link", *map(thorough, ["fibres", "list", "laser"])])
def test_other_numbers_compile_nothing(kind, compilations):
    assert_right(kind, **FIRST)
    assert len(compilations) <= 2
    for change in CHANGES:
        compilations.clear()
        assert_right(kind, **FIRST | change)
        assert not compilations, change


def test_making_and_measuring_light_compiles_nothing(compilations):
    grid = optics.Grid(center_nm=1550, window_ps=40, nt=486)
    pulse = optics.gaussian(grid, fwhm_ps=2, energy_pj=8, chirp=1).polarize((1, 1j))
    passed = optics.Coupler(output=0.75)(optics.Filter(bandwidth_nm=1e4)(pulse))
    shortest = optics.transform_limited(passed)
    found = [passed.energy_pj, passed.fwhm_ps, shortest.fwhm_ps, shortest.time_bandwidth]
    assert not compilations
    assert distance(found, [2, 2, 2**0.5, 2 * np.log(2) / np.pi]) < 1e-4


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("gamma", "steps"), [(lambda z: 0.1 * z, {}), (0.1, {"step_m": 0.05})], ids=["taper", "step_m"]
)
def test_nor_does_the_length_of_a_taper_or_with_fixed_steps(gamma, steps, compilations):
    light = optics.continuous_wave(optics.Grid(center_nm=1550, window_ps=8, nt=72), power_w=1)
    for length in 1.0, 3.0:
        compilations.clear()
        one = optics.Fiber(length_m=length, gamma_per_w_m=gamma, betas_ps_m=[0.01])
        other = optics.Fiber(length_m=1, gamma_per_w_m=0, betas_ps_m=[0.01])
        run = optics.propagate(light, [one, other], repeat=2, nz=21, **steps)
        phase = 0.1 * length**2 if callable(gamma) else 0.2 * length
        assert distance(run.output.field, np.exp(1j * phase)) < 1e-6
    assert not compilations
