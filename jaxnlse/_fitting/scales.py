"""The scale of each parameter of a loss, so that no unit matters.

An array of many numbers, such as a field, has one scale. Each number of a short one has its own.
"""

import numpy as np

from .objective import Objective, Point

_LONGEST_OF_MIXED_UNITS = 16
# The curvature is measured over this share of a parameter's size. That shrinks by the second number
# while the loss changes by more than the third share of itself.
_PROBE, _SHRINKING, _GENTLE = 1e-4, 1e-3, 0.1
# A first step changes no parameter by more than this share, unless that one is tiny.
_FIRST_STEP, _TINY = 0.3, 1e-3


@np.errstate(all="ignore")
def scales_at(objective: Objective, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """For each entry, its unit and its size. Both are 0 where nothing tells them yet.

    In those units the loss curves alike along each, and a first step has a length of about 1.
    """
    gradient = objective.bounds.inward(point.vector, point.gradient)
    groups = list(filter(len, _groups(objective)))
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
    caution = max(np.min(_FIRST_STEP * sizes / steps, where=sizes * steps > 0, initial=1), _TINY)
    units = caution * np.sqrt((slopes * steps).sum() / curvatures)
    units = np.where((curvatures > 0) & (units > 0), units, _FIRST_STEP * sizes)
    if not (units * slopes).any():  # no slope could be confirmed
        units = np.where(units > 0, units, slopes > 0)
    found = np.zeros((2, len(gradient)))
    sizes = np.fmax(steps, np.where(sizes > 0, sizes, units))
    for group, unit, size in zip(groups, units, sizes, strict=True):
        found[:, group] = [[unit], [size / len(group) ** 0.5]]
    return found[0], found[1]


def _groups(objective: Objective) -> list[np.ndarray]:
    """The indices of the free entries that share a scale."""
    are_free, groups = objective.bounds.are_free, []
    for leaf in np.split(np.arange(len(are_free)), objective.parameters.ends[:-1]):
        free = leaf[are_free[leaf]]
        groups += list(free[:, None]) if len(leaf) <= _LONGEST_OF_MIXED_UNITS else [free]
    return groups


def _curvature(objective: Objective, point: Point, group: np.ndarray, height: float) -> float:
    """Its size, down the gradient within that group; or NaN. `height` is the scale of the loss."""
    size, slope = (np.linalg.norm(values[group]) for values in (point.vector, point.gradient))
    way = np.zeros_like(point.vector)
    way[group] = -point.gradient[group] / slope if slope else len(group) ** -0.5
    way *= 1 if objective.bounds.inward(point.vector, -way).any() else -1
    lengths = _PROBE * size * _SHRINKING ** np.arange(3)
    if not size:  # only the slope tells its scale, and that may be mere rounding
        lengths = _PROBE * np.append(height / slope * _SHRINKING ** np.arange(6), 1)
    for length in lengths[(lengths > 0) & np.isfinite(lengths)] if size or slope else ():
        near = objective(point.vector + length * way)
        move, rise = near.vector - point.vector, near.loss - point.loss
        before, after = point.gradient @ move, near.gradient @ move
        is_smooth = abs(2 * rise - before - after) < _GENTLE * (abs(before) + abs(after))
        if near.finite and (is_smooth or (size and abs(rise) <= _GENTLE * height)):
            return float(
                np.linalg.norm((near.gradient - point.gradient)[group]) / np.linalg.norm(move)
            )
    return np.nan
