"""Noticing a run that has blown up, and saying where."""

import dataclasses
from typing import Any, Self, TypeVar

import jax
import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._space.box import Box
from ..._space.space import FieldSpace
from ..._support.aliases import Array, Flag
from ..._support.checks import failing_if, namespace, one_operation
from ..._support.numerics.elementary import power
from ..._tracing.state import is_traced
from ..places import RowMessages
from ..wording import Wording
from .monitor import Monitor

_T = TypeVar("_T")


def advice_for(wording: Wording) -> str:
    return ". ".join(filter(None, (wording.if_blown_up, wording.suspects)))


def is_bounded(keeps_norm: Flag, norm: Array, initial_norm: Array) -> jax.Array:
    return namespace(norm).isfinite(norm) & (norm <= _most_norm(keeps_norm, initial_norm))


def _most_norm(keeps_norm: Flag, initial_norm: Array) -> Array:
    """Where the equation keeps the norm, a field whose norm doubles is lost, however finite.

    One that was not finite at the start is always lost, though the loop carries it as 0.
    """
    xp = namespace(keeps_norm, initial_norm)
    doubled = 2 * initial_norm + np.finfo(initial_norm.dtype).tiny * 1e8
    most = xp.where(keeps_norm, doubled, np.inf)
    return xp.where(xp.isfinite(initial_norm), most, -1).astype(doubled.dtype)


def is_lost(equation: DiscreteEquation, first: jax.Array, last: jax.Array) -> jax.Array:
    """Whether a member with those first and last fields has blown up."""
    norms = (equation.space.total(equation.space.norm(field)) for field in (last, first))
    return ~is_bounded(equation.is_lossless(), *norms)


class BlowUp(Monitor):
    """Of all the components together."""

    most_norm: Array
    row: Array  # the first that was lost, or 0

    @classmethod
    def of(cls, psi0: Array, equation: DiscreteEquation) -> Self:
        norm = equation.space.total(equation.space.norm(psi0))
        return cls(_most_norm(equation.is_lossless(), norm), namespace(psi0).zeros(norm.shape, int))

    def toward_row(self, space: FieldSpace, row: Array | int, psi: Array) -> Self:
        xp, norm = namespace(self, psi), space.total(space.sum_of_sizes(space.weighted(power(psi))))
        bounded = xp.isfinite(norm) & (norm <= self.most_norm)
        return dataclasses.replace(self, row=xp.where((self.row == 0) & ~bounded, row, self.row))

    def require_none(self, result: _T, box: Box, wording: Wording) -> _T:
        sign = "was not finite, or had doubled with no gain to feed it"
        template = f"the run blew up by {{place}}, where its norm {sign}; {advice_for(wording)}"
        messages: Any = RowMessages.of(box, template, wording)
        lost, first = _first_loss(self.row)
        if is_traced(self):
            return failing_if(result, lost, first, messages)
        if lost:
            member = np.argwhere(np.asarray(self.row) == first)[0].tolist()
            raise ValueError((f"in member {member}, " if member else "") + messages[int(first)])
        return result


@one_operation
def _first_loss(rows: Any) -> tuple[Any, Any]:
    """Whether any member was lost, and the first row at which one was, or 0."""
    return (rows > 0).any(), rows.min(initial=rows.max(initial=0), where=rows > 0)
