import dataclasses
import functools
import types

import jax
import jax.extend
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import quick_only

import jaxnlse as nl
from jaxnlse._tracing import caches

NOTEBOOK = """
scale, settings, offsets = 1.0, {"power": 1}, np.zeros(1)

def helper(value):
    return scale * value ** settings["power"] + offsets[0]

def function(value):
    return (lambda: helper(value.real.max()))()
"""
CALLERS = {
    "ensemble": lambda function: nl.ensemble(function, np.array([2.0])),
    "observe": lambda function: nl.observe(function, [2, 2], nl.Box((0, 0.1), 1, nt=2, nx=2)),
}


@pytest.mark.parametrize("name", quick_only(CALLERS, "ensemble"))
def test_a_changed_global_is_seen_and_nothing_else_compiles_again(name, compilations):
    cells = {"np": np}
    for cell, expected in [
        (NOTEBOOK, 2),
        ("scale = 3.0", 6),
        ("settings['power'] = 2", 12),
        ("offsets[0] = 1", 13),
        ("unrelated = 5", 13),
    ]:
        exec(cell, cells)
        compilations.clear()
        assert np.asarray(CALLERS[name](cells["function"]))[0] == expected
    assert not compilations


@dataclasses.dataclass
class Scaled:
    """Unhashable, as every plain dataclass is."""

    factor: float

    def __call__(self, value):
        return self.factor * value.real.max()


def readers(holder):
    """Functions that reach `holder.factor`, each by another route."""
    module = types.ModuleType("helpers")
    module.holder = holder
    exec("def helper(value): return holder(value)", vars(module))

    @jax.custom_jvp
    def ruled(value):
        return value

    ruled.defjvps(lambda tangent, *_: holder.factor * tangent)
    return {
        "object": holder,
        "method": holder.__call__,
        "decorator": functools.wraps(holder)(lambda value: holder(value)),
        "module": lambda value: module.helper(value),
        "vmap": lambda value: jax.vmap(holder)(value[None])[0],
        "grad": lambda value: jax.grad(lambda a: a * holder(value))(1.0),
        "array": lambda value: (np.full(2, holder.factor) * value.real.max()).mean(),
        "rule": lambda value: jax.grad(ruled)(1.0) * value.real.max(),
    }


@pytest.mark.thorough
@pytest.mark.parametrize("route", readers(Scaled(1)))
@pytest.mark.parametrize("name", CALLERS)
def test_a_sweep_sees_each_value_however_it_is_reached(name, route):
    holder = Scaled(1.0)
    function = readers(holder)[route]
    for holder.factor in (1.0, 2.0, 3.0):
        assert np.asarray(CALLERS[name](function))[0] == 2 * holder.factor


@pytest.mark.parametrize("name", CALLERS)
def test_a_new_function_with_the_same_trace_does_not_compile_again(name, compilations):
    for weights in (jnp.ones(3), jnp.arange(3.0) * 2):
        compilations.clear()
        found = CALLERS[name](lambda value, weights=weights: weights * value.real.max())
        np.testing.assert_array_equal(np.asarray(found)[0], 2 * np.asarray(weights))
    assert not compilations


@pytest.mark.parametrize("name", quick_only(CALLERS, "ensemble"))
def test_programs_do_not_pile_up_and_the_users_own_are_kept(name, monkeypatch):
    monkeypatch.setattr(caches, "MOST_FUNCTIONS", 2)
    holder = Scaled(1.0)
    users_own = jax.jit(lambda value: holder(value))
    assert users_own(np.ones(1)) == 1
    holder.factor, alive = 5.0, []
    for power in range(4, 10):
        found = CALLERS[name](lambda value, power=power: value.real.max() ** power)
        assert np.asarray(found)[0] == 2**power
        alive.append(len(jax.extend.backend.get_backend().live_executables()))
    assert max(alive[4:]) <= max(alive[2:4])
    assert users_own(np.ones(1)) == 1
