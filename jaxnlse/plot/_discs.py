"""A field on a radius, laid out evenly as what it stands for."""

import numpy as np

from .._results.solution import Solution
from .._space.box import Box, axes_of, is_a_line, lines_of
from .._space.interpolation import interpolated
from .._space.round import Round
from .._support.members import replaced

# Steps from the centre to the rim: in a disc, and at least in a cut.
_STEPS = 128


def is_round(box: Box) -> bool:
    return any(isinstance(axis, Round) for axis in axes_of(box))


def as_discs(solution: Solution, rows: slice) -> Solution:
    """Those rows of a box with one round axis, on a plane through its centre. Beyond it is NaN."""
    (axis,), x = axes_of(solution.box), np.asarray(solution.x)[rows]
    assert isinstance(axis, Round)
    steps = np.arange(-_STEPS, _STEPS + 1)
    places = (steps[:, None] + 1j * steps) / _STEPS
    # Eight times finer than the picture, so that each point may take the nearest.
    along = _at(axis, np.asarray(solution.psi)[rows], np.linspace(0, 1, 8 * _STEPS + 1))
    psi = along.take(np.rint(8 * _STEPS * abs(places)).astype(int), axis=-1, mode="clip")
    psi *= np.where(abs(places) <= 1, np.exp(1j * axis.winding * np.angle(places)), np.nan)
    t = axis.width * steps / _STEPS
    box = replaced(Box.from_grid(x[[0, -1]], (t, t)), nx=len(x))
    return replaced(solution, psi=psi, box=box)


def cut_through(solution: Solution, rows: slice) -> Solution:
    """Those rows, with a whole diameter in place of the radius."""
    box, x, psi = solution.box, np.asarray(solution.x)[rows], np.asarray(solution.psi)[rows]
    lines = [line.t for line in lines_of(box)]
    for k, axis in enumerate(axes_of(box)):
        if isinstance(axis, Round):
            steps, place = max(_STEPS, axis.size), k - len(lines)
            shares = np.arange(-steps, steps + 1) / steps
            rows_across = _at(axis, np.moveaxis(psi, place, -1), abs(shares))
            rows_across[..., :steps] *= (-1) ** abs(axis.winding)
            psi, lines[k] = np.moveaxis(rows_across, -1, place), axis.width * shares
    names = None if is_a_line(box) else box.names
    even = Box.from_grid(x[[0, -1]], lines[0] if is_a_line(box) else lines, names=names)
    return replaced(solution, psi=psi, box=replaced(even, nx=len(x)))


def _at(axis: Round, psi: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """It rises from the centre as a power, and falls straight to 0 beyond the last point."""
    first, last = axis.radii[[0, -1]]
    inside = np.maximum(radii, first) if axis.winding else radii
    values = interpolated(psi.astype(np.complex64), axis.radii, np.minimum(inside, last))
    rise = np.minimum(radii / first, 1) ** abs(axis.winding)
    return np.asarray(values * (rise * np.minimum((1 - radii) / (1 - last), 1)).astype("f"))
