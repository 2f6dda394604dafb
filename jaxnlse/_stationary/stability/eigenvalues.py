"""Rates from a real matrix, without the symmetries, and in their order.

A symmetry's zero has a partner, and the least error splits such a pair by its square root. Once
the symmetry's own direction is taken out, the partner is a simple zero like any other.
"""

from typing import NamedTuple

import numpy as np

from .linearised import Linearised

# A matrix commutes with a mirror if it does so to this share of the state's rate.
_MIRRORED = 1e-9


class Spectrum(NamedTuple):
    rates: np.ndarray
    vectors: np.ndarray  # a row for each, complex, in the matrix's coordinates; perhaps empty
    doubt: str = ""  # why there may be others that grow faster, or these be inexact


def eigenpairs(matrix: np.ndarray, neutral: np.ndarray, has_vectors: bool = True) -> Spectrum:
    """Those that remain at right angles to the rows of `neutral`."""
    if len(neutral):
        rest = np.linalg.qr(neutral.T, "complete").Q[:, len(neutral) :]
        rates, vectors, _ = eigenpairs(rest.T @ matrix @ rest, neutral[:0], has_vectors)
        return Spectrum(rates, vectors @ rest.T if has_vectors else vectors)
    if not has_vectors:
        return Spectrum(np.linalg.eigvals(matrix) + 0j, np.empty((len(matrix), 0)))
    rates, vectors = np.linalg.eig(matrix)
    return Spectrum(rates + 0j, vectors.T + 0j)


def whole_spectrum(linearised: Linearised, matrix: np.ndarray, has_vectors: bool) -> Spectrum:
    """Every rate. A state with a mirror has even and odd modes, which are much quicker apart."""
    neutral, mirror = linearised.neutral, _mirror(linearised)
    is_same = (mirror == np.arange(len(mirror))).all()
    if is_same or abs(matrix[mirror][:, mirror] - matrix).max() > _MIRRORED * linearised.rate:
        return eigenpairs(matrix, neutral, has_vectors)
    identity, halves = np.eye(len(matrix)), []
    for sign in (1, -1):
        basis = (identity + sign * identity[mirror])[mirror >= np.arange(len(matrix)) + (sign < 0)]
        basis /= np.linalg.norm(basis, axis=1, keepdims=True)
        _, shares, within = np.linalg.svd(neutral @ basis.T, full_matrices=False)
        rates, vectors, _ = eigenpairs(basis @ matrix @ basis.T, within[shares > 0.7], has_vectors)
        halves.append((rates, vectors @ basis if has_vectors else vectors))
    rates, vectors = map(np.concatenate, zip(*halves, strict=True))
    return Spectrum(rates, vectors)


def cleaned(linearised: Linearised, rates: np.ndarray) -> np.ndarray:
    """With 0 for each real part that may be an error."""
    return np.where(abs(rates.real) > linearised.doubt(rates), rates, 1j * rates.imag + 0)


def in_order(linearised: Linearised, rates: np.ndarray) -> np.ndarray:
    """Their indices: by falling real part, and where that is the same, the slowest first.

    Each is followed by its conjugate, if it came so.
    """
    rates = cleaned(linearised, rates)
    falling = np.argsort(-rates.real)
    drops = -np.diff(rates.real[falling], prepend=np.inf) > linearised.floor
    return falling[np.lexsort((falling, abs(rates[falling].imag), np.cumsum(drops)))]


def _mirror(linearised: Linearised) -> np.ndarray:
    """For each real coordinate, that of the point opposite the box's middle."""
    index = np.arange(2 * linearised.size).reshape(-1, *linearised.space.grid, 2)
    for k, axis in enumerate(linearised.space.axes, 1):
        if axis.slides:
            index = index.take((-axis.places - axis.places[0]).astype(int) % axis.size, k)
    return index.ravel()
