"""The range of each of a fit's parameters, and starts that are spread over those."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from .._support.checks import regular_array, show, whole_number
from .parameters import Parameters, Path, as_reals, name_of

Ranges: TypeAlias = tuple[Any, Any] | Mapping[Any, Any]

_MOST_STARTS = 10_000
# A range of one sign whose ends differ by more than this factor is covered by decades.
_WIDE = 100


class Bounds(NamedTuple):
    """For each entry of the parameters' vector. One whose ends are equal is held."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, given: Ranges | None, parameters: Parameters) -> Self:
        _require_known_keys(given, parameters.paths)
        each = zip(parameters.paths, parameters.leaves, strict=True)
        ends = [_ends(_range_at(given, path), path, np.asarray(leaf)) for path, leaf in each]
        low, high = (parameters.vector(side) for side in zip(*ends, strict=True))
        start = parameters.start
        for k in np.flatnonzero(~((low <= start) & (start <= high))):
            name, span = parameters.names[k], f"({low[k]:g}, {high[k]:g})"
            if isinstance(given, list | tuple) and all(map(_is_a_pair, given)):
                span += ", as bounds are (lows, highs) and not a pair for each number"
            if not low[k] <= high[k]:
                raise ValueError(f"the bounds of {name} must be (low, high), got {span}")
            raise ValueError(
                f"{name} starts at {start[k]:g}, outside its bounds {span}; move it within them"
            )
        if not (low < high).any():
            raise ValueError("bounds hold every parameter at one value; leave one free to vary")
        return cls(low, high)

    @property
    def are_free(self) -> np.ndarray:
        return self.low < self.high

    def clipped(self, vector: np.ndarray) -> np.ndarray:
        return np.clip(vector, self.low, self.high)

    def are_met(self, vector: np.ndarray) -> np.ndarray:
        """For each free entry, whether it lies on one of its bounds."""
        return self.are_free & ((vector <= self.low) | (vector >= self.high))

    def inward(self, vector: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The gradient, with 0 where going down it would leave the bounds."""
        return np.where(
            np.where(gradient > 0, vector <= self.low, vector >= self.high), 0, gradient
        )

    def closed_round(self, start: np.ndarray) -> "Bounds":
        """A range with an open end shrinks to a factor of 2 either side of `start`."""
        near = np.sort([self.clipped(start / 2), self.clipped(2 * start)], axis=0)
        return Bounds(*np.where(np.isfinite(self.high - self.low), self, near))

    def spread(self, start: np.ndarray, count: Any) -> np.ndarray:
        """A row for each further start. What lacks a bound stays as it is in `start`.

        They make a Latin hypercube, so each parameter has one in each of `count` equal stretches.
        """
        if (count := whole_number(count, "starts", 0)) > _MOST_STARTS:
            raise ValueError(f"starts must be at most {_MOST_STARTS}, got {count}")
        starts, random = np.tile(start, (count, 1)), np.random.default_rng(0)
        chosen = np.flatnonzero(self.are_free & np.isfinite(self.high - self.low))
        if count and not len(chosen):
            raise ValueError(
                "starts are spread over the bounds, but no parameter has two finite ones; pass "
                "bounds=(low, high), or a dictionary of such pairs"
            )
        for k in chosen if count else ():
            ends = self.low[k], self.high[k]
            least, most = sorted(map(abs, ends))
            is_wide = np.sign(ends[0]) == np.sign(ends[1]) and most > _WIDE * least
            places = (np.geomspace if is_wide else np.linspace)(*ends, 2 * count + 1)
            starts[:, k] = random.permutation(places[1::2])
        return starts


def _require_known_keys(given: Any, paths: list[Path], within: Path = ()) -> None:
    depth = len(within)
    for key, inner in given.items() if isinstance(given, Mapping) else ():
        known = {path[depth]: 0 for path in paths if path[:depth] == within and path[depth:]}
        if key not in known:
            way_out = f"it may name {', '.join(map(repr, known))}"
            raise ValueError(
                f"bounds names {key!r}, which is not among the parameters; "
                + (way_out if known else "for an array, pass one pair (lows, highs)")
            )
        _require_known_keys(inner, paths, (*within, key))


def _range_at(given: Any, path: Path) -> Any:
    """Of a list of parameters, each end may be a list too."""
    for key in path:
        if isinstance(given, Mapping):
            given = given.get(key)
        elif isinstance(key, int) and _is_a_pair(given):
            given = tuple(end[key] if _has(end, key) else end for end in given)
    return given


def _has(end: Any, index: int) -> bool:
    return (isinstance(end, list | tuple) or np.ndim(end) > 0) and index < len(end)


def _is_a_pair(given: Any) -> bool:
    return _has(given, 1) and len(given) == 2


def _ends(pair: Any, path: Path, leaf: np.ndarray) -> list[np.ndarray]:
    """In the form of the leaf's reals. A real end of a complex leaf holds for both its parts."""
    name = f"the bounds of {name_of(path)}"
    if pair is not None and not _is_a_pair(pair):
        raise ValueError(
            f"{name} must be one pair (low, high), got {show(pair)}; for several numbers, pass "
            "(lows, highs), or a dictionary with a pair for each name"
        )
    found = []
    for end, missing in zip((None, None) if pair is None else pair, (-np.inf, np.inf), strict=True):
        values = regular_array(
            missing if end is None else end, name, complex if np.iscomplexobj(leaf) else float
        )
        if values.ndim > leaf.ndim or values.shape != leaf.shape[leaf.ndim - values.ndim :]:
            raise ValueError(
                f"{name} must be numbers or arrays of its shape {leaf.shape}, got {values.shape}"
            )
        whole = as_reals(np.broadcast_to(values, leaf.shape))
        found.append(np.broadcast_to(whole, as_reals(leaf).shape))
    return found
