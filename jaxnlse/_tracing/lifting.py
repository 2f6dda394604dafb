"""Taking the notices out of a function, so that its caller can give them for many calls at once."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Jaxpr

from .jaxprs import bound, interpreted, traced_anew
from .notices import notice_p
from .releases import jaxprs_in_params

# A function that is already under jit gives the same large jaxpr each time, so it is read once.
_HAS_NOTICES: weakref.WeakKeyDictionary[Jaxpr, bool] = weakref.WeakKeyDictionary()


def has_notices(jaxpr: Jaxpr) -> bool:
    if jaxpr not in _HAS_NOTICES:
        _HAS_NOTICES[jaxpr] = any(
            line.primitive is notice_p or any(map(has_notices, jaxprs_in_params(line.params)))
            for line in jaxpr.eqns
        )
    return _HAS_NOTICES[jaxpr]


def with_notices_lifted(function: Callable[[Any], Any], argument: Any) -> tuple[Any, list[Any]]:
    """`function(argument)`, and the notices that it would have given.

    Those inside its loops and branches cannot be taken out, and are still given where they are.
    """
    closed, shapes = traced_anew(function, argument)
    notices: list[Any] = []
    leaves = _evaluated(closed, jax.tree.leaves(argument), notices)
    return jax.tree.unflatten(jax.tree.structure(shapes), leaves), notices


def _evaluated(closed: Any, arguments: Sequence[Any], notices: list[Any]) -> list[Any]:
    jaxpr = closed.jaxpr
    if not has_notices(jaxpr):
        return jax.core.eval_jaxpr(jaxpr, closed.consts, *arguments)

    def rule(line: Any, inputs: list[Any]) -> list[Any]:
        if line.primitive is notice_p:
            notices.append(jax.tree.unflatten(line.params["tree"], inputs))
            return [np.False_]
        if line.primitive.name == "jit" and has_notices(line.params["jaxpr"].jaxpr):
            return _evaluated(line.params["jaxpr"], inputs, notices)
        return bound(line, inputs)

    return interpreted(jaxpr, [*closed.consts, *arguments], rule)
