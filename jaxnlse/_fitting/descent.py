"""An Optax optimiser's steps, with the loss compiled into them just once."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from .wrappers import in_the_usual_form

# L-BFGS takes a first step as long as the gradient, so a loss flatter than this is magnified.
_LEAST_FIRST_STEP = 1e-3


class Point(NamedTuple):
    packed: Any
    loss: Any
    gradient: Any
    slope: Any  # the gradient's length

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.loss) and np.isfinite(self.slope))


class Descent:
    def __init__(self, objective: Callable[[Any], jax.Array], optimizer: Any, packed: Any) -> None:
        self._default = optimizer is None
        chosen = optax.lbfgs(memory_size=20) if self._default else optimizer
        self._optimizer, self._objective = in_the_usual_form(chosen, packed), objective
        self._first_state = self._state = _strongly_typed(self._optimizer.init(packed))
        self._scale = 0.0
        self._run = jax.jit(self._step)

    def evaluate(self, packed: Any) -> Point:
        """The loss and its gradient, by a step that goes nowhere.

        A function of its own would compile the loss a second time, which can take many seconds.
        """
        unknown = Point(packed, jnp.inf, optax.tree.zeros_like(packed), 0.0)
        return jax.block_until_ready(
            self._run(_strongly_typed(unknown), self._first_state, 1.0, False)[0]
        )

    def step(self, point: Point) -> Point:
        if not self._scale:
            shortfall = _LEAST_FIRST_STEP / float(point.slope) if self._default else 1
            self._scale = 2.0 ** max(0, round(math.log2(shortfall)))
        point, self._state = self._run(point, self._state, self._scale, True)
        return jax.block_until_ready(point)

    def _step(self, point: Point, state: Any, scale: Any, moving: Any) -> tuple[Point, Any]:
        gradient = optax.tree.scale(scale, point.gradient)
        update, state = self._optimizer.update(
            gradient,
            state,
            point.packed,
            value=scale * point.loss,
            grad=gradient,
            value_fn=lambda packed: scale * self._objective(packed),
        )
        packed = optax.tree.where(moving, optax.apply_updates(point.packed, update), point.packed)
        if self._default:  # its line search has already evaluated the new point
            found = optax.tree.get(state, "value"), optax.tree.get(state, "grad")
            loss, gradient = optax.tree.scale(1 / scale, found)
        else:
            loss, gradient = jax.value_and_grad(self._objective)(packed)
        return _strongly_typed((Point(packed, loss, gradient, optax.tree.norm(gradient)), state))


def _strongly_typed(tree: Any) -> Any:
    """Optax starts with weak types and returns strong ones, so jit would compile twice."""

    def strong(leaf: Any) -> jax.Array:
        leaf = jnp.asarray(leaf)
        return leaf.astype(leaf.dtype) if leaf.weak_type else leaf

    return jax.tree.map(strong, tree)
