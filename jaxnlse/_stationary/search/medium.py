"""What the search may assume of an equation, up to its having just one minimum."""

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import Autonomous
from ..._model.functions import Response
from ..._model.terms.cross import CrossPhase
from ..._model.terms.in_component import InComponent, is_a
from ..._model.terms.kerr import Kerr
from ..._model.terms.potential import Potential
from ..._model.terms.response import IntensityResponse
from ..._model.terms.rotation import Rotation
from ..._model.terms.term import FunctionTerm, Term
from ..._model.terms.user import UserTerm
from ..._space.space import Field
from ..._support.aliases import Flag
from ..._support.checks import as_constant, namespace
from ..._support.numerics.elementary import absolute
from ..._tracing.compiling.compiled import compiled
from ..problem import Problem


def is_cubic(problem: Problem) -> bool:
    """Whether it has no function of the user's."""
    return not problem.equation.has(FunctionTerm)


def is_local(problem: Problem) -> bool:
    """Whether the field at a point is known to act only there."""
    return all(map(_is_local, problem.equation.terms))


def has_one_parabola(problem: Problem) -> bool:
    """Whether each component's dispersion is one, and nothing joins their waves."""
    equation = problem.equation
    return equation.linear.is_quadratic and all(
        term.only_turns or isinstance(term, Rotation) for term in equation.terms
    )


def has_no_phase(problem: Problem) -> bool:
    """Whether |ψ| never has more energy than ψ. A real start then spares slow waves of phase."""
    return has_one_parabola(problem) and not problem.equation.rotation


def has_one_minimum(equation: Autonomous, problem: Problem) -> Flag:
    """`equation` is the problem's, with the numbers that are constants still concrete.

    A parabolic dispersion's energy is convex in the densities, and any potential's is linear. So
    it is enough that the nonlinear energy is convex too: that the cloud repels itself, and that
    its components mix.
    """
    if not equation.linear.is_quadratic:
        return np.False_
    match [term for term in equation.terms if type(term) is not Potential]:
        case [Kerr()] if (
            len(equation.terms) == 1 and equation.space.is_a_line and equation.space.is_periodic
        ):
            return np.True_  # a free soliton on a line
        case [Kerr(g=g)]:
            return (as_constant(g).real <= 0).all()
        case [Kerr(g=g), CrossPhase(cross=cross)]:
            g, cross = as_constant((g.real, cross.real))
            xp = namespace(g, cross)
            levels = xp.linalg.eigvalsh(-cross - xp.diag(g.ravel()))
            return levels[0] >= -1e-12 * levels[-1]
        case [IntensityResponse() as term] if _is_local(term):
            return as_constant(_repels(term, problem))
    return np.False_


def _is_local(term: Term) -> bool:
    if isinstance(term, InComponent):
        return _is_local(term.term)
    if isinstance(term, IntensityResponse):
        return isinstance(term.function, Response) and term.function.arithmetic() is not None
    return not is_a(term, UserTerm)


@compiled(hasty=True)
def _repels(term: IntensityResponse, problem: Problem) -> jax.Array:
    """Ever more strongly, up to the density of all the particles in one point."""
    space, (term, problem) = problem.space, jax.lax.stop_gradient((term, problem))
    most = problem.value / (problem.cell * space.weighted(jnp.ones(space.grid)).min())
    densities = most * np.geomspace(1e-12, 1, space.size)
    rates = term.rate(Field(space, psi=jnp.sqrt(densities).reshape(space.grid) + 0j)).real.ravel()
    return (jnp.diff(rates) <= 1e-12 * absolute(rates[1:])).all()
