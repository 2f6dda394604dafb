"""Derivatives of a function of a seed and eigenvalues, taken forward whichever way they are asked.

Each part of its result must depend on m and, analytically, on one eigenvalue alone. Then two
derivatives give all the others, and a gradient need not compile the way back through its loops.
"""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._support.precision import promotes_like_numpy
from ..seeds import Elliptic

Function = Callable[[Elliptic, jax.Array], Any]


def in_forward_mode(function: Function, later_axes: Any) -> Function:
    """`later_axes` says for each part how many axes follow that of the eigenvalues, or None."""
    wrapped = eqx.filter_custom_jvp(function)

    @wrapped.def_jvp
    @promotes_like_numpy
    def jvp(primals: Any, tangents: Any) -> tuple[Any, Any]:
        (seed, eigenvalues), in_m, in_eigenvalues = primals, tangents[0].m, tangents[1]

        def shifted(by: jax.Array) -> Any:
            moved = seed if in_m is None else jax.tree.map(lambda m: m + by[0], seed)
            return function(moved, eigenvalues if in_eigenvalues is None else eigenvalues + by[1])

        def along(direction: jax.Array) -> tuple[Any, Any]:
            return jax.jvp(shifted, (jnp.zeros(2),), (direction,))

        value, slopes = jax.vmap(along, out_axes=(None, 0))(jnp.eye(2))

        def change(slope: jax.Array, later: int | None) -> jax.Array:
            total = jnp.zeros_like(slope[0]) if in_m is None else slope[0] * in_m
            if in_eigenvalues is None or later is None:
                return total
            return total + slope[1] * in_eigenvalues.reshape(-1, *(1,) * later)

        return value, jax.tree.map(change, slopes, later_axes)

    return wrapped
