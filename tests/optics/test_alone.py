"""An element that is called alone is checked as it is in a list."""

import jax
import numpy as np
import pytest
from helpers import thorough, with_warnings

import jaxnlse as nl
from jaxnlse import optics

GRID = optics.Grid(center_nm=1550, window_ps=100, nt=1024)
SHORT = optics.gaussian(GRID, fwhm_ps=0.5, peak_power_w=1)


@pytest.mark.parametrize(
    ("element", "text"),
    [
        (optics.Dispersion(betas_ps=[20]), "edge of the window"),
        (optics.Dispersion(betas_ps=[2]), ""),
        thorough(optics.Filter(bandwidth_nm=0.1), "edge of the window"),
        thorough(optics.Filter(bandwidth_nm=1), ""),
        thorough(optics.Filter(bandwidth_nm=2, center_nm=1591), "frequencies"),
        thorough(optics.Absorber(modulation_depth=1, saturation_power_w=1e-3), ""),
        thorough(optics.Amplifier(gain_db=30, noise_figure_db=30), ""),
        thorough(optics.Coupler(output=1), ""),
        thorough(optics.polarizer(angle=1), ""),
    ],
    ids=repr,
)
def test_it_warns_just_where_a_list_does(element, text):
    key = jax.random.key(0)
    calls = (
        lambda pulse: element(pulse, key=key),
        jax.jit(lambda pulse: element(pulse, key=key)),
        lambda pulse: optics.propagate(pulse, [element], nz=2, key=key),
    )
    for call in calls:
        caught = with_warnings(call, SHORT)[1]
        assert any(text in str(warning.message) for warning in caught) == bool(text)


@pytest.mark.thorough
def test_a_list_hears_of_one_within_a_function():
    stretcher, compressor = (optics.Dispersion(betas_ps=[beta2]) for beta2 in (20, -20))
    for repeat in (1, 2):
        with pytest.warns(nl.ResolutionWarning, match=r"elements\[0\].*edge of the window"):
            optics.propagate(SHORT, lambda light: compressor(stretcher(light)), repeat=repeat, nz=2)


@pytest.mark.thorough
def test_a_lasers_pulse_may_still_drift_round():
    def moved(pulse):
        return optics.Pulse(GRID, jax.numpy.roll(pulse.field, 100))

    there, back = (optics.Dispersion(betas_ps=[beta2]) for beta2 in (1, -1))
    laser = optics.circulate(SHORT, [moved, lambda light: back(there(light))], round_trips=12)
    assert np.allclose(laser.peak_power_w, 1)


@pytest.mark.thorough
def test_an_autocorrelation_does_not_wrap_round():
    grid = optics.Grid(center_nm=1550, window_ps=20, nt=500)
    powers = np.exp(-((abs(grid.t_ps) - 7) ** 2) / 0.1)
    expected = np.correlate(powers, powers, "full")[249:749]
    found = optics.autocorrelation(optics.Pulse(grid, powers**0.5))
    np.testing.assert_allclose(found, expected / expected.max(), atol=1e-9)
