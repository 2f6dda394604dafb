"""Finding where a function passes from one formula to another."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.core import Primitive

from jaxnlse._tracing.reading.breakpoints import first_breakpoint, flips_at
from jaxnlse._tracing.reading.formulas import Formulas

KNOTS = np.array([-1.0, 0.3, 2.0])


def formulas_of(function, crowd=8):
    return Formulas.of(function, 0.0, crowd)


def windows(x, count):
    """With a count that is traced, JAX makes a `while_loop` of it, and otherwise a scan."""

    def one_more(k, total):
        return total + ((x > 0.3 + 0.2 * k) & (x < 0.3002 + 0.2 * k))

    return jax.lax.fori_loop(0, count + 0, one_more, 0.0)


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
        lambda x: windows(x, 3),
        lambda x: windows(x, jnp.array(3)),
        jax.custom_batching.sequential_vmap(lambda x: x < 0.3),
        lambda x: jnp.argmin(abs(x - np.array([0, 0.6, 2]))),
        lambda x: jnp.stack([x, 0.6 - x, -1]).max(),
        lambda x: jnp.argsort(jnp.stack([2, x, 0.3])),
        lambda x: jnp.copysign(1, x - 0.3),
        lambda x: jnp.angle(-1 + 1j * (x - 0.3)),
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
        "fori_loop",
        "while_loop",
        "custom_vmap",
        "nearest",
        "largest",
        "order",
        "copysign",
        "angle",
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
        flips = jax.tree.map(lambda leaf: leaf[0], flips_at(formulas, 2.0, 1e-14))
        return flips.shifts(formulas, 2.0)[0]

    assert jax.jit(jax.grad(root))(4.0) == pytest.approx(1 / 4, rel=1e-12)
    assert jax.jit(jax.hessian(root))(4.0) == pytest.approx(-1 / 32, rel=1e-12)


def test_an_unknown_operation_is_refused_unless_breakpoints_are_given():
    unknown = Primitive("unheard_of")
    unknown.def_impl(lambda x: x)
    unknown.def_abstract_eval(lambda x: x)
    with pytest.raises(NotImplementedError, match=r"`unheard_of`.*breakpoints="):
        formulas_of(unknown.bind).switches(jnp.ones(()))
    told = Formulas.of(lambda x: unknown.bind(x) < 2, 0.0, 8, is_told=True)
    assert told.switches(jnp.ones(())).levels.tolist() == [-1]
