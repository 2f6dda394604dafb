import numpy as np
import pytest
from helpers import DATA, distance
from saving_tools import assert_round_trips

import jaxnlse as nl


def test_a_nonlinear_spectrum_is_saved_and_drawn(tmp_path):
    """The file is of 1.2·sech t."""
    spectrum = nl.load(DATA / "format_8_nonlinear_spectrum.npz")
    lam, b, eigenvalues, constants = spectrum
    assert distance(b, 1j * np.sin(1.2 * np.pi) / np.cosh(np.pi * lam)) < 1e-6
    assert distance([eigenvalues, constants], [[0.7j], [1j]]) < 1e-6
    names = "lam", "b", "eigenvalues", "norming_constants"
    assert assert_round_trips(spectrum, names, tmp_path).defocusing is False
    assert assert_round_trips(nl.NonlinearSpectrum(lam, b), names, tmp_path).defocusing is None
    radiation, solitons = nl.plot.scattering(spectrum)
    assert distance(radiation.get_lines()[0].get_xydata().T, [lam, abs(b)]) == 0
    assert distance(solitons.get_lines()[0].get_xydata(), [[0, 0.7]]) < 1e-6


def test_a_periodic_spectrum_is_saved_and_drawn(tmp_path):
    """The file is of a plane wave of height 1 and period π/0.6."""
    spectrum = nl.load(DATA / "format_8_periodic_spectrum.npz")
    assert distance(spectrum.main[:3], [1j, 0.8j, 0.8j]) < 1e-12
    again = assert_round_trips(spectrum, ("main", "auxiliary"), tmp_path)
    for band, same in zip(spectrum.bands, again.bands, strict=True):
        np.testing.assert_array_equal(band, same)
    _, simple, double, auxiliary = nl.plot.bands(again, auxiliary=True).get_lines()
    assert distance(simple.get_xydata(), [[0, 1]]) < 1e-12
    assert double.get_ydata().max() == pytest.approx(0.8)
    assert auxiliary.get_ydata().max() == pytest.approx(0.8)


def test_bands_that_do_not_fit_their_lengths_are_refused(tmp_path):
    arrays = dict(np.load(DATA / "format_8_periodic_spectrum.npz"))
    np.savez(tmp_path / "damaged.npz", **arrays | {"lengths": arrays["lengths"] + 1})
    with pytest.raises(ValueError, match="do not fit their lengths"):
        nl.load(tmp_path / "damaged.npz")


def test_a_plot_of_something_else_is_refused():
    with pytest.raises(TypeError, match="what periodic_spectrum returns"):
        nl.plot.bands(np.ones(3))
    with pytest.raises(TypeError, match="must be a NonlinearSpectrum"):
        nl.plot.scattering(np.ones(3))
    with pytest.raises(ValueError, match="batch of shape"):
        nl.plot.scattering(nl.NonlinearSpectrum(np.arange(3), np.zeros((2, 3))))
