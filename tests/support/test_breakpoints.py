"""Finding where a function passes from one formula to another."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnlse._tracing.breakpoints import first_breakpoint, flips_at
from jaxnlse._tracing.formulas import Formulas

KNOTS = np.array([-1.0, 0.3, 2.0])


def formulas_of(function, crowd=8):
    return Formulas.of(function, 0.0, crowd)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: jnp.where(x < 0.3, 1, 2),
        lambda x: abs(x - 0.3000005) < 5e-7,
        lambda x: x % 0.3,
        lambda x: jnp.floor(x / 0.3),
        lambda x: jnp.interp(x, KNOTS, KNOTS**2),
        lambda x: jnp.asarray(KNOTS)[(x / 0.3).astype(int)],
        lambda x: jax.nn.relu(0.09 - x**2),
        lambda x: jax.lax.cond(x > 0.3, jnp.sin, jnp.cos, x),
        lambda x: jnp.piecewise(x, [x < 0.5], [lambda x: jnp.where(x < 0.3, 1.0, 2.0), jnp.sin]),
        lambda x: jax.lax.scan(lambda total, knot: (total + (x < knot), None), 0.0, KNOTS)[0],
    ],
    ids=[
        "where",
        "narrow",
        "remainder",
        "floor",
        "table",
        "index",
        "relu",
        "cond",
        "branch",
        "scan",
    ],
)
def test_the_first_is_found(function):
    search = jax.jit(lambda *span: first_breakpoint(formulas_of(function), *span))
    found, place = search(0.1, 0.95, 4e-15)
    assert found
    assert place == pytest.approx(0.3, abs=2e-15)
    assert not search(0.29, 0.01, -4e-15)[0]


def test_a_smooth_function_has_none_and_a_crowd_of_kinks_is_left_out():
    def count(function, crowd):
        return formulas_of(function, crowd).switches(jnp.ones(())).states.size

    assert count(lambda x: jnp.tanh(x) * jnp.where(KNOTS > 0, x, 1), 8) == 0
    assert [count(lambda x: abs(KNOTS - x), crowd) for crowd in (3, 4)] == [0, 3]
    assert count(lambda x: x > KNOTS, 3) == 3


def test_the_place_has_its_derivatives():
    def root(square):
        formulas = formulas_of(lambda x: x * x < square)
        flips = jax.tree.map(lambda own: own[0], flips_at(formulas, 2.0, 1e-14))
        return flips.shifts(formulas, 2.0)[0]

    assert jax.jit(jax.grad(root))(4.0) == pytest.approx(1 / 4, rel=1e-12)
    assert jax.jit(jax.hessian(root))(4.0) == pytest.approx(-1 / 32, rel=1e-12)
