"""Warning of a field that its grid does not hold."""

import math

import numpy as np

from ..._model.box import Box
from ..._support.warnings import ResolutionWarning, warn

# The highest modes may reach this fraction of the strongest.
_TAIL = 1e-4
# White noise in the input may grow so many times, if it stays below this fraction.
_NOISE_GROWTH, _LOUDEST_NOISE = 10, 0.1
# A pulse is clear of the edges below the first fraction of its peak, and at them above the second.
_CLEAR, _TOUCHING = 1e-3, 1e-2
# Rows are transformed in slabs of about this many points.
_SLAB = 2**16


def warn_if_unresolved(
    psi: np.ndarray, sharpness: np.ndarray, box: Box, stride: int, cubic: bool
) -> None:
    """`sharpness` ranks the rows after the first. One in each `stride` is transformed."""
    members = psi.shape[:-2]
    psi, sharpness = psi.reshape(-1, box.nx, box.nt), sharpness.reshape(-1, box.nx - 1)

    def place(member: int, row: int) -> str:
        index = [int(i) for i in np.unravel_index(member, members)]
        return f"x = {box.x[row]:.6g}" + (f" in member {index}" if members else "")

    if not psi.size:
        return
    first = psi[:, 0]
    if found := _spectral_overflow(psi, _sharpest_rows(sharpness, stride), _tolerated_tail(first)):
        member, row, tail = found
        warn(
            f"the spectrum reaches the grid's highest modes at {place(member, row)}, where they "
            f"are {tail:.1e} of the strongest; raise nt from {box.nt} to {2 * box.nt}. If that "
            "does not help, lower dx, and check that psi0 is smooth across the box's edges",
            ResolutionWarning,
        )
    wrapped = np.argwhere(_wrapped(psi, box, cubic).T)
    if len(wrapped):
        row, member = wrapped[0]
        warn(
            f"a pulse that began clear of the box's edges has reached them by {place(member, row)} "
            "and wraps around; raise the box's period, and nt with it",
            ResolutionWarning,
        )


def _sharpest_rows(sharpness: np.ndarray, stride: int) -> np.ndarray:
    """For each member its first row, the sharpest of each stride, and its last."""
    members, rows = sharpness.shape
    stride = min(stride, rows)
    padded = np.pad(sharpness, ((0, 0), (0, -rows % stride)), constant_values=-1)
    chosen = 1 + np.arange(0, rows, stride) + padded.reshape(members, -1, stride).argmax(axis=-1)
    return np.pad(chosen, ((0, 0), (1, 1)), constant_values=((0, 0), (0, rows)))


def _spectral_overflow(
    psi: np.ndarray, rows: np.ndarray, tolerated: np.ndarray
) -> tuple[int, int, float] | None:
    """The member, the earliest row, and the size of its tail."""
    members, order = np.tile(np.arange(len(psi)), rows.shape[1]), rows.T.ravel()
    height = math.ceil(_SLAB / psi.shape[-1])
    for start in range(0, len(order), height):
        slab = slice(start, start + height)
        too_large = _tail(psi[members[slab], order[slab]]) > tolerated[members[slab]]
        if too_large.any():
            member, last = (int(indices[slab][too_large.argmax()]) for indices in (members, order))
            tails = _tail(psi[member, : last + 1])
            row = int(np.argmax(tails > tolerated[member]))
            return member, row, float(tails[row])
    return None


def _tail(rows: np.ndarray) -> np.ndarray:
    """The strongest of the top twentieth of the modes, relative to the strongest of all."""
    modes = np.abs(np.fft.fft(rows))
    strongest = np.maximum(modes.max(axis=-1), np.finfo(modes.dtype).tiny)
    return modes[:, _height(rows.shape[-1]) >= 0.95].max(axis=-1) / strongest


def _height(nt: int) -> np.ndarray:
    """Each mode's |ω| as a fraction of the highest, in the order of an FFT."""
    height = np.abs(np.fft.fftfreq(nt))
    return height / height.max()


def _tolerated_tail(first: np.ndarray) -> np.ndarray:
    """Seeding noise on every mode is common, and no fault of the grid.

    Unlike a smooth field's tail it is flat, and unlike a kink's it is spread over the box.
    """
    height, modes = _height(first.shape[-1]), np.fft.fft(first)
    if first.shape[-1] < 32:
        return np.full(len(first), _TAIL)
    upper, lower = (
        np.mean(np.abs(modes[:, (low < height) & (height <= low + 0.25)]) ** 2, axis=-1)
        for low in (0.75, 0.5)
    )
    ripple = np.abs(np.fft.ifft(modes * (height > 0.5))) ** 2
    is_noise = (8 * upper > lower) & (np.mean(ripple**2, axis=-1) < 6 * ripple.mean(axis=-1) ** 2)
    floor = np.sqrt(upper) / np.maximum(np.abs(modes).max(axis=-1), np.finfo(upper.dtype).tiny)
    return np.where(is_noise, np.clip(_NOISE_GROWTH * floor, _TAIL, _LOUDEST_NOISE), _TAIL)


def _wrapped(psi: np.ndarray, box: Box, cubic: bool) -> np.ndarray:
    """By member and row."""
    first, margin = np.abs(psi[:, 0]), math.ceil(box.nt / 32)
    peak = first.max(axis=-1)
    edges = np.maximum(first[:, :margin].max(axis=-1), first[:, -margin:].max(axis=-1))
    clear = edges < _CLEAR * peak
    wrapped = np.zeros(psi.shape[:2], bool)
    if not clear.any():
        return wrapped
    wrapped[clear] = np.abs(psi[:, :, 0][clear]) > _TOUCHING * peak[clear, None]
    if cubic:  # the centre of mass moves steadily, so a crossing between two rows shows too
        scaled = psi[clear, 0] / peak[clear, None]
        intensity, modes = np.abs(scaled) ** 2, np.abs(np.fft.fft(scaled)) ** 2
        centre = np.sum(intensity * box.t, axis=-1) / intensity.sum(axis=-1)
        speed = np.sum(modes * np.fft.ifftshift(box.omega), axis=-1) / modes.sum(axis=-1)
        wrapped[clear] |= (
            np.abs(centre[:, None] + np.outer(speed, box.x - box.x[0])) > box.width / 2
        )
    return wrapped
