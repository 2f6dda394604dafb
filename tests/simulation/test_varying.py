"""Coefficients that change along x."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generalized_tools import equation_of, independently, pulse, xp
from helpers import assert_derivatives, distance, quick_only, relative_error

import jaxnlse as nl

BOX = nl.Box((0, 2), 24, nt=192, nx=5)


@pytest.mark.thorough
def test_a_taper():
    def taper(x):
        return nl.Generalized(dispersion=jnp.exp(-x), nonlinearity=jnp.exp(-x))

    box = nl.Box((0.5, 3), 48, nt=256, nx=5)
    exact = nl.exact.soliton(-np.exp(-box.x[:, None]), box.t, 0.5)
    found = nl.solve(exact[0], box, equation=taper, rtol=1e-9)
    assert relative_error(found.psi, exact) < 1e-9


def _smooth(x):
    sin, cos = xp(x).sin, xp(x).cos
    return {
        "dispersion": 1 + 0.5 * sin(3 * x),
        "nonlinearity": 0.5 * cos(2 * x),
        "potential": lambda t: cos(t - 3 * x),
        "loss": sin(2 * x),
    }


def _driven(x):
    cos = xp(x).cos
    return _smooth(x) | {
        "nonlinearity": lambda i: i * cos(2 * x) / (1 + x * i),
        "loss": lambda omega: 0.1 * cos(x) * omega**2,
        "pump": lambda t: cos(t + 2 * x),
    }


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("scheme", "substeps"),
    [
        ("T4B_TJ", 96),
        ("ETDRK4", 128),
        ("T1A", 1024),
        ("T2A", 96),
        ("T4A_CMP", 96),
        ("T6A_BMs11", 48),
        ("T6B_KLs9", 96),
        ("T8A_KLs17", 48),
    ],
)
def test_each_kind_of_scheme_keeps_its_order(scheme, substeps):
    box = nl.Box((0, 4), 2 * np.pi, nt=12, nx=2)
    psi0, arguments = 1 + 0.5 * np.exp(1j * box.t), _driven if scheme == "ETDRK4" else _smooth
    expected = independently(psi0, box, arguments, rtol=3e-14)
    options = {"equation": equation_of(arguments), "scheme": scheme, "check": False}
    coarse, fine = (
        relative_error(nl.solve(psi0, box, substeps=n, **options).psi, expected)
        for n in (substeps, 2 * substeps)
    )
    order = 4 if scheme == "ETDRK4" else nl.SCHEMES[scheme].order
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


def _map(x):
    return {"dispersion": xp(x).where(x % 0.7 < 0.3, 2.0, -1.5)}


_KNOTS = np.array([0.0, 0.4, 0.41, 1.0, 2.0])
# Each with the places at which the independent integrator must start afresh.
ROUGH = {
    "dispersion map": (_map, [0.3, 0.7, 1.4, 1.7]),
    "map with a pump": (lambda x: _map(x) | {"pump": 0.1}, [0.3, 0.7, 1.4, 1.7]),
    "thin amplifier": (lambda x: {"loss": 0.2 - 4e3 * (abs(x - 0.77) < 5e-5)}, [0.76995, 0.77005]),
    "table": (lambda x: {"nonlinearity": xp(x).interp(x, _KNOTS, _KNOTS[::-1] / 2)}, _KNOTS),
    "inside the nonlinearity": (
        lambda x: {"nonlinearity": lambda i: xp(x).where(x < 0.6, i, -i)},
        [0.6],
    ),
    "steep but smooth": (lambda x: {"dispersion": xp(x).tanh((0.77 - x) / 1e-4)}, [0.769, 0.771]),
    "many in a step": (
        lambda x: {"loss": 3.0 * (x < 0.25) * (x * 1024 % 1 < 0.05)},
        np.add.outer(np.arange(257), [0, 0.05]).ravel() / 1024,
    ),
}


@pytest.mark.parametrize("name", quick_only(ROUGH, "dispersion map"))
def test_a_jump_is_met_to_rtol(name):
    arguments, breaks = ROUGH[name]
    expected = independently(pulse(BOX), BOX, arguments, breaks)
    for rtol in (1e-4, 1e-9):
        found = nl.solve(pulse(BOX), BOX, equation=equation_of(arguments), rtol=rtol)
        assert relative_error(found.psi, expected) < rtol


@pytest.mark.thorough
def test_fixed_steps_and_a_stepper_cut_themselves_at_a_jump_in_either_direction():
    equation, expected = equation_of(_map), independently(pulse(BOX), BOX, *ROUGH["dispersion map"])
    assert (
        relative_error(nl.solve(expected[0], BOX, equation=equation, substeps=37).psi, expected)
        < 1e-9
    )
    back = nl.solve(expected[-1], nl.Box((2, 0), 24, nt=192, nx=5), equation=equation, substeps=37)
    assert relative_error(back.psi, expected[::-1]) < 1e-9

    step = nl.stepper(BOX, 1 / 74, equation=equation)
    last, _ = jax.lax.scan(lambda psi, x: (step(psi, x), None), expected[0], np.arange(148) / 74)
    assert relative_error(last, expected[-1]) < 1e-9
    with pytest.raises(TypeError, match=r"changes along x.*step\(psi, x\)"):
        step(expected[0])


def _designed(p):
    return lambda x: nl.Generalized(
        dispersion=jnp.where(x < p[0], 1, -p[1]),
        nonlinearity=lambda i: i * jnp.exp(-p[2] * x * i),
        potential=lambda t: 0.1 * jnp.cos(t - p[3] * x),
    )


@pytest.mark.thorough
@pytest.mark.parametrize("steps", [{"rtol": 1e-10}, {"substeps": 100, "scheme": "ETDRK4"}], ids=str)
def test_derivatives_in_a_profile_and_in_the_place_of_its_jump(steps):
    def loss(p):
        box = nl.Box((0, p[4]), 24, nt=96, nx=3)
        psi = nl.solve(pulse(box), box, equation=_designed(p), check=False, **steps).psi
        return (psi[-1] * np.exp(1j * box.t - box.t**2 / 8)).real.sum()

    # The jump lies exactly on a row, and so between two steps.
    assert_derivatives(loss, [0.5, 0.7, 0.6, 0.8, 1.0], tolerance=2e-6)


@pytest.mark.thorough
def test_members_may_jump_at_different_places():
    def last(place):
        def equation(x):
            return nl.Generalized(dispersion=0, nonlinearity=0, loss=jnp.where(x < place, 1, 0))

        return nl.solve(pulse(BOX), BOX, equation=equation).psi[-1]

    places = np.array([0.3, 1.0, 1.234, 5.0])
    expected = np.exp(-np.minimum(places, 2) / 2)[:, None] * pulse(BOX)
    assert distance(jax.vmap(last)(places), expected) < 1e-13


@pytest.mark.thorough
def test_a_pump_may_rise_smoothly_from_nothing():
    def equation(x):
        return nl.Generalized(nonlinearity=0, pump=9 * x**8)

    found = nl.solve(np.zeros(BOX.nt), BOX, equation=equation, rtol=1e-9).psi
    assert distance(found[1:] / BOX.x[1:, None] ** 9, 1) < 1e-9


@pytest.mark.thorough
def test_a_function_that_ignores_x_runs_as_a_constant_equation_under_jit():
    found = jax.jit(lambda a: nl.solve(pulse(BOX), BOX, equation=lambda x: nl.Generalized(loss=a)))(
        0.4
    )
    assert relative_error(found.psi, independently(pulse(BOX), BOX, {"loss": 0.4})) < 1e-6
    assert found.equation.loss == 0.4


@pytest.mark.thorough
def test_pruning_acts_after_each_step():
    box = nl.Box((0, 1), 2 * np.pi, nt=16, nx=2, n_periods=2)
    size, options = 0.1, {"prune": 3, "substeps": 4, "check": False}
    for _ in range(4):
        size *= np.exp(-3 * size)
    found = nl.solve(0.1 * np.exp(0.5j * box.t), box, equation=equation_of(_map), **options)
    assert distance(abs(found.psi[-1]), size) < 1e-14


@pytest.mark.thorough
def test_it_is_not_read_beyond_the_run():
    def equation(x):
        return nl.Generalized(
            dispersion=0, nonlinearity=0, loss=jnp.where(x <= 2, jnp.sqrt(x), np.nan)
        )

    found = nl.solve(pulse(BOX), BOX, equation=equation).psi
    assert relative_error(found, np.exp(-(BOX.x[:, None] ** 1.5) / 3) * pulse(BOX)) < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize("backend", ["auto", "jax"])
def test_a_scheme_that_begins_with_dispersion_prunes_the_field_after_its_loss(backend):
    box, size = nl.Box((0, 1), 2 * np.pi, nt=64, nx=2, n_periods=2), 0.1
    for _ in range(4):
        size *= np.exp(-0.25) * np.exp(-3 * size * np.exp(-0.25))
    options = {"prune": 3, "substeps": 4, "scheme": "T2B", "backend": backend, "check": False}
    found = nl.solve(0.1 * np.exp(0.5j * box.t), box, equation=nl.Generalized(loss=2), **options)
    assert distance(abs(found.psi[-1]), size) < 1e-14


@pytest.mark.thorough
def test_a_narrow_spike_and_a_function_with_few_digits():
    def equation(x):
        spike, ramp = jnp.exp(-(((x - 1.2345) / 5e-4) ** 2)), x.astype(np.float32).astype(float)
        return nl.Generalized(dispersion=0, nonlinearity=0, loss=200 * spike + ramp / 10)

    found = nl.solve(pulse(BOX), BOX, equation=equation, rtol=1e-7)
    assert relative_error(found.psi[-1], np.exp(-(0.1 * np.pi**0.5 + 0.2) / 2) * pulse(BOX)) < 1e-7
    assert found.provenance["steps"] < 1000


@pytest.mark.thorough
def test_a_moving_table_whose_kinks_are_too_many_to_follow():
    knots = np.linspace(-20, 20, 31)

    def arguments(x):
        return {"potential": lambda t: xp(x).interp(t - x, knots, 0.002 * knots**2)}

    found = nl.solve(pulse(BOX), BOX, equation=equation_of(arguments), rtol=1e-5, check=False)
    assert relative_error(found.psi, independently(pulse(BOX), BOX, arguments, rtol=1e-8)) < 1e-5
