"""Derivatives in the place of a jump. With only a loss, log(norm) is minus its integral."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.numpy import where

import jaxnlse as nl

BOX = nl.Box((0, 2), 20, nt=64, nx=21)


def log_norm(loss, place, box=BOX, **options):
    def equation(x):
        return nl.Generalized(nonlinearity=0, loss=loss(x, place))

    run = nl.solve(np.exp(-(box.t**2) / 4), box, equation=equation, check=False, **options)
    return jnp.log(run.invariants.norm[-1] / run.invariants.norm[0])


def _in_a_scan(x, s):
    return lax.scan(
        lambda total, k: (total + where(x < k * s, 0.5, 0), None), 0.0, np.arange(1.0, 3)
    )[0]


# The loss, the place, and the derivative there.
CASES = {
    "on another": (lambda x, s: where(x < 0.9, 0.2, 0) + where(x < s, 0.5, 0), 0.9, -0.5),
    "swapped": (lambda x, s: where(x < s, 0.5, 0) + where(x < 0.9, 0.2, 0), 0.9, -0.5),
    "two that move": (
        lambda x, s: where(x < s, 0.5, 0) + where(2 * x < s + 0.93, 0.2, 0),
        0.93,
        -0.6,
    ),
    "no width": (lambda x, w: where((x > 0.73) & (x < 0.73 + w), 0.5, 0), 0.0, -0.5),
    "no width, swapped": (lambda x, w: where((x < 0.7 + w) & (x >= 0.7), 0.5, 0), 0.0, -0.5),
    "no width, by abs": (lambda x, w: where(abs(x - 0.73) < w / 2, 0.5, 0), 0.0, -0.5),
    "in a piece": (
        lambda x, s: jnp.piecewise(x, [x < 1], [lambda x: where(x < s, 0.5, 0.0), 0.1]),
        0.33,
        -0.5,
    ),
    "in a branch": (
        lambda x, s: lax.cond(x > 1, lambda: where(x < s, 0.5, 0.0), lambda: 0.1),
        1.33,
        -0.5,
    ),
    "no width, at the start": (lambda x, w: where(x < w, 0.5, 0), 0.0, -0.5),
    "with no value before": (lambda x, s: where(x >= s, 0.5, np.nan), 0.0, 0),
    "in a scan": (_in_a_scan, 0.71, -1.5),
    "a period": (lambda x, p: where(x % p < 0.3, 0.5, 0), 0.9, 1.0),
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", CASES)
def test_each_jump_counts_once(name):
    loss, place, expected = CASES[name]
    found = jax.grad(lambda s: log_norm(loss, s, substeps=2))(place)
    assert found == pytest.approx(expected, abs=1e-10)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("derivative", "options"),
    [
        (jax.grad, {}),
        (jax.jacfwd, {"scheme": "ADAMS8"}),
        (jax.grad, {"backend": "jax", "scheme": "T2A"}),
    ],
)
def test_with_chosen_steps_and_members_that_jump_elsewhere(derivative, options):
    function = derivative(lambda s: log_norm(CASES["on another"][0], s, **options))
    found = jax.jit(jax.vmap(function))(np.array([0.9, 0.37, 5]))
    np.testing.assert_allclose(found, [-0.5, -0.5, 0], atol=1e-8)


@pytest.mark.thorough
def test_running_backward():
    box = nl.Box((2, 0), 20, nt=64, nx=4)
    found = jax.grad(lambda w: log_norm(CASES["no width"][0], w, box, substeps=2))(0.0)
    assert found == pytest.approx(0.5, rel=1e-10)


@pytest.mark.thorough
def test_the_second_derivative():
    def function(s):
        return log_norm(lambda x, s: where(x < s * s, x, 0), s, substeps=2, scheme="T2A")

    assert jax.jacfwd(jax.grad(function))(0.8) == pytest.approx(-6 * 0.8**2, rel=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize("count", [int, jnp.array], ids=["scan", "while_loop"])
def test_narrow_windows_in_a_fori_loop(count):
    def loss(x, width):
        def one_more(k, total):
            return total + where((x > 0.31 + 0.5 * k) & (x < 0.31 + 0.5 * k + width), 1000, 0)

        return lax.fori_loop(0, count(3) + 0, one_more, 0.0)

    found = jax.jvp(lambda width: log_norm(loss, width, rtol=1e-6), (2e-4,), (1.0,))
    assert found == pytest.approx((-0.6, -3000), rel=1e-6)


def _hidden(x, s):
    """No jump is found inside a `while_loop` that x ends."""
    x, s = lax.stop_gradient((x, s))
    return lax.while_loop(lambda own: own < 0, lambda _: where(x < s, 0.5, 0.0), -1.0)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "loss", [_hidden, lambda x, s: where(x < s, 0.5, 0)], ids=["hidden", "found"]
)
def test_a_given_breakpoint_is_met_and_has_a_derivative(loss):
    value, slope = jax.value_and_grad(lambda s: log_norm(loss, s, breakpoints=[3, s], substeps=2))(
        0.777
    )
    assert (value, slope) == pytest.approx((-0.5 * 0.777, -0.5), rel=1e-12)


@pytest.mark.thorough
def test_a_jump_that_is_neither_found_nor_given_is_still_met_to_rtol():
    assert log_norm(_hidden, 0.777, rtol=1e-6) == pytest.approx(-0.5 * 0.777, abs=2e-6)


def test_breakpoints_must_be_numbers():
    with pytest.raises(ValueError, match="breakpoints must be finite"):
        log_norm(_hidden, 1.0, breakpoints=[np.nan])


NARROW = 1e-5
SPIKES = {
    "gaussian": (lambda x: jnp.exp(-((x - 0.7) ** 2) / NARROW**2), np.pi**0.5 * NARROW),
    "sech": (lambda x: 1 / jnp.cosh((x - 0.7) / NARROW), np.pi * NARROW),
    "steps": (lambda x: jnp.tanh((x - 0.7) / NARROW) - jnp.tanh((x - 0.7001) / NARROW), 2e-4),
    "crest": (lambda x: jnp.sin(2 * x) > np.cos(NARROW), NARROW),
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", SPIKES)
def test_a_spike_is_found_however_narrow(name):
    (spike, area), box = SPIKES[name], nl.Box((0, 1), 6, nt=64, nx=2)
    found = nl.solve(np.ones(64), box, equation=lambda x: nl.Generalized(loss=spike(x) / area))
    assert found.invariants.norm[-1] == pytest.approx(np.exp(-1), rel=3e-5)
