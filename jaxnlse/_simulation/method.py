"""A user's choice of scheme, step and pruning, validated and ready to pass into `jit`."""

import math
from typing import Any

import equinox as eqx
import numpy as np

from .._box import Box, row_spacing
from .._checks import (
    Numeric,
    is_traced,
    one_of,
    positive_scalar,
    real_scalar,
    require,
    show,
    whole_number,
)
from .._equation import Equation, extended_terms
from .._precision import result_dtype
from .catalogue import DEFAULT_SCHEME, SCHEMES, find_scheme
from .flows import Pruning
from .integrator import Integrator
from .scheme import Scheme
from .splitting import Splitting

DEFAULT_DX = 1e-3
MAX_STEPS = 10**10


class Method(eqx.Module):
    box: Box
    dx: Numeric
    pruning: Pruning | None
    scheme: Scheme = eqx.field(static=True)
    dtype: np.dtype = eqx.field(static=True)
    backend: str = eqx.field(static=True)

    def __init__(
        self,
        box: Box,
        dx: Numeric,
        *,
        scheme: Any,
        equation: Any,
        prune: Any,
        dtype: Any,
        backend: Any,
    ) -> None:
        if not isinstance(equation, Equation):
            raise TypeError(f"equation must be an Equation, got {show(equation)}")
        if extended_terms(equation):
            raise ValueError(f"splitting schemes solve the cubic equation only, got {equation}")
        one_of(backend, "backend", ("auto", "jax"))
        self.box = box
        self.scheme = DEFAULT_SCHEME if scheme is None else find_scheme(scheme)
        self.pruning, self.dx = _pruning(prune, box, dx)
        self.dtype = result_dtype(dtype)
        self.backend = "jax"

    def integrator(self) -> Integrator:
        return Splitting(self.scheme, self.box, self.dx, self.pruning, self.dtype)

    def provenance(self) -> dict[str, Any]:
        made = {"scheme": self.scheme.name, "backend": self.backend, "dx": self.dx}
        made["prune"] = np.float64(0) if self.pruning is None else self.pruning.beta
        if SCHEMES.get(self.scheme.name) != self.scheme:
            branches = tuple(map(tuple, self.scheme.branches))
            made |= {"order": self.scheme.order, "first": self.scheme.first, "branches": branches}
        return made


def steps_per_row(box: Box, dx: Any, substeps: Any) -> int:
    if substeps is None:
        substeps = _substeps_within(box, DEFAULT_DX if dx is None else dx)
    elif dx is None:
        substeps = whole_number(substeps, "substeps", 1)
    else:
        raise ValueError(
            "give dx or substeps, not both: dx is the largest step allowed, and substeps "
            "the number of steps between two rows"
        )
    if substeps * (box.nx - 1) > MAX_STEPS:
        raise ValueError(
            f"this run would take {substeps * (box.nx - 1):.3g} steps, and the limit is "
            f"{MAX_STEPS:.0e}; raise dx, or lower substeps, nx or the length of x_range"
        )
    return int(substeps)


def _substeps_within(box: Box, dx: Any) -> float:
    dx = positive_scalar(dx, "dx", "to run backward, give the box a descending x_range")
    if is_traced(dx, box.x_range):
        raise ValueError(
            f"dx cannot set the number of steps while {'dx' if is_traced(dx) else 'x_range'} is "
            "traced; pass substeps, the number of steps between two rows, instead"
        )
    # A ratio that rounding has pushed just past an integer earns no extra step.
    ratio = abs(float(row_spacing(box))) / float(dx) * (1 - 1e-9)
    return max(1, math.ceil(ratio)) if math.isfinite(ratio) else ratio


def _pruning(prune: Any, box: Box, dx: Numeric) -> tuple[Pruning | None, Numeric]:
    """Also gives back dx, to carry a traced check where there is no pruning to carry it."""
    beta = real_scalar(prune, "prune")
    beta = require(beta, beta >= 0, "prune must not be negative", "0 turns pruning off")
    if box.n_periods > 1:
        active: Numeric = np.bool_(is_traced(beta) or beta != 0)
        return Pruning(beta, active, box.n_periods), dx
    beta = require(
        beta,
        beta == 0,
        "prune must be 0 in a box of one period, where every mode is a harmonic",
        "give the box n_periods > 1",
    )
    return None, dx + beta
