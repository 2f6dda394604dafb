"""From a user's equation, field and numbers to a `Problem`."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._model import discretising
from .._model.coupled import Coupled, Stated, matrix_of
from .._model.equation import Integrable, extended_terms
from .._model.generalized import Generalized, is_absent
from .._model.on_grid import Profile
from .._model.samples import sampled_on
from .._simulation.arguments import Choices, choose
from .._simulation.room import require_room
from .._space.box import Box, single_box
from .._support.checks import (
    as_constant,
    namespace,
    positive_scalar,
    real_array,
    require,
    require_that,
    show,
    unfolded,
    whole_number,
)
from .._support.precision import result_dtype, widest_complex
from .._tracing.compiling.compiled import compiled
from .._tracing.state import is_staged, is_traced, untransformed
from .grouping import connected, hides_a_phase, phase_groups, with_stand_ins
from .laws import laws_of
from .magnetization import magnetization_argument
from .problem import Held, Problem
from .state import State

# With this, even the cubic equation stays a list of ordinary terms.
UNAMENDED = jax.tree_util.Partial(lambda terms: terms)
_DEFAULT_TOLERANCE = 1e-10
_ANY_BUMP = "a rough shape will do, such as np.exp(-box.t**2)"


class Posed(NamedTuple):
    """A problem, with what turns its results back into the user's shapes."""

    problem: Problem
    choices: Choices
    shape: tuple[int, ...]  # of `particles`, and of `mu` unless a magnetization is held
    dtype: np.dtype

    def guess(self, guess: Any) -> jax.Array:
        """With any particles that are held, and no derivative."""
        psi = jnp.asarray(_unfolded_if_constant(self.choices.field(guess, "guess")))
        if self.problem.space.members(psi):
            raise ValueError(
                f"guess must be one field, got shape {np.shape(guess)}; take one row of a run, as "
                "in solution.psi[-1], and for several guesses use jax.vmap"
            )
        if self.problem.held == "particles":
            rule = "guess must not be 0, in any component that is to have particles"
            psi, is_lit = _normalised(self.problem, psi)
            psi = require_that(psi, as_constant(is_lit), rule, _ANY_BUMP)
        return jax.lax.stop_gradient(psi)


def posed(
    equation: Any,
    box: Box,
    held: Held,
    value: Any,
    dtype: Any,
    guess: Any,
    groups: tuple[int, ...] | None = None,
    magnetization: Any = None,
) -> Posed:
    """`value` is that of the argument which `held` names."""
    require_room(guess, single_box(box), None, keeps_rows=False)
    dtype = result_dtype(dtype)
    equation = _stated(equation)
    choices = choose(box, equation=equation, dtype=widest_complex(), data=guess, amend=UNAMENDED)
    if isinstance(read := choices.equation.sampled, Profile):
        raise ValueError(
            "a stationary state needs an equation that does not depend on x; pass the one at a "
            "single x, as in equation(0.0), or use follow to vary a parameter"
        )
    value = np.zeros(()) if held == "nothing" else real_array(value, held)
    if held == "particles":
        way_out = "leave an empty component out of the equation" if value.ndim else ""
        value = require(value, value > 0, "particles must be positive", way_out)
    if magnetization is not None:
        magnetization = magnetization_argument(magnetization, read, value)
        groups = (0,) * choices.components[0]
    if groups is None and held == "nothing" and _has_a_shared_term(read):
        groups, choices = _tried_groups(choices, guess)
    groups = groups or _groups(read, held, value.shape)
    count = max(groups) + 1
    shape = (count,) if count > 1 or value.ndim else ()
    value = namespace(value).broadcast_to(value, (count,))
    discrete = jax.tree.map(_unfolded_if_constant, choices.stepping.equation.here())
    problem = Problem(discrete, groups, held, value, np.ones(count, bool), None, magnetization)
    return Posed(problem, choices, shape, dtype)


