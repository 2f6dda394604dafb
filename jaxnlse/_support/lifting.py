"""Taking the alerts out of a function, so that its caller can give them for many calls at once."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Jaxpr

from .alerts import Announcement, alert_p
from .jaxprs import bound, read
from .releases import jaxprs_in_params

# A function that is already under jit gives the same large jaxpr each time, so it is read once.
_HAS_ALERTS: weakref.WeakKeyDictionary[Jaxpr, bool] = weakref.WeakKeyDictionary()


def has_alerts(jaxpr: Jaxpr) -> bool:
    if jaxpr not in _HAS_ALERTS:
        _HAS_ALERTS[jaxpr] = any(
            line.primitive is alert_p or any(map(has_alerts, jaxprs_in_params(line.params)))
            for line in jaxpr.eqns
        )
    return _HAS_ALERTS[jaxpr]


def with_alerts_lifted(
    function: Callable[[Any], Any], argument: Any
) -> tuple[Any, list[Announcement]]:
    """`function(argument)`, and the alerts that it would have given.

    Those inside its loops and branches cannot be taken out, and are still given where they are.
    """
    # The lambda is new each time, which keeps JAX from answering with an earlier trace.
    closed, shapes = jax.make_jaxpr(lambda value: function(value), return_shape=True)(argument)
    alerts: list[Announcement] = []
    leaves = _evaluated(closed, jax.tree.leaves(argument), alerts)
    return jax.tree.unflatten(jax.tree.structure(shapes), leaves), alerts


def _evaluated(closed: Any, arguments: Sequence[Any], alerts: list[Announcement]) -> list[Any]:
    jaxpr = closed.jaxpr
    if not has_alerts(jaxpr):
        return jax.core.eval_jaxpr(jaxpr, closed.consts, *arguments)
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*closed.consts, *arguments], strict=True))
    for line in jaxpr.eqns:
        inputs = read(values, line.invars)
        if line.primitive is alert_p:
            alerts.append(jax.tree.unflatten(line.params["tree"], inputs))
            outputs = [np.False_]
        elif line.primitive.name == "jit" and has_alerts(line.params["jaxpr"].jaxpr):
            outputs = _evaluated(line.params["jaxpr"], inputs, alerts)
        else:
            outputs = bound(line, inputs)
        values.update(zip(line.outvars, outputs, strict=True))
    return read(values, jaxpr.outvars)
