"""Light that the grid or a table cannot hold, and numbers in the wrong units."""

import re

import jax
import numpy as np
import pytest
from helpers import thorough, with_warnings
from optics_tools import BETA2, FWHM, GAMMA, GRID, SOLITON_W, fiber, soliton

from jaxnlse import optics

TABLE = np.linspace(1545, 1600, 5), np.full(5, 1.45)


def advised(warning, grid):
    numbers = dict(re.findall(r"(window_ps|nt)=([\d.e+]*\d)", str(warning.message)))
    return optics.Grid(
        center_nm=grid.center_nm,
        window_ps=float(numbers.get("window_ps", grid.window_ps)),
        nt=int(numbers["nt"]),
    )


def _spreading(grid):
    return optics.propagate(
        optics.sech(grid, fwhm_ps=FWHM, peak_power_w=1), fiber(length_m=30, loss_db_per_m=1), nz=3
    )


def _walking(grid):
    """Once around the window from each row to the next."""
    pulse = optics.sech(grid, fwhm_ps=0.8, peak_power_w=-BETA2 / GAMMA / 0.454**2, center_nm=1500)
    return optics.propagate(pulse, fiber(length_m=32 * 8 / 0.81), nz=2)


def _compressing(grid):
    return optics.propagate(
        optics.sech(grid, fwhm_ps=FWHM, peak_power_w=64 * SOLITON_W),
        fiber(length_m=0.15, loss_db_per_m=1),
        nz=3,
    )


@pytest.mark.parametrize(
    ("run", "message"),
    [
        thorough(_spreading, r"edge of the window, at ±4 ps, by z = \S+ m"),
        thorough(_walking, "edge of the window"),
        thorough(_compressing, r"end of the grid's frequencies, at \d+ nm, by z"),
        (lambda grid: optics.sech(grid, fwhm_ps=50, energy_pj=1), "too long.*femtoseconds"),
        (
            lambda grid: optics.gaussian(grid, fwhm_ps=0.3, energy_pj=1, delay_ps=3.9),
            "too far delayed",
        ),
        (lambda grid: optics.sech(grid, fwhm_ps=0.01, energy_pj=1), "too short"),
        (
            lambda grid: optics.gaussian(grid, fwhm_ps=1, energy_pj=1, center_nm=1064),
            "far off centre",
        ),
        (
            lambda grid: optics.from_spectrum(
                grid, wavelength_nm=[1000, 1500, 1600], density_per_nm=[1, 2, 0], energy_pj=1
            ),
            "beyond the grid's frequencies",
        ),
    ],
)
def test_the_grid_that_a_warning_names_does(run, message):
    _, (warning,) = with_warnings(run, GRID)
    assert re.search(message, str(warning.message))
    assert not with_warnings(run, advised(warning, GRID))[1]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "transform",
    [jax.jit, jax.grad, lambda f: lambda x: jax.vmap(f)(np.array([1, x]))],
    ids=["jit", "grad", "vmap"],
)
def test_a_warning_is_given_under_a_transformation(transform):
    def peak(length):
        return optics.propagate(soliton(0.1), fiber(length_m=length), nz=2).output.peak_power_w

    _, (warning,) = with_warnings(transform(peak), 30.0)
    assert "edge of the window" in str(warning.message)


