"""Pulses from traces as a spectrometer and a phase retrieval give them."""

import jax
import numpy as np
import pytest
from helpers import assert_derivatives, relative_error
from optics_tools import C

from jaxnlse import optics

GRID = optics.Grid(center_nm=1550, window_ps=20, nt=2048)
NM = np.linspace(1400, 1700, 1501)
OFFSETS = 2 * np.pi * C * (1 / NM - 1 / 1550)
CHIRP = 0.05 * OFFSETS**2 + 1e-3 * OFFSETS**3


def line(width_nm, centre_nm=1550):
    return 2 ** -((2 * (NM - centre_nm) / width_nm) ** 2)


def pulse(density=None, **options):
    options = {"wavelength_nm": NM, "density_per_nm": density, "energy_pj": 330} | options
    return optics.from_spectrum(GRID, **options)


def clean(density, phase=0):
    """In NumPy, and with nothing taken away."""
    frequency = C / NM[::-1]
    sizes = np.interp(GRID.frequency_thz, frequency, (density * NM**2)[::-1], 0, 0) ** 0.5
    turns = np.interp(GRID.frequency_thz, frequency, (phase + 0 * NM)[::-1])
    field = np.fft.fftshift(np.fft.fft(np.fft.ifftshift(sizes * np.exp(1j * turns))))
    return field * (330 / 20 / np.mean(abs(field) ** 2)) ** 0.5


RANDOM = np.random.default_rng(0)
FLOORS = {
    "flat": np.ones_like(NM),
    "sloping": np.linspace(0.6, 1.4, len(NM)),
    "flat in frequency": (1550 / NM) ** 2,
    "noisy": 1 + 0.2 * RANDOM.normal(size=len(NM)),
    "noisy in dB": 10 ** (0.1 * RANDOM.normal(size=len(NM))),
    "speckled": RANDOM.exponential(size=len(NM)),
    "subtracted": RANDOM.normal(size=len(NM)),
    "smoothed": np.convolve(RANDOM.normal(size=len(NM) + 4), np.ones(5) / 5, "valid"),
}


@pytest.mark.thorough
@pytest.mark.parametrize("kind", FLOORS)
@pytest.mark.parametrize("decibels", [-50, -40, -30])
def test_a_floor_is_taken_away(kind, decibels):
    found = pulse(line(10) + 10 ** (decibels / 10) * FLOORS[kind])
    assert found.peak_power_w == pytest.approx(877, rel=0.005 if kind == "flat" else 0.03)


def test_decibels_and_a_floor_that_is_named():
    trace = line(10) + 1e-4
    expected = pulse(trace).field
    assert relative_error(pulse(density_db=10 * np.log10(trace) - 23).field, expected) < 1e-10
    assert relative_error(pulse(trace, floor_db=-40).field, expected) < 1e-4
    assert relative_error(pulse(trace, floor_db=-np.inf).field, clean(trace)) < 1e-12
    assert relative_error(pulse(trace, floor_db=-90).field, clean(trace - 1e-9)) < 1e-8
    noisy = line(10) + 1e-4 * FLOORS["noisy"]
    assert pulse(noisy, floor_db=-40).peak_power_w == pytest.approx(877, rel=0.01)


@pytest.mark.parametrize(
    "density",
    [
        line(10),
        line(80),
        line(150),
        1 / (1 + ((NM - 1550) / 5) ** 2),
        1 / (1 + ((NM - 1420) / 5) ** 2),
        np.cosh((NM - 1550) / 12) ** -2,
        np.sinc((NM - 1550) / 10) ** 2,
        line(10) + 0.2,
    ],
    ids=["narrow", "wide", "cut off", "Lorentzian", "one wing", "sech", "sinc", "plateau"],
)
def test_a_trace_with_no_floor_is_left_alone(density):
    assert relative_error(pulse(density).field, clean(density)) < 1e-7


@pytest.mark.parametrize(("kind", "tolerance"), [("flat", 0.02), ("noisy", 0.1)])
def test_wings_and_sidebands_above_the_floor_stay(kind, tolerance):
    light = line(10) + 1e-3 * line(50) + 1e-3 * line(2, 1480) + 5e-5 * line(3, 1650)
    found = pulse(light + 1e-5 * FLOORS[kind]).spectrum_pj_per_nm
    places = np.array([1480, 1520, 1580, 1650])
    shares = np.interp(places, GRID.wavelength_nm[::-1], found[::-1]) / found.max()
    np.testing.assert_allclose(shares, np.interp(places, NM, light), rtol=tolerance)
    assert np.all(found[GRID.wavelength_nm < 1440] < 1e-20)


@pytest.mark.parametrize("floor", [0, 1e-5])
@pytest.mark.parametrize("level", [1e-2, 1e-4])
@pytest.mark.parametrize("blank", [np.nan, 0, RANDOM.uniform(-np.pi, np.pi, len(NM))], ids=str)
def test_a_phase_is_bridged_where_there_is_little_light(floor, level, blank):
    found = pulse(line(10) + floor, phase=np.where(line(10) < level, blank, CHIRP))
    assert relative_error(found.field, clean(line(10), CHIRP)) < (2e-3 if floor else 1e-7)


def test_a_gap_between_two_colours_is_bridged_and_a_wrapped_phase_is_unwrapped():
    light = line(8, 1535) + line(8, 1565)
    found = pulse(light, phase=np.where(light < 1e-3, np.nan, CHIRP))
    assert relative_error(found.field, clean(light, CHIRP)) < 1e-7
    found = pulse(light, phase=np.angle(np.exp(1j * CHIRP)))
    assert relative_error(abs(found.field), abs(clean(light, CHIRP))) < 1e-7


@pytest.mark.parametrize("phase", [np.pi * (NM > 1550), 2 * np.sin(OFFSETS), 0.1 + 0 * NM])
@pytest.mark.filterwarnings("ignore:the pulse with this spectrum is too long")
def test_a_real_phase_is_left_alone(phase):
    assert relative_error(pulse(line(10), phase=phase).field, clean(line(10), phase)) < 1e-12


@pytest.mark.thorough
def test_rows_with_a_nan_are_left_out_under_jit_too():
    trace = np.where((NM < 1450) | (NM == 1600), np.nan, line(10) + 1e-4)
    for make in (pulse, jax.jit(pulse)):
        assert make(trace).peak_power_w == pytest.approx(877, rel=0.005)


@pytest.mark.thorough
def test_derivatives_pass_the_floor_and_the_bridge():
    def peak(p):
        phase = jax.numpy.where(line(10) < 1e-3, np.nan, p[1] * CHIRP)
        trace = line(10) * (1 + p[0] * (NM - 1550) ** 2 / 100) + 1e-4
        return pulse(trace, phase=phase, energy_pj=p[2]).peak_power_w

    assert_derivatives(peak, [0.5, 1, 1], tolerance=1e-5, step=1e-6)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"density_db": line(10)}, TypeError, "one of density_per_nm and density_db"),
        ({"floor_db": 40}, ValueError, "write -40"),
        ({"floor_db": np.nan}, ValueError, "floor_db must be one number below 0"),
        ({"phase": np.where(NM == 1550, np.nan, 0)}, ValueError, "phase must not be NaN where"),
        ({"density_per_nm": np.nan * NM}, ValueError, "2 rows with no NaN"),
        ({"density_per_nm": 0 * NM}, ValueError, "mostly above 0"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        pulse(line(10), **options)
