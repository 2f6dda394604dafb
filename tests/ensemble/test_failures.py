"""Members that fail. Under ψ_x = c|ψ|²ψ a plane wave's power P is P₀ / (1 − 2cP₀x)."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import quick_only, run_python, thorough, with_warnings
from jax import lax
from jax.sharding import Mesh

import jaxnlse as nl

BOX = nl.Box((0, 1), 3, nt=8, nx=3)
POWERS = np.array([0.1, 2, 0.2, 0.3, np.nan, 0.25, 3])
FAILED = ~(POWERS < 0.5)


def last_power(power, rate=1.0, **steps):
    equation = nl.Generalized(term=lambda psi, space: rate * abs(psi) ** 2 * psi)
    psi = nl.solve(jnp.full(8, power**0.5), BOX, equation=equation, **steps).psi[-1, 0]
    return psi.real**2 + psi.imag**2


def exactly(power, rate=1.0):
    return power / (1 - 2 * rate * power)


def assert_only_the_failed_are_nan(found):
    np.testing.assert_allclose(found, np.where(FAILED, np.nan, exactly(POWERS)), rtol=1e-5)


@pytest.mark.parametrize(
    ("transform", "devices", "steps"),
    [
        (lambda same: same, 2, {"rtol": 1e-6}),
        thorough(jax.jit, 2, {"rtol": 1e-6}),
        thorough(lambda same: same, 1, {"dx": 0.01}),
    ],
)
def test_the_others_are_whole_and_one_warning_names_the_rest(transform, devices, steps):
    def run(powers):
        mesh = Mesh(jax.devices()[:devices], "any")
        return nl.ensemble(lambda power: last_power(power, **steps), powers, mesh=mesh)

    found, (warning,) = with_warnings(transform(run), POWERS)
    assert_only_the_failed_are_nan(found)
    assert (warning.category, warning.filename) == (nl.EnsembleWarning, __file__)
    count, blown_up, undefined = str(warning.message).splitlines()
    assert count.startswith("3 of 7 members")
    cause = "the step collapsed" if "rtol" in steps else "the run blew up"
    assert blown_up.startswith(f"in member 1 (and likewise in 6), {cause}")
    assert undefined.startswith("in member 4, psi0 must be finite")


@pytest.mark.thorough
def test_with_no_checks_the_others_are_whole_too():
    assert_only_the_failed_are_nan(
        nl.ensemble(lambda power: last_power(power, check=False), POWERS)
    )


HEIGHTS, ONE_DEVICE = np.array([0.5, 1e9, 0.8]), Mesh(jax.devices()[:1], "any")


def phase(height):
    """That of a plane wave is height² at the end, but no step is short enough for 1e9."""
    return jnp.angle(nl.solve(jnp.full(64, height), nl.Box((0, 1), 3, nt=64, nx=2)).psi[-1, 0])


@pytest.mark.thorough
def test_a_failed_member_adds_nothing_to_a_gradient():
    def total(heights, scale):
        return jnp.nansum(nl.ensemble(lambda size: phase(scale * size), heights) ** 2)

    (in_heights, in_scale), (warning,) = with_warnings(jax.grad(total, (0, 1)), HEIGHTS, 1.0)
    np.testing.assert_allclose(in_heights, [4 * 0.5**3, 0, 4 * 0.8**3], rtol=1e-6)
    np.testing.assert_allclose(in_scale, 4 * (0.5**4 + 0.8**4), rtol=1e-6)
    assert warning.category is nl.EnsembleWarning


@pytest.mark.thorough
def test_members_that_are_gradients():
    found, (warning,) = with_warnings(nl.ensemble, jax.grad(phase), HEIGHTS, mesh=ONE_DEVICE)
    np.testing.assert_allclose(found, [1, np.nan, 1.6], rtol=1e-6)
    assert warning.category is nl.EnsembleWarning


def height(nu):
    """2ν, for a ν that is finite."""
    return abs(nl.exact.soliton(0, 0, nu))


WITHIN = {
    "scan": lambda nu: lax.scan(lambda _, value: (height(value), None), 0.0, jnp.full(2, nu))[0],
    "while": lambda nu: lax.while_loop(lambda value: value < 0, lambda _: height(nu), -1.0),
    "cond": lambda nu: lax.cond(nu > 0, height, lambda value: height(value + np.inf), nu),
    "checkpoint": jax.checkpoint(jax.jit(height)),
    "vmap": lambda nu: jax.vmap(height)(jnp.stack([nu, 1]))[0],
}


@pytest.mark.parametrize("name", quick_only(WITHIN, "scan"))
def test_a_failure_within_the_functions_own_loops_and_branches(name):
    with pytest.warns(nl.EnsembleWarning, match="1 of 3 .* in member 1, nu must be finite"):
        found = nl.ensemble(WITHIN[name], np.array([0.5, np.inf, 2]))
    np.testing.assert_allclose(found, [1, np.nan, 4])


@pytest.mark.thorough
def test_an_ensemble_of_ensembles():
    def row(nus):
        return nl.ensemble(height, nus, mesh=ONE_DEVICE)

    with pytest.warns(nl.EnsembleWarning, match=r"in member \[1, 0\], nu must be finite"):
        found = nl.ensemble(row, np.array([[1, 2], [np.inf, 3]]), mesh=ONE_DEVICE)
    np.testing.assert_allclose(found, [[2, 4], [np.nan, 6]])


@pytest.mark.thorough
def test_raise_names_the_member_and_keeps_those_before_it(capfd):
    with pytest.raises(ValueError, match=r"^in member 5, nu must be finite[^\n]*$") as caught:
        nl.ensemble(height, [1, 2, 3, 4, 5, np.nan, 7], batch_size=2, on_error="raise")
    np.testing.assert_allclose(caught.value.partial, [2, 4, 6, 8, 10])
    assert not capfd.readouterr().err


@pytest.mark.thorough
def test_raise_under_jit():
    run = jax.jit(lambda nus: nl.ensemble(height, nus, on_error="raise"))
    with pytest.raises(Exception, match="in member 1, nu must be finite"):
        run(np.array([1, np.nan])).block_until_ready()


@pytest.mark.thorough
def test_ctrl_c_keeps_the_finished_members_and_the_script_ends_cleanly():
    script = """
import os, signal, threading, jax, numpy as np, jaxnlse as nl
signal.signal(signal.SIGINT, signal.default_int_handler)
box = nl.Box((0, 1), 2, nt=64, nx=2)
heights = np.linspace(0.5, 1, 10**5)

def run(heights):
    last = lambda own: nl.solve(own * np.ones(64), box, substeps=500).psi[-1, 0]
    return nl.ensemble(last, heights, batch_size=4)

run(heights[:4])
threading.Timer(8, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    run(heights)
except KeyboardInterrupt as error:
    done = heights[: len(error.partial)]
    print(0 < len(done) < len(heights), np.allclose(error.partial, done * np.exp(1j * done**2)))
"""
    assert run_python("-c", script).split() == ["True", "True"]
