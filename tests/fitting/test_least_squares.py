"""Fits of plain functions, against closed forms and SciPy."""

import pickle
import warnings
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.optimize
from helpers import ROOT, distance, thorough

import jaxnlse as nl

T = np.linspace(0, 4, 80)


def noise(size, seed=0, shape=T.shape):
    return size * np.random.default_rng(seed).normal(size=shape)


def decay(p):
    return p["height"] * jnp.exp(-p["rate"] * T)


DATA = 2 * np.exp(-0.7 * T) + noise(0.02)
START = {"height": 1.0, "rate": 2.0}


def test_a_line_has_its_textbook_errors():
    sigma, design = 0.01 * (1 + T), np.stack([T**0, T], axis=1)
    data = 1 - 2 * T + sigma * noise(1)
    covariance = np.linalg.inv(design.T @ (design / sigma[:, None] ** 2))
    expected = covariance @ design.T @ (data / sigma**2)
    found = nl.least_squares(lambda p: p[0] + p[1] * T - data, np.zeros(2), sigma=sigma)
    assert found.converged and distance(found.params, expected) < 1e-10
    assert found.covariance == pytest.approx(covariance, rel=1e-9)
    assert found.errors == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-9)
    assert found.residuals == pytest.approx(design @ expected - data, abs=1e-9)
    assert found.reduced_chi2 == pytest.approx(((found.residuals / sigma) ** 2).sum() / 78)


HARD = {
    "exponentials": (
        lambda p: p[0] * jnp.exp(-p[1] * T) + p[2] * jnp.exp(-p[3] * T) + p[4] * jnp.exp(-p[5] * T),
        [0.1, 1, 0.86, 3, 1.56, 5],
        [0.5, 0.7, 3.6, 4.2, 4, 6.3],
        1e-6,
    ),
    "peaks": (
        lambda p: (
            p[0] * jnp.exp(-(((T - p[1]) / p[2]) ** 2))
            + p[3] * jnp.exp(-(((T - p[4]) / p[5]) ** 2))
        ),
        [100, 1.8, 0.4, 70, 2.3, 0.35],
        [90, 1.6, 0.3, 80, 2.5, 0.3],
        1.0,
    ),
    "rational": (
        lambda p: (p[0] + p[1] * T + p[2] * T**2) / (1 + p[3] * T + p[4] * T**2),
        [1.3e3, 1.5e3, 580, 0.97, 0.4],
        [1e3, 1e3, 400, 0.7, 0.3],
        0.1,
    ),
}


@pytest.mark.parametrize("name", ["exponentials", thorough("peaks"), thorough("rational")])
def test_an_ill_conditioned_problem_matches_scipy(name):
    model, truth, start, size = HARD[name]
    data = np.asarray(model(np.array(truth, float))) + noise(size)
    slopes, limits = jax.jit(jax.jacfwd(model)), dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
    expected, covariance = scipy.optimize.curve_fit(
        lambda _, *p: model(np.array(p)),
        T,
        data,
        truth,
        jac=lambda _, *p: slopes(np.array(p)),
        **limits,
    )
    found = nl.least_squares(lambda p: model(p) - data, np.array(start, float))
    assert abs((found.params - expected) / found.errors).max() < 1e-3
    assert found.errors == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-4)


@pytest.mark.parametrize("rate", [2.0, 0.0, 1e-17])
def test_units_change_nothing(rate):
    def fitted(small, large):
        def residuals(p):
            return decay({"height": p[0] / large, "rate": p[1] / small}) - DATA

        found = nl.least_squares(residuals, [large, rate * small])
        return np.array([found.params, found.errors]) / [large, small]

    expected, covariance = scipy.optimize.curve_fit(lambda t, a, k: a * np.exp(-k * t), T, DATA)
    for units in ((1.0, 1.0), (1e-27, 1e4), (1e15, 1e-30)):
        values, errors = fitted(*units)
        assert values == pytest.approx(expected, rel=1e-6)
        assert errors == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-5)


@pytest.mark.thorough
@pytest.mark.parametrize("sigma", [None, 0.02])
def test_the_errors_hold_the_truth_two_times_in_three(sigma):
    truth, held = {"height": 2, "rate": 0.7}, []
    for seed in range(200):
        data = 2 * np.exp(-0.7 * T) + noise(0.02, seed)
        found = nl.least_squares(lambda p, data=data: decay(p) - data, START, sigma=sigma)
        held.append([abs(found.params[k] - truth[k]) < found.errors[k] for k in truth])
    assert distance(np.mean(held, axis=0), 0.68) < 0.07


