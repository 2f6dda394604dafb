"""What jaxnlse says about a result that exists but should not be trusted."""

import collections
import inspect
import warnings
from typing import Any, NamedTuple

# A warning points past these packages, to the line that the user wrote.
_LIBRARIES = ("jaxnlse", "jax", "jaxlib", "equinox", "optax", "numpy")
_GO_BETWEENS = (*_LIBRARIES, "contextlib", "functools")

# Where Python notes the warnings that it has shown, so as not to repeat them.
_SHOWN: dict[str, dict[Any, Any]] = collections.defaultdict(dict)


class PrecisionWarning(UserWarning):
    """Rounding limits the result: in single precision, in a hard problem, or in a table."""


class ResolutionWarning(UserWarning):
    """The grid does not hold the field: it has too few points, or the box is too narrow."""


class StepWarning(UserWarning):
    """The step is too long for this field."""


class FitWarning(UserWarning):
    """A fit's errors are in doubt, or it or the polishing of an eigenvalue has not converged."""


class ConvergenceWarning(UserWarning):
    """What should have settled has not, such as a stationary state, or a laser from trip to trip.

    Example:
        >>> import warnings
        >>> seed = optics.continuous_wave(optics.Grid(center_nm=1550, window_ps=4, nt=8), power_w=8)
        >>> with warnings.catch_warnings():  # where the way there is what matters
        ...     warnings.simplefilter("ignore", nl.ConvergenceWarning)
        ...     ring_down = optics.circulate(seed, [optics.Coupler(output=0.5)], round_trips=3)
        >>> print(ring_down.peak_power_w.round(6))
        [8. 4. 2. 1.]
    """


class EnsembleWarning(UserWarning):
    """Some members of an `ensemble` have failed, and are NaN. It names them and the cause.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():  # where some are expected to fail
        ...     warnings.simplefilter("ignore", nl.EnsembleWarning)
        ...     print(nl.ensemble(lambda nu: abs(nl.exact.soliton(0, 0, nu)), [0.5, np.inf]))
        [ 1. nan]
    """


class InputWarning(UserWarning):
    """An argument is allowed, but looks like a mistake, such as a number in another unit.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():  # where such a number is meant
        ...     warnings.simplefilter("ignore", nl.InputWarning)
        ...     fiber = optics.Fiber(length_m=100, gamma_per_w_m=2, betas_ps_m=[-2])
    """


class Origin(NamedTuple):
    file: str
    line: int
    module: str


def users_line() -> Origin:
    frame = inspect.currentframe()
    while frame is not None:
        module = str(frame.f_globals.get("__name__", ""))
        if module.partition(".")[0] not in _GO_BETWEENS:
            return Origin(frame.f_code.co_filename, frame.f_lineno, module)
        frame = frame.f_back
    return Origin("<unknown>", 0, "")


def warn(message: str, category: type[Warning], origin: Origin | None = None) -> None:
    """`origin` is for a warning from compiled code, whose caller was noted while it was traced."""
    file, line, module = origin or users_line()
    warnings.warn_explicit(message, category, file, line, module, _SHOWN[file])
