"""How much memory a traced function needs, judged without compiling it."""

import weakref
from typing import Any

from jax.extend.core import Jaxpr, Literal

from ..releases import jaxprs_in_params

_PEAKS: weakref.WeakKeyDictionary[Jaxpr, int] = weakref.WeakKeyDictionary()


def peak_bytes(jaxpr: Jaxpr) -> int:
    """The most that its own values hold at once. XLA, which fuses operations, often needs less."""
    if jaxpr not in _PEAKS:
        # Going backward, a value is alive from its last use to the line that makes it.
        alive = {atom for atom in jaxpr.outvars if not isinstance(atom, Literal)}
        held = peak = sum(map(_bytes, alive))
        for line in reversed(jaxpr.eqns):
            made = alive.intersection(line.outvars)
            used = {atom for atom in line.invars if not isinstance(atom, Literal)} - alive
            alive -= made
            alive |= used
            held += sum(map(_bytes, used)) - sum(map(_bytes, made))
            within = map(peak_bytes, jaxprs_in_params(line.params))
            peak = max(peak, held + max([sum(map(_bytes, made)), *within]))
        _PEAKS[jaxpr] = peak
    return _PEAKS[jaxpr]


def _bytes(variable: Any) -> int:
    kind = variable.aval
    return kind.size * kind.dtype.itemsize if hasattr(kind, "dtype") else 0  # a token has none