def test_complex_parameters_and_residuals():
    data = (1 - 2j) * np.exp(3j * T) + noise(0.1) + 1j * noise(0.1, 1)
    data[7] = np.nan
    found = nl.least_squares(lambda a: a * np.exp(3j * T) - data, 0j, sigma=0.1)
    assert found.params == pytest.approx(np.nanmean(data * np.exp(-3j * T)))
    assert found.errors == pytest.approx((1 + 1j) * 0.1 / 79**0.5)
    assert found.names == ("params.real", "params.imag") and found.residuals.dtype == complex


@pytest.mark.parametrize("size", [0, 0.02])
def test_what_the_data_do_not_fix_is_named(size):
    data = 2 * np.exp(-0.7 * T) + noise(size)

    def residuals(p):
        turned = abs(jnp.exp(1j * (p["phase"] + T)))  # its slope is only rounding
        return decay(p) * p["gain"] * turned - data

    words = "do not fix phase and unused.* fix gain and height only together"
    with pytest.warns(nl.FitWarning, match=words):
        found = nl.least_squares(residuals, START | {"gain": 3.0, "phase": 0.0, "unused": 5.0})
    alone = nl.least_squares(lambda p: decay(p) - data, START)
    assert found.undetermined == ("gain", "height", "phase", "unused") and found.converged
    assert all(found.errors[name] == np.inf for name in found.undetermined)
    assert found.errors["rate"] == pytest.approx(float(alone.errors["rate"]), rel=1e-5, abs=1e-12)
    assert found.correlations[0, 1] == -1 and "only together" in repr(found)


def test_no_trial_leaves_the_bounds_and_one_that_binds_is_named():
    seen = []

    def residuals(p):
        jax.debug.callback(seen.append, p["rate"])
        return decay(p) - DATA

    with pytest.warns(nl.FitWarning, match="ends on a bound of rate"):
        found = nl.least_squares(residuals, START, bounds={"rate": (0.9, 2)})
    shape = np.exp(-0.9 * T)
    assert found.params["height"] == pytest.approx(DATA @ shape / (shape @ shape))
    assert (min(seen), max(seen), found.params["rate"]) == (0.9, 2, 0.9)
    assert found.converged and found.at_bounds == ("rate",)
    held = nl.least_squares(residuals, START, bounds={"rate": (2, 2), "height": (0, None)})
    assert (held.params["rate"], held.errors["rate"], held.at_bounds) == (2, 0, ())


@pytest.mark.parametrize(("sigma", "words"), [(0.005, "misses the data"), (0.1, "too large")])
def test_a_chi2_far_from_1_is_said(sigma, words):
    with pytest.warns(nl.FitWarning, match=f"far from 1.*{words}"):
        nl.least_squares(lambda p: decay(p) - DATA, START, sigma=sigma)


def test_gaps_are_left_out():
    is_kept = np.arange(80) % 3 > 0
    data = np.where(is_kept, DATA, np.nan)
    rest = nl.least_squares(lambda p: (decay(p) - DATA)[is_kept], START)
    found = nl.least_squares(lambda p: decay(p) - data, START)
    assert found.covariance == pytest.approx(rest.covariance, rel=1e-6)
    assert np.array_equal(np.isnan(found.residuals), ~is_kept) and "27 of the 80" in repr(found)
    with pytest.raises(ValueError, match="no gaps in the data"):
        nl.least_squares(lambda a: jnp.sqrt(a - T) - np.sqrt(9 - T), 3.01)


def test_a_trial_that_is_nan_is_a_rejected_step():
    data = np.sqrt(4.001 - T)
    assert nl.least_squares(lambda a: jnp.sqrt(a - T) - data, 30.0).params == pytest.approx(4.001)


@pytest.mark.parametrize("fitter", [nl.least_squares, nl.fit])
def test_more_starts_find_the_lowest_minimum_and_list_the_others(fitter):
    def misfit(a):
        residuals = jnp.sin(a * T) - np.sin(7 * T) - noise(0.05)
        return residuals if fitter is nl.least_squares else (residuals**2).sum()

    near, found = fitter(misfit, 2.0, bounds=(1, 9)), fitter(misfit, 2.0, bounds=(1, 9), starts=16)
    assert abs(near.params - 7) > 1 and abs(found.params - 7) < 0.01
    places = np.sort([minimum.params for minimum in (found, *found.others)])
    assert len(places) >= 4 and np.diff(places).min() > 0.3
    assert np.all(np.diff([minimum.loss for minimum in (found, *found.others)]) > 0)


