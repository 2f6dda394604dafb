"""How far a run can be trusted, found by refining it."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._model.equation import CUBIC, Integrable
from .._native.stepping.binding import ADAMS_ORDER
from .._results.solution import Solution, components_in, members_in, words_in
from .._space.box import Box, grid_of
from .._space.space import FAINTEST, FieldSpace
from .._support.aliases import Precise
from .._support.checks import positive_scalar
from .._support.members import replaced
from .._support.numerics.digits import WORD, numbers_of
from .._support.partial import keeping
from .._support.public import public
from .._tracing.promotion import entry_point
from .._tracing.state import is_traced
from .finer_grid import coarser_field, finer_box, finer_equation, finer_field
from .schemes.catalogue import ADAMS8, SCHEMES
from .solve import solve
from .wider_box import padded, pulses_in, wider_box, wider_equation, wider_field

_NEARLY_TWICE = 1.8

# The rows for another input, box and equation.
Rerun = Callable[[np.ndarray, Box, Any], np.ndarray]
# The rows with about half the step; and those that another run is to be compared with.
Refined = tuple[np.ndarray, np.ndarray, Rerun]


@public
@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Convergence:
    """What `check_convergence` found.

    Attributes:
        solution: The run as it was asked for.
        step_error: max|Δψ| in each row when the step is halved, shape (..., nx); or in each
            component of each, (..., nx, n).
        grid_error: The same when the modes are doubled.
        width_error: The same when the box is twice as wide; or None if the field is periodic, as
            it fills the box from the start or is pumped, or if it lies between walls.
        tolerance: The largest of these that is trusted, as a share of the input's peak.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> report = nl.check_convergence(1 / np.cosh(box.t), box, dx=0.01)
        >>> print(report.step_error.shape, report.trusted_until)
        (3,) 1.0
    """

    solution: Solution
    step_error: np.ndarray
    grid_error: np.ndarray
    width_error: np.ndarray | None
    tolerance: float

    @property
    def converged(self) -> bool:
        """Whether all the errors stay within the tolerance in every row."""
        return (
            self._trusted_rows(self.step_error, self.grid_error, self.width_error)
            == self.solution.box.nx
        )

    @property
    def trusted_until(self) -> float:
        """The last x before any error passes the tolerance, in any member."""
        return self._last_trusted_x(self.step_error, self.grid_error, self.width_error)

    def _trusted_rows(self, *errors: np.ndarray | None) -> int:
        shares = [self._relative(error) for error in errors if error is not None]
        rows = np.reshape(shares, (-1, self.solution.box.nx))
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

    def _last_trusted_x(self, *errors: np.ndarray | None) -> float:
        return float(self.solution.x[max(0, self._trusted_rows(*errors) - 1)])

    def __repr__(self) -> str:
        box, made = self.solution.box, self.solution.provenance
        step = f"rtol from {made['rtol']:g}" if "rtol" in made else f"dx from {abs(made['dx']):g}"
        verdict = "Converged: trust all of" if self.converged else "Not converged: trust only"
        lines = [f"{verdict} x = {box.x[0]:g} to {self.trusted_until:g}, to {self.tolerance:g}."]
        for change, error, advice in (
            ("Halving the step", self.step_error, f"lower {step}, or use a higher order"),
            ("Doubling the modes", self.grid_error, f"raise nt from {box.nt}"),
            ("Doubling the width", self.width_error, "widen the box, and raise nt with it"),
        ):
            if error is None:
                lines.append("The field is periodic or held by walls, so the width is not tested.")
                continue
            shares, moved = self._relative(error), "ψ"
            if components_in(self.solution) and shares.size:
                moved = f"component {np.unravel_index(shares.argmax(), shares.shape)[-2]}"
            line = f"{change} moves {moved} by up to {shares.max(initial=0):.1e} of its peak"
            if self._trusted_rows(error) < box.nx:
                line += f", too much after x = {self._last_trusted_x(error):g}: {advice}"
            lines.append(line + ".")
        if self._trusted_rows(self.step_error) < box.nx:
            lines.append("If refining gains no distance, an instability is amplifying rounding.")
            if "digits" not in made and isinstance(self.solution.equation, Integrable):
                lines[-1] += " For the cubic equation, digits=32 goes farther."
        return "\n".join(lines)


@entry_point
def check_convergence(
    psi0: Precise, box: Box, *, tolerance: float = 1e-6, **options: Any
) -> Convergence:
    """Run `solve`, and again with half the step, with twice the modes, and in twice the width.

    The finer grid interpolates `psi0` and an equation's arrays, so it cannot see what sampling
    them has already lost. A nonlinearity that looks at neighbouring points is evaluated on the grid
    that it was written for, and interpolated too, as is a term that holds an array on that grid.
    The half step prunes half as hard, which keeps the pruning's strength. With `rtol`, the later
    runs have one that is tight enough to take about twice the steps. The width is doubled along
    each periodic or round axis where `psi0` is a pulse, and does not fill the box.

    Args:
        psi0: As for `solve`.
        box: As for `solve`.
        tolerance: The largest trusted change in ψ, as a share of the largest |psi0|. A
            `Generalized` field may grow from nothing, so there it is of the largest |ψ| so far,
            and each component is held to its own.
        **options: Those of `solve`. With `digits`, the runs are compared in all their digits.

    Returns:
        The first run, with how much each row changed in the others. If one of those is stopped, the
        error's `partial` is the first run.

    Warns:
        StepWarning: As `solve` does for the first run. So it does with a `ResolutionWarning` and
            a `PrecisionWarning`.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> report = nl.check_convergence(1 / np.cosh(box.t), box, dx=0.01)
        >>> print(report.converged)
        True
    """
    if is_traced(psi0, box, tolerance, options):
        raise TypeError("check_convergence gives a verdict, so call it outside jit, vmap and grad")
    tolerance = float(positive_scalar(tolerance, "tolerance"))
    solution = solve(psi0, box, **options)
    with keeping(lambda: solution):
        # Their checks would only speak of steps and grids that the user has not chosen.
        options |= {"dtype": solution.psi.dtype, "check": False}
        refine = _refined_by_rtol if "rtol" in solution.provenance else _refined_by_substeps
        shorter, like, rerun = refine(solution, options)
        errors = [
            _apart(_rows_of(solution), shorter),
            _apart(like, _on_twice_the_modes(solution, rerun, options)),
            _error_of_width(solution, like, rerun, options),
        ]
    if components_in(solution):
        errors = [None if error is None else error.swapaxes(-1, -2) for error in errors]
    step_error, grid_error, width_error = errors
    return Convergence(solution, step_error, grid_error, width_error, float(tolerance))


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
    return rows[..., 0, :, 0].reshape(*rows.shape[:-3], *grid_of(solution.box))


def _refined_by_substeps(solution: Solution, options: dict[str, Any]) -> Refined:
    psi0, made = _first_row(solution), solution.provenance
    same: dict[str, Any] = options | {"dx": None, "substeps": made["substeps"]}
    halved: dict[str, Any] = same | {"substeps": 2 * made["substeps"], "prune": made["prune"] / 2}

    def rerun(psi0: np.ndarray, box: Box, equation: Any) -> np.ndarray:
        same["equation"] = equation
        return _rows_of(solve(psi0, box, **same))

    return _rows_of(solve(psi0, solution.box, **halved)), _rows_of(solution), rerun


def _refined_by_rtol(solution: Solution, options: dict[str, Any]) -> Refined:
    """Each grid chooses its own steps, so grids are compared where those hardly err."""
    psi0, made = _first_row(solution), solution.provenance
    exponential = ADAMS_ORDER if made["scheme"] == ADAMS8 else 4
    order = made.get("order") or getattr(SCHEMES.get(made["scheme"]), "order", exponential)
    tightest = min(made["rtol"], 100 * float(np.finfo(psi0.dtype).eps) * made["steps"] ** 0.5)
    rtol = made["rtol"]

    def in_half_rows(psi0: np.ndarray, box: Box, **changes: Any) -> Solution:
        # No step is longer than a row, so where rows are close a tighter rtol alone does nothing.
        return solve(psi0, replaced(box, nx=2 * box.nx - 1), **options | changes | {"rtol": rtol})

    def rerun(psi0: np.ndarray, box: Box, equation: Any) -> np.ndarray:
        return _rows_of(in_half_rows(psi0, box, equation=equation))[..., ::2, :, :]

    # Long steps do not follow the scheme's order: one tightening may leave them almost as long.
    while True:
        rtol = max(rtol / 2**order, tightest)
        refined = in_half_rows(psi0, solution.box)
        if refined.provenance["steps"] >= _NEARLY_TWICE * made["steps"] or rtol == tightest:
            shorter = _rows_of(refined)[..., ::2, :, :]
            return shorter, shorter, rerun


def _on_twice_the_modes(solution: Solution, rerun: Rerun, options: dict[str, Any]) -> np.ndarray:
    """Read at the points of its own box."""
    box, peak = solution.box, float(np.nanmax(abs(np.asarray(solution.psi)), initial=0) ** 2)
    equation, finer = finer_equation(options.get("equation", CUBIC), box, peak), finer_box(box)
    words = np.moveaxis(rerun(finer_field(_first_row(solution), box), finer, equation), -1, 0)
    coarse = coarser_field(words.reshape(*words.shape[:-1], *grid_of(finer)), box)
    return np.moveaxis(np.reshape(coarse, (*words.shape[:-1], -1)), 0, -1)


def _error_of_width(
    solution: Solution, like: np.ndarray, rerun: Rerun, options: dict[str, Any]
) -> Any:
    """What a pulse has beyond the box in the wider run counts too."""
    box = solution.box
    psi0 = np.asarray(solution.psi).take(0, axis=len(members_in(solution)))
    pulses = pulses_in(psi0, box, solution._contents().equation)
    if not (axes := tuple(axis for axis, is_pulse in enumerate(pulses) if is_pulse.any())):
        return None
    equation = wider_equation(options.get("equation", CUBIC), box, axes)
    wide = rerun(wider_field(_first_row(solution), box, pulses), wider_box(box, axes), equation)
    is_alone = np.all([pulses[axis] for axis in axes], axis=0)
    padded_rows = np.where(is_alone[..., None, None, None], 0, wide)
    padded_rows[..., padded(np.ones(grid_of(box), bool), box, axes).ravel(), :] = like
    # A member that is periodic throughout would only gain the instabilities of a longer period.
    has_pulse = np.any(pulses, axis=0)
    has_pulse = has_pulse.any(axis=-1, keepdims=True) if components_in(solution) else has_pulse
    return _apart(padded_rows, wide) * has_pulse[..., None]
