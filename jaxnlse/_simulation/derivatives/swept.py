"""A run's rows with derivatives from the kernel.

The kernel goes back from rows that the loop has kept, and JAX differentiates the observer. If all
the rows would take too much memory, the loop keeps a few, and the rest are redone a part at a time.
"""

import dataclasses
import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._support.shortcut import Shortcut, by_shortcut
from ..._support.standing import standing_for
from ..control.control import Stepping, StepsTaken
from ..integrators.kernel.sweeps import Sweeps
from ..loop import Run
from .replayed import after

# 67 MB for a run and four times that for a batch, and as much again for their cotangents.
_MOST_POINTS_KEPT, _MOST_IN_A_BATCH = 2**22, 2**24

Point = tuple[Stepping, jax.Array]


def with_anchors(run: Run, psi0: jax.Array) -> Run:
    """The same run, keeping what `swept` needs."""
    if run.observer is None:
        return run
    all_fit = run.rows <= min(
        _MOST_POINTS_KEPT / psi0.shape[-1], _MOST_IN_A_BATCH / max(1, psi0.size)
    )
    return dataclasses.replace(run, anchor_spacing=1 if all_fit else math.isqrt(run.rows))


def swept(
    run: Run, steps: StepsTaken, psi0: jax.Array, seen: Any, anchors: Any
) -> tuple[jax.Array, Any]:
    """The last field and what is seen of every row, which the loop found `with_anchors`."""
    if run.observer is None:
        return seen[-1], by_shortcut(_Rows(seen, steps), (run.stepping, psi0))
    if run.anchor_spacing == 1:
        again = _observed(run, by_shortcut(_Rows(anchors, steps), (run.stepping, psi0)))
    else:
        again = after(run.read(psi0), _in_parts(run, steps, psi0, anchors))
    return anchors[-1], standing_for(seen, again)


def _in_parts(run: Run, steps: StepsTaken, psi0: jax.Array, anchors: jax.Array) -> Any:
    spacing = run.anchor_spacing or 1
    count, remainder = divmod(run.rows, spacing)

    def part(psi: jax.Array, index: Any, rows: int = spacing) -> tuple[jax.Array, Any]:
        own, point = steps.part(index * spacing, rows), (run.stepping, psi)
        stepping, start = lax.stop_gradient(point)
        found = by_shortcut(_Rows(_sweeps(stepping).rows(own.schedule(), start), own), point)
        return standing_for(anchors[index + 1], found[-1]), _observed(run, found[1:])

    psi, seen = lax.scan(jax.checkpoint(part, prevent_cse=False), psi0, jnp.arange(count))
    seen = jax.tree.map(lambda leaf: leaf.reshape(count * spacing, *leaf.shape[2:]), seen)
    if not remainder:
        return seen
    return jax.tree.map(lambda *both: jnp.concatenate(both), seen, part(psi, count, remainder)[1])


def _observed(run: Run, rows: jax.Array) -> Any:
    return lax.map(jax.checkpoint(lambda row: run.read(row), prevent_cse=False), rows)


class _Rows(Shortcut):
    """All the rows as a function of the stepping and the first row."""

    value: jax.Array
    steps: StepsTaken

    def plain(self, point: Point) -> jax.Array:
        return after(point[1], self.steps.replay(*point, lambda row: row)[1])

    def push(self, point: Point, direction: Any) -> jax.Array:
        (stepping, psi0), (change, tangent), slopes = point, direction, None
        if jax.tree.leaves(change):
            _, slopes = eqx.filter_jvp(_coefficients, (stepping,), (change,))
        tangent = jnp.zeros_like(psi0) if tangent is None else tangent
        return _sweeps(stepping).push(self.steps.schedule(), psi0, tangent, slopes)

    def pull(self, point: Point, cotangent: jax.Array, moving: Any) -> Any:
        stepping, wanted = point[0], any(jax.tree.leaves(moving[0]))
        first, gradient = _sweeps(stepping).pull(
            self.steps.schedule(), self.value, cotangent, wanted
        )
        if not wanted:
            return jax.tree.map(lambda _: None, stepping), first
        return eqx.filter_vjp(_coefficients, stepping)[1](gradient)[0], first


def _sweeps(stepping: Any) -> Sweeps:
    return Sweeps(stepping.method, stepping.terms, stepping.spacing)


def _coefficients(stepping: Any) -> jax.Array:
    return stepping.method.coefficients(stepping.terms, stepping.spacing)
