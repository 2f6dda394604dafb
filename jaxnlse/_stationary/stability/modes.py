"""From eigenvectors to Bogoliubov's amplitudes, with their norms and energies.

Vectors are rows, whose real coordinates are those of a field and of i times it, in turn. Of two
conjugate rates, that with the positive imaginary part comes first, and the other next.
"""

from typing import NamedTuple

import numpy as np

from .eigenvalues import Spectrum, cleaned
from .linearised import Linearised


class Amplitudes(NamedTuple):
    u: np.ndarray
    v: np.ndarray
    energies: np.ndarray | None


def completed(
    linearised: Linearised, spectrum: Spectrum, matrix: np.ndarray, neutral: np.ndarray
) -> Spectrum:
    """With its part along the symmetries given back to each vector, and an energy of one sign."""
    rates, vectors = cleaned(linearised, spectrum.rates), spectrum.vectors
    exact = np.where(abs(rates) > linearised.floor, spectrum.rates, np.inf)
    whole = vectors + (vectors @ (neutral @ matrix).T / exact[:, None]) @ neutral
    if linearised.keeps_energy:
        for equal in _equals(linearised, rates):
            norms, turn = np.linalg.eigh(_products(whole[equal], whole[equal]))
            if norms[0] < 0 < norms[-1]:
                whole[equal] = turn.T[::-1] @ whole[equal]
                whole[equal + 1] = whole[equal].conj()
    # A symmetry's partner would be lost beside that part, and its frequency is only an error.
    is_mode = (abs(rates) > linearised.doubt(rates)) | (norms_of(linearised, rates, whole) != 0)
    rates = np.where(is_mode | (not linearised.keeps_energy), spectrum.rates, 0)
    return Spectrum(rates, np.where(is_mode[:, None], whole, vectors), spectrum.doubt)


def norms_of(linearised: Linearised, rates: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The sign of Σ|u|² − |v|², or 0 for a mode that grows or whose energy may be an error."""
    if not linearised.keeps_energy:
        return np.zeros(len(rates))
    norms = 2 * (vectors[:, ::2] * vectors[:, 1::2].conj()).imag.sum(axis=1)
    energies = abs(rates * norms) / np.linalg.norm(vectors, axis=1) ** 2
    oscillates = (rates.real == 0) & (abs(rates) > linearised.floor)
    return np.sign(norms) * (oscillates & (energies > linearised.least_energy))


def with_a_negative_energy(
    linearised: Linearised, rates: np.ndarray, vectors: np.ndarray, count: int
) -> np.ndarray:
    """The first `count` indices. The slowest such pair takes the last places, if it has none."""
    chosen, growing = np.arange(len(rates))[:count], (rates.real > 0).sum()
    negative = np.flatnonzero(rates.imag * norms_of(linearised, rates, vectors) > 0)
    if not len(negative) or negative[0] < count or growing >= count:
        return chosen
    pair = negative[: min(2, count - growing)]
    return np.concatenate([chosen[: -len(pair)], pair])


def amplitudes(linearised: Linearised, rates: np.ndarray, vectors: np.ndarray) -> Amplitudes:
    """Those with a norm are orthonormal in it. The others add a largest value of 1 to the state."""
    norms, vectors = norms_of(linearised, rates, vectors), vectors.astype(complex)
    normed = np.flatnonzero(norms)
    for done, k in enumerate(normed):
        earlier = vectors[normed[:done]]
        for _ in range(2):
            overlaps = _products(vectors[k, None], earlier)[0].conj()
            vectors[k] -= (norms[normed[:done]] * overlaps) @ earlier
        vectors[k] /= np.sqrt(abs(_products(vectors[k, None], vectors[k, None])[0]))
    for rate, norm, vector in zip(rates, norms, vectors, strict=True):
        # Of two conjugate rates, one gets the mode at its largest, and one a quarter turn later.
        vector *= np.exp(-1j * np.angle(vector[abs(vector).argmax()]))
        vector *= 1j if rate.imag < 0 and vector.imag.any() else 1
        peak = np.hypot(vector[::2].real, vector[1::2].real).max()
        vector /= np.sqrt(linearised.cell) if norm else peak
    real, imaginary = vectors[:, ::2], vectors[:, 1::2]
    energies = 0 - rates.imag * norms if linearised.keeps_energy else None
    return Amplitudes((real + 1j * imaginary) / 2, (real - 1j * imaginary) / 2, energies)


def _products(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Σ u*·u′ − v*·v′, of each row with each other."""
    turned = np.stack([rows[:, 1::2], -rows[:, ::2]], axis=-1).reshape(rows.shape)
    return -0.5j * turned.conj() @ others.T


def _equals(linearised: Linearised, rates: np.ndarray) -> list[np.ndarray]:
    """The indices in each set of several modes that oscillate at one positive frequency."""
    rising = np.flatnonzero((rates.real == 0) & (rates.imag > linearised.floor))
    rising = rising[np.argsort(rates.imag[rising])]
    gaps = np.flatnonzero(np.diff(rates.imag[rising]) > linearised.floor)
    return [own for own in np.split(rising, gaps + 1) if len(own) > 1]
