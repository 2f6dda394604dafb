"""One step as a function, for a loop of the user's own."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax

from .._model.box import Box, single_box
from .._model.equation import CUBIC, AnyEquation
from .._support.checks import checking, real_scalar, require
from .arguments import choose
from .checks.blow_up import advice_for, is_bounded
from .methods.integrator import PureIntegrator
from .schemes.scheme import Scheme
from .stepping import Stepping


def stepper(
    box: Box,
    dx: Any,
    *,
    scheme: str | Scheme | None = None,
    equation: AnyEquation = CUBIC,
    prune: Any = 0,
    dtype: Any = None,
    check: bool = True,
) -> Callable[..., jax.Array]:
    """One step as a pure function `psi -> psi` on shape (..., nt), for your own `lax.scan`.

    `dx` is the exact step. It may be traced, and a negative one steps backward. The box gives
    only the grid in t. The other arguments are those of `solve`. A step that blows up is an error,
    but a step knows nothing of the run, so it gives none of `solve`'s warnings.

    If the equation changes along x, call it as `step(psi, x)`, with the x at which it begins.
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
        stepping = choices.stepping
        shared = None if stepping.equation.varies else _integrator(stepping, dx)

    def step(psi: Any, x: Any = None) -> jax.Array:
        with checking(check):
            integrator = _integrator(_from(x, stepping), dx) if shared is None else shared
            stepped, bounded = _one_step(integrator, choices.field(psi, "psi"))
            if not check:
                return stepped
            rule = "the field must stay bounded, but the step blew up"
            return require(stepped, bounded, rule, advice_for(choices.wording))

    return step


def _from(x: Any, stepping: Any) -> Stepping:
    if x is None:
        raise TypeError(
            "the equation changes along x, so a step must know where it begins; call step(psi, x)"
        )
    return stepping.of(dataclasses.replace(stepping.equation, x=real_scalar(x, "x"), x_range=None))


@jax.jit
def _integrator(stepping: Stepping, dx: jax.Array) -> PureIntegrator:
    return stepping.pure(dx)


@jax.jit
def _one_step(integrator: PureIntegrator, psi: jax.Array) -> tuple[jax.Array, jax.Array]:
    def member(row: jax.Array) -> jax.Array:
        return integrator.leave(integrator.step(integrator.enter(row)))

    equation, space = integrator.equation, integrator.equation.space
    stepped = space.for_members(member, psi)(psi)
    return stepped, is_bounded(equation.keeps_norm, space.norm(stepped), space.norm(psi))
