"""How far a run can be trusted, found by refining it."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from .._model.box import Box, grid_of
from .._model.equation import CUBIC, Integrable
from .._model.space import FAINTEST, FieldSpace
from .._native.stepping.binding import ADAMS_ORDER
from .._results.solution import Solution, components_in, words_in
from .._support.aliases import Precise
from .._support.checks import positive_scalar
from .._support.digits import WORD, numbers_of
from .._support.members import replaced
from .._support.warnings import ResolutionWarning, StepWarning
from .._tracing.state import is_traced
from .finer_grid import finer_box, finer_equation, finer_field, own_points
from .schemes.catalogue import ADAMS8, SCHEMES
from .solve import solve

_NEARLY_TWICE = 1.8


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Convergence:
    """What `check_convergence` found.

    Attributes:
        solution: The run as it was asked for.
        step_error: max|Δψ| in each row when the step is halved, shape (..., nx); or in each
            component of each, (..., nx, n).
        grid_error: The same when the modes are doubled.
        tolerance: The largest of either that is trusted, as a share of the input's peak.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> report = nl.check_convergence(1 / np.cosh(box.t), box, dx=0.01)
        >>> print(report.step_error.shape, report.trusted_until)
        (3,) 1.0
    """

    solution: Solution
    step_error: np.ndarray
    grid_error: np.ndarray
    tolerance: float

    @property
    def converged(self) -> bool:
        """Whether both errors stay within the tolerance in every row."""
        return self._trusted_rows(self.step_error, self.grid_error) == self.solution.box.nx

    @property
    def trusted_until(self) -> float:
        """The last x before either error passes the tolerance, in any member."""
        return self._last_trusted_x(self.step_error, self.grid_error)

    def _trusted_rows(self, *errors: np.ndarray) -> int:
        rows = np.reshape(list(map(self._relative, errors)), (-1, self.solution.box.nx))
        return int(np.argmax(np.append(~(rows.max(axis=0, initial=0) <= self.tolerance), True)))

    def _relative(self, error: np.ndarray) -> np.ndarray:
        """With x along the last axis."""
        psi = _rows_of(self.solution)[..., 0]
        rows = psi[..., :1, :] if isinstance(self.solution.equation, Integrable) else psi
        peak = np.maximum.accumulate(np.abs(rows).max(axis=-1), axis=-1)
        if components_in(self.solution):
            floor = FAINTEST * peak.max(axis=-2, keepdims=True) * (peak[..., :1] == 0)
            error, peak = error.swapaxes(-1, -2), np.maximum(peak, floor)
        return error / np.where(peak > 0, peak, 1)

    def _last_trusted_x(self, *errors: np.ndarray) -> float:
        return float(self.solution.x[max(0, self._trusted_rows(*errors) - 1)])

    def __repr__(self) -> str:
        box, made = self.solution.box, self.solution.provenance
        step = f"rtol from {made['rtol']:g}" if "rtol" in made else f"dx from {abs(made['dx']):g}"
        verdict = "Converged: trust all of" if self.converged else "Not converged: trust only"
        lines = [f"{verdict} x = {box.x[0]:g} to {self.trusted_until:g}, to {self.tolerance:g}."]
        for change, error, advice in (
            ("Halving the step", self.step_error, f"lower {step}, or use a higher order"),
            ("Doubling the modes", self.grid_error, f"raise nt from {box.nt}"),
        ):
            shares, moved = self._relative(error), "ψ"
            if components_in(self.solution) and shares.size:
                moved = f"component {np.unravel_index(shares.argmax(), shares.shape)[-2]}"
            line = f"{change} moves {moved} by up to {shares.max(initial=0):.1e} of its peak"
            if self._trusted_rows(error) < box.nx:
                line += f", too much after x = {self._last_trusted_x(error):g}: {advice}"
            lines.append(line + ".")
        if not self.converged:
            lines.append("If refining gains no distance, an instability is amplifying rounding.")
            if "digits" not in made and isinstance(self.solution.equation, Integrable):
                lines[-1] += " For the cubic equation, digits=32 goes farther."
        return "\n".join(lines)


def check_convergence(
    psi0: Precise, box: Box, *, tolerance: float = 1e-6, **options: Any
) -> Convergence:
    """Run `solve`, then again with half the step, and again with twice the modes.

    The finer grid interpolates `psi0` and an equation's arrays, so it cannot see what sampling
    them has already lost. A nonlinearity that looks at neighbouring points is evaluated on the grid
    that it was written for, and interpolated too, as is a term that holds an array on that grid.
    The half step prunes half as hard, which keeps the pruning's strength. With `rtol`, both later
    runs have one that is tight enough to take about twice the steps.

    Args:
        psi0: As for `solve`.
        box: As for `solve`.
        tolerance: The largest trusted change in ψ, as a share of the largest |psi0|. A
            `Generalized` field may grow from nothing, so there it is of the largest |ψ| so far,
            and each component is held to its own.
        **options: Those of `solve`. With `digits`, the runs are compared in all their digits.

    Returns:
        The first run, with how much each row changed in the other two.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> report = nl.check_convergence(1 / np.cosh(box.t), box, dx=0.01)
        >>> print(report.converged)
        True
    """
    tolerance = positive_scalar(tolerance, "tolerance")
    if is_traced(psi0, box, tolerance, options):
        raise TypeError("check_convergence gives a verdict, so call it outside jit, vmap and grad")
    with warnings.catch_warnings():
        for category in (ResolutionWarning, StepWarning):  # the result says it better
            warnings.simplefilter("ignore", category)
        solution = solve(psi0, box, **options)
        psi = _rows_of(solution)
        refine = _refined_by_rtol if "rtol" in solution.provenance else _refined_by_substeps
        shorter, coarse, fine = refine(solution, options | {"dtype": solution.psi.dtype})
    errors = _apart(psi, shorter), _apart(coarse, fine)
    if components_in(solution):
        errors = errors[0].swapaxes(-1, -2), errors[1].swapaxes(-1, -2)
    return Convergence(solution, *errors, float(tolerance))


def _rows_of(solution: Solution) -> np.ndarray:
    """The field, with any components as if they were members, and its words along one more axis."""
    if (words := words_in(solution)) is not None:
        return words
    psi = np.asarray(solution.psi)
    psi = FieldSpace.of(solution.box, psi.dtype).flat(psi)
    return (psi.swapaxes(-2, -3) if components_in(solution) else psi)[..., None]


def _apart(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The largest difference in each row. Close numbers' first words differ exactly."""
    shares = (1 / WORD) ** np.arange(one.shape[-1], dtype=one.real.dtype)
    return np.abs((one - other) @ shares).max(axis=-1)


