"""Fitting eigenvalues and cosine coefficients to a wanted field."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._darboux.problem import checked_eigenvalues, checked_shifts
from .._darboux.transform import darboux
from .._model.breathers import cosine_wave
from .._model.equation import CUBIC, Integrable, known_equation
from .._model.on_grid import components_of, on_grid
from .._model.samples import require_same_t, sampled_on
from .._results.solution import Solution
from .._simulation.solve import solve
from .._space.box import Box, periodic_line
from .._support.aliases import Numbers
from .._support.checks import as_constant, complex_array, namespace, one_of, show
from .._support.numerics.elementary import absolute, magnitude, power
from .._support.partial import partial_as
from .._tracing.promotion import entry_point
from .optimiser import Fit, fit

_PURPOSE = "a fit of eigenvalues or of coefficients"
_VARIABLES = ("eigenvalues", "x_shifts", "t_shifts")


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
        target: A `Solution`, or an array of shape (nx, nt), or (nt,) for the last row.
        box: Where the target is sampled.
        eigenvalues: Where to start.
        vary: Which of `"eigenvalues"`, `"x_shifts"` and `"t_shifts"` to fit.
        compare: `"field"`, or `"magnitude"` to fit |ψ| alone.
        x_shifts: Where the shifts in x start, or stay.
        t_shifts: Where the shifts in t start, or stay.
        **options: Those of `darboux` and of `fit`.

    Returns:
        A fit whose `params` is a dict of `eigenvalues`, `x_shifts` and `t_shifts`.

    Warns:
        FitWarning: It has not converged, as for `fit`.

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
    start = {
        "eigenvalues": eigenvalues,
        "x_shifts": checked_shifts(x_shifts, "x_shifts", len(eigenvalues)),
        "t_shifts": checked_shifts(t_shifts, "t_shifts", len(eigenvalues)),
    }
    unbounded = start | {"eigenvalues": eigenvalues.real + 1j * np.log(eigenvalues.imag)}

    def bounded(free: dict[str, jax.Array]) -> dict[str, Any]:
        if (values := free.get("eigenvalues")) is None:
            return start | free
        return start | free | {"eigenvalues": values.real + 1j * namespace(values).exp(values.imag)}

    return _fit_within_bounds(
        lambda free: misfit(darboux(box=box, **bounded(free), **options).psi),
        {name: unbounded[name] for name in names},
        bounded,
        fit_options,
    )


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
        **options: Those of `solve` and of `fit`.

    Returns:
        A fit whose `params` is the array of complex coefficients.

    Warns:
        FitWarning: It has not converged, as for `fit`.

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

    def bounded(free: jax.Array) -> jax.Array:
        return free / namespace(free).sqrt(1 + 2 * power(free).sum(axis=-1, keepdims=True) + 0j)

    def loss(free: jax.Array) -> jax.Array:
        return misfit(solve(cosine_wave(box, bounded(free), carrier=carrier), box, **options).psi)

    # The edge of the ball is infinitely far away, so a start there moves just inside.
    room = np.maximum(1 - 2 * power(start).sum(axis=-1, keepdims=True), 1e-3)
    return _fit_within_bounds(loss, start / room**0.5, bounded, fit_options)


def _fit_within_bounds(
    loss: Callable[[Any], jax.Array],
    free: Any,
    bounded: Callable[[Any], Any],
    options: dict[str, Any],
) -> Fit:
    """It varies numbers that are `free`, and returns what `bounded` makes of them."""

    def converted(found: Fit) -> Fit:
        return dataclasses.replace(found, params=jax.device_put(bounded(as_constant(found.params))))

    with partial_as(converted):
        return converted(fit(loss, free, **options))


def _take_fit_options(options: dict[str, Any]) -> dict[str, Any]:
    return {
        name: options.pop(name) for name in inspect.signature(fit).parameters if name in options
    }


def _misfit(
    target: Any, box: Box, compare: str, components: tuple[int, ...] = ()
) -> Callable[[jax.Array], jax.Array]:
    """The mean square distance from the target, as a function of the field on the box."""
    box = periodic_line(box, _PURPOSE)
    given = target.psi if isinstance(target, Solution) else target
    wanted = sampled_on(box, given, "target")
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
        return lambda psi: jnp.mean((magnitude(psi[rows]) - sizes) ** 2)
    if not np.iscomplexobj(given):
        raise ValueError(
            "target is real, but compare='field' fits the phase too; if it is |ψ|, pass "
            "compare='magnitude', and if the field is truly real, pass target + 0j"
        )
    return lambda psi: jnp.mean(power(psi[rows] - wanted))
