"""Trying a user's terms on the first row, so that a fault of theirs is named before the run."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._model.on_grid import WHERE_UNDEFINED
from ..._model.terms.in_component import InComponent, is_a
from ..._model.terms.user import UserTerm
from ..._space.box import Box, row_spacing
from ..._space.space import Field
from ..._support.aliases import Flag, Real
from ..._support.checks import as_constant, require_that
from ..._support.numerics.elementary import absolute
from ..._tracing.compiling.compiled import compiled
from ..stepping import Stepping
from .coefficients import Guard

# The default scheme is stable while a term's rate times the step is below about this.
_STABLE = 0.25
# It is stiff if it acts so many times faster on the highest modes than on the lowest.
_STIFF = 100
# Steps times points that stiffness may ask for: about a minute's work.
_MOST_WORK = 4e8


def term_guards(equation: DiscreteEquation, box: Box, chooses_steps: bool) -> list[Guard]:
    length = absolute(row_spacing(box)) * (box.nx - 1) if chooses_steps else None
    return [functools.partial(_if_sound, equation, length)] if equation.has(UserTerm) else []


def has_a_source_term(stepping: Stepping, rows: int) -> Flag:
    """Whether a user's term would make a field of 0 grow, at any of a few places."""
    if not stepping.equation.has(UserTerm):
        return np.False_
    common = as_constant(stepping.in_common_form())
    return as_constant(_acts_on_nothing(common, rows * np.linspace(0.01, 0.99, 8)))


def _if_sound(equation: DiscreteEquation, length: Real | None, field: jax.Array) -> jax.Array:
    most = _MOST_WORK / np.prod(equation.space.shape)
    tried = as_constant(_tried(*as_constant((equation.in_common_form(), field))))
    for name, (is_finite, fast, slow) in tried.items():
        rule = f"{name} must be finite for the field, but it gives NaN or inf"
        field = require_that(field, is_finite, rule, WHERE_UNDEFINED)
        if length is not None:
            is_stiff = (fast * length > _STABLE * most) & (fast > _STIFF * slow)
            rule = (
                f"{name} is too stiff: it changes the grid's highest modes so fast that the run "
                f"would take more than {most:.0e} steps"
            )
            way_out = (
                "move its linear part, such as a second derivative, to dispersion or loss, which "
                "are followed exactly; or lower nt; or pass dx, to take such steps anyway"
            )
            field = require_that(field, ~is_stiff, rule, way_out)
    return field


@compiled(hasty=True)
def _tried(equation: DiscreteEquation, psi: jax.Array) -> dict[str, Any]:
    """For each term, whether it is finite, and its rates on the highest mode and on the lowest."""
    space = equation.space
    # Beside the highest, since a periodic axis's very highest may have no odd derivative.
    top = [max((axis.size - 1) // 2, axis.highest - 1) for axis in space.axes]
    waves = space.ifft(space.spikes(np.array([np.ravel_multi_index(top, space.grid), 0])))
    waves /= space.spread(space.max(abs(waves)))

    def of_member(term: Any, psi: jax.Array) -> tuple[jax.Array, ...]:
        peak = abs(psi).max()
        small = np.finfo(space.dtype).eps ** 0.5 * jnp.where(peak > 0, peak, 1)
        fields = jnp.stack([psi, *(psi + small * wave for wave in waves)]).astype(space.dtype)
        share, *moved = jax.vmap(lambda field: term.share(Field(space, psi=field)))(fields)
        return jnp.isfinite(share).all(), *(abs(other - share).max() / small for other in moved)

    return {
        _name_of(term): space.for_members(functools.partial(of_member, term), psi)(psi)
        for term in equation.here().terms
        if is_a(term, UserTerm)
    }


def _name_of(term: Any) -> str:
    return f"term of component {term.index}" if isinstance(term, InComponent) else "term"


@compiled(hasty=True)
def _acts_on_nothing(stepping: Stepping, places: jax.Array) -> jax.Array:
    nothing = jnp.zeros(stepping.equation.space.shape, stepping.equation.space.dtype)

    def acts(place: jax.Array) -> jax.Array:
        return (abs(stepping.from_row(place).equation.here().shares(nothing)) > 0).any()

    return stepping.equation.space.map(acts, places).any()
