"""One step as a function, for a loop of the user's own."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax

from .._model.box import Box, single_box
from .._model.equation import CUBIC, AnyEquation
from .._support.checks import checking, real_scalar, require
from .._tracing.loops import for_members
from .arguments import choose
from .checks.blow_up import advice_for, is_bounded, norm_of
from .control.control import Stepping
from .methods.integrator import PureIntegrator
from .schemes.scheme import Scheme
from .terms.terms import Traits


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
        stepping, traits = choices.stepping, choices.stepping.terms.traits
        shared = None if traits.varies else _integrator(stepping, dx)

    def step(psi: Any, x: Any = None) -> jax.Array:
        with checking(check):
            integrator = _integrator(_from(x, stepping), dx) if shared is None else shared
            stepped, bounded = _one_step(integrator, choices.field(psi, "psi"), traits)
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
    terms = dataclasses.replace(stepping.terms, x=real_scalar(x, "x"), x_range=None)
    return stepping._replace(terms=terms)


@jax.jit
def _integrator(stepping: Stepping, dx: jax.Array) -> PureIntegrator:
    return stepping.method.pure(stepping.terms, dx)


@functools.partial(jax.jit, static_argnames="traits")
def _one_step(
    integrator: PureIntegrator, psi: jax.Array, traits: Traits
) -> tuple[jax.Array, jax.Array]:
    def member(row: jax.Array) -> jax.Array:
        return integrator.leave(integrator.step(integrator.enter(row)))

    stepped = for_members(member, psi.ndim - 1)(psi)
    return stepped, is_bounded(traits, norm_of(stepped), norm_of(psi))
