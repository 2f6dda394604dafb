"""Errors and warnings as a value."""

import pickle

import jax
import jax.export
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, quick_only, thorough, with_warnings
from jax import lax
from jax.sharding import Mesh

import jaxnlse as nl
from jaxnlse import optics

BOX = nl.Box((0, 0.1), 30, nt=128, nx=3)
GRID = optics.Grid(center_nm=1550, window_ps=8, nt=64)


def peak(nu):
    """A soliton's, which is ν·exp(iν²x/2). From ν = 3 on, the grid is too coarse for it."""
    psi0 = nu / jnp.cosh(nu * BOX.t)
    return nl.solve(psi0, BOX, dx=0.002, scheme="T4A_TJ").psi[-1, 64]


def height(nu):
    """2ν, for a ν that is finite."""
    return abs(nl.exact.soliton(0, 0, nu))


def test_it_has_the_words_that_would_have_been_given_and_can_be_exported():
    exported = jax.export.export(jax.jit(nl.with_report(peak)))(1.0)
    assert "callback" not in exported.mlir_module()
    found, report = exported.call(1.0)
    assert abs(found - np.exp(0.05j)) < 1e-6 and report.ok and not report.messages

    report, (plain,) = exported.call(4.0)[1], with_warnings(peak, 4.0)[1]
    assert not report.ok and not report.failed and report.messages == [str(plain.message)]
    (given,) = with_warnings(pickle.loads(pickle.dumps(report)).give)[1]
    assert (given.category, given.filename) == (nl.ResolutionWarning, __file__)

    found, report = exported.call(np.nan)
    assert np.isnan(found) and report.failed and repr(report) == "Report(1 error)"
    with pytest.raises(ValueError, match=r"^psi0 must be finite"):
        report.give()


def test_its_verdict_can_be_used_within_a_program():
    def or_else(nu):
        found, report = nl.with_report(height)(nu)
        return jnp.where(report.ok, found, -1)

    exported = jax.export.export(jax.jit(jax.vmap(or_else)))(np.ones(2))
    assert distance(exported.call(np.array([0.5, np.inf])), [1, -1]) < 1e-14


WITHIN = {
    "scan": lambda nu: lax.scan(lambda _, own: (height(own), None), 0.0, jnp.array([1, nu]))[0],
    "while": lambda nu: lax.while_loop(lambda own: own < 0, lambda _: height(nu), -1.0),
    "cond": lambda nu: lax.cond(nu > 0, height, lambda own: height(own + np.inf), nu),
    "checkpoint": jax.checkpoint(jax.jit(height)),
    "grad": jax.grad(lambda nu: height(nu) ** 2 / 4),
    "ensemble": lambda nu: nl.ensemble(
        height, jnp.array([1, nu]), on_error="raise", mesh=Mesh(jax.devices()[:1], "any")
    )[1],
}


@pytest.mark.parametrize("name", quick_only(WITHIN, "scan"))
def test_each_member_has_its_verdict_from_within_loops_and_branches(name):
    run, nus = jax.jit(jax.vmap(nl.with_report(WITHIN[name]))), np.array([0.5, np.inf, 2])
    assert "callback" not in run.lower(nus).as_text()
    found, report = run(nus)
    np.testing.assert_allclose(found, [1, np.nan, 4])
    assert report.failed.tolist() == [False, True, False]
    assert "nu must be finite" in report.messages[0] and len(report.messages) == 1


@pytest.mark.thorough
def test_a_member_that_is_refused_spoils_no_chosen_steps():
    run = nl.with_report(lambda height: nl.solve(height / np.cosh(BOX.t), BOX).psi[-1])
    rows, report = jax.vmap(run)(np.array([1, np.nan]))
    assert report.failed.tolist() == [False, True]
    assert distance(rows[0], np.exp(0.05j) / np.cosh(BOX.t)) < 1e-6


def test_a_plain_call_sees_new_values_and_keeps_what_is_known_before_the_run():
    def energy(fwhm_ps):
        return optics.gaussian(GRID, fwhm_ps=fwhm_ps, energy_pj=3).energy_pj

    found, report = nl.with_report(energy)(1.0)
    assert found == pytest.approx(3) and report.ok
    assert "too long" in nl.with_report(energy)(6.0)[1].messages[0]
    with pytest.raises(ValueError, match="fwhm_ps must be positive"):
        nl.with_report(energy)(-1.0)


def test_a_traced_report_has_no_words_yet():
    with pytest.raises(TypeError, match="return it from jit"):
        jax.jit(lambda nu: nl.with_report(height)(nu)[1].messages)(1.0)
    with pytest.raises(TypeError, match="function must be a function"):
        nl.with_report(1.0)


def phase(height):
    """That of a plane wave is height² at the end."""
    return jnp.angle(nl.solve(jnp.full(64, height), nl.Box((0, 1), 3, nt=64, nx=2)).psi[-1, 0])


def linked(gain_db):
    fiber = optics.Fiber(length_m=1, gamma_per_w_m=1e-3, betas_ps_m=[0.01])
    light = optics.continuous_wave(GRID, power_w=1)
    run = optics.propagate(light, [fiber, optics.Amplifier(gain_db=gain_db)], repeat=2, nz=2)
    return run.output.energy_pj


def particles(mu):
    """A soliton has 2√(2|μ|)."""
    box = nl.Box((0, 1), 40, nt=256)
    return nl.stationary_state(1 / np.cosh(box.t), box, nl.Generalized(), mu=-mu).particles


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        thorough(jax.grad(phase), 1),
        thorough(linked, 8 * 10**0.1),
        thorough(jax.grad(particles), 2),
    ],
)
def test_no_program_calls_back(function, expected):
    lowered = jax.jit(nl.with_report(function)).lower(0.5)
    assert "callback" not in lowered.as_text()
    found, report = lowered.compile()(0.5)
    assert found == pytest.approx(expected, rel=1e-5) and report.ok


@pytest.mark.thorough
def test_a_derivative_around_it_is_right():
    slope, report = jax.grad(nl.with_report(phase), has_aux=True)(0.5)
    assert slope == pytest.approx(1, rel=1e-5) and report.ok
