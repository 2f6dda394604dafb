"""A fibre's Raman response as it acts on the light that enters: a pulse, or a periodic signal.

Nothing came before a pulse, so its response must not wrap round the window. That of light which
fills the window must, as each period feels the earlier ones.
"""

import functools
from typing import NamedTuple, Self

import jax
import numpy as np

from ..._model.terms.raman import twist_of, twisted_transfer
from ..._space.outline import middle_of
from ..._space.signals import real_rows
from ..._support.alerts import Alert
from ..._support.aliases import Array, Flag, Real
from ..._support.checks import as_constant, namespace
from ..._support.host import as_fixed, library_of, on_host, rolled
from ..._support.warnings import ResolutionWarning
from ..._tracing.quotient import ratio
from ..._tracing.state import is_traced
from .._light.filling import DARK, PERIODIC, at_rim, is_a_train
from .._light.grid import Grid
from .raman import Raman, samples_of
from .response_samples import Piece, Samples, fading, tail, transformed

# The response wraps round unnoticed if less than this share of it outlasts the dark before a pulse.
# That is taken as a third of what it is at first, since the light may spread.
_UNNOTICED, _SPREAD = 1e-6, 3
# Delays shorter than these shares of the window always cross its edge, so that a faint background
# has no step there. Those longer than the last, which would also cross it, fade out.
_CROSSING, _LONGEST = (1 / 32, 1 / 10), 0.94


class Delay(NamedTuple):
    """Each transfer is a factor on the modes of the power, in the order of an FFT."""

    fraction: Array
    whole: Array  # the transfer of h
    anisotropic: Array | None  # the transfer of the anisotropic part of h, if it has one
    twist: Array | None

    @property
    def transfer(self) -> Array:
        return 1 - self.fraction + self.fraction * self.whole


class Kinds(NamedTuple):
    """What kind of light each member is."""

    is_pulse: Array
    is_periodic: Array  # darkness is neither
    gap: Array  # the share of the window that is dark around the cut, in all the pulses
    cut: Array  # the point that is the earliest, for all the pulses


