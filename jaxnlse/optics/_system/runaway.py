"""Stopping a loop whose gain runs away, before its steps shrink to a crawl."""

from ..._simulation.checks.sight import Sight
from ..._space.outline import strongest_in
from ..._support.alerts import Alert
from ..._support.aliases import Array
from ..._support.host import library_of
from .limits import ends_of

# The energy has risen by this factor, in each of two passes,
_RISE = 1.001
# and a pass turns the peak by so many radians, and this share of the strongest mode lies at the
# spectrum's ends. Or the peak power is beyond any that a guide could carry.
_MOST_RADIANS, _FILLED, _MOST_W = 50, 1e-2, 1e13


def runaway_alert(
    sight: Sight,
    means: tuple[Array, Array],
    had_risen: Array,
    radians_per_w: Array,
    owners: Array,
) -> tuple[Alert, Array]:
    """For each pass along the first axis, and with whether the energy has risen in the last.

    `means` are the mean powers before and in each row, and `owners` has each element's rows.
    """
    xp, (before, after) = library_of(sight), means
    rises = after[..., -1] > _RISE * before[..., 0]
    at_ends = strongest_in(sight.spectra, ends_of(sight.spectra))
    is_filled = (at_ends > _FILLED * sight.heights).any(axis=-1)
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
