"""A user's choice of scheme, step and pruning, validated and ready to pass into `jit`."""

import math
from typing import Any

import equinox as eqx
import numpy as np

from .._model.box import Box, row_spacing
from .._model.equation import extended_terms, known_equation
from .._model.hierarchy import Operator
from .._native.library import chosen_lanes
from .._support.checks import (
    Numeric,
    is_traced,
    positive_scalar,
    real_scalar,
    require,
    whole_number,
)
from .._support.precision import result_dtype
from .integrators.exponential import ETDRK4, Exponential
from .integrators.flows import Pruning
from .integrators.integrator import Integrator
from .integrators.kernel.native import Native
from .integrators.splitting import Splitting
from .schemes.catalogue import DEFAULT_SCHEME, SCHEMES, find_scheme
from .schemes.scheme import Scheme

DEFAULT_DX = 1e-3
MAX_STEPS = 10**10


class Method(eqx.Module):
    box: Box
    dx: Numeric
    pruning: Pruning | None
    operator: Operator | None  # for ETDRK4
    scheme: Scheme | None = eqx.field(static=True)  # for splitting
    dtype: np.dtype = eqx.field(static=True)
    lanes: int | None = eqx.field(static=True)  # for the kernel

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
        extended = extended_terms(known_equation(equation))
        if scheme is None:
            scheme = ETDRK4 if extended else DEFAULT_SCHEME
        if isinstance(scheme, str) and scheme == ETDRK4:
            self.scheme, self.operator = None, Operator(equation)
        else:
            self.scheme, self.operator = find_scheme(scheme), None
            dx = _only_if_cubic(dx, extended, self.scheme)
        self.box = box
        self.pruning, self.dx = _pruning(prune, box, dx)
        self.dtype = result_dtype(dtype)
        self.lanes = chosen_lanes(backend, box.nt, self.dtype, self.scheme is not None)

    @property
    def seconds_a_stage(self) -> float:
        """A rough guess for one member on a CPU, to size pieces of work by."""
        if self.lanes is None:
            return 2.5e-8 * max(self.box.nt, 64)
        return 2.4e-8 / self.lanes * self.box.nt

    def integrator(self) -> Integrator:
        if self.operator is not None:
            return Exponential(self.operator, self.box, self.dx, self.pruning, self.dtype)
        assert self.scheme is not None
        pure = Splitting(self.scheme, self.box, self.dx, self.pruning, self.dtype)
        return pure if self.lanes is None else Native(pure, self.box, self.dx, self.lanes)

    def provenance(self) -> dict[str, Any]:
        scheme = self.scheme
        made = {
            "scheme": ETDRK4 if scheme is None else scheme.name,
            "backend": "jax" if self.lanes is None else "native",
            "dx": self.dx,
            "prune": np.float64(0) if self.pruning is None else self.pruning.beta,
        }
        if scheme is not None and SCHEMES.get(scheme.name) != scheme:
            branches = tuple(map(tuple, scheme.branches))
            made |= {"order": scheme.order, "first": scheme.first, "branches": branches}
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


def _only_if_cubic(dx: Numeric, extended: dict[int, Numeric], scheme: Scheme) -> Numeric:
    """Gives back dx, to carry the check where the coefficients are traced."""
    for order, coefficient in extended.items():
        dx += require(
            coefficient,
            coefficient == 0,
            f"the splitting scheme {scheme.name!r} solves the cubic equation only, so the "
            f"equation's term of order {order} must be 0",
            f"leave scheme out, or pass scheme={ETDRK4!r}",
        )
    return dx
