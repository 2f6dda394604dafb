"""A dispersion that is a polynomial on each of many pieces of the spectrum."""

from typing import NamedTuple

import numpy as np

from ..._support.aliases import Array, Real
from ..._support.checks import namespace
from ..._support.numerics.elementary import horner


class Curve(NamedTuple):
    """β₂ as a function of Ω. It is 0 beyond the breaks, where the group delay is thus held."""

    breaks: Array  # ascending. Pieces of no width may follow the last.
    pieces: Array  # (powers, pieces), in the share of the way through each, lowest power first
    errors: Array  # the standard error of β₂ at each break

    def beta2(self, offsets: Real) -> Array:
        piece, share, beyond = self._locate(offsets)
        values = horner(list(namespace(self, offsets).asarray(self.pieces)[:, piece]), share)
        return namespace(values).where(beyond == 0, values, 0)

    def beta2_error(self, offsets: Real) -> Array:
        xp = namespace(self, offsets)
        piece, share, beyond = self._locate(offsets)
        errors = xp.asarray(self.errors)
        return xp.where(beyond == 0, errors[piece] * (1 - share) + errors[piece + 1] * share, 0)

    def beta(self, offsets: Real) -> Array:
        """β₂ integrated twice from Ω = 0, outward, so that no digits cancel."""
        xp = namespace(self, offsets)
        widths, powers = xp.diff(self.breaks), np.arange(1.0, len(self.pieces) + 1)[:, None]
        once = xp.asarray(self.pieces * widths / powers)
        twice = once * widths / (powers + 1)
        centre, centre_share, _ = self._locate(np.float64(0))
        is_before = np.arange(len(widths)) < centre

        def from_centre(gains: Array) -> Array:
            """At the start of each piece, what has been gained since that of the centre's."""
            after, before = xp.where(is_before, 0, gains), xp.where(is_before, gains, 0)
            return xp.pad(xp.cumsum(after[:-1]), (1, 0)) - xp.cumsum(before[::-1])[::-1]

        def slope_gained(piece: Array, share: Array) -> Array:
            return share * horner(list(once[:, piece]), share)

        slopes = from_centre(once.sum(axis=0)) - slope_gained(centre, centre_share)

        def gained(piece: Array, share: Array) -> Array:
            bend = share * horner(list(twice[:, piece]), share)
            return share * ((slopes * widths)[piece] + bend)

        starts = from_centre(slopes * widths + twice.sum(axis=0)) - gained(centre, centre_share)
        piece, share, beyond = self._locate(offsets)
        straight = (slopes[piece] + slope_gained(piece, share)) * beyond
        return starts[piece] + gained(piece, share) + straight

    def _locate(self, offsets: Real) -> tuple[Array, Array, Array]:
        """The nearest piece, the share of the way through it, and the distance beyond it."""
        xp = namespace(self, offsets)
        breaks = xp.asarray(self.breaks)
        first, last = breaks[0], breaks[-1]
        inside = xp.where(offsets < first, first, xp.where(offsets > last, last, offsets))
        piece = xp.clip(xp.searchsorted(breaks, inside) - 1, 0, len(breaks) - 2)
        share = (inside - breaks[piece]) / (breaks[piece + 1] - breaks[piece])
        return piece, share, offsets - inside