def posed_again(state: State, equation: Any) -> tuple[Posed, jax.Array]:
    """The problem that a state solves, with that equation; and the state's field."""
    held, groups = state.provenance["held"], state.provenance["groups"]
    value = None if held == "nothing" else getattr(state, held)
    dtype = np.complex64 if state.psi.dtype == np.complex64 else None
    magnetization = state.provenance.get("magnetization")
    again = posed(equation, state.box, held, value, dtype, state.psi, groups, magnetization)
    psi = again.guess(state.psi)
    problem = dataclasses.replace(again.problem, turns=laws_of(again.problem, psi).turns)
    return again._replace(problem=problem, shape=np.shape(state.particles)), psi


def limits(tolerance: Any, max_iterations: Any) -> tuple[Any, int]:
    given = _DEFAULT_TOLERANCE if tolerance is None else tolerance
    return positive_scalar(given, "tolerance"), whole_number(max_iterations, "max_iterations", 1)


@compiled(hasty=True)
def _normalised(problem: Problem, psi: jax.Array) -> tuple[jax.Array, jax.Array]:
    if problem.magnetization is not None:  # its empty components may be needed
        is_short = abs(problem.excess(problem.normalised(psi))) > np.finfo(psi.dtype).eps ** 0.7
        is_needed = is_short & ~psi.any(problem.space.grid_axes, keepdims=True)
        psi = jnp.where(is_needed, jnp.linalg.norm(psi, axis=0), psi)
    return problem.normalised(psi), (problem.inner(psi, psi) > 0).all()


def _unfolded_if_constant(leaf: Any) -> Any:
    return unfolded(leaf) if is_staged() and not is_traced(leaf) else leaf


def _stated(equation: Any) -> Any:
    if isinstance(equation, Integrable) and not extended_terms(equation):
        return Generalized()
    if isinstance(equation, type) or not (isinstance(equation, Stated) or callable(equation)):
        raise TypeError(
            "equation must be a Generalized or a Coupled, such as Generalized(nonlinearity=-100, "
            f"potential=lambda t: t**2 / 2), got {show(equation)}"
        )
    return equation


def _has_a_shared_term(equation: Stated) -> bool:
    has_several = isinstance(equation, Coupled) and len(equation.equations) > 1
    return has_several and not is_absent(equation.term)


def _tried_groups(choices: Choices, guess: Any) -> tuple[tuple[int, ...], Choices]:
    """And the choices, with a guard against traced numbers that are unlike their stand-ins."""
    equation = choices.stepping.equation.here()
    parts = as_constant((choices.equation.sampled, equation.space.of_one_component()))
    guess = sampled_on(choices.box, guess, "guess")
    size = 0 if is_traced(guess) else abs(np.asarray(guess)).max(initial=0)
    sizes = np.full(choices.components, size or 1.0)
    with untransformed():
        read, space = with_stand_ins(parts)
        tried = discretising.generalized(read, space, None, (), UNAMENDED)
        groups = phase_groups(tried.here(), sizes)
    if not is_traced(parts) or len(set(groups)) == len(groups):
        return groups, choices
    guard = functools.partial(
        require_that,
        holds=~hides_a_phase(equation, groups, sizes),
        rule="a component has a phase of its own only because some traced numbers are 0",
        way_out="keep those zeros out of traced arrays, as the shape of mu depends on them",
    )
    return groups, choices._replace(guards=[*choices.guards, guard])


def _groups(equation: Stated, held: Held, shape: tuple[int, ...]) -> tuple[int, ...]:
    """What a traced coupling or a term does is not known yet, so there `shape` decides."""
    if not isinstance(equation, Coupled):
        if shape:
            raise ValueError(
                f"{held} must be one number, got shape {shape}; for several states, use jax.vmap"
            )
        return (0,)
    size, coupling = len(equation.equations), matrix_of(equation, "coupling")
    is_known = not is_traced(coupling)
    links: Any = (
        coupling != 0 if is_known and coupling is not None else np.zeros((size, size), bool)
    )
    groups = connected(links)
    count = max(groups) + 1
    if not shape and (count == 1 or not is_known or not is_absent(equation.term)):
        return (0,) * size
    if shape == (count,) or (not shape and held != "particles"):
        return groups
    if count == 1:
        expected = "one number for all the components, as they exchange particles"
    elif count < size:
        expected = f"{count} numbers, one for each group of components that exchange particles"
    else:
        expected = f"{size} numbers, one for each component"
    raise ValueError(f"{held} must be {expected}, got shape {shape}")
