"""One step as a function, for a loop of the user's own."""

from collections.abc import Callable
from typing import Any

import jax

from .._model.box import Box, single_box
from .._model.equation import CUBIC, AnyEquation
from .._support.checks import checking, real_scalar, require
from .._support.loops import for_members
from .arguments import choose
from .checks.blow_up import ADVICE, is_bounded, norm_of
from .control.control import Stepping
from .integrators.integrator import PureIntegrator
from .schemes.scheme import Scheme


def stepper(
    box: Box,
    dx: Any,
    *,
    scheme: str | Scheme | None = None,
    equation: AnyEquation = CUBIC,
    prune: Any = 0,
    dtype: Any = None,
    check: bool = True,
) -> Callable[[Any], jax.Array]:
    """One step as a pure function `psi -> psi` on shape (..., nt), for your own `lax.scan`.

    `dx` is the exact step. It may be traced, and a negative one steps backward. The box gives
    only the grid in t. The other arguments are those of `solve`. A step that blows up is an error,
    but a step knows nothing of the run, so it gives none of `solve`'s warnings.
    """
    with checking(check):
        dx = real_scalar(dx, "dx")
        dx = require(dx, dx != 0, "dx must not be 0", "a positive dx steps forward")
        choices = choose(
            single_box(box),
            scheme=scheme,
            equation=equation,
            prune=prune,
            dtype=dtype,
            backend="jax",
        )
        integrator = _integrator(choices.stepping, dx)

    def step(psi: Any) -> jax.Array:
        with checking(check):
            stepped, bounded = _one_step(integrator, choices.field(psi, "psi"))
            if not check:
                return stepped
            return require(
                stepped, bounded, "the field must stay bounded, but the step blew up", ADVICE
            )

    return step


@jax.jit
def _integrator(stepping: Stepping, dx: jax.Array) -> PureIntegrator:
    return stepping.method.pure(stepping.terms, dx)


@jax.jit
def _one_step(integrator: PureIntegrator, psi: jax.Array) -> tuple[jax.Array, jax.Array]:
    def member(row: jax.Array) -> jax.Array:
        return integrator.leave(integrator.step(integrator.enter(row)))

    stepped = for_members(member, psi.ndim - 1)(psi)
    return stepped, is_bounded(norm_of(stepped), norm_of(psi))
