"""How far a run can be trusted, found by refining it."""

import dataclasses
import warnings
from typing import Any

import numpy as np

from .._model.box import Box
from .._results.solution import Solution
from .._support.checks import is_traced, positive_scalar
from .._support.warnings import ResolutionWarning
from .solve import solve


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Convergence:
    """What `check_convergence` found.

    Attributes:
        solution: The run as it was asked for.
        step_error: max|Δψ| in each row when the step is halved, shape (..., nx).
        grid_error: The same when the modes are doubled.
        tolerance: The largest of either that is trusted.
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
        worst = np.reshape(errors, (-1, self.solution.box.nx)).max(axis=0, initial=0)
        return int(np.argmax(np.append(worst > self.tolerance, True)))

    def _last_trusted_x(self, *errors: np.ndarray) -> float:
        return float(self.solution.x[max(0, self._trusted_rows(*errors) - 1)])

    def __repr__(self) -> str:
        box, dx = self.solution.box, abs(self.solution.provenance["dx"])
        verdict = "Converged: trust all of" if self.converged else "Not converged: trust only"
        lines = [f"{verdict} x = {box.x[0]:g} to {self.trusted_until:g}, to {self.tolerance:g}."]
        for change, error, advice in (
            ("Halving the step", self.step_error, f"lower dx from {dx:g}, or use a higher order"),
            ("Doubling the modes", self.grid_error, f"raise nt from {box.nt}"),
        ):
            line = f"{change} moves ψ by up to {error.max(initial=0):.1e}"
            if self._trusted_rows(error) < box.nx:
                line += f", too much after x = {self._last_trusted_x(error):g}: {advice}"
            lines.append(line + ".")
        if not self.converged:
            lines.append("If refining gains no distance, an instability is amplifying rounding.")
        return "\n".join(lines)


def check_convergence(
    psi0: Any, box: Box, *, tolerance: float = 1e-6, **options: Any
) -> Convergence:
    """Run `solve`, then again with half the step, and again with twice the modes.

    The finer grid interpolates `psi0`, so it cannot see what sampling the input has already lost.
    The half step prunes half as hard, which keeps the pruning's strength.

    Args:
        psi0: As for `solve`.
        box: As for `solve`.
        tolerance: The largest trusted change in ψ. It is absolute.
        **options: Those of `solve`.
    """
    tolerance = positive_scalar(tolerance, "tolerance")
    if is_traced(psi0, box, tolerance, options):
        raise TypeError("check_convergence gives a verdict, so call it outside jit, vmap and grad")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResolutionWarning)  # the result says it better
        solution = solve(psi0, box, **options)
        psi, made = np.asarray(solution.psi), solution.provenance
        options |= {"dx": None, "substeps": made["substeps"], "dtype": psi.dtype}

        halved = options | {"substeps": 2 * made["substeps"], "prune": made["prune"] / 2}
        step_error = np.abs(psi - np.asarray(solve(psi0, box, **halved).psi)).max(axis=-1)

        fine = Box(box.x_range, box.period, nt=2 * box.nt, nx=box.nx, n_periods=box.n_periods)
        refined = np.asarray(solve(_interpolated(psi[..., 0, :]), fine, **options).psi)
        grid_error = np.abs(psi - refined[..., box.nt % 2 :: 2]).max(axis=-1)
    return Convergence(solution, step_error, grid_error, float(tolerance))


def _interpolated(psi: np.ndarray) -> np.ndarray:
    """On a grid of twice the points, where an odd nt gains one more on the left."""
    nt = psi.shape[-1]
    half_shift = np.exp(1j * np.pi * np.fft.fftfreq(nt))
    if nt % 2 == 0:
        half_shift[nt // 2] = 0  # the highest mode is taken as a cosine
    between = np.fft.ifft(np.fft.fft(psi) * half_shift)
    doubled = np.stack([psi, between], axis=-1).reshape(*psi.shape[:-1], 2 * nt)
    return np.roll(doubled, nt % 2, axis=-1)