def _first_row(solution: Solution) -> np.ndarray:
    rows = _rows_of(solution)
    if rows.shape[-1] > 1:
        return numbers_of(rows[..., 0, :, :])
    return FieldSpace.of(solution.box, rows.dtype).shaped(rows[..., 0, :, 0])


def _refined_by_substeps(solution: Solution, options: dict[str, Any]) -> tuple[np.ndarray, ...]:
    """The field with half the step; and with like steps, that on this grid and on a finer one."""
    psi0, box, made = _first_row(solution), solution.box, solution.provenance
    options |= {"dx": None, "substeps": made["substeps"]}
    halved = options | {"substeps": 2 * made["substeps"], "prune": made["prune"] / 2}
    shorter = _rows_of(solve(psi0, box, **halved))
    return shorter, _rows_of(solution), _on_twice_the_modes(solution, box, options)


def _refined_by_rtol(solution: Solution, options: dict[str, Any]) -> tuple[np.ndarray, ...]:
    """The same. Each grid chooses its own steps, so grids are compared where those hardly err."""
    psi0, made = _first_row(solution), solution.provenance
    exponential = ADAMS_ORDER if made["scheme"] == ADAMS8 else 4
    order = made.get("order") or getattr(SCHEMES.get(made["scheme"]), "order", exponential)
    tightest = min(made["rtol"], 100 * float(np.finfo(psi0.dtype).eps) * made["steps"] ** 0.5)
    # No step is longer than a row, so where rows are close a tighter rtol alone changes nothing.
    box = replaced(solution.box, nx=2 * solution.box.nx - 1)
    options |= {"rtol": made["rtol"]}
    # Long steps do not follow the scheme's order: one tightening may leave them almost as long.
    while True:
        options |= {"rtol": max(options["rtol"] / 2**order, tightest)}
        refined = solve(psi0, box, **options)
        if refined.provenance["steps"] >= _NEARLY_TWICE * made["steps"]:
            break
        if options["rtol"] == tightest:
            break
    shorter = _rows_of(refined)[..., ::2, :, :]
    return shorter, shorter, _on_twice_the_modes(solution, box, options)[..., ::2, :, :]


def _on_twice_the_modes(solution: Solution, box: Box, options: dict[str, Any]) -> np.ndarray:
    """Read at the points of `box`."""
    peak = float(np.nanmax(abs(np.asarray(solution.psi)), initial=0) ** 2)
    options = options | {"equation": finer_equation(options.get("equation", CUBIC), box, peak)}
    fine = solve(finer_field(_first_row(solution), box), finer_box(box), **options)
    points = own_points(np.arange(math.prod(grid_of(fine.box))).reshape(grid_of(fine.box)), box)
    return _rows_of(fine)[..., points.ravel(), :]
