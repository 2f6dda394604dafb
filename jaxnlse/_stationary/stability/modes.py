"""From eigenvectors to Bogoliubov's amplitudes, with their norms and energies.

Vectors are rows, whose real coordinates are those of a field and of i times it, in turn. Of two
conjugate rates, that with the positive imaginary part comes first, and the other next.
"""

from typing import NamedTuple

import numpy as np

from .eigenvalues import Spectrum, cleaned
from .linearised import Linearised

# Where the two senses have one rate, a vector mixes them. It counts with this share of itself.
_OF_THIS_SENSE = 0.01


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
    for rate, vector in zip(rates, vectors, strict=True):
        # Of two conjugate rates, one gets the mode at its largest, and one a quarter turn later.
        vector *= np.exp(-1j * np.angle(vector[abs(vector).argmax()]))
        vector *= 1j if rate.imag < 0 and vector.imag.any() else 1
    u, v = map(linearised.at_points, _parts(vectors))
    u, v = (u[:, 0], v[:, 1]) if linearised.has_two_sides else (u, v)
    u, v = u.reshape(len(rates), -1), v.reshape(len(rates), -1)
    sizes = np.where(norms, np.sqrt(linearised.cell), abs(u + v.conj()).max(axis=1))[:, None]
    energies = 0 - rates.imag * norms if linearised.keeps_energy else None
    return Amplitudes(u / sizes, v / sizes, energies)


def of_one_sense(linearised: Linearised, spectrum: Spectrum) -> Spectrum:
    """With two sides, each mode has a twin that winds the other way. This leaves the twins out."""
    u, v = (part.reshape(-1, *linearised.shape).copy() for part in _parts(spectrum.vectors))
    u[:, 1] = v[:, 0] = 0
    vectors = np.stack([u + v, 1j * (v - u)], axis=-1).reshape(spectrum.vectors.shape)
    vectors /= np.linalg.norm(spectrum.vectors, axis=1, keepdims=True)
    kept: list[int] = []
    for k, rate in enumerate(spectrum.rates):
        equal = [j for j in kept if abs(spectrum.rates[j] - rate) <= linearised.floor]
        basis = np.linalg.qr(vectors[equal].T).Q
        rest = vectors[k] - basis @ (basis.conj().T @ vectors[k])
        kept += [k] * bool(np.linalg.norm(rest) > _OF_THIS_SENSE)
    return Spectrum(spectrum.rates[kept], vectors[kept], spectrum.doubt)


def _parts(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """u and v, in the vectors' coordinates."""
    real, imaginary = vectors[:, ::2], vectors[:, 1::2]
    return (real + 1j * imaginary) / 2, (real - 1j * imaginary) / 2


def _products(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Σ u*·u′ − v*·v′, of each row with each other."""
    turned = np.stack([rows[:, 1::2], -rows[:, ::2]], axis=-1).reshape(rows.shape)
    return -0.5j * turned.conj() @ others.T


def _equals(linearised: Linearised, rates: np.ndarray) -> list[np.ndarray]:
    """The indices in each set of several modes that oscillate at one positive frequency."""
    rising = np.flatnonzero((rates.real == 0) & (rates.imag > linearised.floor))
    rising = rising[np.argsort(rates.imag[rising])]
    gaps = np.flatnonzero(np.diff(rates.imag[rising]) > linearised.floor)
    return [indices for indices in np.split(rising, gaps + 1) if len(indices) > 1]
