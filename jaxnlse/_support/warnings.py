"""What jaxnlse says about a result that exists but should not be trusted."""

import inspect
import warnings


class PrecisionWarning(UserWarning):
    """Rounding limits the result: JAX is in single precision, or the problem needs more digits."""


class ResolutionWarning(UserWarning):
    """The grid does not hold the field: it has too few points, or the box is too narrow."""


class FitWarning(UserWarning):
    """A fit ended without converging."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the first line outside the package, so that the location is the user's."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("jaxnlse."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
