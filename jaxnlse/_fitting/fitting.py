"""Fitting eigenvalues and cosine coefficients to a wanted field."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._darboux.problem import checked_eigenvalues, checked_shifts
from .._darboux.transform import darboux
from .._model.breathers import cosine_wave
from .._model.equation import CUBIC, Integrable, known_equation
from .._model.on_grid import components_of, on_grid
from .._model.samples import require_labels_fit, require_same_t
from .._results.solution import Solution
from .._simulation.solve import solve
from .._space.box import Box, periodic_line
from .._support.aliases import Array, Numbers
from .._support.checks import complex_array, one_of, regular_array, show
from .._support.numerics.elementary import absolute, magnitude, power
from .._support.partial import concluded, keeping
from .._tracing.promotion import entry_point
from .least_squares import least_squares, with_errors
from .misfit import with_gaps
from .optimiser import fit
from .result import Fit

_PURPOSE = "a fit of eigenvalues or of coefficients"
_VARIABLES = ("eigenvalues", "x_shifts", "t_shifts")
# Im λ stays above this share of its start.
_LOWEST = 1e-9


@entry_point
def fit_eigenvalues(
    target: Solution | ArrayLike,
    box: Box,
    eigenvalues: Numbers,
    *,
    vary: Iterable[Literal["eigenvalues", "x_shifts", "t_shifts"]] = ("eigenvalues",),
    compare: Literal["field", "magnitude"] = "field",
    x_shifts: Numbers | None = None,
    t_shifts: Numbers | None = None,
    **options: Any,
) -> Fit:
    """Find the Darboux solution nearest to `target`, in the mean square. Im λ stays positive.

    Args:
        target: A `Solution`, or an array of shape (nx, nt), or (nt,) for the last row. It may have
            gaps of NaN.
        box: Where the target is sampled.
        eigenvalues: Where to start.
        vary: Which of `"eigenvalues"`, `"x_shifts"` and `"t_shifts"` to fit.
        compare: `"field"`, or `"magnitude"` to fit |ψ| alone.
        x_shifts: Where the shifts in x start, or stay.
        t_shifts: Where the shifts in t start, or stay.
        **options: Those of `darboux` and of `least_squares`, or an `optimizer` as for `fit`.

    Returns:
        A fit whose `params` and `errors` are dicts of `eigenvalues`, `x_shifts` and `t_shifts`. Its
        `loss` is the mean square.

    Warns:
        FitWarning: As for `least_squares`.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> found = nl.fit_eigenvalues(1.2 / np.cosh(1.2 * box.t), box, [0.5j], compare="magnitude")
        >>> print(found.params["eigenvalues"].imag.round(4))
        [0.6]
    """
    misfit, fit_options = _misfit(target, box, compare), _take_fit_options(options)
    names = [vary] if isinstance(vary, str) else list(vary)
    if not [one_of(name, "each of vary", _VARIABLES) for name in names]:
        raise ValueError(f"vary is empty; name at least one of {', '.join(_VARIABLES)}")
    eigenvalues, _ = checked_eigenvalues(eigenvalues, options.get("multiplicities"))
    start: dict[str, Any] = {
        "eigenvalues": eigenvalues,
        "x_shifts": checked_shifts(x_shifts, "x_shifts", len(eigenvalues)),
        "t_shifts": checked_shifts(t_shifts, "t_shifts", len(eigenvalues)),
    }
    held = {name: (values, values) for name, values in start.items() if name not in names}
    fit_options["bounds"] = _above_the_axis(fit_options.get("bounds"), eigenvalues) | held

    def residuals(params: dict[str, Any]) -> jax.Array:
        moving = {name: params[name] for name in names}
        return misfit(darboux(box=box, **start | moving, **options).psi)

    return _fitted(residuals, start, **fit_options)


@entry_point
def fit_coefficients(
    target: Solution | ArrayLike,
    box: Box,
    coefficients: Numbers,
    *,
    compare: Literal["field", "magnitude"] = "field",
    carrier: ArrayLike = 0,
    **options: Any,
) -> Fit:
    """Find the `cosine_wave` that evolves nearest to `target`. It stays within a norm of 1.

    Args:
        target: A `Solution`, or an array of shape (nx, nt), or (nt,) for the last row. For a
            `Coupled` equation, the components' axis comes before t.
        box: Where the target is sampled.
        coefficients: Where to start; for a `Coupled` equation, a row for each component.
        compare: `"field"`, or `"magnitude"` to fit |ψ| alone.
        carrier: That of `cosine_wave`. It is not fitted.
        **options: Those of `solve` and of `least_squares`, or an `optimizer` as for `fit`.

    Returns:
        A fit whose `params` and `errors` are complex arrays. Its `loss` is the mean square.

    Warns:
        FitWarning: As for `least_squares`.

    Example:
        >>> box = nl.Box((0, 0.1), 5, nt=32, nx=2)
        >>> target = nl.solve(nl.cosine_wave(box, [0.1]), box)
        >>> print(nl.fit_coefficients(target, box, [0.05]).params.real.round(4))
        [0.1]
    """
    equation = known_equation(options.get("equation", CUBIC))
    components = (
        ()
        if isinstance(equation, Integrable)
        else components_of(on_grid(equation, periodic_line(box, _PURPOSE)))
    )
    misfit, fit_options = _misfit(target, box, compare, components), _take_fit_options(options)
    if cosine_wave(box, coefficients).shape[:-1] != components:
        form = f"{components[0]} rows, one for each component" if components else "a flat sequence"
        raise ValueError(f"coefficients must be {form}, got {show(coefficients)}")
    start = np.atleast_1d(complex_array(coefficients, "coefficients"))

    def residuals(params: jax.Array) -> jax.Array:
        return misfit(solve(cosine_wave(box, params, carrier=carrier), box, **options).psi)

    # The wave has no slope at a norm of 1, so a start there moves just inside.
    sidebands = 2 * power(start).sum(axis=-1, keepdims=True)
    return _fitted(residuals, start / np.maximum(sidebands / 0.999, 1) ** 0.5, **fit_options)


def _above_the_axis(bounds: Any, eigenvalues: Array) -> dict[str, Any]:
    if bounds is not None and not isinstance(bounds, Mapping):
        raise TypeError(
            f"bounds must be a dictionary of pairs for some of {', '.join(_VARIABLES)}, got "
            f"{show(bounds)}"
        )
    lowest = complex(-np.inf, _LOWEST * eigenvalues.imag.min())
    return {"eigenvalues": (lowest, None), **(bounds or {})}


def _fitted(
    residuals: Callable[[Any], jax.Array], start: Any, optimizer: Any = None, **options: Any
) -> Fit:
    """With the mean square for its loss."""

    def in_the_mean(found: Fit) -> Fit:
        count = np.count_nonzero(~np.isnan(cast(np.ndarray, found.residuals)))
        changes = {"loss": found.loss / count, "history": found.history / count}
        return dataclasses.replace(found, **changes, others=tuple(map(in_the_mean, found.others)))

    if optimizer is None:
        return concluded(lambda: least_squares(residuals, start, **options), in_the_mean)
    weights = {"sigma": options.pop("sigma", None), "bounds": options.get("bounds")}
    sigma = 1 if weights["sigma"] is None else with_gaps(weights["sigma"])

    def loss(params: Any) -> jax.Array:
        values = residuals(params) / sigma
        return power(jnp.where(is_gap, 0, values)).sum() / (~is_gap).sum()

    is_gap = np.isnan(residuals(start) / sigma)
    found = fit(loss, start, optimizer=optimizer, **options)
    with keeping(lambda: found):
        return with_errors(found, residuals, **weights)


def _take_fit_options(options: dict[str, Any]) -> dict[str, Any]:
    names = *inspect.signature(least_squares).parameters, "optimizer"
    return {name: options.pop(name) for name in names if name in options}


def _misfit(
    target: Any, box: Box, compare: str, components: tuple[int, ...] = ()
) -> Callable[[jax.Array], jax.Array]:
    """The difference from the target, as a function of the field on the box."""
    box = periodic_line(box, _PURPOSE)
    given = target.psi if isinstance(target, Solution) else with_gaps(target)
    require_labels_fit(box, given, "target")
    wanted = np.asarray(regular_array(given, "target", complex))
    if isinstance(target, Solution):
        require_same_t(box, target.t, "target")
    row = *components, box.nt
    if wanted.shape not in ((box.nx, *row), row):
        raise ValueError(
            f"target must have the box's shape {(box.nx, *row)}, or {row} for its last row, "
            f"got {wanted.shape}"
        )
    rows = -1 if wanted.shape == row else slice(None)
    if one_of(compare, "compare", ("field", "magnitude")) == "magnitude":
        # A measured magnitude is kept as it is, since noise may have made some of it negative.
        sizes = absolute(wanted) if np.iscomplexobj(given) else wanted.real
        return lambda psi: magnitude(psi[rows]) - sizes
    if not np.iscomplexobj(given):
        raise ValueError(
            "target is real, but compare='field' fits the phase too; if it is |ψ|, pass "
            "compare='magnitude', and if the field is truly real, pass target + 0j"
        )
    return lambda psi: psi[rows] - wanted
