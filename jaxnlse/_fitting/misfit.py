"""A user's residuals as real numbers over their sigmas, without the gaps in the data."""

import copy
import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._support.aliases import PyTree
from .._support.checks import regular_array, show
from .._tracing.jaxprs import every_line
from .._tracing.primitives.limits import holds_a_run
from .._tracing.program import Program
from .bounds import Bounds
from .jacobians import Differences, Tangents, Trial
from .parameters import Parameters
from .point import Point
from .trials import as_a_trial, warn_of

# A faint parameter is moved by this share of itself, or for this share of the strongest effect.
_PROBE = 1e-5
# Differences are believed if, both ways, they agree to this share of each singular value, or if
# that is clearly 0.
_AGREEMENT = 1e-2
# A singular value of a formula's slopes is no rounding above this share of the largest.
_CLEAR = 1e-13
_PATTERN = 0.2  # the least correlation of neighbours that counts


def with_gaps(data: Any) -> Any:
    """NaN in place of whatever is masked."""
    return (1.0 * data).filled(np.nan) if isinstance(data, np.ma.MaskedArray) else data


class Misfit:
    """The function is traced for each fit, so it sees the current value of whatever it reads."""

    def __init__(
        self, function: Callable[[PyTree], Any], parameters: Parameters, bounds: Bounds, sigma: Any
    ) -> None:
        self._function, self.parameters, self.bounds = function, parameters, bounds
        self._program = Program(self._traced, parameters.start.astype(parameters.dtype), True)
        self.has_sigma, self._sigma = sigma is not None, self._checked(sigma)
        self.is_kept = np.isfinite(self._sigma)
        self._is_gap = np.zeros_like(self.is_kept)
        jaxpr = self._program.recipe.jaxpr
        self.holds_a_run = holds_a_run(jaxpr)
        types = {
            getattr(v.aval, "dtype", None) for line in every_line(jaxpr.eqns) for v in line.outvars
        }
        self.is_single = np.dtype("complex64") in types or parameters.dtype == np.float32
        names = {line.primitive.name for line in every_line(jaxpr.eqns)}
        iterates = self.holds_a_run or names & {"while", "ffi_call", "pure_callback"}
        self._is_a_formula = not (iterates or self.is_single)

    @functools.cached_property
    def tangents(self) -> Tangents:
        return Tangents(self._traced, self._program, self.bounds)

    def first(self) -> Point:
        """At the user's start, which shows where the gaps are."""
        is_batched = self.holds_a_run and not self.is_single
        method = Differences(self._program, self.bounds) if is_batched else self.tangents
        vector = self.parameters.start
        sizes = abs(vector[self.bounds.are_free])
        trial = method(vector, sizes)
        self._find_gaps(trial.values)
        blank = Point(vector, trial.values, trial.values, sizes, method)
        point = self._with_sizes(self._point(blank, trial, np.inf))
        if point.slopes is None:
            raise ValueError(
                "residuals have a slope that is NaN or infinite at start; start elsewhere, as "
                "sqrt, abs and log have none at 0"
            )
        self._refuse_a_row_less_a_column(point)
        return point

    def at(self, vector: np.ndarray, like: Point, below: float = np.inf) -> Point:
        """With slopes only if they are finite, and its χ² is `below` that."""
        vector = self.bounds.clipped(vector.astype(self.parameters.dtype).astype(float))
        sizes = np.maximum(like.sizes, abs(vector[self.bounds.are_free]))
        trial = like.method(vector, sizes)
        if np.isfinite(trial.values[self._is_gap]).any():
            raise ValueError(
                "some residuals are NaN at start but not at a later point, so they are no gaps in "
                "the data; start where the whole model is defined"
            )
        return self._point(replace(like, vector=vector, sizes=sizes), trial, below)

    def sharpened(self, point: Point) -> Point:
        """Parameters may be nearly alike, as in a polynomial far from 0, and yet be fixed."""
        if not self._is_a_formula:
            return point
        method = copy.copy(self.tangents)
        if not point.are_faint.any():
            values = np.linalg.svd(point.jacobian / point.effects, compute_uv=False)
            if (least := values[-1] / values[0]) > _CLEAR:
                method.accuracy = min(method.accuracy, least / 100)
        return replace(point, method=method)

    def with_the_faint_tried(self, point: Point) -> Point:
        """One may be faint only beside another, or because it is far smaller than its scale."""
        lengths, sizes = point.effects / point.sizes, point.sizes.copy()
        are_felt = np.zeros(len(sizes), bool) | point.are_felt
        for k in np.flatnonzero(point.are_faint & (lengths > 0)).tolist():
            for size in (sizes[k], max(point.effects.max(), point.chi2**0.5) / lengths[k]):
                if self._follows_its_slope(point, k, _PROBE * size):
                    are_felt[k], sizes[k] = True, size
                    break
        return replace(point, sizes=sizes, are_felt=are_felt)

    @np.errstate(all="ignore")
    def confirmed(self, point: Point, method: Differences) -> Point | None:
        """With slopes to second order; or None if the differences are too rough for its errors."""
        second, ratios = method.other_way(point.vector, point.sizes)
        apart = self._weighted(second).T - point.slopes
        doubt = np.linalg.norm(apart * point.sizes / point.effects)
        if point.are_faint.any() or not np.isfinite(doubt) or len(apart) < len(ratios):
            return None
        point = replace(point, slopes=point.slopes - ratios * apart)
        values = np.linalg.svd(point.jacobian / point.effects, compute_uv=False)
        is_seen = values > max(doubt / _AGREEMENT, 3 * method.accuracy)
        is_clear = is_seen | (values < _AGREEMENT * method.accuracy)
        return point if is_clear.all() and is_seen.any() else None

    def shows_a_pattern(self, point: Point) -> bool:
        """Whether neighbouring residuals are more alike than noise, and more than a run's error."""
        lag, values = 1 + self._is_complex, point.residuals
        likeness = max(_PATTERN, 3 / len(values) ** 0.5) * point.chi2
        is_large = point.chi2**0.5 > point.method.accuracy * point.effects.max()
        return bool(is_large and values[lag:] @ values[:-lag] > likeness)

    @property
    def gaps(self) -> tuple[int, int]:
        """How many of the user's residuals are left out, and how many there are."""
        is_kept = self.is_kept[:: 1 + self._is_complex]
        return int((~is_kept).sum()), len(is_kept)

    def as_given(self, values: np.ndarray) -> np.ndarray:
        """In the shape and the kind that the function returns."""
        parts = values.reshape(*self._shape, -1)
        return parts.view(complex)[..., 0] if self._is_complex else parts[..., 0]

    def warn_of(self, vector: np.ndarray) -> None:
        warn_of(self._function, self.parameters, vector, self._program)

    def _traced(self, vector: jax.Array) -> jax.Array:
        with as_a_trial():
            given = self._function(self.parameters.at(vector))
        is_flat = isinstance(given, list | tuple) and len(set(map(np.shape, given))) == 1
        if not (eqx.is_array_like(given) or is_flat) or not np.size(values := jnp.asarray(given)):
            raise TypeError(
                f"residuals must return one array, such as model - data, got {show(given)}; join "
                "several with jnp.concatenate"
            )
        self._shape, self._is_complex = values.shape, jnp.iscomplexobj(values)
        parts = jnp.stack([values.real, values.imag], axis=-1) if self._is_complex else values
        return parts.ravel().astype(float)

    def _checked(self, sigma: Any) -> np.ndarray:
        """One for each of the values."""
        given = 1 if sigma is None else with_gaps(sigma)
        given = np.asarray(regular_array(given, "sigma", float), float)
        pairs = zip(given.shape[::-1], self._shape[::-1], strict=False)
        if given.ndim > len(self._shape) or any(size not in (1, wanted) for size, wanted in pairs):
            raise ValueError(
                f"sigma must be one number, or an array of the residuals' shape {self._shape}, got "
                f"shape {given.shape}; it is the standard deviation of each"
            )
        if (given <= 0).any():
            raise ValueError(
                f"sigma must be positive, got {np.nanmin(given):g}; give such points a floor, as "
                "with np.maximum, or leave them out with a sigma of NaN"
            )
        return np.repeat(np.broadcast_to(given, self._shape), 1 + self._is_complex)

    def _find_gaps(self, values: np.ndarray) -> None:
        if not np.isfinite(values[self.is_kept]).all():
            self._function(self.parameters.at(self.parameters.start))  # raises any reason of ours
        is_nan = np.isnan(values.reshape(-1, 1 + self._is_complex))
        self._is_gap = is_nan.ravel() & self.is_kept
        self.is_kept &= ~np.repeat(is_nan.any(axis=1), is_nan.shape[1])
        if not self.is_kept.any():
            raise ValueError(
                "residuals are all NaN at start, or all left out by sigma; start where the model "
                "is defined, and see that no NaN in the data spreads, as through max or mean"
            )
        if count := np.isinf(values[self.is_kept]).sum():
            raise ValueError(
                f"{count} of the residuals are infinite at start, as the logarithm of 0 is; give "
                "the model a floor, or mark such data as gaps with NaN"
            )

    def _refuse_a_row_less_a_column(self, point: Point) -> None:
        """Broadcasting makes a square of those, which would be fitted without complaint."""
        if len(self._shape) != 2 or not 4 <= self._shape[0] == self._shape[1] or self.gaps[0]:
            return
        values, slopes = self.as_given(point.values), point.jacobian.reshape(*self._shape, -1)
        steps, least = [np.diff(values, axis=axis) for axis in (0, 1)], 1e-9 * abs(values).max()
        is_a_sum = abs(np.diff(steps[0], axis=1)).max() < least < min(abs(s).max() for s in steps)
        if is_a_sum and sum(np.diff(slopes, axis=axis).any() for axis in (0, 1)) == 1:
            raise ValueError(
                f"residuals have the shape {self._shape}, and are a row less a column; give the "
                "model and the data one shape, as with data.ravel()"
            )

    def _with_sizes(self, point: Point) -> Point:
        """One that starts at 0 gets the size of the change that would matter."""
        method, aim = point.method, point.chi2**0.5
        if isinstance(method, Differences):
            is_known = point.sizes > 0 if point.slopes is None else ~point.are_faint
            if is_known.all():
                return point
            found = method.sizes_for(point.vector, is_known * point.sizes, self._weighted, aim)
            sizes = np.where(found > 0, found, np.where(point.sizes > 0, point.sizes, 1))
            return self.at(point.vector, replace(point, sizes=sizes))
        if point.slopes is None:
            return point
        # A slope that is only rounding would give a huge size, so those must be tried.
        guessed = replace(point, sizes=np.where(point.sizes > 0, point.sizes, 1))
        is_clear = (point.sizes == 0) & (guessed.effects > method.accuracy * aim) & (aim > 0)
        with np.errstate(all="ignore"):
            return replace(point, sizes=np.where(is_clear, aim / guessed.effects, guessed.sizes))

    def _moved(self, point: Point, column: int, move: float) -> Point:
        vector, index = point.vector.copy(), point.method.free[column]
        vector[index] += move if vector[index] < self.bounds.high[index] else -move
        return self.at(vector, point, below=0)

    def _follows_its_slope(self, point: Point, column: int, move: float) -> bool:
        moved, index = self._moved(point, column, move), point.method.free[column]
        foretold = point.slopes[:, column] * (moved.vector - point.vector)[index]
        missed = moved.residuals - point.residuals - foretold
        return bool(np.linalg.norm(missed) < np.linalg.norm(foretold) / 10)

    def _point(self, like: Point, trial: Trial, below: float) -> Point:
        point = replace(
            like, values=trial.values, residuals=self._weighted(trial.values), slopes=None
        )
        if not point.chi2 < below:
            return point
        slopes = self._weighted(trial.slopes()).T
        for column in np.flatnonzero(~np.isfinite(slopes).all(axis=0)).tolist():
            # Autodiff makes NaN of sqrt(p·t) at t = 0, though p has no effect there.
            if isinstance(point.method, Differences) or not self._is_inert(
                point, column, is_nan := ~np.isfinite(slopes[:, column])
            ):
                return point
            slopes[is_nan, column] = 0
        return replace(point, slopes=slopes)

    def _is_inert(self, point: Point, column: int, rows: np.ndarray) -> bool:
        moved = self._moved(point, column, 1e-3 * (point.sizes[column] or 1))
        return bool((moved.residuals == point.residuals)[rows].all())

    @np.errstate(all="ignore")
    def _weighted(self, values: np.ndarray) -> np.ndarray:
        return (values / self._sigma)[..., self.is_kept]