def test_ctrl_c_keeps_the_best_point(monkeypatch):
    steps = []

    def interrupted(*_):
        if steps.append(0) or len(steps) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr("tqdm.tqdm.update", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        nl.least_squares(lambda p: decay(p) - DATA, START)
    found = caught.value.partial
    assert len(found.history) == 4 and not found.converged and found.errors["rate"] > 0
    assert found.loss == pytest.approx(((decay(found.params) - DATA) ** 2).sum())


def test_another_fit_sees_new_data_and_compiles_nothing(compilations):
    data = DATA.copy()
    first = nl.least_squares(lambda p: decay(p) - data, START)
    compilations.clear()
    data *= 3
    found = nl.least_squares(lambda p: decay(p) - data, START)
    assert not compilations and found.params["height"] == pytest.approx(3 * first.params["height"])


class Pair(NamedTuple):
    height: float
    rate: float


def test_a_fit_is_saved_pickled_labelled_and_drawn(tmp_path):
    def residuals(p):
        return decay(p["$\\bad"][0]._asdict()) - DATA + 0j

    found = nl.least_squares(residuals, {"$\\bad": [Pair(1.0, 2.0)]}, bounds=(0, 5), starts=2)
    found.save(tmp_path / "fit.npz")
    for again in (nl.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(found))):
        assert repr(again) == repr(found) and np.array_equal(again.residuals, found.residuals)
        assert jax.tree.leaves(again.errors) == jax.tree.leaves(found.errors)
    assert found.to_xarray().error.sel(parameter="$\\bad[0].rate") == found.errors["$\\bad"][0].rate
    left, right = nl.plot.residuals(found)
    left.figure.savefig(tmp_path / "fit.png")
    assert np.array_equal(left.lines[0].get_ydata(), found.residuals.real)
    assert right.images[0].get_array()[0, 1] == pytest.approx(found.correlations[0, 1])


def test_a_fit_of_format_9_opens():
    """Never write this file again: it stands for every fit that was saved in format 9."""
    found = nl.load(ROOT / "tests" / "data" / "format_9_fit.npz")  # of a − (1, 2, 3)
    assert (found.params["a"], found.errors["a"]) == pytest.approx((2, 3**-0.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"rat": (0, 1)}}, "names 'rat'.* 'height', 'rate'"),
        ({"bounds": {"rate": (0, 1)}}, r"rate starts at 2, outside its bounds \(0, 1\)"),
        ({"bounds": (3, 0)}, r"must be \(low, high\)"),
        ({"bounds": [(0, 1)] * 3}, "one pair"),
        ({"bounds": (np.zeros(3), 9)}, "of its shape"),
        ({"starts": 4}, "no parameter has two finite"),
        ({"sigma": np.ones(79)}, r"residuals' shape \(80,\)"),
        ({"sigma": 0 * T}, "sigma must be positive"),
        ({"sigma": np.nan}, "all left out"),
        ({"start": START | {"rate": np.nan}}, "start must be finite"),
        ({"residuals": lambda p: jnp.log(decay(p) * T)}, "1 of the residuals are infinite"),
        ({"residuals": lambda p: {"a": decay(p)}}, "one array"),
        ({"residuals": lambda p: T * jnp.sqrt(p["rate"] - 2)}, "slope that is NaN"),
    ],
)
def test_bad_input(options, message):
    usual = {"residuals": lambda p: decay(p) - DATA, "start": START}
    with pytest.raises((TypeError, ValueError), match=message):
        nl.least_squares(**usual | options)


def test_running_out_of_steps_is_said():
    with pytest.warns(nl.FitWarning, match="used all 2 steps"):
        assert not nl.least_squares(lambda p: decay(p) - DATA, START, steps=2).converged
    with warnings.catch_warnings(action="error"):
        root = nl.least_squares(lambda a: a**2 - 2, 1.0)
    assert (
        root.params == pytest.approx(2**0.5)
        and root.errors == np.inf
        and "need sigma" in repr(root)
    )
