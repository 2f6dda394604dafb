"""The first few rates of a state on a grid that is too large for a matrix.

Rates reach as far as the grid's highest mode turns, and a growing one may lie anywhere. But where
the equation has an energy, each needs a direction in which that falls. Those are few, and are the
lowest eigenvectors of a symmetric operator. So they are found first, and then kept in the subspace.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.memory import require_memory
from .eigenvalues import Spectrum, cleaned, eigenpairs, in_order
from .linearised import Linearised
from .modes import completed
from .subspace import Subspace

# Beyond those that are wanted, so many more are refined, so that none is passed over.
_SPARE = 4
# A residual must fall to these shares of the state's rate: for a direction or a spare mode, for
# a mode that only must not grow, and for one that is wanted.
_ROUGH, _FAIR, _FINE = 2e-3, 1e-5, 1e-7
_MOST_ROUNDS = 300
# The directions in which the energy falls may take so many points, and be between so many.
_POINTS, _FEWEST, _MOST = 2**20, 16, 100
_ROOMY = 72  # fields in a subspace, where they are small
_TOO_MANY = (
    "the state's energy falls in more directions than can be followed on a grid this large, so "
    "there may be modes that grow faster than these"
)
_UNSETTLED = "the search for the modes did not converge, so their rates are inexact"


class _Wanted(NamedTuple):
    """Real coordinates, a row for each: of a vector's part, and of that part of rate·vector."""

    parts: np.ndarray
    scaled: np.ndarray
    tolerances: np.ndarray  # of each one's residual, as a share of the state's rate
    others: np.ndarray  # the next vectors' parts, which are worth keeping as far as there is room


def leading_spectrum(linearised: Linearised, count: int, has_vectors: bool) -> Spectrum:
    """At least `count` with the symmetries, and any of negative energy."""
    noise = _noise_for(linearised)
    falling, soft, is_all = _falling_directions(linearised, noise, count * linearised.keeps_energy)
    fixed = np.concatenate([linearised.neutral.view(complex), falling])
    del falling
    subspace = _subspace(linearised, linearised.slopes, 2 * len(fixed) + 4 * (count + _SPARE))
    subspace.extend(fixed)
    kept = np.eye(2 * subspace.count)[::2]
    # Those directions have already come from 2·_SPARE random fields.
    fresh = noise(count + _SPARE - min(2 * _SPARE, len(soft)))
    subspace.extend(np.concatenate([soft, fresh, linearised.least_damped(count)]))
    del fixed, soft, fresh

    found = Spectrum(np.empty(0), np.empty((0, 0)))

    def neutral() -> np.ndarray:
        return subspace.coordinates(linearised.neutral.view(complex))

    def wanted() -> _Wanted:
        nonlocal found
        rates, vectors, _ = eigenpairs(subspace.matrix, neutral())
        order = in_order(linearised, rates)
        rates, vectors = rates[order], vectors[order]
        rank, growing = np.arange(len(rates)), (cleaned(linearised, rates).real > 0).sum()
        # A mode of negative energy grows as soon as it meets one of positive energy.
        is_suspect = _energies(linearised, rates, vectors) < 0
        is_suspect &= (growing < count) & (np.cumsum(is_suspect) <= 2 * len(kept))
        needed = max(count - len(linearised.neutral), min(growing, count))
        kinds = [rank < needed, is_suspect, rank < needed + _SPARE]
        tolerances = np.select(kinds, [_FINE, _FAIR, _ROUGH], np.inf)
        # Conjugates are neighbours. One stands for the real part of both, and one for the other.
        is_second = rates.imag < 0
        tolerances[is_second] = np.roll(tolerances, 1)[is_second]
        parts, scaled = (
            np.where(is_second[:, None], rows.imag, rows.real)
            for rows in (vectors, rates[:, None] * vectors)
        )
        chosen, is_found = tolerances < np.inf, tolerances < _ROUGH
        found = Spectrum(rates[is_found], vectors[is_found])
        return _Wanted(parts[chosen], scaled[chosen], tolerances[chosen], parts[~chosen])

    is_settled = _refined(linearised, subspace, wanted, kept, linearised.neutral)
    doubt = _TOO_MANY if not is_all else "" if is_settled else _UNSETTLED
    if not is_settled:
        wanted()  # the subspace has changed since
    if not has_vectors:
        return found._replace(doubt=doubt)
    rates, vectors, _ = completed(linearised, found, subspace.matrix, neutral())
    real, imaginary = (subspace.fields(part).view(float) for part in (vectors.real, vectors.imag))
    return Spectrum(rates, real + 1j * imaginary, doubt)


