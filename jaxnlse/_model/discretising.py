"""From an equation as a user gives it to its linear operator and its terms."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from .._space.space import FieldSpace
from .._support.aliases import Array, Real
from .._support.checks import namespace
from .._tracing.state import is_traced
from .coupled import Coupled, Stated, matrix_of
from .discrete import Autonomous, DiscreteEquation
from .equation import CUBIC, Integrable
from .generalized import Generalized, is_absent
from .hierarchy import Operator
from .joining import CouplingForm, joined
from .linear import CoupledOperator, LinearOperator
from .on_grid import OnGrid, Profile, energies_of, losses_of, series_of
from .terms.integrable import IntegrableTerm
from .terms.kerr import Kerr
from .terms.potential import Potential
from .terms.pump import Pump
from .terms.response import IntensityResponse
from .terms.rotation import Rotation
from .terms.term import Term
from .terms.user import user_term
from .varying.non_autonomous import NonAutonomous

# A pytree that changes the list of terms, for those that a `Generalized` cannot state.
Amendment = Callable[[tuple[Term, ...]], tuple[Term, ...]]


def integrable(equation: Integrable, space: FieldSpace) -> Autonomous:
    operator = Operator.of(equation)
    is_cubic = operator.order == 2
    if is_cubic:
        energies = space.omega**2 / 2
    else:
        energies = -operator.linear(space.derivative_factors(operator.order)).real
    return Autonomous(space, LinearOperator(energies, None, is_cubic), (IntegrableTerm(operator),))


def generalized(
    equation: OnGrid, space: FieldSpace, x_range: Any, breakpoints: Any, amend: Amendment | None
) -> DiscreteEquation:
    """`space` is that of one component. A `Coupled` of one equation becomes that equation."""
    if not isinstance(equation, Profile):
        simplest = _simplest(equation)
        if amend is None and space.is_a_line and space.is_periodic and _is_cubic(simplest):
            return integrable(CUBIC, space)
        return _discrete(simplest, space, amend, None)

    def varying(coupling: CouplingForm | None) -> NonAutonomous:
        at = jax.tree_util.Partial(_AtX(coupling), equation, space, amend)
        return NonAutonomous.of(at, x_range, breakpoints, space)

    found = varying(None)
    if not isinstance(linear := found.form.linear, CoupledOperator):
        return found
    # Matrices at different x do not commute, so the mean of those would not give their flow.
    if any(jax.tree.leaves(found.changing.linear)):
        return varying("term")
    # Whether dispersions are alike shows only while they are concrete, so it is settled here.
    return varying("alike" if linear.are_alike else "unlike")


@dataclasses.dataclass(frozen=True)
class _AtX:
    """A class, as `jit` must see that two of these are equal."""

    coupling: CouplingForm | None

    def __call__(
        self, profile: Profile, space: FieldSpace, amend: Amendment | None, x: Real
    ) -> Autonomous:
        return _discrete(_simplest(profile(x)), space, amend, self.coupling)


def _simplest(equation: Stated) -> Stated:
    if not isinstance(equation, Coupled) or len(equation.equations) > 1:
        return equation
    is_alone = matrix_of(equation, "coupling") is None and is_absent(equation.term)
    return equation.equations[0] if is_alone else equation


def _discrete(
    equation: Stated, space: FieldSpace, amend: Amendment | None, coupling: CouplingForm | None
) -> Autonomous:
    if isinstance(equation, Coupled):
        parts = [_autonomous(single, space) for single in equation.equations]
        found = joined(equation, parts, coupling)
    else:
        found = _autonomous(equation, space)
    if rotation := _rotation(equation, space):
        found = dataclasses.replace(found, terms=(*found.terms, rotation))
    return found if amend is None else dataclasses.replace(found, terms=amend(found.terms))


def terms_of(equation: Generalized) -> list[Term]:
    """All but its rotation, which components share."""
    g = equation.nonlinearity
    first = IntensityResponse(g, g.program.shapes.dtype.kind != "c") if callable(g) else Kerr(g)
    others = (Potential, equation.potential), (Pump, equation.pump), (user_term, equation.term)
    return [first, *(kind(given) for kind, given in others if not is_absent(given))]


def _autonomous(equation: Generalized, space: FieldSpace) -> Autonomous:
    dispersion, energies, terms = equation.dispersion, energies_of(equation, space), []
    for term in terms_of(equation):
        # A real, uniform potential only shifts E, and so can be followed exactly.
        if isinstance(term, Potential) and term.only_turns and not term.values.ndim:
            energies = energies + term.values
        else:
            terms.append(term)
    quadratic = len(dispersion) == 1 if isinstance(dispersion, tuple) else not callable(dispersion)
    linear = LinearOperator(energies, losses_of(equation, space), quadratic)
    return Autonomous(space, linear, tuple(terms))


def _rotation(equation: Stated, space: FieldSpace) -> Rotation | None:
    each = equation.equations if isinstance(equation, Coupled) else [equation]
    if all(is_absent(single.rotation) for single in each):
        return None

    def by_component(values: list[Array]) -> Array:
        numbers = namespace(values).array(values, float)
        return numbers if isinstance(equation, Coupled) else numbers[0]

    speed, d2 = by_component([single.rotation for single in each]), None
    has_shears = all(axis.is_periodic for axis in space.axes[:2])
    if has_shears and not any(callable(single.dispersion) for single in each):
        d2 = by_component([2 * series_of(single.dispersion)[0] for single in each])
    return Rotation(speed, d2)


def _is_cubic(equation: Stated) -> bool:
    if isinstance(equation, Coupled):
        return False
    ones = equation.dispersion, equation.nonlinearity
    others = equation.potential, equation.loss, equation.pump, equation.term
    if is_traced(ones) or not all(map(is_absent, others)):
        return False
    return all(not callable(one) and np.size(one) == 1 and np.all(np.equal(one, 1)) for one in ones)
