"""Stopping a loop whose gain runs away, before its steps shrink to a crawl."""

from collections.abc import Sequence

from ..._support.alerts import Alert
from ..._support.checks import Numeric
from ..._support.host import library_of
from .._elements.amplifier import Amplifier
from .._fiber import Fiber
from .._grid import Grid
from .._watch import Sight, ends_of
from .parts import Part, is_users

# The energy has risen by this factor, in each of two passes,
_RISE = 1.001
# and a pass turns the peak by so many radians, and this share of the strongest mode lies at the
# spectrum's ends. Or the peak power is beyond any that a guide could carry.
_MOST_RADIANS, _FILLED, _MOST_W = 50, 1e-2, 1e13


def is_saturated(parts: Sequence[Part]) -> bool:
    """Whether there is gain that saturates, and none that may not."""
    gains = [part.gain for part in parts if isinstance(part, Fiber) and part.gain is not None]
    others = any(isinstance(part, Amplifier) or is_users(part) for part in parts)
    return bool(gains) and not others and all(own.saturation_energy_pj is not None for own in gains)


def runaway_alert(
    sight: Sight,
    means: tuple[Numeric, Numeric],
    had_risen: Numeric,
    radians_per_w: Numeric,
    owners: Numeric,
    grid: Grid,
) -> tuple[Alert, Numeric]:
    """For each pass along the first axis, and with whether the energy has risen in the last.

    `means` are the mean powers before and in each row, and `owners` has each element's rows.
    """
    xp, (before, after) = library_of(sight), means
    rises = after[..., -1] > _RISE * before[..., 0]
    is_filled = (sight.strongest_in(ends_of(grid)) > _FILLED * sight.heights).any(axis=-1)
    is_too_strong = sight.peaks.max(axis=-1) > _MOST_W
    is_lost = is_too_strong | (is_filled & ((radians_per_w * sight.peaks).sum(-1) > _MOST_RADIANS))
    raised = is_lost & rises & xp.concatenate([had_risen[None], rises[:-1]])
    gains = xp.where(owners, xp.log(after / before)[..., None, :], 0).sum(axis=-1)
    facts = {"element": gains.argmax(axis=-1), "is_too_strong": is_too_strong}
    return Alert(ValueError, _write, raised, **facts), rises[-1]


def _write(member: str, is_too_strong: bool) -> str:
    until = (
        f"the peak power is above {_MOST_W:.0e} W"
        if is_too_strong
        else "the light fills the whole spectrum"
    )
    return (
        f"the gain runs away{member}: the energy rises from pass to pass, until {until}. Lower "
        "this gain, or let it saturate with a Gain's saturation_energy_pj"
        + ". If it does saturate, raise nt"
        * (not is_too_strong)
    )