class Response(NamedTuple):
    """A Raman response beside the light that it will act on."""

    fraction: Array
    samples: Samples
    anisotropic: Samples | None
    grid: Grid
    kinds: Kinds | None  # unless the response is known to be too short for them to matter

    @classmethod
    def of(cls, raman: Raman, grid: Grid, by_parts: bool = False) -> Self:
        """`by_parts` keeps the anisotropic one, for light that is not along one axis."""
        samples, anisotropic = samples_of(raman)
        return cls(raman.fraction, samples, anisotropic if by_parts else None, grid, None)

    @property
    def may_wrap(self) -> bool:
        outlasts = self._outlasts(_CROSSING[1])
        return is_traced(outlasts) or bool(outlasts)

    def beside(self, powers: Array) -> Self:
        return self._replace(kinds=as_constant(_kinds(as_fixed(powers))))

    @property
    def needs_two_runs(self) -> bool:
        """Whether an ensemble may hold both kinds of light, and the response tells them apart."""
        if self.kinds is None or not self.kinds.is_pulse.ndim:
            return False
        is_long, is_mixed = self._outlasts(1 / _SPREAD), self._is_mixed
        return not is_traced(is_long) and bool(is_long) and (is_traced(is_mixed) or bool(is_mixed))

    def alerts(self) -> list[Alert]:
        """For an ensemble that would have needed two runs, had that been known."""
        if self.kinds is None or not self.kinds.is_pulse.ndim or self.needs_two_runs:
            return []
        return [Alert(ResolutionWarning, _mixed, self._is_mixed & self._outlasts(1 / _SPREAD))]

    def delay(self, grid: Grid | None = None, of_pulses: bool | None = None) -> Delay:
        """By default it is for pulses unless some member is periodic.

        `grid` may stand in for its own, with the same window and a multiple of its points.
        """
        is_cut: Flag = np.False_
        twist, nt = None, (grid or self.grid).nt
        if (kinds := self.kinds) is not None:
            xp = namespace(kinds)
            is_cut = self._outlasts(xp.maximum(kinds.gap / _SPREAD, _CROSSING[1]))
            is_cut &= ~kinds.is_periodic.any() if of_pulses is None else of_pulses
            if of_pulses is not False and (is_traced(is_cut) or is_cut):
                twist = namespace(is_cut).where(
                    is_cut, xp.roll(twist_of(nt), kinds.cut * (nt // self.grid.nt)), 1
                )

        def transfer(samples: Samples) -> Array:
            periodic, isolated = (
                functools.partial(way, samples, self.grid.window_ps, nt)
                for way in (_periodic, _isolated)
            )
            if twist is None:
                return periodic()
            return jax.lax.cond(is_cut, isolated, periodic) if is_traced(is_cut) else isolated()

        part = None if self.anisotropic is None else transfer(self.anisotropic)
        return Delay(self.fraction, transfer(self.samples), part, twist)

    @property
    def _is_mixed(self) -> Flag:
        return self.kinds is not None and self.kinds.is_pulse.any() & self.kinds.is_periodic.any()

    def _outlasts(self, share: Real) -> Flag:
        """Whether the response lasts noticeably longer than that share of the window."""
        fraction = 1 if is_traced(self.fraction) else self.fraction
        return fraction * tail(self.samples, share * as_constant(self.grid.window_ps)) > _UNNOTICED


def polarized_transfers(delay: Delay | None) -> tuple[Array, Array]:
    """The factors on S₀ and on Stokes's other parameters. As a + b/2, they are the transfer."""
    if delay is None:
        return np.array(2 / 3), np.array(2 / 3)
    of_others = 2 / 3 * (1 - delay.fraction)
    if delay.anisotropic is not None:
        of_others = of_others + delay.fraction * delay.anisotropic
    return delay.transfer - of_others / 2, of_others


def _periodic(samples: Samples, window_ps: Array, nt: int) -> Array:
    found = sum((transformed(piece, window_ps, nt // 2 + 1) for piece in samples), np.zeros(()))
    return namespace(found).concatenate([found, found[1 : nt - nt // 2][::-1].conj()])


def _isolated(samples: Samples, window_ps: Array, nt: int) -> Array:
    """To go with a twist. In a window twice as long, the response cannot wrap round."""
    window = as_constant(window_ps)
    short = long = np.zeros(nt + 1)
    for piece in samples:
        shares = piece.times_ps / window
        kept = piece.values * fading(shares, _LONGEST, 1)
        if is_traced(kept) or kept.any():
            crossing = kept * fading(shares, *_CROSSING)
            short = short + transformed(Piece(piece.step_ps, crossing), 2 * window_ps, nt + 1)
            long = long + transformed(Piece(piece.step_ps, kept - crossing), 2 * window_ps, nt + 1)
    within, across = real_rows(long).reshape(2, nt) + real_rows(short).reshape(2, nt).sum(0)
    return twisted_transfer(within, across)


@on_host
def _kinds(powers: Array) -> Kinds:
    xp, nt, peaks = library_of(powers), powers.shape[-1], powers.max(axis=-1)
    rows = ratio(powers, peaks[..., None])

    def cut_of(rows: Array) -> tuple[Array, Array]:
        """The window's edge, or else the point opposite the light; and the light there."""
        opposite = (middle_of(rows) + nt // 2) % nt
        at_edge, there = at_rim(rows), at_rim(rolled(rows, -opposite))
        is_moved = (at_edge > DARK) & (there < at_edge)
        return xp.where(is_moved, opposite, 0), xp.where(is_moved, there, at_edge)

    is_periodic = (cut_of(rows)[1] >= PERIODIC) | is_a_train(rows)
    is_pulse = ~is_periodic & (peaks > 0)
    outline = xp.where(is_pulse[..., None], rows, 0).reshape(-1, nt).max(axis=0)
    cut = cut_of(outline)[0]
    is_lit = xp.roll(outline, -cut) > DARK
    return Kinds(is_pulse, is_periodic, (is_lit.argmax() + is_lit[::-1].argmax()) / nt, cut)


def _mixed(member: str) -> str:
    return (
        f"this ensemble{member} holds both pulses and light that fills the window, and the pulses' "
        "Raman response wraps round with the rest's; map over its members with jax.vmap, or keep "
        "the grid and the response out of what is traced"
    )
