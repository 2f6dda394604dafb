"""L-BFGS, with the choices of Optax's, but in NumPy, so that only the loss is compiled."""

import collections
import math

import numpy as np

from .line_search import along_line
from .objective import Objective, Point

_MEMORY = 20
# The first step is as long as the gradient, so a loss flatter than this is magnified.
_LEAST_FIRST_STEP = 1e-3


class Lbfgs:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        # Of the latest steps: the move, the gradient's change, and 1 over their product.
        self._pairs: collections.deque[tuple[np.ndarray, np.ndarray, float]]
        self._pairs = collections.deque(maxlen=_MEMORY)
        self._magnified = 1.0

    @np.errstate(all="ignore")
    def step(self, point: Point) -> Point:
        if not self._pairs:
            self._magnified = 2.0 ** max(0, round(math.log2(_LEAST_FIRST_STEP / point.slope)))
        later = along_line(self._objective, point, -self._newton_step(point))
        move, change = later.vector - point.vector, later.gradient - point.gradient
        self._pairs.append((move, change, 1 / product if (product := move @ change) else 0.0))
        return later

    def _newton_step(self, point: Point) -> np.ndarray:
        """Nocedal's two loops."""
        if not self._pairs:
            return min(self._magnified, 1 / point.slope) * point.gradient
        step, shares = point.gradient, []
        for move, change, weight in reversed(self._pairs):
            shares.append(weight * (move @ step))
            step = step - shares[-1] * change
        move, change, _ = self._pairs[-1]
        step = step * (move @ change / square if (square := change @ change) else self._magnified)
        for move, change, weight in self._pairs:
            step = step + (shares.pop() - weight * (change @ step)) * move
        return step
