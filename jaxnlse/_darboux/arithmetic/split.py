"""Complex arrays held as two real ones, which XLA vectorises several times better."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

_T = TypeVar("_T")


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Split:
    real: jax.Array
    imag: jax.Array

    @classmethod
    def of(cls, z: Any) -> "Split":
        return cls(z.real, z.imag)

    def joined(self) -> jax.Array:
        return lax.complex(*jnp.broadcast_arrays(self.real, self.imag))

    def conjugate(self) -> "Split":
        return Split(self.real, -self.imag)

    def __getitem__(self, index: Any) -> "Split":
        return Split(self.real[index], self.imag[index])

    def __neg__(self) -> "Split":
        return Split(-self.real, -self.imag)

    def __add__(self, other: Any) -> "Split":
        return Split(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Any) -> "Split":
        return Split(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Any) -> "Split":
        if not isinstance(other, Split) and not jnp.iscomplexobj(other):
            return Split(self.real * other, self.imag * other)
        return Split(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )


def choose(condition: jax.Array, if_true: Any, if_false: Any) -> Any:
    """`jnp.where` for pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


def largest_part(z: Split) -> jax.Array:
    """A size that cannot overflow, for scale factors, which need no derivative."""
    return lax.stop_gradient(jnp.maximum(jnp.abs(z.real), jnp.abs(z.imag)))


def once(function: Callable[..., _T], *arguments: Any) -> _T:
    """`function(*arguments)`, computed once and kept in memory.

    XLA copies arithmetic that looks cheap into every place that uses its result. Each level of the
    recursion uses the one before several times, so the work would multiply with every level. On a
    CPU an optimisation barrier does not stop the copying, but a branch does: this one is always
    taken, and the barrier only hides that from XLA.
    """
    compute = jax.jit(lambda: function(*arguments))
    return lax.cond(
        lax.optimization_barrier(True),
        compute,
        lambda: jax.tree.map(jnp.zeros_like, compute.eval_shape()),
    )
