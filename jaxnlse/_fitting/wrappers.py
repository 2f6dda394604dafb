"""Optax's optimisers, with those that are called differently brought into line."""

from typing import Any

import jax
import optax

from .._support.checks import show


def in_the_usual_form(optimizer: Any, params: Any) -> optax.GradientTransformationExtraArgs:
    if isinstance(optimizer, optax.MultiSteps):
        return optax.GradientTransformationExtraArgs(optimizer.init, optimizer.update)
    if not isinstance(optimizer, optax.GradientTransformation):
        raise TypeError(
            f"optimizer must be an Optax optimiser, such as optax.adam(1e-2), got {show(optimizer)}"
        )
    if _looks_ahead(optimizer, params):
        optimizer = _with_slow_weights(optimizer)
    return optax.with_extra_args_support(optimizer)


def _looks_ahead(optimizer: optax.GradientTransformation, params: Any) -> bool:
    try:
        state = jax.eval_shape(optimizer.init, optax.LookaheadParams.init_synced(params))
    except (AttributeError, KeyError, TypeError, ValueError):  # it needs the parameters' own shape
        return False
    parts = jax.tree.leaves(state, is_leaf=lambda part: isinstance(part, optax.LookaheadState))
    return any(isinstance(part, optax.LookaheadState) for part in parts)


def _with_slow_weights(optimizer: optax.GradientTransformation) -> optax.GradientTransformation:
    """`lookahead` has two sets of parameters. The slow one is kept in the state."""

    def init(params: Any) -> Any:
        return params, optimizer.init(optax.LookaheadParams.init_synced(params))

    def update(gradient: Any, state: Any, params: Any) -> Any:
        slow, inner = state
        moves, inner = optimizer.update(gradient, inner, optax.LookaheadParams(params, slow))
        return moves.fast, (optax.apply_updates(slow, moves.slow), inner)

    return optax.GradientTransformation(init, update)
