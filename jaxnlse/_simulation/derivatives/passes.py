"""Passes over some steps for the rows and their first derivatives, in pure JAX or on the kernel."""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._native.stepping.binding import Kernel, Task
from ..._support.aliases import Array, PyTree
from ..control.record import RecordedBlock
from ..kernel.tables import kernel_for
from ..stepping import Stepping
from .stack import Stack


@dataclasses.dataclass(frozen=True)
class Passes:
    """In pure JAX, which defines them.

    A change of the stepping, or a gradient in it, is like it with None for each leaf that is held.
    """

    steps: Any
    stepping: Stepping

    def values(self, psi0: jax.Array, order: int = 1) -> jax.Array:
        """All the rows, with their derivatives in the place of a jump up to `order`."""
        return after(psi0, self.steps.replay(self.stepping, psi0, lambda row: row, order)[1])

    def jvp(self, psi0: jax.Array, tangent: jax.Array, change: PyTree) -> jax.Array:
        """The tangents of the rows."""
        return eqx.filter_jvp(self._rows, (self.stepping, psi0), (change, tangent))[1]

    def vjp(self, rows: jax.Array, cotangents: jax.Array, moving: PyTree) -> tuple[Any, jax.Array]:
        """The gradient in the leaves of the stepping that are `moving`, and in the first row."""
        return pulled_back(self._rows, self.stepping, moving, rows[0])[1](cotangents)

    def for_one_block(self, steps: Any) -> "Passes":
        """Over a few steps instead, from `RecordedSteps.beside_row`."""
        return type(self)(steps, self.stepping)

    def span(self, block: RecordedBlock) -> tuple[jax.Array, jax.Array]:
        """Its first step within the pass, and the one after its last."""
        bounds = self.steps.bounds
        return jnp.maximum(block.first, bounds[0]), jnp.minimum(block.last, bounds[-1])

    def most_refinement(self) -> Any:
        """The most parts into which each recorded step can be cut, within their room."""
        return self.steps.room // jnp.diff(self.steps.bounds).max(initial=1)

    def _rows(self, stepping: Stepping, psi0: jax.Array) -> jax.Array:
        return dataclasses.replace(self, stepping=stepping).values(psi0)


class KernelPasses(Passes):
    """For steps that share one table of coefficients, which is all that has a derivative there."""

    def values(self, psi0: jax.Array, order: int = 1) -> jax.Array:
        return self._forward("rows", first=psi0)

    def jvp(self, psi0: jax.Array, tangent: jax.Array, change: PyTree) -> jax.Array:
        slopes = None
        if jax.tree.leaves(change):
            slopes = eqx.filter_jvp(self._table, (self.stepping,), (change,))[1]
        return self._forward("tangents", first=psi0, first_tangent=tangent, slopes=slopes)

    def vjp(self, rows: jax.Array, cotangents: jax.Array, moving: PyTree) -> tuple[Any, jax.Array]:
        wanted = ["first_cotangent"] + ["gradient"] * any(jax.tree.leaves(moving))
        first, *gradient = self._kernel(self.stepping).call(
            Task.VJP, self.steps.schedule(), *wanted, rows=rows, cotangents=cotangents
        )
        if not gradient:
            return eqx.filter(self.stepping, moving), first
        return pulled_back(self._table, self.stepping, moving)[1](*gradient)[0], first

    def for_one_block(self, steps: Any) -> Passes:
        return KernelPasses(steps, self.stepping)

    def most_refinement(self) -> Any:
        return jnp.inf

    def _forward(self, wanted: str, **given: jax.Array | None) -> jax.Array:
        return self._kernel(self.stepping).call(Task.JVP, self.steps.schedule(), wanted, **given)[0]

    def _kernel(self, stepping: Any) -> Kernel:
        if stepping.equation.varies:
            stepping = self.steps.block(jnp.array(0)).stepping(stepping, self.steps.bounds[0])
        return kernel_of(stepping)

    def _table(self, stepping: Stepping) -> Array:
        return self._kernel(stepping).coefficients


def after(first: Any, later: Any) -> Any:
    """What is seen of one row, and then of the rest."""
    return jax.tree.map(
        lambda one, rest: jnp.concatenate([jnp.asarray(one)[None], rest]), first, later
    )


def block_start_on_top(
    starts: Stack, steps: Any, block: RecordedBlock, rows: jax.Array, through: Any
) -> Stack:
    """`through(number, psi)` gives a block's last field.

    If a block starts between two rows, then another starts at the earlier of them.
    """
    row = (
        jnp.searchsorted(steps.bounds, jnp.maximum(block.first, steps.bounds[0]), side="right") - 1
    )
    first = steps.block_at(steps.bounds[row]).number.astype(int)
    return starts.resting_on(first, rows[row]).down_to(block.number.astype(int), through)


def pulled_back(function: Any, stepping: Stepping, moving: PyTree, *others: jax.Array) -> Any:
    """`jax.vjp`, in only those leaves of the stepping."""
    moved, held = eqx.partition(stepping, moving)
    return jax.vjp(lambda leaves, *rest: function(eqx.combine(leaves, held), *rest), moved, *others)


def kernel_of(stepping: Any) -> Kernel:
    return kernel_for(stepping.equation, stepping.method, stepping.spacing, stepping.lanes)
