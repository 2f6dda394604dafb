"""Finding where a function passes from one formula to another."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

from jaxnlse._tracing.breakpoints import breakpoints_of, first_breakpoint

KNOTS = np.array([-1.0, 0.3, 2.0])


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
    ],
    ids=["where", "narrow", "remainder", "floor", "table", "index", "relu", "cond"],
)
def test_the_first_is_found(function):
    found, place = jax.jit(first_breakpoint)(Partial(function), 0.1, 0.95, 4e-15)
    assert found
    assert place == pytest.approx(0.3, abs=2e-15)
    assert not jax.jit(first_breakpoint)(Partial(function), 0.29, 0.01, -4e-15)[0]


def test_a_smooth_function_has_none():
    assert (
        breakpoints_of(lambda x: jnp.tanh(x) * jnp.where(KNOTS > 0, x, 1), jnp.ones(())).states.size
        == 0
    )


def test_the_place_has_its_derivatives():
    def root(square):
        return first_breakpoint(Partial(lambda square, x: x * x < square, square), 0.1, 3.0, 1e-14)[
            1
        ]

    assert jax.jit(jax.grad(root))(4.0) == pytest.approx(1 / 4, rel=1e-12)
    assert jax.jit(jax.hessian(root))(4.0) == pytest.approx(-1 / 32, rel=1e-12)
