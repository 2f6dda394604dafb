"""Holding a derivative to `rtol`, by cutting each of the field's steps into as many as it needs.

A step that is right for a field need not be right for its derivative: a plane wave is exact at any
step, and its sidebands are not. So after a pass, steps beside three rows are tried again as halves,
with the derivative. If their errors are small it is right. If not, the pass is repeated with shorter
steps, until those errors are small or two passes agree.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.alerts import About, Alert, Announcement
from ..._support.warnings import StepWarning
from ..._tracing.loops import ready_for_loop, worst_of_batch
from ..control.control import Accuracy
from ..control.halving import rounding_of_a_step
from ..control.waves import MOST_TURN, fastest_wave
from ..wording import Wording
from .modes import Mode, Trial
from .passes import Passes

# In units of rtol, where 100 is promised: the tried steps' errors, added up over the run; the change
# from one pass to the next; and the waves that may be too fast for the steps.
_TRIED, _CHANGE, _WAVES = 30, 50, 60
# A pass takes at most so many times the field's steps, and so many steps times points.
_FINEST, _MOST_WORK = 4096, 2**32


class _State(NamedTuple):
    refinement: jax.Array  # of the last pass
    factor: jax.Array  # to the next, or 1 if there is none
    result: Any
    error: jax.Array  # that may be left in it, or 0 if it is right


def accurately(mode: Mode, passes: Passes, rows: jax.Array, accuracy: Accuracy) -> tuple[Any, Any]:
    """The derivative, and the refinement that it took."""
    steps, rtol = passes.steps, accuracy.rtol
    finest = _finest(passes)
    # A derivative that comes from no finite number, or from no step, cannot be mended.
    is_hopeless = ~mode.is_finite() | (steps.bounds[-1] == steps.bounds[0])

    def again(last: _State) -> _State:
        refinement = last.refinement * last.factor
        own = dataclasses.replace(passes, steps=steps.refined(refinement))
        result = mode.over(own, rows)
        trials, too_fast = _tried(mode, own, rows, result, accuracy)
        tried = mode.error(passes.stepping.equation, trials, result)
        is_singular = ~_is_finite(_unstacked(trials.halves)[0]) & (refinement >= 16)
        change = jnp.where(last.factor > 1, mode.change(result, last.result, trials), jnp.inf)
        change = change * accuracy.rows / steps.rows
        is_right = ((tried <= _TRIED * rtol) | (change <= _CHANGE * rtol)) & (too_fast <= 1)
        is_right = (is_right & _is_finite(result)) | is_hopeless | is_singular
        wanted = jnp.fmax(jnp.ceil(too_fast), jnp.where((last.factor > 1) & ~(change < 0.3), 4, 2))
        factor = worst_of_batch(jnp.where(is_right, 1, jnp.minimum(wanted, 16)).astype(int))
        error = jnp.where(
            is_right, 0, jnp.where(too_fast <= 1, jnp.fmin(jnp.fmin(tried, change), 1), 1)
        )
        return _State(
            refinement, jnp.minimum(factor, finest // refinement), result, error.astype(float)
        )

    def goes_on(state: _State) -> jax.Array:
        return (state.factor > 1) | (state.refinement == 0)

    one = jnp.array(1, int)
    start = _State(0 * one, one, mode.blank(passes, rows), jnp.zeros(()))
    end = lax.while_loop(
        goes_on,
        lambda last: again(last._replace(refinement=jnp.maximum(last.refinement, 1))),
        ready_for_loop(start, rows, mode, passes.stepping, steps),
    )
    if accuracy.origin is None:
        return end.result, end.refinement
    facts = {"error": end.error, "refinement": end.refinement}
    alert = Alert(StepWarning, About(accuracy.wording, _write), end.error > 0, **facts)
    return Announcement([alert], accuracy.origin).before(end.result), end.refinement


def _finest(passes: Passes) -> jax.Array:
    bounds, size = passes.steps.bounds, passes.stepping.equation.space.size
    finest = jnp.clip(_MOST_WORK / size / jnp.maximum(bounds[-1] - bounds[0], 1), 4, _FINEST)
    finest = jnp.minimum(finest, jnp.iinfo(bounds.dtype).max // jnp.maximum(2 * bounds[-1], 1))
    if type(passes) is Passes:
        finest = jnp.minimum(finest, passes.steps.room // jnp.diff(bounds).max(initial=1))
    return jnp.maximum(finest, 1).astype(int)


def _tried(mode: Mode, passes: Passes, rows: jax.Array, result: Any, accuracy: Accuracy) -> Any:
    """The trials, and the factor by which the derivative's waves need shorter steps."""
    steps, stepping = passes.steps, passes.stepping
    pace = stepping.method.pace(stepping.equation)
    sizes = jax.vmap(lambda step: steps.block_at(step).size)(
        jnp.minimum(steps.bounds, steps.bounds[-1] - 1)
    )

    def trial(sample: tuple[jax.Array, jax.Array]) -> tuple[Trial, jax.Array]:
        row, vector = sample
        few, psi = steps.beside_row(row, pace.fewest, stepping.equation.varies), rows[row]
        whole, halves = _unstacked(
            lax.map(
                lambda parts: mode.from_row(passes.for_one_block(few.refined(parts)), psi, vector),
                jnp.array([1, 2]),
            )
        )
        block, count = few.block(jnp.array(0)), few.bounds[1] - few.bounds[0]
        noise = 4 * rounding_of_a_step(stepping) * jnp.sqrt(count)
        too_fast = jnp.zeros(())
        if pace.samples_terms:
            here, spacing = stepping.from_row(block.start).equation.here(), abs(stepping.spacing)
            waves = mode.waves(here, psi, vector)
            rate = fastest_wave(
                here, psi, waves, 2 * spacing * accuracy.rows, _WAVES * accuracy.rtol
            )
            too_fast = rate * spacing * block.size / MOST_TURN
        return Trial(psi, whole, halves, accuracy.rows / (count * block.size), noise), too_fast

    chosen, vectors = mode.samples(rows, result, sizes.argmax())
    trials, too_fast = lax.map(trial, (chosen, jnp.where(jnp.isfinite(vectors), vectors, 0)))
    return trials, too_fast.max()


def _unstacked(pair: Any) -> tuple[Any, Any]:
    return jax.tree.map(lambda own: own[0], pair), jax.tree.map(lambda own: own[1], pair)


def _is_finite(tree: Any) -> jax.Array:
    return jnp.array([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(tree)]).all()


def _write(wording: Wording, member: str, error: float, refinement: int) -> str:
    amount = "any amount" if error >= 1 else f"{error:.0e} of its size"
    return (
        f"this derivative may be wrong by {amount}{member}: it needs steps more than {refinement} "
        f"times as short as the field's, and that is the limit. {wording.if_derivative_unsettled}"
    )
