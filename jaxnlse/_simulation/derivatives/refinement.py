"""Holding a derivative to `rtol`, by cutting each of the field's steps into as many as it needs.

A step that is right for a field need not be right for its derivative: a plane wave is exact at any
step, and its sidebands are not. So after a pass, the steps beside a few rows are tried again as
halves, with the derivative. If their errors are small, it is right. If not, the pass is repeated
with shorter steps, until those errors are small or the change from the last pass shows that little
error is left.
"""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.alerts import About, Alert, announce
from ..._support.warnings import StepWarning
from ..._tracing.loops import ready_for_loop, worst_of_batch
from ..control.control import Accuracy
from ..control.halving import rounding_of_a_step
from ..control.waves import MOST_TURN, fastest_wave, forcing
from ..wording import Wording
from .modes import Mode, Sample, Trial, is_finite
from .passes import Passes

# In units of rtol, of which 100 are promised: the tried steps' errors, added up over the run; the
# error that is left after two passes; and twice what the waves that are too fast may lose.
_TRIED, _CHANGE, _WAVES = 30, 50, 100
# A pass takes at most so many times the field's steps, and so many steps times points.
_FINEST, _MOST_WORK = 4096, 2**32
# From one pass to the next. A pass that is unstable shows waves that are not there.
_MOST_FACTOR = 8
# A derivative's fast waves may keep a scheme of higher order from showing more than this one.
_TRUSTED_ORDER = 4


class _State(NamedTuple):
    earlier: jax.Array  # the refinement of the last pass, or 0
    refinement: jax.Array  # of the next, or no more than that if there is none
    result: Any
    error: jax.Array  # that may be left in it, or 0 if it is right
    tried: jax.Array  # the error that its trials foretold, or 0 if they could not follow its waves


