"""The scale of each parameter of a loss, so that no unit matters.

An array of many numbers, such as a field, has one scale. Each number of a short one has its own.
"""

from typing import NamedTuple

import numpy as np

from .objective import Objective, Point

_LONGEST_OF_MIXED_UNITS = 16
# The curvature is measured over this share of a parameter's size. That shrinks by the second number
# while the loss changes by more than the third share of itself.
_PROBE, _SHRINKING, _GENTLE = 1e-4, 1e-3, 0.1
# A first step changes no parameter by more than this share, unless that one is tiny.
_FIRST_STEP, _TINY = 0.3, 1e-3
# A size is at most so many times the move that changes the loss by its own height, as the centre of
# a narrow line would otherwise outweigh all the rest.
_MOST_WIDTHS = 1e3


class Scales(NamedTuple):
    """For each entry. Both are 0 where nothing tells them yet."""

    units: np.ndarray  # in which the loss curves alike along each, and a first step is about 1
    sizes: np.ndarray
    is_settled: bool  # whether Newton's step in any one of them would be lost in rounding


@np.errstate(all="ignore")
def scales_at(objective: Objective, point: Point) -> Scales:
    gradient = objective.bounds.inward(point.vector, point.gradient)
    groups = groups_of(objective)
    sizes, slopes = (
        np.array([np.linalg.norm(values[group]) for group in groups])
        for values in (point.vector, gradient)
    )
    height = max(abs(point.loss), (sizes * slopes).max())
    curvatures = np.array([_curvature(objective, point, group, height) for group in groups])
    # Where it hardly curves, a step still changes no more than the parameter, or the loss, itself.
    curvatures = np.maximum(
        curvatures, np.nan_to_num(np.fmin(slopes / sizes, slopes**2 / height), posinf=0)
    )
    steps = np.where(curvatures > 0, slopes / curvatures, 0)
    eps = np.finfo(objective.parameters.dtype).eps
    are_settled = (slopes * steps <= eps**0.6 * abs(point.loss)) | (steps <= 4 * eps * sizes)
    widths = np.sqrt(max(abs(point.loss), (slopes * steps).sum()) / curvatures)
    caution = max(np.min(_FIRST_STEP * sizes / steps, where=sizes * steps > 0, initial=1), _TINY)
    units = caution * np.sqrt((slopes * steps).sum() / curvatures)
    units = np.where((curvatures > 0) & (units > 0), units, _FIRST_STEP * sizes)
    if not (units * slopes).any():  # no slope could be confirmed
        units = np.where(units > 0, units, slopes > 0)
    found = np.zeros((2, len(gradient)))
    sizes = np.fmin(
        np.where(sizes > 0, sizes, units), np.where(widths > 0, _MOST_WIDTHS * widths, np.inf)
    )
    sizes = np.fmax(steps, sizes)
    for group, unit, size in zip(groups, units, sizes, strict=True):
        found[:, group] = [[unit], [size / len(group) ** 0.5]]
    return Scales(found[0], found[1], bool((are_settled & ((steps > 0) | (slopes == 0))).all()))


def groups_of(objective: Objective) -> list[np.ndarray]:
    """The indices of the free entries that share a scale."""
    are_free, groups = objective.bounds.are_free, []
    for leaf in np.split(np.arange(len(are_free)), objective.parameters.ends[:-1]):
        free = leaf[are_free[leaf]]
        groups += list(free[:, None]) if len(leaf) <= _LONGEST_OF_MIXED_UNITS else [free]
    return list(filter(len, groups))


def _curvature(objective: Objective, point: Point, group: np.ndarray, height: float) -> float:
    """Its size, down the gradient within that group; or NaN. `height` is the scale of the loss."""
    size, slope = (np.linalg.norm(values[group]) for values in (point.vector, point.gradient))
    way = np.zeros_like(point.vector)
    way[group] = -point.gradient[group] / slope if slope else len(group) ** -0.5
    way *= 1 if objective.bounds.inward(point.vector, -way).any() else -1
    lengths = _PROBE * size * _SHRINKING ** np.arange(4)
    if not size:  # only the slope tells its scale, and that may be mere rounding
        lengths = _PROBE * np.append(height / slope * _SHRINKING ** np.arange(6), 1)
    for length in lengths[(lengths > 0) & np.isfinite(lengths)] if size or slope else ():
        near = objective(point.vector + length * way)
        move, rise = near.vector - point.vector, near.loss - point.loss
        before, after = point.gradient @ move, near.gradient @ move
        is_smooth = abs(2 * rise - before - after) < _GENTLE * (abs(before) + abs(after))
        is_gentle = max(abs(rise), abs(before)) <= max(_GENTLE * abs(point.loss), 1e-12 * height)
        if near.finite and (is_smooth or (size and is_gentle)):
            return float(
                np.linalg.norm((near.gradient - point.gradient)[group]) / np.linalg.norm(move)
            )
    return np.nan
