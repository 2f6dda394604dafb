"""Fits whose residuals hold a run."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.optimize
from jax import lax

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse._fitting.trials import Trials, as_a_trial
from jaxnlse._tracing.program import Program

GRID = optics.Grid(center_nm=1550, window_ps=8, nt=256)
PULSE = optics.sech(GRID, fwhm_ps=0.3, peak_power_w=400)
TRUTH = {"beta2": -0.01, "beta3": 1e-4, "gamma": 2e-3, "power": 1.0}
HELD = {"power": (1, 1)}


def spectrum_db(p):
    fiber = optics.Fiber(length_m=3, gamma_per_w_m=p["gamma"], betas_ps_m=[p["beta2"], p["beta3"]])
    pulse = optics.Pulse(GRID, p["power"] ** 0.5 * PULSE.field)
    spectrum = optics.propagate(pulse, fiber, nz=2).output.spectrum_pj_per_nm
    return 10 * jnp.log10(spectrum / p["power"] + 1e-3)


def measured(noise=0.1):
    return spectrum_db(TRUTH) + noise * np.random.default_rng(0).normal(size=GRID.nt)


@pytest.mark.parametrize("beta3", [0.0, pytest.param(1e-30, marks=pytest.mark.thorough)])
def test_a_fibre_matches_scipy(beta3):
    data, units = measured(), np.array([0.01, 1e-4, 1e-3])

    def model(_, *scaled):
        return spectrum_db(TRUTH | dict(zip(TRUTH, scaled * units, strict=False)))

    limits = {"method": "trf", "jac": "3-point", "diff_step": 1e-3}
    expected, covariance = scipy.optimize.curve_fit(model, None, data, [-1, 1, 2], **limits)
    start = {"beta2": -0.012, "beta3": beta3, "gamma": 1.5e-3, "power": 1.0}
    found = nl.least_squares(
        lambda p: spectrum_db(p) - data, start, bounds=HELD | {"gamma": (0, 1)}
    )
    values, errors = (np.array(jax.tree.leaves(each)[:3]) for each in (found.params, found.errors))
    assert found.converged and abs((values - expected * units) / errors).max() < 0.02
    assert errors == pytest.approx(np.diag(covariance) ** 0.5 * units, rel=2e-3)


@pytest.mark.thorough
@pytest.mark.parametrize("noise", [0, 0.1])
def test_gamma_and_the_power_are_fixed_only_together(noise):
    data = measured(noise)
    with pytest.warns(nl.FitWarning, match="^The data fix gamma and power only together"):
        found = nl.least_squares(lambda p: spectrum_db(p) - data, TRUTH | {"gamma": 1.5e-3})
    assert found.errors["gamma"] == found.errors["power"] == np.inf
    assert found.params["gamma"] * found.params["power"] == pytest.approx(2e-3, rel=0.02)
    assert abs(found.params["beta2"] + 0.01) < 3 * found.errors["beta2"] + 1e-8 < 1e-3


@pytest.mark.thorough
def test_a_loss_finds_gamma_and_more_starts_leave_a_poor_minimum():
    data, bounds = measured(0), HELD | {"gamma": (5e-4, 4e-3), "beta2": (-0.03, -2e-3)}
    found = nl.fit(lambda g: ((spectrum_db(TRUTH | {"gamma": g}) - data) ** 2).mean(), 1.5e-3)
    assert found.converged and found.params == pytest.approx(2e-3, rel=1e-5)
    start = TRUTH | {"gamma": 3.8e-3, "beta2": -0.016}
    found = nl.least_squares(lambda p: spectrum_db(p) - data, start, bounds=bounds, starts=8)
    assert found.params["gamma"] == pytest.approx(2e-3, rel=1e-5)
    assert found.others and all(other.converged and other.loss > 1 for other in found.others)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::jaxnlse.ResolutionWarning")  # at the false minimum
@pytest.mark.parametrize("bounds", [{}, {"gamma": (5e-4, 4e-3), "beta2": (-0.03, -2e-3)}])
def test_a_false_minimum_is_left_by_default(bounds):
    data, start = measured(), TRUTH | {"gamma": 3.6e-3, "beta2": -0.016}
    stuck, found = (
        nl.least_squares(lambda p: spectrum_db(p) - data, start, bounds=HELD | bounds, **options)
        for options in ({"starts": 0}, {})
    )
    assert stuck.params["gamma"] > 3e-3
    assert abs(found.params["gamma"] - 2e-3) < 3 * found.errors["gamma"] < 1e-4
    assert pytest.approx(stuck.loss, rel=1e-3) in [other.loss for other in found.others]


BOX = nl.Box((0, 1), 2 * np.pi, nt=16, nx=2)
WAVE = 1 + 0.1 * np.cos(BOX.t)


def last_row(strength):
    equation = nl.Generalized(nonlinearity=strength, dispersion=-strength)
    return nl.solve(WAVE, BOX, equation=equation).psi[-1]


def in_loops(strength):
    def turn(_, value):
        return None, lax.cond(value > 0, last_row, lambda _: WAVE + 0j, value)

    def again(carry):
        return carry[0] + 1, lax.scan(turn, None, strength[None])[1][0]

    return lax.while_loop(lambda carry: carry[0] < 1, again, (0, WAVE + 0j))[1]


@pytest.mark.parametrize(
    "run", [last_row, pytest.param(jax.jit(in_loops), marks=pytest.mark.thorough)]
)
def test_a_trial_may_not_take_a_thousand_times_the_steps_of_the_start(run):
    with as_a_trial():
        trials = Trials(Program(run, 1.0))
    assert [np.isfinite(trials(g)).all() for g in (20.0, 2e6, 2e3)] == [True, False, True]


@pytest.mark.thorough
@pytest.mark.parametrize("fitter", [nl.least_squares, nl.fit])
def test_trials_that_would_never_end_are_rejected(fitter):
    data = last_row(1.0)

    def misfit(a):
        residuals = last_row(jnp.where(a < 1.02, a, 1e6)) - data
        return residuals if fitter is nl.least_squares else (abs(residuals) ** 2).sum()

    found = fitter(misfit, 0.1, bounds=(0, 2), starts=2)
    assert found.converged and found.params == pytest.approx(1, abs=1e-5)
