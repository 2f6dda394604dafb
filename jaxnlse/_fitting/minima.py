"""The minima of χ² that further starts lead to."""

from dataclasses import replace

import numpy as np

from .jacobians import Differences
from .misfit import Misfit
from .starts import Crew, distinct
from .trust_region import Search

_FOR_OTHERS = 0.1  # the tolerance, until a minimum is known to be the lowest
# After a rough search, points are alike within this share of χ².
_ALIKE = 0.1
# A poor fit gets so many more starts, unless it has too many parameters for a few to help.
_SECOND_LOOK, _MOST_PARAMETERS = 4, 8


def explore(
    searches: list[Search], starts: np.ndarray, misfit: Misfit, steps: int, crew: Crew
) -> None:
    """Each start is searched roughly. Only those that end apart, and hold some promise, go on."""
    own, first, rough, close = searches[0], searches[0].best, list[Search](), list[Search]()
    own.descend(_FOR_OTHERS)
    method = first.method
    like = replace(first, method=method.roughly() if isinstance(method, Differences) else method)

    def is_known(search: Search) -> bool:
        return own.converged and search.best.heads_for(own.best)

    def roughly(start: np.ndarray) -> None:
        point = misfit.at(start, replace(like, sizes=np.where(start[method.free], 0, first.sizes)))
        if point.slopes is not None:
            searches.append(search := Search(misfit, point, steps, crew.stepped))
            search.descend(_FOR_OTHERS, lambda search: is_known(search) or search.has_slowed())
            rough.extend([] if is_known(search) else [search])

    def closely(search: Search) -> None:
        if search.take_up(method):
            close.append(search)
            search.descend(_FOR_OTHERS, is_known)

    crew.each(roughly, starts)
    hopeful = [search for search in apart([own, *rough], _ALIKE) if search is not own]
    if misfit.holds_a_run:  # a slow slide that cannot win would cost more than all the rest
        bar = in_order(searches)[0].best.chi2 * (1 + _ALIKE)
        hopeful = [s for s in hopeful if not bar < s.best.promise < (1 - _ALIKE) * s.best.chi2]
    crew.each(closely, hopeful)
    searches[1:] = close


def look_again_if_poor(searches: list[Search], misfit: Misfit, steps: int, crew: Crew) -> None:
    """A run's χ² often has false minima, whose errors look as small as those of the true one."""
    (own,), start = searches, misfit.parameters.start
    if misfit.bounds.are_free.sum() > _MOST_PARAMETERS:
        return
    own.descend(_FOR_OTHERS)
    if len(own.history) > steps or not misfit.shows_a_pattern(own.best):
        return
    ranges = misfit.bounds.closed_round(start)
    if ranges.are_free.any():
        explore(searches, ranges.spread(start, _SECOND_LOOK), misfit, steps, crew)
        searches[1:] = [s for s in searches[1:] if s.best.chi2 < (1 - _ALIKE) * own.best.chi2]


def in_order(searches: list[Search]) -> list[Search]:
    return sorted(searches, key=lambda search: (search.best.chi2, *search.best.vector))


def apart(searches: list[Search], share: float = 0) -> list[Search]:
    """Two are one if only the errors, rounding, or that share of χ² tells them apart."""

    def are_one(lower: Search, higher: Search) -> bool:
        one, other = lower.best, higher.best
        move = one.step_to(other.vector)
        gap = max(map(np.linalg.norm, (one.residuals - other.residuals, one.jacobian @ move)))
        allowed = one.chi2 * max(share, 1 / len(one.residuals)) + (1e-9 * one.effects.max()) ** 2
        return bool(gap**2 <= allowed)

    return distinct(in_order(searches), are_one)
