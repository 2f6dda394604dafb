"""A point's errors, and what is to be said of them."""

from collections.abc import Sequence

import numpy as np

from .misfit import Misfit
from .point import Point
from .result import Fit, listed
from .trust_region import Search

# A parameter is not fixed if its error is so many times its own size.
_HOPELESS = 100
# χ² is far from 1 beyond this factor, if chance would do that less often than the second number.
_FAR, _SELDOM = 1.5, 1e-6
# Another minimum is a rival within this of χ², and a mirror image within the second number.
_RIVAL, _MIRROR = 9, 0.02
_RUNAWAY = 1e6  # times its start

_NOT_FIXED = "The data do not fix {}; hold what is known, or measure more."
_ONLY_TOGETHER = (
    "The data fix {} only together; hold one at a value that is known, or choose parameters whose "
    "effects differ more."
)
_RAN_AWAY = "The fit has run far away in {}; start nearer, or give bounds."
_HAS_A_RIVAL = (
    "Another minimum has a χ² that is higher by only {:.2g}, so the data allow it too, and the "
    "errors leave it out; see others, and rule one out with bounds."
)
_HAS_A_MIRROR = "Another minimum fits just as well; see others."
_ON_A_BOUND = (
    "The fit ends on a bound of {}, and the errors take no account of that; widen the bounds, or "
    "hold what belongs there."
)
_NO_SCATTER = "No residual is left over to show the scatter, so the errors need sigma."
_GAPS = "{} of the {} residuals are gaps, and were left out."


def fit_of(search: Search, misfit: Misfit, others: Sequence[Search] = ()) -> tuple[Fit, list[str]]:
    """With those of its notes that the user should act on."""
    point, parameters, bounds = search.best, misfit.parameters, misfit.bounds
    free, names = bounds.are_free, np.array(parameters.names)
    inverse, blind, rank = _inverse(point)
    freedom = len(point.residuals) - rank
    reduced = point.chi2 / freedom if freedom else np.inf
    has_scale = misfit.has_sigma or freedom > 0
    if not misfit.has_sigma:
        inverse = inverse * reduced if freedom else np.diag(np.full(len(inverse), np.inf))
    shares = np.where(blind == 0, inverse, np.copysign(np.inf, blind))
    covariance, errors = np.zeros((len(free), len(free))), np.zeros(len(free))
    covariance[np.ix_(free, free)] = shares * np.outer(point.sizes, point.sizes)
    errors[free] = np.sqrt(np.diag(shares)) * point.sizes

    is_vague = errors[free] > np.minimum(_HOPELESS * point.sizes, (bounds.high - bounds.low)[free])
    is_unfixed, is_joint = blind.any(axis=0) | (is_vague & has_scale), (blind != 0).sum(axis=0) > 1
    at_bounds = names[bounds.are_met(point.vector)].tolist()
    start = abs(parameters.start[free])
    has_run = is_unfixed & (abs(point.vector[free]) > _RUNAWAY * start) & (start > 0)
    named = {
        _RAN_AWAY: names[free][has_run].tolist(),
        _NOT_FIXED: names[free][is_unfixed & ~is_joint].tolist(),
        _ONLY_TOGETHER: names[free][is_joint].tolist(),
        _ON_A_BOUND: at_bounds,
    }
    doubts = [words.format(listed(chosen)) for words, chosen in named.items() if chosen]
    doubts += _far_from_one(point.chi2, freedom) if misfit.has_sigma and freedom else []
    remarks = [_NO_SCATTER] * (not has_scale) + [_GAPS.format(*misfit.gaps)] * (misfit.gaps[0] > 0)
    if others and has_scale:
        variance = 1 if misfit.has_sigma else max(reduced, (1e-9 * point.effects.max()) ** 2)
        excesses = (np.array([other.best.chi2 for other in others]) - point.chi2) / variance
        rivals = excesses[(excesses > _MIRROR) & (excesses < _RIVAL)]
        doubts += [_HAS_A_RIVAL.format(rivals.min())] if len(rivals) else []
        remarks += [_HAS_A_MIRROR] * bool(excesses.min() <= _MIRROR)
    found = Fit(
        params=parameters.at(point.vector),
        loss=point.chi2,
        history=np.array(search.history),
        converged=search.converged and not has_run.any(),
        errors=parameters.at(errors),
        covariance=covariance,
        residuals=misfit.as_given(point.values),
        reduced_chi2=reduced,
        at_bounds=tuple(at_bounds),
        undetermined=tuple(names[free][is_unfixed].tolist()),
        notes=(*doubts, *remarks),
    )
    return found, doubts


def _inverse(point: Point) -> tuple[np.ndarray, np.ndarray, int]:
    """That of JᵀJ where it has one; the projector onto the other directions; and the rank.

    Each column is scaled to 1 first, so that neither depends on a parameter's unit.
    """
    lengths, accuracy = np.where(point.are_faint, 1, point.effects), point.method.accuracy
    padded = np.pad(point.jacobian / lengths, ((0, len(lengths)), (0, 0)))
    _, values, directions = np.linalg.svd(padded, full_matrices=False)
    is_seen = values > accuracy * values[0]
    seen, unseen = directions[is_seen] / values[is_seen, None] / lengths, directions[~is_seen]
    unseen = unseen * (np.linalg.norm(unseen, axis=0) ** 2 > accuracy)
    blind = unseen.T @ unseen
    return seen.T @ seen, np.where(abs(blind) > accuracy, blind, 0), int(is_seen.sum())


def _far_from_one(chi2: float, freedom: int) -> list[str]:
    from scipy.special import chdtr, chdtrc

    reduced = chi2 / freedom
    if 1 / _FAR < reduced < _FAR or min(chdtr(freedom, chi2), chdtrc(freedom, chi2)) > _SELDOM:
        return []
    cause = "sigma is too large, and so are the errors"
    if reduced > 1:
        cause = (
            "the model misses the data, the minimum is a local one, or sigma is too small, so the "
            "errors cannot be trusted"
        )
    return [
        f"The reduced χ² is {reduced:.3g}, which is far from 1: {cause}. Look at the residuals, "
        "or leave sigma out to use their scatter."
    ]
