"""Checks of a run's finished rows, for a caller that has thresholds and words of its own.

They serve one periodic axis, and take its modes as `_space/signals.py` orders them. Any leading
axes count runs that are judged apart, such as members and passes.
"""

from typing import NamedTuple, Self

from ..._space.outline import strongest_in
from ..._space.resolution import Outset
from ..._space.signals import ascending
from ..._space.space import FieldSpace
from ..._support.aliases import Array, Real
from ..._support.host import library_of
from ..._support.numerics.elementary import power


class Sight(NamedTuple):
    """What is seen of each row. All but the `energies` are summed over its components."""

    energies: Array  # the sum of each component's power
    powers: Array
    peaks: Array
    spectra: Array
    heights: Array  # of the strongest mode

    @classmethod
    def of(cls, field: Array, lanes: int | None = None) -> Self:
        """For shape (..., rows, components, nt)."""
        each, modes = power(field), FieldSpace.of_row(field, lanes=lanes).ifft(field)
        powers, spectra = _total(each), ascending(_total(power(modes)))
        return cls(each.sum(axis=-1), powers, powers.max(axis=-1), spectra, spectra.max(axis=-1))

    def is_lit(self, noise: Array, share: float) -> Array:
        """For each mode, whether it is above the noise and that share of the strongest."""
        return self.spectra > library_of(self).maximum(share * self.heights, noise)[..., None]


def _total(values: Array) -> Array:
    """Over the components. XLA adds so few faster than it reduces them."""
    first, *others = (values[..., index, :] for index in range(values.shape[-2]))
    return sum(others, first)


def noise_of(field: Array) -> Array:
    """The power that a mode may have as noise, in a field that began as these components."""
    space = FieldSpace.of_row(field)
    return ((Outset.of(space, space.fft(field)).noise_allowed() / space.size) ** 2).sum(axis=-1)


class Reach(NamedTuple):
    """How far a run's spectrum has come into some band."""

    is_found: Array
    level: Array  # the most in any row, as a share of that row's reference
    row: Array  # the first that counts
    mode: Array  # the strongest of the band in that row


def reach_into(
    band: Array, spectra: Array, references: Array, noise: Array, bright: Real, lasting: Real
) -> Reach:
    """It counts from the share `bright` in one row, and from `lasting` in the mean over them."""
    xp, strongest = library_of(spectra), strongest_in(spectra, band)
    levels = xp.where(strongest > noise, strongest / references, 0)
    level, row = levels.max(axis=-1), (levels > xp.asarray(lasting)[..., None]).argmax(axis=-1)
    there = xp.take_along_axis(spectra, row[..., None, None], axis=-2)[..., 0, :]
    mode = xp.where(band if band.ndim == 1 else band[row], there, 0).argmax(axis=-1)
    return Reach((level > bright) | (levels.mean(axis=-1) > lasting), level, row, mode)


class Drift(NamedTuple):
    """In each row, how far the field has moved along the axis since before the first."""

    of_modes: Array  # the most, of any that counts
    # The centre of the energy moves at the mean group velocity, so a crossing between rows shows.
    of_centre: Array

    @classmethod
    def of(cls, sight: Sight, is_lit: Array, moves: Array) -> Self:
        """`moves` has for each row how far each mode has moved since the row before."""
        moves, spectra = library_of(sight).where(is_lit, moves, 0), sight.spectra
        means = (spectra * moves).sum(axis=-1) / spectra.sum(axis=-1)
        return cls(abs(moves.cumsum(axis=-2)).max(axis=-1), means.cumsum(axis=-1))


def centre_of(powers: Array, points: Array) -> Array:
    return (powers * points).sum(axis=-1) / powers.sum(axis=-1)


def has_left(sight: Sight, centres: Array, width: Array, bright: float) -> Array:
    """For each row, whether any component's centre is beyond the edge, unless it is ever faint."""
    energies = sight.energies
    least, most = energies.min(axis=-2, keepdims=True), energies.max(axis=(-2, -1), keepdims=True)
    is_watched = (least > bright * most) | (energies.shape[-1] == 1)
    return (is_watched & (library_of(sight).abs(centres) > width / 2)).any(axis=-1)
