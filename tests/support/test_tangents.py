"""What the parameters of a `grad` can do to a value, as seen from inside it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnlse._tracing.primitives.tangents import typical_tangent

ONE, OTHER = np.array([1.0, 2.0, 0.0]), np.array([0.0, 0.0, 1.0])


def seen(p):
    value = jnp.sin(p[0]) * ONE + 1e-9 * p[1] * OTHER + 5
    return value.sum(), typical_tangent(value)


def grad(function):
    return lambda p: jax.grad(function, has_aux=True)(p)[1]


def in_a_batch(p):
    totals, samples = jax.vmap(seen)(p[None])
    return totals[0], samples[0]


@pytest.mark.parametrize(
    "find",
    [
        grad(seen),
        jax.jit(grad(seen)),
        grad(jax.jit(seen)),
        grad(in_a_batch),
        lambda p: jax.vmap(grad(seen))(p[None])[0],
    ],
)
def test_each_parameter_counts_alike_and_moves_it_only_as_it_can(find):
    first, second, third = find(jnp.ones(2))
    assert second == pytest.approx(2 * first) and 0.3 < third / second < 3


def test_it_is_zero_with_no_grad():
    for find in (seen, jax.jit(seen), jax.jacfwd(seen, has_aux=True)):
        assert not find(jnp.ones(2))[1].any()


def test_what_cannot_be_run_forward_may_change_in_any_way():
    same = jax.custom_vjp(lambda value: value)
    same.defvjp(lambda value: (value, None), lambda _, back: (back,))
    assert grad(lambda p: (p, typical_tangent(same(p * ONE))))(1.0).all()


def test_only_if_cheap_it_follows_neither_a_loop_nor_many_parameters():
    def looped(p):
        return p, typical_tangent(jax.lax.map(lambda value: p * value, ONE), only_if_cheap=True)

    assert grad(looped)(1.0).all()
    assert not grad(lambda p: (p.sum(), typical_tangent(p, only_if_cheap=True)))(jnp.ones(99)).any()
