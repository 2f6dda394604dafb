"""The named schemes."""

import difflib
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from ..._support.checks import show
from .coefficients import COMPOSITIONS, NYSTROM_SPLITTINGS
from .recipes import recipes
from .scheme import Scheme

ETDRK4, ADAMS8 = EXPONENTIAL = "ETDRK4", "ADAMS8"
"""The schemes that are no splittings."""


SCHEMES: Mapping[str, Scheme] = MappingProxyType(
    {
        recipe.name: Scheme(*recipe)
        for recipe in sorted(
            recipes(float, COMPOSITIONS, NYSTROM_SPLITTINGS), key=lambda r: (r.order, r.name)
        )
    }
)
"""The 38 splitting schemes by name, read-only."""

DEFAULT_SCHEME = SCHEMES["T6A_BMs11"]


def order_of(scheme: Scheme, quadratic: bool) -> int:
    """A Nyström splitting has its order only while E(ω) is quadratic."""
    is_nystrom = any(SCHEMES[name].branches == scheme.branches for name in NYSTROM_SPLITTINGS)
    return min(scheme.order, 4) if is_nystrom and not quadratic else scheme.order


def find_scheme(scheme: Any) -> Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    if not isinstance(scheme, str):
        raise TypeError(f"scheme must be a name in SCHEMES or a Scheme, got {show(scheme)}")
    if scheme in SCHEMES:
        return SCHEMES[scheme]
    if scheme in EXPONENTIAL:
        raise ValueError(f"{scheme} is no splitting scheme; choose one from jaxnlse.SCHEMES")
    names = {name.lower(): name for name in (*SCHEMES, *EXPONENTIAL)}
    nearest = difflib.get_close_matches(scheme[:40].lower(), names, n=2, cutoff=0.5)
    guesses = " or ".join(sorted(repr(names[name]) for name in nearest))
    hint = f"did you mean {guesses}?" if guesses else "jaxnlse.SCHEMES lists the names"
    raise ValueError(f"unknown scheme {show(scheme)}; {hint}")
