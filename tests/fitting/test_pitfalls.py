"""Starts, units and data that lead a fit astray."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxnlse as nl

X = np.linspace(0, 1, 30)
NOISE = 0.01 * np.random.default_rng(0).normal(size=30)


@pytest.mark.parametrize("depth", [1.65e-21, 1.0, 1e12])
def test_the_unit_of_a_loss_does_not_matter_from_a_steep_start(depth):
    found = nl.fit(lambda r: 4 * depth * ((3.4e-10 / r) ** 12 - (3.4e-10 / r) ** 6), 3e-11)
    assert found.converged and found.params / 3.4e-10 == pytest.approx(2 ** (1 / 6), rel=1e-8)


def test_a_loss_finds_a_narrow_line_at_an_optical_frequency():
    f, truth = 1.9e14 + 1e7 * (X - 0.5), np.array([1e-9, 1.9e14 + 2e5, 1e6])

    def line(p):
        return p[0] / (1 + ((f - p[1]) / p[2]) ** 2)

    found = nl.fit(lambda p: ((line(p) - line(truth)) ** 2).sum(), np.array([2e-9, 1.9e14, 2e6]))
    assert found.converged and (abs(abs(found.params) - truth) < np.array([1e-13, 100, 100])).all()


@pytest.mark.parametrize("unit", [1e-20, 1.0])
def test_a_start_on_a_maximum_is_left(unit):
    found = nl.fit(lambda a: ((a / unit) ** 2 - 4) ** 2, 0.0)
    assert found.converged and abs(found.params / unit) == pytest.approx(2)
    found = nl.fit(lambda p: ((p[0] / unit) ** 2 - 4) ** 2 + (p[1] - 3) ** 2, [0.0, 1.0])
    assert found.converged and abs(found.params[0] / unit) == pytest.approx(2)
    found = nl.least_squares(lambda p: (jnp.cos(p / unit) - 0.5) * X - NOISE, 0.0)
    assert np.cos(found.params / unit) == pytest.approx(0.5 + NOISE @ X / (X @ X))


def test_a_start_on_a_minimum_is_kept():
    found = nl.fit(lambda a: 1 + a**2, 0.0)
    assert found.converged and found.params == 0 and len(found.history) == 1


def test_a_rival_minimum_is_said_and_a_mirror_image_is_noted():
    def fitted(tilt):
        def residuals(a):
            return jnp.array([100 * (a**2 - 1), tilt * (a - 1), 1])

        return nl.least_squares(residuals, 0.5, bounds=(-2, 2), sigma=1, starts=4)

    with pytest.warns(nl.FitWarning, match="higher by only 4,"):
        fitted(1.0)
    assert "just as well" in fitted(0.0).notes[0] and not fitted(2.0).notes


def test_a_polynomial_far_from_zero_matches_numpy_on_the_centred_variable():
    offsets = 20 * (X - 0.5)
    data = 1 + 0.01 * offsets + 2e-5 * offsets**4 + NOISE
    expected, covariance = np.polyfit(offsets, data, 4, cov=True)
    found = nl.least_squares(lambda p: jnp.polyval(p, 1550 + offsets) - data, np.zeros(5))
    error = covariance[0, 0] ** 0.5
    assert abs(found.params[0] - expected[0]) < 0.03 * error
    assert found.errors[0] == pytest.approx(error, rel=0.01)


def test_a_root_of_zero_that_no_parameter_moves_has_no_slope():
    data = 2 * X**0.5 + NOISE
    found = nl.least_squares(lambda d: jnp.sqrt(d * X) - data, 1.0)
    assert found.params == pytest.approx((data @ X**0.5 / X.sum()) ** 2)


def test_masked_points_are_gaps():
    found = nl.least_squares(lambda a: a - X, 0.0, sigma=np.ma.masked_array(0.15 + 0 * X, X > 0.5))
    assert found.params == pytest.approx(X[:15].mean())
    box = nl.Box((0, 1), 40, nt=256, nx=3)
    clipped = np.ma.masked_greater(1.2 / np.cosh(1.2 * box.t), 1)
    found = nl.fit_eigenvalues(clipped, box, [0.5j], compare="magnitude")
    assert found.params["eigenvalues"] == pytest.approx([0.6j])


def test_a_fit_that_runs_away_has_not_converged():
    t = np.linspace(0, 4, 60)

    def residuals(p):
        return p[0] * jnp.exp(-(((t - p[1]) / p[2]) ** 2)) - np.exp(-((t - 2) ** 2))

    with pytest.warns(nl.FitWarning, match="run far away"):
        assert not nl.least_squares(residuals, np.array([1, 7, 0.3])).converged


@pytest.mark.parametrize(
    ("residuals", "options", "words"),
    [
        (lambda p: p[0] + p[1] * X - NOISE[:, None], {}, "a row less a column"),
        (lambda p: np.exp(p) - 2, {}, "in place of NumPy"),
        (lambda p: p - 2, {"bounds": [(0, 5), (0, 2)]}, "not a pair for each number"),
    ],
)
def test_a_common_slip_is_named(residuals, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        nl.least_squares(residuals, np.ones(2), **options)


@pytest.mark.parametrize(
    ("value", "error", "printed"),
    [
        (1.2, 0.1, "1.20 ± 0.10"),
        (1.0113e-3, 5e-5, "0.001011 ± 0.000050"),
        (-0.4, 28, "-0 ± 28"),
        (1.4432e-25, 2e-28, "(1.4432 ± 0.0020)e-25"),
        (1.9e14 + 0.5, 0.25, "(1.9000000000000050 ± 0.0000000000000025)e+14"),
    ],
)
def test_a_value_is_printed_to_the_second_digit_of_its_error(value, error, printed):
    found = nl.Fit(value, 0.0, np.zeros(1), True, error, np.array([[error**2]]))
    assert repr(found).endswith(f"params = {printed}")
