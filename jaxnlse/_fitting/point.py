"""The residuals and their slopes at one point, and the step that those suggest."""

import dataclasses
import functools
from typing import Any

import numpy as np

from .jacobians import Jacobian


@dataclasses.dataclass(frozen=True, eq=False)
class Point:
    vector: np.ndarray
    values: np.ndarray  # all the function's, flat and real
    residuals: np.ndarray  # over their sigmas, and without the gaps
    sizes: np.ndarray  # of the free parameters. Steps count in shares of them.
    method: Jacobian
    are_felt: Any = False  # for each, whether a trial has shown that it has an effect
    slopes: Any = None  # of the residuals, with a column for each free parameter, if they are known

    @functools.cached_property
    def chi2(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.residuals @ self.residuals)

    @functools.cached_property
    def effects(self) -> np.ndarray:
        """How much a change of each free parameter by its own size would do."""
        return np.linalg.norm(self.slopes * self.sizes, axis=0)

    @functools.cached_property
    def are_faint(self) -> np.ndarray:
        """For each, whether that may be only the error of its slope."""
        is_small = self.effects <= self.method.accuracy * self.effects.max()
        return is_small & ~(self.are_felt & (self.effects > 0))

    @functools.cached_property
    def jacobian(self) -> np.ndarray:
        """With 0 for the faint."""
        return self.slopes * np.where(self.are_faint, 0, self.sizes)

    @functools.cached_property
    def damped(self) -> np.ndarray:
        """The `jacobian`, over rows that keep a step out of any direction that nothing fixes."""
        weights = np.where(self.are_faint, self.chi2**0.5 or 1, self.method.accuracy * self.effects)
        return np.vstack([self.jacobian, np.diag(weights)])

    @functools.cached_property
    def newton(self) -> tuple[np.ndarray, np.ndarray]:
        """The step to the least χ² if all were linear; and ±1 where a bound stops it."""
        from scipy.optimize import lsq_linear

        size, lengths = self.chi2**0.5 or 1, np.linalg.norm(self.damped, axis=0)
        aim = np.pad(-self.residuals / size, (0, len(lengths)))
        triangle = np.asarray(np.linalg.qr(np.column_stack([self.damped / lengths, aim]), "r"))[:-1]
        room = [self.step_to(end) * lengths / size for end in self.method.bounds]
        found = lsq_linear(triangle[:, :-1], triangle[:, -1], room, "bvls", tol=1e-14)
        return found.x * size / lengths, found.active_mask

    @property
    def promise(self) -> float:
        """The χ² at the end of that step."""
        return float(np.linalg.norm(self.residuals + self.jacobian @ self.newton[0]) ** 2)

    def step_to(self, vector: np.ndarray) -> np.ndarray:
        return (vector - self.vector)[self.method.free] / self.sizes

    def is_within(self, of_errors: float, of_sizes: float) -> bool:
        """Whether Newton's step is below either share. The errors here are those of the scatter."""
        step = self.newton[0]
        scatter = (self.chi2 / max(len(self.residuals) - len(step), 1)) ** 0.5
        is_hidden = np.linalg.norm(self.jacobian @ step) <= of_errors * scatter
        return bool(is_hidden or abs(step).max() <= of_sizes)

    def heads_for(self, minimum: "Point") -> bool:
        """Whether all is nearly linear as far as that minimum, and Newton's step ends near it."""
        foretold = self.jacobian @ self.step_to(minimum.vector)
        changes = minimum.residuals - self.residuals, self.jacobian @ self.newton[0]
        return all(2 * np.linalg.norm(c - foretold) < np.linalg.norm(foretold) for c in changes)
