"""The steps of an Optax optimiser. Importing Optax is slow, so this is imported on demand."""

from typing import Any

import jax
import jax.numpy as jnp
import optax

from .._support.aliases import PyTree
from .._tracing.program import Program
from .objective import Objective, Point, run
from .wrappers import in_the_usual_form


class OptaxSteps:
    """An optimiser is made of closures, so it too is known by its trace."""

    def __init__(self, objective: Objective, optimizer: Any) -> None:
        start = objective.parameters.reals(objective.parameters.start)
        self._objective, self._optimizer = objective, in_the_usual_form(optimizer, start)
        self._state = run(Program(self._begun, start, free_numbers=True), start)
        self._programs: dict[Any, Program] = {}

    def step(self, point: Point) -> Point:
        parameters = self._objective.parameters
        reals, gradient = parameters.reals(point.vector), parameters.reals(point.gradient)
        argument = reals, parameters.dtype.type(point.loss), gradient, self._state
        leaves, tree = jax.tree.flatten(self._state)
        if (types := (tree, *map(jax.typeof, leaves))) not in self._programs:
            program = Program(self._stepped, argument, free_numbers=True)
            self._programs[types] = jax.device_put(program)
        reals, self._state = jax.block_until_ready(run(self._programs[types], argument))
        return self._objective(parameters.vector(reals))

    def _begun(self, reals: PyTree) -> PyTree:
        return _strongly_typed(self._optimizer.init(reals))

    def _stepped(self, argument: tuple[PyTree, jax.Array, PyTree, PyTree]) -> tuple[PyTree, PyTree]:
        reals, loss, gradient, state = argument
        update, state = self._optimizer.update(
            gradient, state, reals, value=loss, grad=gradient, value_fn=self._objective.traced
        )
        return optax.apply_updates(reals, update), _strongly_typed(state)


def _strongly_typed(tree: PyTree) -> PyTree:
    """Optax starts with weak types and returns strong ones, so jit would compile twice."""
    return jax.tree.map(lambda leaf: jnp.array(leaf, jnp.result_type(leaf)), tree)
