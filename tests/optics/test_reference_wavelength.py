"""A fibre with a reference wavelength is the same on every grid."""

import jax
import numpy as np
import pytest
from helpers import relative_error
from optics_tools import C

from jaxnlse import optics

WINDOW, NT, MODES_APART = 2, 512, 60
CENTRES = 1550, C / (C / 1550 + MODES_APART / WINDOW)
GLASS = {"length_m": 0.02, "gamma_per_w_m": 0.01, "betas_ps_m": [-0.02, 1e-4], "reference_nm": 1500}
AREA = [1000, 2500], [40, 120]


def pulse_on(centre):
    grid = optics.Grid(center_nm=centre, window_ps=WINDOW, nt=NT)
    carrier = np.exp(-2j * np.pi * (C / 1550 - C / centre) * grid.t_ps)
    return optics.Pulse(grid, 70 / np.cosh(grid.t_ps / 0.04) * carrier)


@pytest.mark.parametrize(
    "options",
    [
        {"self_steepening": True, "raman": "blow_wood", "area_um2": AREA},
        *(
            pytest.param(options, marks=pytest.mark.thorough)
            for options in (
                {"gain": optics.Gain(small_signal_db_per_m=100, bandwidth_nm=200)},
                {"beat_length_m": 0.05, "dgd_ps_m": 2},
                {"dgd_ps_m": 2},
                {"pmd_ps_sqrt_km": 5},
            )
        ),
    ],
    ids=lambda options: next(iter(options)),
)
def test_the_light_that_leaves_is_the_same(options):
    fiber, spectra = optics.Fiber(**GLASS, **options), []
    for centre, shift in zip(CENTRES, (0, MODES_APART), strict=True):
        pulse = pulse_on(centre)
        if {"dgd_ps_m", "pmd_ps_sqrt_km"} & set(options):
            pulse = pulse.polarize((1, 1))
        field = fiber(pulse, key=jax.random.key(0)).field
        spectra.append(np.roll(abs(np.fft.ifft(field)), shift, axis=-1))
    assert relative_error(*spectra) < 1e-5


@pytest.mark.thorough
def test_gamma_follows_the_frequency_and_the_area():
    fiber = optics.Fiber(**GLASS, self_steepening=True, area_um2=AREA)
    gamma = 0.01 * 1500 / 1550 * np.interp(1500, *AREA) / np.interp(1550, *AREA)
    assert optics.scales(fiber, center_nm=1550, power_w=1).length_m == pytest.approx(1 / gamma)
    beta2 = -0.02 + 1e-4 * 2 * np.pi * C * (1 / 1550 - 1 / 1500)
    for pulse in map(pulse_on, CENTRES):
        expected = np.sqrt(-gamma / beta2) * 70 * 0.04
        assert optics.soliton_number(pulse, fiber) == pytest.approx(expected, rel=1e-5)
    waves = [optics.dispersive_waves_nm(pulse_on(centre), fiber) for centre in CENTRES]
    assert len(waves[0]) and np.allclose(*waves)
