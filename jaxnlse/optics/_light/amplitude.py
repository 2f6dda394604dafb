"""The square root of a power, which says so where it has no derivative."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.alerts import About, Alert, announce
from ..._support.aliases import Array
from ..._support.checks import failing_as_nan, namespace
from ..._support.warnings import InputWarning, Origin, users_line
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_traced


def root_of(value: Array, name: str) -> Array:
    if not is_traced(value) or failing_as_nan.value:
        return value**0.5
    return _root(name, users_line(), value)


def root_or_zero(powers: Array) -> Array:
    """For a curve that is dark in places. There it is 0, and so are its derivatives."""
    xp = namespace(powers)
    return xp.where(powers > 0, xp.sqrt(xp.where(powers > 0, powers, 1)), 0)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _root(name: str, origin: Origin, value: jax.Array) -> jax.Array:
    return jnp.sqrt(value)


@_root.defjvp
@entry_point
def _root_jvp(name: str, origin: Origin, primals: Any, tangents: Any) -> tuple[Any, Any]:
    alert = Alert(InputWarning, About(name, _at_zero), lax.stop_gradient(primals[0]) == 0)
    root = announce(jnp.sqrt(primals[0]), [alert], origin)
    return root, tangents[0] / (2 * root)


def _at_zero(name: str, member: str) -> str:
    return (
        f"{name} is 0{member}, where its square root has no derivative, so derivatives come out "
        "as NaN or inf; start from a small positive value, or vary the amplitude, as in "
        "Pulse(grid, amplitude * pulse.field)"
    )
