"""The search finds every eigenvalue, and says when it may not have."""

import jax
import numpy as np
import pytest
from helpers import distance, thorough, with_warnings
from scipy.special import digamma, gamma

import jaxnlse as nl
from jaxnlse._scattering.arguments import row_of
from jaxnlse._scattering.search.contours import Rectangle
from jaxnlse._scattering.search.counting import Kicks
from jaxnlse._scattering.search.series import Series
from jaxnlse._tracing.releases import enable_x64

BOX = nl.Box((0, 1), 60, nt=1024)


def sech(t):
    return 1 / np.cosh(np.clip(t, -600, 600))


def ladder(height):
    """The eigenvalues of that many times sech t."""
    return 1j * np.arange(height - 0.5, 1e-9, -1)


def assert_finds(psi, box, expected, tolerance, **options):
    found = nl.find_eigenvalues(psi, box, **options)
    assert len(found) == len(expected)
    assert np.all(np.diff(found.imag) <= 0)
    assert max((abs(found - value).min() for value in expected), default=0) < tolerance


@pytest.mark.parametrize(
    ("height", "tolerance"),
    [(0.5, 1e-12), (0.5001, 1e-12), (5.25, 1e-12), (20.5, 1e-10), (32, 1e-9)],
)
def test_sech_pulses(height, tolerance):
    assert_finds(height * sech(BOX.t), BOX, ladder(height), tolerance)


@pytest.mark.parametrize(("height", "chirp"), [(5.2, 4), (8, 10), (3, 8), (np.hypot(2.501, 2), 4)])
def test_chirped_pulses(height, chirp):
    """Grünbaum's: those of an unchirped pulse of height √(A² − C²/4)."""
    expected = ladder(np.sqrt(max(height**2 - chirp**2 / 4, 0)))
    assert_finds(height * sech(BOX.t) ** (1 + 1j * chirp), BOX, expected, 1e-8)


@pytest.mark.thorough
def test_eigenvalues_that_rounding_moves_are_flagged():
    with pytest.warns(nl.PrecisionWarning, match="so sensitive that rounding may move it"):
        assert_finds(nl.darboux_at(1j, 0.5, BOX.t, multiplicities=4), BOX, [1j] * 4, 1e-3)


@pytest.mark.parametrize("gap", [1e-2, 1e-3j, 1e-5])
def test_close_pairs(gap):
    pair, box = [0.8j, 0.8j + gap], nl.Box((0, 1), 80, nt=1024)
    assert_finds(nl.darboux_at(pair, 3, box.t), box, pair, abs(gap) / 100)


@pytest.mark.parametrize(("width", "nt"), [(60, 301), thorough(60, 65536), thorough(3840, 65536)])
def test_odd_and_long_records(width, nt):
    box = nl.Box((0, 1), width, nt=nt)
    assert_finds(2.2 * sech(box.t), box, [1.7j, 0.7j], 1e-10)


@pytest.mark.thorough
def test_a_weak_soliton_far_from_a_strong_one_and_a_noisy_record():
    box, values = nl.Box((0, 1), 600, nt=8192), [1j, 7 + 0.05j]
    psi = nl.darboux_at(values, 0, box.t)
    assert_finds(psi, box, values, 1e-9)
    assert_finds(psi + 2e-4 * np.random.default_rng(0).normal(size=8192), box, values, 1e-3)


@pytest.mark.parametrize("scale", [1, 1e-7])
def test_the_independent_count(scale):
    kicks = Kicks(3.2 * sech(BOX.t) * np.exp(9j * BOX.t) / scale, 60 * scale, 1)
    assert [kicks.zeros_above(y / scale) for y in (0.01, 0.6, 0.8, 2, 3)] == [3, 3, 2, 1, 0]


@pytest.mark.parametrize("noticed", [True, False])
def test_it_warns_when_the_counts_differ(noticed, monkeypatch):
    """The search is made to lose a zero, with or without its own contour noticing."""
    guesses, whole = Rectangle.guesses, Rectangle.whole
    monkeypatch.setattr(
        Rectangle, "guesses", lambda self, _, step: guesses(self, whole(self, step), step)[1:]
    )
    monkeypatch.setattr(Rectangle, "whole", lambda *a: whole(*a)._replace(zeros=1 + noticed))
    found, (warning,) = with_warnings(nl.find_eigenvalues, 2.2 * sech(BOX.t), BOX)
    assert len(found) == 1
    assert warning.category is nl.ResolutionWarning
    assert ("a contour holds 2" if noticed else "along that line show 2") in str(warning.message)


def test_the_search_does_not_mind_jaxs_settings():
    with enable_x64(False), jax.debug_nans(True):
        assert_finds(2.2 * sech(BOX.t), BOX, [1.7j, 0.7j], 1e-12)


@pytest.mark.thorough
def test_in_pure_jax():
    box = nl.Box((0, 1), 50, nt=256)
    assert_finds(3.501 * sech(box.t), box, ladder(3.501), 1e-9, backend="jax")


@pytest.mark.thorough
def test_twenty_solitons_spread_over_a_long_record():
    box, random = nl.Box((0, 1), 4000, nt=65536, nx=2), np.random.default_rng(1)
    eigenvalues = random.uniform(-1, 1, 20) + 1j * np.linspace(0.8, 0.3, 20)
    psi = nl.darboux_at(eigenvalues, 0, box.t, t_shifts=random.uniform(-1900, 1900, 20))
    assert distance(nl.find_eigenvalues(psi, box), eigenvalues) < 1e-10


@pytest.mark.thorough
def test_the_series_for_a_is_satsuma_and_yajimas_closed_form():
    box = nl.Box((0, 1), 400, nt=4096, nx=2)
    row = row_of(2.2 / np.cosh(box.t - 50), box, None, "auto", False)
    values = np.linspace(-2, 3, 50) + 0.01j
    is_served, (a, slope) = Series(row, -2, 3).at(values)
    z = 0.5 - 1j * values
    exact = gamma(z) ** 2 / (gamma(z + 2.2) * gamma(z - 2.2))
    exact_slope = -1j * exact * (2 * digamma(z) - digamma(z + 2.2) - digamma(z - 2.2))
    assert is_served.all() and distance(a, exact) < 1e-10 and distance(slope, exact_slope) < 1e-8