@pytest.mark.thorough
def test_a_grid_may_reach_below_zero_frequency_while_no_light_does():
    def warnings_for(fwhm_ps):
        pulse = optics.sech(
            optics.Grid(center_nm=1550, window_ps=0.5, nt=1024), fwhm_ps=fwhm_ps, peak_power_w=1e3
        )
        guide = fiber(length_m=1e-3, raman="blow_wood", self_steepening=True)
        return [
            str(found.message) for found in with_warnings(optics.propagate, pulse, guide, nz=2)[1]
        ]

    assert not warnings_for(0.03)
    assert ["reaches zero frequency" in text for text in warnings_for(0.003)] == [True]


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["effective_index", "loss_db_per_m", "area_um2"])
def test_light_outside_a_table(name):
    guide = fiber(**{name: TABLE}, betas_ps_m=None if name == "effective_index" else [BETA2])
    _, (warning,) = with_warnings(optics.propagate, soliton(), guide, nz=2)
    assert f"outside the table of {name}, at 154" in str(warning.message)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "pulse",
    [
        lambda key: soliton(0.03).with_noise(key),
        lambda key: optics.continuous_wave(GRID, power_w=200).with_noise(jax.random.split(key, 2)),
        lambda key: soliton() + optics.continuous_wave(GRID, power_w=0.1),
        lambda key: optics.continuous_wave(GRID, power_w=0),
    ],
    ids=["weak and noisy", "unstable", "on a background", "dark"],
)
def test_no_false_alarm(pulse):
    guide = fiber(length_m=2, loss_db_per_m=-5, raman="blow_wood", gamma_per_w_m=GAMMA / 4)
    assert not with_warnings(optics.propagate, pulse(jax.random.key(0)), guide, nz=2)[1]


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (
            lambda: optics.Grid(center_nm=1.55e-6, window_ps=8, nt=64),
            ValueError,
            "center_nm must be in nanometres",
        ),
        (
            lambda: optics.Grid(center_nm=1.55, window_ps=8, nt=64),
            ValueError,
            "write 1550 for 1.55 µm",
        ),
        (
            lambda: optics.Grid(center_nm=1550, window_ps=8e-12, nt=64),
            ValueError,
            "window_ps must be in picoseconds",
        ),
        (
            lambda: optics.Grid(center_nm=1550, window_ps=8, nt=2**30),
            ValueError,
            "nt must be at most",
        ),
        (
            lambda: optics.sech(GRID, fwhm_ps=50e-15, energy_pj=1),
            ValueError,
            "fwhm_ps must be in picoseconds",
        ),
        (
            lambda: optics.sech(GRID, fwhm_ps=0.3, energy_pj=1e-9),
            ValueError,
            "energy_pj must be in picojoules",
        ),
        (lambda: optics.sech(GRID, fwhm_ps=0.3), TypeError, "one of peak_power_w and energy_pj"),
        (
            lambda: optics.sech(GRID, fwhm_ps=0.3, peak_power_w=-1),
            ValueError,
            "must not be negative",
        ),
        (lambda: optics.Pulse(GRID, np.ones(5)), ValueError, r"field must have shape \(..., 512\)"),
        (lambda: soliton().with_noise(0), TypeError, "key must be a random key"),
        (
            lambda: optics.from_spectrum(
                GRID, wavelength_nm=[1.5, 1.6], density_per_nm=[1, 1], energy_pj=1
            ),
            ValueError,
            "nanometres",
        ),
        (
            lambda: optics.from_spectrum(
                GRID, wavelength_nm=[1500, 1600], density_per_nm=[-60, 3], energy_pj=1
            ),
            ValueError,
            "from dB",
        ),
        (lambda: fiber(betas_ps_m=[-2e-26, 1e-40]), ValueError, "betas_ps_m must be in psᵏ/m"),
        (lambda: fiber(betas_ps_m=lambda z: [-2e-26]), ValueError, "betas_ps_m must be in psᵏ/m"),
        (
            lambda: fiber(betas_ps_m=None, dispersion_ps_nm_km=17e-6),
            ValueError,
            r"must be in ps/\(nm·km\)",
        ),
        (lambda: fiber(dispersion_ps_nm_km=17), TypeError, "exactly one of"),
        (lambda: fiber(slope_ps_nm2_km=0.05), TypeError, "goes only with"),
        (lambda: fiber(area_um2=80), ValueError, "area_um2 must be a pair"),
        (
            lambda: fiber(area_um2=([1.5, 1.6], [80, 90])),
            ValueError,
            "area_um2's wavelengths must be in nanometres",
        ),
        (lambda: fiber(loss_db_per_m=([1500, 1500], [1, 2])), ValueError, "must all differ"),
        (lambda: fiber(raman="blowwood"), ValueError, "'blow_wood', 'lin_agrawal'"),
        (lambda: optics.Raman(18, np.exp), ValueError, "fraction must be from 0 to 1"),
        (
            lambda: optics.propagate(
                soliton(), fiber(raman=optics.Raman(0.2, lambda t: 1 / (1 + t)))
            ),
            ValueError,
            "gets the time in picoseconds",
        ),
        (
            lambda: optics.propagate(
                soliton(), fiber(raman=optics.Raman(0.2, lambda t: np.exp(-t / 32e-15)))
            ),
            ValueError,
            "gets the time in picoseconds",
        ),
        (
            lambda: optics.propagate(soliton(), fiber(gamma_per_w_m=lambda z: np.exp(z))),
            TypeError,
            "gamma_per_w_m, a function of z in metres, uses NumPy",
        ),
        (
            lambda: optics.propagate(
                soliton(), fiber(betas_ps_m=None, effective_index=(TABLE[0] + 99, TABLE[1]))
            ),
            ValueError,
            "both sides of center_nm",
        ),
        (lambda: optics.propagate(soliton(), []), ValueError, "at least one"),
        (lambda: optics.propagate(soliton(), fiber(), nz=10**12), ValueError, "lower nz"),
        (
            lambda: optics.propagate(soliton(), [fiber()] * 2, rtol=-1),
            ValueError,
            "rtol must be positive, got -1",
        ),
        (lambda: optics.propagate(soliton().field, fiber()), TypeError, "pulse must be a Pulse"),
        (
            lambda: optics.scales(fiber(betas_ps_m=[0.02]), center_nm=1550, power_w=1),
            ValueError,
            "must be anomalous",
        ),
        (
            lambda: optics.scales(fiber(), center_nm=1500, power_w=1).from_pulse(soliton()),
            ValueError,
            "center_nm must be that of these scales",
        ),
    ],
)
def test_bad_input_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()
