"""A splitting scheme across an interpolant.

x advances with the linear flow and stands still in the nonlinear one, which keeps the order.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.elementary import power, relative_square, sum_of_sizes
from ..schemes.catalogue import SCHEMES
from ..schemes.scheme import Scheme
from ..terms.interpolant import Interpolant
from .piecewise import VaryingMethod
from .splitting import SplittingMethod


class _Path(NamedTuple):
    """A branch as shares of the step. It begins and ends with a nonlinear flow, perhaps of 0."""

    nonlinear: np.ndarray
    linear: np.ndarray

    @property
    def places(self) -> np.ndarray:
        """Of the nonlinear flows."""
        return np.cumsum([0, *self.linear])


class VaryingSplitting(VaryingMethod, SplittingMethod):  # type: ignore[misc]
    @property
    def fft_pairs(self) -> int:
        return sum(len(path.linear) for path in _paths(self.scheme))

    def tables(self, interpolant: Interpolant) -> list[jax.Array]:
        def changes(path: _Path) -> jax.Array:
            means = interpolant.weights_over(path.places[:-1], path.places[1:])
            one = jax.vmap(lambda mean, length: interpolant.blended(mean).linear_change(length))
            return one(means, interpolant.length * path.linear).astype(interpolant.dtype)

        return [changes(path) for path in self._all_paths()]

    def cross(
        self, interpolant: Interpolant, tables: Any, psi: jax.Array
    ) -> tuple[jax.Array, Callable[[], jax.Array]]:
        def along(index: int) -> jax.Array:
            return _follow(self._all_paths()[index], interpolant, tables[index], psi)

        if self.scheme.symplectic:
            end = along(0)
        else:
            branches = enumerate(self.scheme.branches)
            end = psi + sum(branch.weight * (along(index) - psi) for index, branch in branches)
        return end, lambda: relative_square(sum_of_sizes(power(end - along(-1))), end)

    def _all_paths(self) -> list[_Path]:
        """The scheme's, and last a cheap one that differs from them where the step errs."""
        is_like_t2a = self.order <= 2 and self.scheme.first == "nonlinear"
        return _paths(self.scheme) + _paths(SCHEMES["T2B" if is_like_t2a else "T2A"])


def _paths(scheme: Scheme) -> list[_Path]:
    if scheme.first == "nonlinear":
        return [_Path(np.array(outer), np.array(inner)) for _, outer, inner in scheme.branches]
    return [_Path(np.pad(inner, 1), np.array(outer)) for _, outer, inner in scheme.branches]


def _follow(path: _Path, interpolant: Interpolant, changes: jax.Array, psi: jax.Array) -> jax.Array:
    def rotated(psi: jax.Array, weights: jax.Array, length: jax.Array) -> jax.Array:
        return psi + interpolant.blended(weights).rotation(psi, length)

    def stage(psi: jax.Array, own: tuple[jax.Array, ...]) -> tuple[jax.Array, None]:
        return rotated(psi + jnp.fft.ifft(own[0] * jnp.fft.fft(psi)), *own[1:]), None

    weights, lengths = interpolant.weights_at(path.places), interpolant.length * path.nonlinear
    if path.nonlinear[0]:
        psi = rotated(psi, weights[0], lengths[0])
    return lax.scan(stage, psi, (changes, weights[1:], lengths[1:]))[0]
