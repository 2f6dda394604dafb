"""From an equation as a user gives it to its linear operator and its terms."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from .._support.checks import Numeric
from .._tracing.promotion import promotes_like_numpy
from .._tracing.state import is_traced
from .discrete import Autonomous, DiscreteEquation
from .equation import CUBIC, Integrable
from .generalized import Generalized, is_absent
from .hierarchy import Operator
from .linear import LinearOperator
from .non_autonomous import NonAutonomous
from .on_grid import OnGrid, Profile, energies_of, losses_of
from .space import Space
from .terms.integrable import IntegrableTerm
from .terms.kerr import Kerr
from .terms.potential import Potential
from .terms.pump import Pump
from .terms.response import IntensityResponse
from .terms.term import Term

# A pytree that changes the list of terms, for those that a `Generalized` cannot state.
Amendment = Callable[[tuple[Term, ...]], tuple[Term, ...]]


@promotes_like_numpy
def integrable(equation: Integrable, space: Space) -> Autonomous:
    operator = Operator(equation)
    is_cubic = operator.order == 2
    if is_cubic:
        energies = space.omega**2 / 2
    else:
        energies = -operator.linear(space.derivative_factors(operator.order)).real
    return Autonomous(space, LinearOperator(energies, None, is_cubic), (IntegrableTerm(operator),))


def generalized(
    equation: OnGrid, space: Space, x_range: Any, breakpoints: Numeric, amend: Amendment | None
) -> DiscreteEquation:
    if isinstance(equation, Profile):
        function = jax.tree_util.Partial(_at, equation, space, amend)
        return NonAutonomous.of(space, function, x_range, breakpoints)
    if amend is None and _is_cubic(equation):
        return integrable(CUBIC, space)
    return _autonomous(equation, space, amend)


def _at(profile: Profile, space: Space, amend: Amendment | None, x: Numeric) -> Autonomous:
    return _autonomous(profile(x), space, amend)


def _autonomous(equation: Generalized, space: Space, amend: Amendment | None) -> Autonomous:
    dispersion, g = equation.dispersion, equation.nonlinearity
    energies = energies_of(equation, space.omega)
    terms: list[Term] = [
        IntensityResponse(g, g.program.shapes.dtype.kind != "c") if callable(g) else Kerr(g)
    ]
    if not is_absent(equation.potential):
        potential = Potential(equation.potential)
        # A real, uniform one only shifts E, and so can be followed exactly.
        if potential.only_turns and not potential.values.ndim:
            energies = energies + potential.values
        else:
            terms.append(potential)
    if not is_absent(equation.pump):
        terms.append(Pump(equation.pump))
    quadratic = len(dispersion) == 1 if isinstance(dispersion, tuple) else not callable(dispersion)
    linear = LinearOperator(energies, losses_of(equation), quadratic)
    return Autonomous(space, linear, tuple(terms) if amend is None else amend(tuple(terms)))


def _is_cubic(equation: Generalized) -> bool:
    ones, others = (
        (equation.dispersion, equation.nonlinearity),
        (equation.potential, equation.loss, equation.pump),
    )
    if is_traced(ones) or not all(map(is_absent, others)):
        return False
    return all(not callable(one) and np.size(one) == 1 and np.all(np.equal(one, 1)) for one in ones)