@dataclasses.dataclass(frozen=True)
class Refiner:
    mode: Mode
    passes: Passes
    rows: jax.Array
    accuracy: Accuracy
    needs_room: bool  # as pure JAX does for a second derivative

    def derivative(self) -> tuple[Any, jax.Array]:
        """The derivative, and the refinement that it took."""
        mode, rows, accuracy = self.mode, self.rows, self.accuracy
        first = self._too_fast(self.passes.steps, mode.given())
        first = worst_of_batch(jnp.clip(jnp.ceil(first), 1, self._finest()).astype(int))
        blank, zero = mode.blank(self.passes, rows), jnp.zeros(())
        start = _State(jnp.array(0, int), first, blank, zero, zero)
        start = ready_for_loop(start, rows, mode)
        end = lax.while_loop(lambda last: last.refinement > last.earlier, self._next, start)
        if accuracy.origin is None:
            return end.result, end.earlier
        facts = {"error": end.error, "refinement": end.earlier}
        alert = Alert(StepWarning, About(accuracy.wording, _write), end.error > 0, **facts)
        return announce(end.result, [alert], accuracy.origin), end.earlier

    def _next(self, last: _State) -> _State:
        steps, finest = self.passes.steps.refined(last.refinement), self._finest()
        result = self.mode.over(dataclasses.replace(self.passes, steps=steps), self.rows)
        error, tried, too_fast = self._doubts(steps, result, last)
        # No shorter step mends what comes from no step, or from a number that is not finite.
        is_done = (steps.bounds[-1] == steps.bounds[0]) | self.mode.is_singular(result)
        is_done |= (error == 0) & (too_fast <= 1) & is_finite(result)
        factor = jnp.where(
            is_finite(result), jnp.clip(jnp.ceil(too_fast), 2, _MOST_FACTOR), _MOST_FACTOR
        )
        gives_up = ~is_finite(result) & (last.refinement >= _MOST_FACTOR**2)
        later = last.refinement * worst_of_batch(
            jnp.where(is_done | gives_up, 1, factor).astype(int)
        )
        later = jnp.where(2 * last.refinement <= finest, jnp.minimum(later, finest), 0)
        error = jnp.where((error > 0) & (too_fast <= 1), jnp.minimum(error, 1), 1)
        error, tried = jnp.where(is_done, 0, error), jnp.where(too_fast <= 1, tried, 0)
        return _State(last.refinement, later, result, error.astype(float), tried.astype(float))

    def _doubts(self, steps: Any, result: Any, last: _State) -> tuple[jax.Array, ...]:
        """Its likely error, or 0 if that is small; the trials' own; and the largest `_too_fast`."""
        mode, accuracy, equation = self.mode, self.accuracy, self.passes.stepping.equation
        samples = mode.samples(equation, self.rows, result, self._calmest())
        samples = jax.tree.map(lambda *leaves: jnp.stack(leaves), *samples)
        trials = lax.map(functools.partial(self._trial, steps), samples)
        too_fast = lax.map(functools.partial(self._too_fast, steps), samples).max()
        tried = mode.foretold(samples, trials, result)
        change = mode.change(equation.space, self.rows[0], (result, last.result), trials)
        change = jnp.where(last.earlier > 0, change * accuracy.rows / steps.rows, jnp.inf)
        left = change * self._share_left(tried, last.tried)
        is_small = (tried <= _TRIED * accuracy.rtol) | (left <= _CHANGE * accuracy.rtol)
        return jnp.where(is_small, 0, jnp.fmin(tried, change)), tried, too_fast

    def _share_left(self, tried: jax.Array, tried_before: jax.Array) -> jax.Array:
        """The error of the finer of two passes, as a share of their difference.

        It is Richardson's estimate, as far as the trials confirm that the errors have fallen.
        """
        by_order = 1 / (2.0 ** jnp.minimum(self.passes.stepping.method.order, _TRUSTED_ORDER) - 1)
        has_fallen = 2 * tried < tried_before
        by_trials = tried / jnp.where(has_fallen, tried_before - tried, 1)
        return jnp.where(has_fallen, jnp.maximum(by_trials, by_order), 1)

    def _trial(self, steps: Any, sample: Sample) -> Trial:
        (row, vector, _), stepping, psi = sample, self.passes.stepping, self.rows[sample.row]
        pace = stepping.method.pace(stepping.equation)
        few = steps.beside_row(row, pace.fewest, stepping.equation.varies)
        block, count = few.block(jnp.array(0)), few.bounds[1] - few.bounds[0]

        def in_parts(parts: jax.Array) -> Any:
            return self.mode.from_row(self.passes.for_one_block(few.refined(parts)), psi, vector)

        both = lax.map(in_parts, jnp.array([1, 2]))
        whole, halves = (jax.tree.map(lambda pair, i=i: pair[i], both) for i in (0, 1))
        noise = 4 * rounding_of_a_step(stepping) * jnp.sqrt(count)
        span = jnp.maximum(count - pace.starting, 1) * block.size
        both = jax.tree.map(jnp.subtract, whole, halves), halves
        gaps, sizes = (self.mode.sizes(stepping.equation, psi, found) for found in both)
        return Trial(gaps, sizes, self.accuracy.rows / span, noise)

    def _too_fast(self, steps: Any, sample: Sample) -> jax.Array:
        """The factor by which the steps there must shrink, for the waves of its vector."""
        (row, vector, counts), stepping, psi = sample, self.passes.stepping, self.rows[sample.row]
        pace, spacing = stepping.method.pace(stepping.equation), jnp.abs(stepping.spacing)
        if not pace.samples_terms:
            return jnp.zeros(())
        block = steps.block_at(steps.step_beside(row))
        here = stepping.from_row(block.start + block.span / 2).equation.here()
        lost = forcing(here, psi, 2 * spacing * self.accuracy.rows)  # it feels |ψ|² twice
        waves = self.mode.waves(here, psi, vector)
        rate = fastest_wave(here, waves, lost, _WAVES * self.accuracy.rtol)
        return jnp.where(counts, rate * spacing * block.size / MOST_TURN, 0)

    def _calmest(self) -> jax.Array:
        """The row beside which the steps are longest."""
        steps, rows = self.passes.steps, jnp.arange(len(self.rows))
        return jax.vmap(lambda row: steps.block_at(steps.step_beside(row)).size)(rows).argmax()

    def _finest(self) -> jax.Array:
        bounds, size = self.passes.steps.bounds, self.passes.stepping.equation.space.size
        finest = jnp.clip(_MOST_WORK / size / jnp.maximum(bounds[-1] - bounds[0], 1), 4, _FINEST)
        finest = jnp.minimum(finest, jnp.iinfo(bounds.dtype).max // jnp.maximum(2 * bounds[-1], 1))
        if self.needs_room:
            finest = jnp.minimum(finest, self.passes.most_refinement())
        return jnp.maximum(finest, 1).astype(int)


def _write(wording: Wording, member: str, error: float, refinement: int) -> str:
    amount = "any amount" if error >= 1 else f"{error:.0e} of its size"
    return (
        f"this derivative may be wrong by {amount}{member}: steps {refinement} times as short as "
        "the field's are still too long for it, and that is the limit. "
        + wording.if_derivative_unsettled
    )
