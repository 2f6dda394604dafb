"""The steps of an Optax optimiser. Importing Optax is slow, so this is imported on demand."""

from typing import Any

import jax
import jax.numpy as jnp
import optax

from .._support.aliases import PyTree
from .._support.checks import show
from .._tracing.compiling.compiled import compiled
from .._tracing.program import Program
from .objective import Objective, Point


class OptaxSteps:
    """An optimiser is made of closures, so it too is known by its trace."""

    def __init__(self, objective: Objective, optimizer: Any, first: Point) -> None:
        start = objective.parameters.reals(first.vector)
        self._objective, self._optimizer = objective, _in_the_usual_form(optimizer, start)
        self._state = _run(Program(self._begun, start, free_numbers=True), start)
        self._programs: dict[Any, Program] = {}

    def step(self, point: Point) -> Point:
        parameters = self._objective.parameters
        reals, gradient = parameters.reals(point.vector), parameters.reals(point.gradient)
        argument = reals, parameters.dtype.type(point.loss), gradient, self._state
        leaves, tree = jax.tree.flatten(self._state)
        if (types := (tree, *map(jax.typeof, leaves))) not in self._programs:
            program = Program(self._stepped, argument, free_numbers=True)
            self._programs[types] = jax.device_put(program)
        reals, self._state = jax.block_until_ready(_run(self._programs[types], argument))
        return self._objective(parameters.vector(reals))

    def _begun(self, reals: PyTree) -> PyTree:
        return _strongly_typed(self._optimizer.init(reals))

    def _stepped(self, argument: tuple[PyTree, jax.Array, PyTree, PyTree]) -> tuple[PyTree, PyTree]:
        reals, loss, gradient, state = argument
        update, state = self._optimizer.update(
            gradient, state, reals, value=loss, grad=gradient, value_fn=self._objective.traced
        )
        return optax.apply_updates(reals, update), _strongly_typed(state)


@compiled
def _run(program: Program, argument: PyTree) -> PyTree:
    return program(argument)


def _strongly_typed(tree: PyTree) -> PyTree:
    """Optax starts with weak types and returns strong ones, so jit would compile twice."""
    return jax.tree.map(lambda leaf: jnp.array(leaf, jnp.result_type(leaf)), tree)


def _in_the_usual_form(optimizer: Any, params: Any) -> optax.GradientTransformationExtraArgs:
    """A few of Optax's optimisers are called differently from the rest."""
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
    """A bare `lookahead` is known by its module, and one within a chain by its state."""
    if getattr(optimizer.init, "__module__", None) == optax.lookahead.__module__:
        return True  # it would log a complaint about these parameters
    state = jax.eval_shape(optimizer.init, params)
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
