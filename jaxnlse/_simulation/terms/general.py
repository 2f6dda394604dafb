"""A generalized equation on a grid, with the same coefficients at every x."""

import dataclasses
from typing import Any, ClassVar, Self

from ..._model.generalized import Generalized, is_absent
from .coefficients import Coefficients, Filters
from .terms import Terms, Traits


class GeneralTerms(Terms):
    steady: Coefficients
    # Where a coefficient is 0 a step of any length may be exact, but not its derivative in that.
    fewest_steps: ClassVar[int] = 64

    @classmethod
    def of(cls, equation: Generalized, filters: Filters, **grid: Any) -> Self:
        steady = Coefficients.of(equation, grid["omega"]).with_detuning_exact()._replace(**filters)
        return cls(steady=steady, traits=traits_of(equation, filters), **grid)

    def coefficients(self) -> Coefficients:
        return self.steady

    def turned(self, phasor: complex) -> Self:
        return dataclasses.replace(self, steady=self.steady.turned(phasor))


def traits_of(equation: Generalized, filters: Filters) -> Traits:
    """Only shapes and types are read, so they are the same under a transformation."""
    dispersion, g, potential = equation.dispersion, equation.nonlinearity, equation.potential
    obstacles = {
        "a pump": not is_absent(equation.pump),
        "a complex nonlinearity": (g.program.shapes if callable(g) else g).dtype.kind == "c",
        "a complex potential": not is_absent(potential) and potential.dtype.kind == "c",
        "a loss that depends on omega": callable(equation.loss),
        "a nonlinearity that is not local": bool(filters),
    }
    obstacle = next((name for name, present in obstacles.items() if present), None)
    quadratic = len(dispersion) == 1 if isinstance(dispersion, tuple) else not callable(dispersion)
    suspects = "The equation itself may make the field collapse, or grow without bound."
    if callable(g):
        suspects += " Or its nonlinearity may be NaN or infinite at an intensity reached there."
    return Traits(
        generalized=True,
        keeps_norm=obstacle is None and is_absent(equation.loss),
        pumped=obstacles["a pump"],
        quadratic=quadratic,
        drifts_steadily=quadratic and obstacle is None and not getattr(potential, "ndim", 0),
        against_splitting=obstacle,
        against_kernel="a function for its nonlinearity" if callable(g) else None,
        suspects=suspects,
    )
