"""What a fit returns."""

import dataclasses
import math
import os
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from .._results.files import File
from .._support.aliases import PyTree
from .._support.public import public
from . import storage
from .parameters import Parameters

_MOST_SHOWN = 12


@public
@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The result of a fit. `fit` knows only a loss, so it leaves what needs residuals as None.

    Attributes:
        params: The best point found.
        loss: The loss there. That of `least_squares` is χ², the sum of |residuals/sigma|².
        history: The loss at the start and after each step.
        converged: Whether the point is a minimum, to the tolerance or to rounding. It may be a
            local one, so look at `loss` too.
        errors: The standard error of each parameter, shaped as `params`. That of a complex one has
            the errors of its two parts. It is inf for one that the data do not fix.
        covariance: A matrix with a row for each of `names`.
        residuals: What the function gives at `params`, with NaN in the data's gaps.
        reduced_chi2: χ² over the degrees of freedom. With no `sigma` it is the scatter, squared.
        at_bounds: The names of the parameters that end on a bound.
        undetermined: The names of those that the data do not fix, alone or at all.
        others: With `starts`, a `Fit` for each other minimum that was found, the lowest first.
        notes: Sentences on what limits the errors. They are printed with it.

    Example:
        >>> found = nl.least_squares(lambda a: a - np.array([1.0, 2, 3]), 0.0)
        >>> print(f"{found.params:.3f} {found.errors:.3f}", found.converged)
        2.000 0.577 True
    """

    params: PyTree
    loss: float
    history: np.ndarray
    converged: bool
    errors: PyTree = None
    covariance: np.ndarray | None = None
    residuals: np.ndarray | None = None
    reduced_chi2: float | None = None
    at_bounds: tuple[str, ...] = ()
    undetermined: tuple[str, ...] = ()
    others: tuple["Fit", ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """One for each real number in `params`, in the order of `covariance`."""
        return Parameters(self.params, "params").names

    @property
    def correlations(self) -> np.ndarray:
        """The `covariance` over the errors of its row and its column."""
        if self.covariance is None:
            raise AttributeError("this fit has no errors; least_squares gives them")
        errors = np.sqrt(np.diag(self.covariance))
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(self.covariance / errors / errors[:, None])
        shares = np.where(np.isinf(self.covariance), np.sign(self.covariance), shares)
        return np.where(np.eye(len(errors), dtype=bool), 1, shares)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `load`, under exactly this name. A failure keeps the old file."""
        storage.write(self, path)

    def to_xarray(self) -> Any:
        """A labelled `xarray.Dataset` along `parameter`. It needs the extra `xarray`."""
        return storage.dataset_of(self)

    def __repr__(self) -> str:
        facts = f"loss={self.loss:.3g}, converged={self.converged}, steps={len(self.history) - 1}"
        if self.reduced_chi2 is not None:
            facts += f", reduced_chi2={self.reduced_chi2:.3g}"
        if self.at_bounds and self.errors is None:
            facts += f", at_bounds=[{listed(self.at_bounds)}]"
        lines = [f"Fit({facts}{f', others={len(self.others)}' * bool(self.others)})"]
        if self.covariance is not None:
            parameters = Parameters(self.params, "params")
            each = zip(parameters.names, parameters.start, np.diag(self.covariance), strict=True)
            is_exact = not self.covariance.any()  # otherwise, what has no error was held
            lines += [
                f"{name} = {_with_error(float(x), float(s) ** 0.5)}"
                for name, x, s in each
                if s or is_exact
            ]
            if (hidden := len(lines) - 1 - _MOST_SHOWN) > 1:
                lines[-hidden:] = [f"and {hidden} more"]
        return "\n  ".join([*lines, *self.notes])


def fit_in(file: File) -> Fit:
    first, *others = (Fit(**fields) for fields in storage.read(file))
    return dataclasses.replace(first, others=tuple(others))


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c"."""
    if len(names) > _MOST_SHOWN:
        names = *names[: _MOST_SHOWN - 1], f"{len(names) - _MOST_SHOWN + 1} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not 0 < error < np.inf:
        return f"{value:.6g} ± {error:g}"
    last, first = (math.floor(math.log10(size)) for size in (error, max(abs(value), error)))
    power = 0 if -5 < first < 6 and last < 2 else first
    places = min(power - last + 1, 20)
    both = " ± ".join(f"{Decimal(x).scaleb(-power):.{places}f}" for x in (value, error))
    return f"({both})e{power:+03d}" if power else both
