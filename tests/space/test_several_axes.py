"""Boxes of two and three axes, and what a term may ask of them."""

import jax
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl


def test_each_axis_is_the_grid_of_a_box_with_one():
    box = nl.Box((0, 1), (6, 5, 4), nt=(8, 5, 6), names=["y", "z", "τ"])
    assert [own.shape for own in box.t] == [own.shape for own in box.omega]
    assert [own.shape for own in box.t] == [(8, 1, 1), (1, 5, 1), (1, 1, 6)]
    assert distance(box.t[1].ravel(), [-2, -1, 0, 1, 2]) == 0
    assert distance(box.omega[2].ravel(), np.pi / 2 * np.arange(-3, 3)) < 1e-15
    assert box.width == (6, 5, 4) and box.dt == (0.75, 1, 4 / 6)
    assert repr(box) == "Box((0, 1), (6, 5, 4), nt=(8, 5, 6), nx=101, names=('y', 'z', 'τ'))"


def test_one_number_serves_every_axis_and_the_default_rows_fit():
    assert nl.Box((0, 1), 5, nt=(8, 6)).period == (5, 5)
    assert nl.Box((0, 1), (5, 4), nt=8).nt == (8, 8)
    assert (nl.Box((0, 1), (5, 4)).nt, nl.Box((0, 1), (5, 4, 3)).nt) == ((256,) * 2, (64,) * 3)
    sizes = [(256, 256), (1024, 1024), (128,) * 3, (512,) * 3]
    assert [nl.Box((0, 1), 5, nt=nt).nx for nt in sizes] == [101, 21, 11, 2]


def test_a_box_keeps_the_axes_that_it_was_made_from():
    axes = np.linspace(1, 4, 7), np.arange(4)
    box = nl.Box.from_grid((0, 1), axes, names=("x", "y"))
    again = jax.jit(lambda t: nl.Box.from_grid((0, 1), t).t)(box.t)
    for given, kept, other in zip(axes, box.t, again, strict=True):
        assert distance(kept.ravel(), given) < 1e-15 and distance(kept, other) < 1e-15
    assert nl.Box.from_grid((0, 1), (0, 1, 2)).nt == 3


@pytest.mark.parametrize(
    ("period", "options", "message"),
    [
        ((5, 5, 5, 5), {}, "two or three axes"),
        ((-5, 5), {}, "for one range of t"),
        ((5, 5), {"nt": (8, 8, 8)}, "one for each width"),
        ((5, 5), {"nt": (8, 1)}, "each of nt must be at least 2"),
        ((5, 5), {"nt": (8, 8.5)}, "each of nt must be an integer"),
        ((5, 5), {"n_periods": 2}, "n_periods must be 1"),
        ((5, 5), {"names": ("y", "y")}, "2 different strings"),
        ((5, 5), {"names": "yz"}, "2 different strings"),
        ((5, 5), {"names": ("y", "psi")}, "to_xarray uses"),
        (5, {"names": ("y",)}, "two or three axes"),
    ],
)
def test_a_bad_box_is_refused(period, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nl.Box((0, 1), period, **options)


def test_a_space_differentiates_filters_and_integrates_along_its_axes():
    space = nl.Space(nl.Box((0, 1), (2 * np.pi, np.pi), nt=(12, 9)))
    a, b = space.t
    wave = np.cos(a + 4 * b)
    slopes = [space.derivative(wave, axis=axis) for axis in (0, 1)]
    assert distance(slopes, [-np.sin(a + 4 * b), -4 * np.sin(a + 4 * b)]) < 1e-13
    smoothed = space.filter(wave, lambda p, q: 1 / (1 + p**2 + q**2))
    assert distance(smoothed, wave / 18) < 1e-15 and smoothed.dtype == slopes[0].dtype == float
    assert distance(space.filter(wave, lambda p, q: q > 0), np.exp(1j * (a + 4 * b)) / 2) < 1e-14
    assert distance(space.integral(np.stack([wave**2, wave])), [np.pi**2, 0]) < 1e-13
    with pytest.raises(ValueError, match="axis must be 0, 1 or -1"):
        space.derivative(wave, axis=2)
    with pytest.raises(ValueError, match=r"\(\.\.\., 12, 9\)"):
        space.integral(wave.T)