def energy_falls(linearised: Linearised) -> bool:
    """Whether it does so in any direction."""
    falling, _, is_all = _falling_directions(linearised, _noise_for(linearised), 0)
    return bool(len(falling)) or not is_all


def _noise_for(linearised: Linearised) -> Callable[[int], np.ndarray]:
    random = np.random.default_rng(0)

    def noise(rows: int) -> np.ndarray:
        white = random.standard_normal((rows, 2 * linearised.size)).view(complex)
        return linearised.conditioned(linearised.conditioned(white))

    return noise


def _falling_directions(
    linearised: Linearised, noise: Callable[[int], np.ndarray], more: int
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Their fields, so many `more` along which it rises least, and whether those are all."""
    most = int(np.clip(_POINTS // linearised.size, _FEWEST, _MOST))
    subspace = _subspace(linearised, linearised.forces, 3 * (most + _SPARE))
    subspace.extend(np.concatenate([linearised.neutral.view(complex), noise(2 * _SPARE)]))
    level, seen = -linearised.floor, 0

    def lowest() -> tuple[np.ndarray, np.ndarray, int]:
        values, vectors = np.linalg.eigh(subspace.matrix)
        return values, vectors.T, int((values < level).sum())

    def wanted() -> _Wanted:
        nonlocal seen
        if (below := min(lowest()[2], most)) > seen:  # or equal values might hide behind each other
            subspace.extend(noise(below - seen))
            seen = below
        values, vectors, below = lowest()
        parts = vectors[: min(below, most) + len(linearised.neutral) + _SPARE]
        scaled, tolerances = values[: len(parts), None] * parts, np.full(len(parts), _ROUGH)
        return _Wanted(parts, scaled, tolerances, vectors[len(parts) :])

    none = np.empty((0, 2 * subspace.count))
    is_settled = _refined(linearised, subspace, wanted, none, linearised.neutral[:0])
    _, vectors, below = lowest()
    falling, soft = np.split(vectors, [min(below, most)])
    return subspace.fields(falling), subspace.fields(soft[:more]), is_settled and below <= most


def _refined(
    linearised: Linearised,
    subspace: Subspace,
    wanted: Callable[[], _Wanted],
    kept: np.ndarray,
    neutral: np.ndarray,
) -> bool:
    """Whether they converged. A restart holds on to the coordinates `kept`, and the last step."""
    earlier = kept[:0]
    for _ in range(_MOST_ROUNDS):
        parts, scaled, tolerances, others = wanted()
        residuals = (subspace.images(parts) - subspace.fields(scaled)).view(float)
        residuals -= (residuals @ neutral.T) @ neutral
        sizes = np.sqrt(np.einsum("ij,ij->i", residuals, residuals))
        is_open = sizes > np.maximum(tolerances, 100 * linearised.residual) * linearised.rate
        if not is_open.any():
            return bool(np.isfinite(sizes).all())
        corrections = linearised.conditioned(residuals[is_open].view(complex))
        if subspace.count + len(corrections) > subspace.room:
            spare = max(subspace.room - len(kept) - len(parts) - len(corrections), 0)
            kept, earlier = (
                _widened(coordinates, parts.shape[1]) for coordinates in (kept, earlier[:spare])
            )
            others = others[: max(spare - len(earlier), 0) // 2]
            turn = subspace.restrict(np.concatenate([kept, parts, earlier, others]))
            kept, parts = kept @ turn, parts @ turn
        earlier = parts[is_open]
        subspace.extend(corrections)
    return False


def _energies(linearised: Linearised, rates: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Those of modes that oscillate, with the sign of `forces` (Krein's signature)."""
    areas = (vectors[:, ::2].conj() * vectors[:, 1::2]).imag.sum(axis=1)
    return linearised.sign * np.where(abs(rates) > linearised.doubt(rates), rates.imag, 0) * areas


def _subspace(
    linearised: Linearised, operator: Callable[[np.ndarray], np.ndarray], room: int
) -> Subspace:
    room = max(room, min(_ROOMY, 4 * _POINTS // linearised.size))
    require_memory(48 * room * linearised.size, "the search for the modes", "lower count or nt")
    return Subspace(operator, linearised.size, min(room, linearised.size))


def _widened(coordinates: np.ndarray, width: int) -> np.ndarray:
    return np.pad(coordinates, ((0, 0), (0, width - coordinates.shape[1])))
