"""The zeros of a(λ) in a rectangle, counted by the argument principle and isolated by halving.

A place in the rectangle is a complex number whose parts run from 0 to 1. Halving those is exact, so
neighbours share their samples.
"""

from typing import Any, NamedTuple

import numpy as np

from .function import Function

# Along a segment, how far log a may stray from the trapezoid of its derivative, and how much that
# derivative may change. A zero beside the segment's middle changes it by 4.
_MOST_MISS, _MOST_BEND = 0.3, 1.5
_SHORTEST = 2.0**-42
# a(λ) has no feature finer than 1/width, but for its zeros. A side with many segments below this
# share of that is lost in rounding. A long side may have more, in proportion.
_FINE, _MOST_FINE_SEGMENTS = 0.25, 400
# Zeros within this share of their height are left together, for the polishing to part.
_CLUSTER = 1e-3
_SMALLEST_HIDDEN = 1 / 4
_STEPS_TO_CONFIRM = 12


class Tile(NamedTuple):
    low: complex
    high: complex
    zeros: float  # how many it holds; NaN if rounding hides that
    mean: complex  # of those zeros, roughly


class Rectangle:
    def __init__(self, function: Function, corner: complex, size: complex) -> None:
        self._function, self._corner, self._size = function, corner, size
        # In the kernel a call costs as much as dozens of samples, so things are cut finer at once.
        self._halvings, segments = (4, 4) if function.is_native else (1, 2)
        self._shares = np.linspace(0, 1, segments + 1)
        self._samples: dict[complex, tuple[complex, complex]] = {}

    def whole(self, spacing: float) -> Tile:
        """Near the real axis, samples are at most `spacing` apart."""
        return self._tiles(np.array([0j]), np.array([1 + 1j]), spacing)[0]

    def guesses(self, whole: Tile, spacing: float) -> np.ndarray:
        """One guess for each zero within the tile."""
        tiles, found = [whole], []
        while tiles := [tile for tile in tiles if self._may_hold_zeros(tile)]:
            found += [
                guess for tile in tiles if self._is_cluster(tile) for guess in self._ring(tile)
            ]
            tiles = [tile for tile in tiles if not self._is_cluster(tile)]
            crowded = [tile for tile in tiles if tile.zeros != 1]
            if crowded:
                tiles = [tile for tile in tiles if tile.zeros == 1] + self._parts(crowded, spacing)
            elif tiles:
                zeros, confirmed = self._lone_zeros(tiles)
                found += zeros[confirmed].tolist()
                others = [tile for tile, done in zip(tiles, confirmed, strict=True) if not done]
                tiles = self._parts(others, spacing) if others else []
        return np.array(found, complex)

    def _at(self, places: Any) -> Any:
        """The values of λ."""
        return (
            self._corner
            + np.real(places) * self._size.real
            + 1j * np.imag(places) * self._size.imag
        )

    def _may_hold_zeros(self, tile: Tile) -> bool:
        """Where rounding hides a large tile's count, it may spare those of its parts."""
        is_large = (tile.high - tile.low).imag > _SMALLEST_HIDDEN
        return bool(tile.zeros > 0 or (np.isnan(tile.zeros) and is_large))

    def _is_cluster(self, tile: Tile) -> bool:
        low, high = self._at(tile.low), self._at(tile.high)
        return bool(abs(high - low) < _CLUSTER * (abs(high.imag) + 1 / self._function.width))

    def _ring(self, tile: Tile) -> np.ndarray:
        """Askew, as guesses with a symmetry of the zeros' could never leave its axis."""
        low, high, count = self._at(tile.low), self._at(tile.high), int(tile.zeros)
        turns = np.exp(1j * (0.4 + 2 * np.pi * np.arange(count) / count))
        return (low + high) / 2 + abs(high - low) / 2 * turns

    def _lone_zeros(self, tiles: list[Tile]) -> tuple[np.ndarray, np.ndarray]:
        """Where Newton's method ends, and whether that is at a zero within the tile."""
        lows, highs, _, means = map(np.array, zip(*tiles, strict=True))
        newton = self._function.polished(means, _STEPS_TO_CONFIRM, apart=False)
        margins = np.stack([newton.zeros - self._at(lows), self._at(highs) - newton.zeros])
        is_within = (np.minimum(margins.real, margins.imag) >= 0).all(axis=0)
        return newton.zeros, is_within & (newton.jitter(self._function.width) < _CLUSTER)

    def _parts(self, tiles: list[Tile], spacing: float) -> list[Tile]:
        lows, highs, *_ = map(np.array, zip(*tiles, strict=True))
        for _ in range(self._halvings):
            sides = highs - lows
            is_wide = sides.real * self._size.real > sides.imag * self._size.imag
            cut = np.where(is_wide, sides.real, 1j * sides.imag) / 2
            lows, highs = np.append(lows, lows + cut), np.append(highs - cut, highs)
        return self._tiles(lows, highs, spacing)

    @np.errstate(all="ignore")
    def _tiles(self, lows: np.ndarray, highs: np.ndarray, spacing: float) -> list[Tile]:
        corners = np.stack([lows, highs.real + 1j * lows.imag, highs, lows.real + 1j * highs.imag])
        integrals = self._along(corners.ravel(), np.roll(corners, -1, axis=0).ravel(), spacing)
        counts, sums = integrals.reshape(2, 4, -1).sum(axis=1) / (2j * np.pi)
        return list(map(Tile, lows, highs, counts.real.round(), sums / counts))

    def _along(self, starts: np.ndarray, ends: np.ndarray, spacing: float) -> np.ndarray:
        """∫d log a and ∫λ d log a along each side, which is cut until its parts are smooth."""
        integrals, side = np.zeros((2, len(starts)), complex), np.arange(len(starts))
        lengths = abs(self._at(ends) - self._at(starts)) * self._function.width
        most = np.maximum(_MOST_FINE_SEGMENTS, _FINE * lengths)
        while len(side):
            logs, slopes = (part.reshape(2, -1) for part in self._sampled(np.append(starts, ends)))
            first, last = self._at(starts), self._at(ends)
            step = last - first
            trapezoid, bend = step * slopes.mean(axis=0), step * (slopes[1] - slopes[0])
            miss = logs[1] - logs[0] - trapezoid
            miss -= 2j * np.pi * np.round(miss.imag / (2 * np.pi))
            # From afar, a zero near the axis is hidden by the pole that mirrors it.
            is_short = abs(step) <= np.maximum(spacing, 2 * np.minimum(first.imag, last.imag))
            done = is_short & (abs(miss) < _MOST_MISS) & (abs(bend) < _MOST_BEND)
            done |= abs(ends - starts) < _SHORTEST

            change = trapezoid + miss
            moment = (first + last) / 2 * change + step * bend / 12
            np.add.at(integrals.T, side[done], np.stack([change, moment], axis=1)[done])
            is_fine = ~done & (abs(step) * self._function.width < _FINE)
            is_lost = np.bincount(side[is_fine], minlength=integrals.shape[1]) > most
            integrals[:, is_lost] = complex(np.nan, np.nan)
            side, starts, ends = (array[~done & ~is_lost[side]] for array in (side, starts, ends))
            joints = starts[:, None] + (ends - starts)[:, None] * self._shares
            side, starts, ends = (
                side.repeat(len(self._shares) - 1),
                joints[:, :-1].ravel(),
                joints[:, 1:].ravel(),
            )
        return integrals

    def _sampled(self, places: np.ndarray) -> np.ndarray:
        """log a and its derivative, stacked."""
        wanted = places.tolist()
        if new := [place for place in dict.fromkeys(wanted) if place not in self._samples]:
            values = self._function.logarithm(self._at(np.array(new)))
            self._samples.update(zip(new, zip(*values, strict=True), strict=True))
        return np.array([self._samples[place] for place in wanted]).T
