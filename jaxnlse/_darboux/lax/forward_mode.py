"""Derivatives of a function of a seed and eigenvalues, taken forward whichever way they are asked.

Each part of its result must depend on m and, analytically, on one eigenvalue alone. Then two
derivatives give all the others, and a gradient need not compile the way back through its loops.
"""

import operator
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._tracing.promotion import entry_point
from ..seeds import Elliptic

Function = Callable[[Elliptic, jax.Array], Any]


def in_forward_mode(function: Function, later_axes: Any) -> Function:
    """`later_axes` says for each part how many axes follow that of the eigenvalues, or None."""
    wrapped = eqx.filter_custom_jvp(function)

    @wrapped.def_jvp
    @entry_point
    def jvp(primals: Any, tangents: Any) -> tuple[Any, Any]:
        (seed, eigenvalues), in_m, in_eigenvalues = primals, tangents[0].m, tangents[1]

        def shifted(by: jax.Array) -> Any:
            moved = seed if in_m is None else jax.tree.map(lambda m: m + by[0], seed)
            return function(moved, eigenvalues if in_eigenvalues is None else eigenvalues + by[-1])

        def along(direction: jax.Array) -> tuple[Any, Any]:
            return jax.jvp(shifted, (jnp.zeros_like(direction),), (direction,))

        if in_m is None or in_eigenvalues is None:  # a batch of one would only add to the wait
            value, slopes = along(jnp.ones(1))
            both = slopes, slopes
        else:
            value, slopes = jax.vmap(along, out_axes=(None, 0))(jnp.eye(2))
            both = tuple(jax.tree.map(operator.itemgetter(i), slopes) for i in range(2))

        def change(with_m: jax.Array, with_eigenvalue: jax.Array, later: int | None) -> jax.Array:
            total = jnp.zeros_like(with_m) if in_m is None else with_m * in_m
            if in_eigenvalues is None or later is None:
                return total
            return total + with_eigenvalue * in_eigenvalues.reshape(-1, *(1,) * later)

        return value, jax.tree.map(change, *both, later_axes)

    return wrapped
