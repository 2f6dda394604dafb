"""`least_squares`: the parameters that best explain some data, with their errors."""

from collections.abc import Callable
from dataclasses import replace

from .._support.aliases import Numbers, PyTree
from .._support.checks import function_argument, real_scalar, require, whole_number
from .._support.partial import keeping
from .._support.progress import progress_bar
from .._support.warnings import FitWarning, warn
from .._tracing.promotion import entry_point
from .bounds import Bounds, Ranges
from .errors import fit_of
from .minima import apart, explore, in_order, look_again_if_poor
from .misfit import Misfit
from .parameters import Parameters
from .result import Fit
from .starts import Crew
from .trials import require_a_plain_call
from .trust_region import Search

# The default tolerances: for residuals that hold a run, and for others.
_WITH_A_RUN, _WITHOUT = 3e-3, 1e-7


@entry_point
def least_squares(
    residuals: Callable[[PyTree], Numbers],
    start: PyTree,
    *,
    bounds: Ranges | None = None,
    sigma: Numbers | None = None,
    starts: int | None = None,
    steps: int = 2000,
    tolerance: float | None = None,
    progress: bool = False,
) -> Fit:
    """Minimise Σ|residuals(params)/sigma|², and find the error of each parameter.

    The parameters may be in any units. A trial point is rejected if jaxnlse would refuse it, if a
    run blows up there, or if one would take a thousand times the steps that it does at the start.
    Warnings about the steps or the grid are given once, for the point that is returned.

    Args:
        residuals: A function written in JAX that returns one real or complex array, such as
            `model - data`. Entries that are NaN are gaps in the data, and are left out.
        start: Where to start: any pytree of real or complex numbers and arrays.
        bounds: One pair (low, high), or a dictionary of pairs for some of the parameters. Each end
            is a number, an array, or None for no bound. No trial leaves them, and equal ends hold a
            parameter at that value.
        sigma: The standard deviation of each residual, or one for all. For complex ones it is that
            of the real and of the imaginary part. With none, the residuals' scatter stands in.
        starts: How many more starts to try. They are spread over the bounds. By default there are
            none, unless the residuals hold a run and end with a pattern in them.
        steps: The most steps to take from each start.
        tolerance: Stop once the minimum is nearer than this share of the errors. The default is
            1e-7, or 0.003 if the residuals hold a run.
        progress: Count the steps in a bar.

    Returns:
        The lowest minimum, with its errors. Printing it shows them. After Ctrl-C, the error's
        `partial` is the same for the best point so far.

    Warns:
        FitWarning: It has not converged, the data do not fix a parameter, one ends on a bound,
            another minimum fits nearly as well, or with a `sigma` the reduced χ² is far from 1.

    Example:
        >>> t = np.linspace(0, 1, 5)
        >>> data = np.array([1.02, 1.48, 2.03, 2.47, 3.01])
        >>> print(nl.least_squares(lambda p: p["a"] + p["b"] * t - data, {"a": 0, "b": 1}))
        Fit(loss=0.00259, converged=True, steps=2, reduced_chi2=0.000863)
          a = 1.008 ± 0.023
          b = 1.988 ± 0.037
    """
    function_argument(residuals, "residuals", "lambda params: model(params) - data")
    require_a_plain_call("least_squares")
    steps, parameters = whole_number(steps, "steps", 0), Parameters(start, "start")
    ranges = Bounds.of(bounds, parameters)
    further = ranges.spread(parameters.start, 0 if starts is None else starts)
    misfit = Misfit(residuals, parameters, ranges, sigma)
    usual = _WITH_A_RUN if misfit.holds_a_run else _WITHOUT
    tolerance = float(real_scalar(usual if tolerance is None else tolerance, "tolerance"))
    require(tolerance, tolerance >= 0, "tolerance must not be negative")
    first, searches = misfit.first(), list[Search]()

    def so_far() -> Fit | None:
        found = fit_of(in_order(searches)[0], misfit)[0] if searches else None
        return found and replace(found, converged=False)

    with keeping(so_far):
        with progress_bar(None, "steps", progress) as bar:
            crew = Crew(first.method.calls_at_once, bar)
            searches.append(Search(misfit, first, steps, crew.stepped))
            if len(further):
                explore(searches, further, misfit, steps, crew)
            elif starts is None and misfit.holds_a_run:
                look_again_if_poor(searches, misfit, steps, crew)
            (best := in_order(searches)[0]).finish(tolerance)
            minima = apart([s for s in searches if s is best or s.converged])
            if not misfit.holds_a_run:
                crew.each(lambda search: search.descend(tolerance), minima[1:])
        misfit.warn_of(best.best.vector)
    others = [other for other in minima if other is not best]
    found, doubts = fit_of(best, misfit, others)
    if not best.converged:
        warn(f"the fit did not converge, and returns its best point: {best.reason()}", FitWarning)
    elif doubts:
        warn(" ".join(doubts), FitWarning)
    return replace(found, others=tuple(fit_of(other, misfit)[0] for other in others))


def with_errors(
    found: Fit, residuals: Callable[[PyTree], Numbers], bounds: Ranges | None, sigma: Numbers | None
) -> Fit:
    """For a minimum that another optimiser has found."""
    parameters = Parameters(found.params, "params")
    misfit = Misfit(residuals, parameters, Bounds.of(bounds, parameters), sigma)
    there = fit_of(Search(misfit, misfit.first(), 0, lambda _: None), misfit)[0]
    kept = {name: getattr(found, name) for name in ("loss", "history", "converged", "others")}
    return replace(there, **kept)
