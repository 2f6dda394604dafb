"""One step as a function, for a loop of the user's own."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Self, cast

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike, DTypeLike

from .._model.equation import CUBIC, AnyEquation
from .._space.box import Box, single_box
from .._support.checks import checking, real_scalar, require
from .._support.numerics.quadrature import gauss
from .._tracing.compiling.compiled import compiled
from .._tracing.promotion import entry_point
from .arguments import choose
from .checks.blow_up import advice_for, is_bounded
from .methods.integrator import PureIntegrator
from .schemes.scheme import Scheme
from .stepping import Stepping

# Of a step that is cut at breakpoints. The last takes in any further ones.
_MOST_PIECES = 4


@entry_point
def stepper(
    box: Box,
    dx: ArrayLike,
    *,
    scheme: str | Scheme | None = None,
    equation: AnyEquation = CUBIC,
    breakpoints: ArrayLike | Sequence[ArrayLike] = (),
    prune: ArrayLike = 0,
    dtype: DTypeLike | None = None,
    check: bool = True,
) -> Callable[..., jax.Array]:
    """One step as a pure function, for your own `lax.scan`.

    A step that blows up is an error. But a step knows nothing of the run, so it gives none of
    `solve`'s warnings.

    Args:
        box: It gives only the grid in t.
        dx: The exact step. It may be traced, and a negative one steps backward.
        scheme: The method of stepping. This and the rest are as for `solve`.
        equation: What to solve.
        breakpoints: The x at which the equation jumps.
        prune: The damping of modes that are no harmonics of the period.
        dtype: `jnp.complex64` for single precision.
        check: `False` drops the checks and warnings that run with the program.

    Returns:
        `step(psi)`, for fields of shape (..., nt). If the equation changes along x, call it as
        `step(psi, x)`, with the x at which it begins.

    Example:
        >>> step = nl.stepper(nl.Box((0, 1), 5, nt=8), 0.1)
        >>> print(f"{np.angle(step(np.ones(8))[0]):.4f}")
        0.1000
    """
    with checking(check):
        dx = real_scalar(dx, "dx")
        dx = require(dx, dx != 0, "dx must not be 0", "a positive dx steps forward")
        choices = choose(
            single_box(box),
            scheme=scheme,
            equation=equation,
            breakpoints=breakpoints,
            prune=prune,
            dtype=dtype,
            backend="jax",
        )
        stepping = choices.stepping
        shared = None if stepping.equation.varies else _integrator(stepping, dx)

    @entry_point
    def step(psi: Any, x: Any = None) -> jax.Array:
        with checking(check):
            integrator = _InPieces.of(stepping, x, dx) if shared is None else shared
            stepped, bounded = _one_step(integrator, choices.field(psi, "psi"))
            stepped = choices.as_given(stepped)
            if not check:
                return stepped
            rule = "the field must stay bounded, but the step blew up"
            return require(stepped, bounded, rule, advice_for(choices.wording))

    return step


class _InPieces(eqx.Module):
    """A step of an equation that varies."""

    equation: Any
    method: Any
    dx: jax.Array

    @classmethod
    def of(cls, stepping: Stepping, x: Any, dx: Any) -> Self:
        if x is None:
            raise TypeError(
                "the equation changes along x, so a step must know where it begins; "
                "call step(psi, x)"
            )
        x, equation = real_scalar(x, "x"), cast(Any, stepping.equation)
        return cls(dataclasses.replace(equation, x=x, x_range=(x, x + dx)), stepping.method, dx)

    def step_on(self, psi: jax.Array, *_: Any) -> tuple[jax.Array, None]:
        """With one node more than the method's order needs."""
        nodes = gauss((self.method.highest_order + 1) // 2 + 1).nodes

        def piece(way: Any, is_last: jax.Array) -> Any:
            psi, done, _ = way
            equation, rest = self.equation.after(done), self.dx - done
            distance = equation.next_breakpoint(rest)
            is_cut = distance is not None and jnp.isfinite(distance) & ~is_last
            length = rest if distance is None else jnp.where(is_cut, distance, rest)
            method = self.method.pruning_only_if(jnp.logical_not(is_cut))
            integrator = method.integrator(equation.over(length, nodes), length)
            stepped, _ = integrator.step_on(equation.across_jumps(psi, True, 2), None, 0)
            return stepped, done + length, jnp.asarray(is_cut)

        def turn(way: Any, is_last: jax.Array) -> tuple[Any, None]:
            return lax.cond(way[2], piece, lambda same, _: same, way, is_last), None

        start = psi, jnp.zeros((), float), jnp.array(True)
        return lax.scan(turn, start, jnp.arange(1, _MOST_PIECES + 1) == _MOST_PIECES)[0][0], None


@compiled
def _integrator(stepping: Stepping, dx: jax.Array) -> PureIntegrator:
    return stepping.pure(dx)


@compiled
def _one_step(integrator: Any, psi: jax.Array) -> tuple[jax.Array, jax.Array]:
    space = integrator.equation.space
    stepped = space.for_members(lambda row: integrator.step_on(row, None, 0)[0], psi)(psi)
    norms = (space.total(space.norm(field)) for field in (stepped, psi))
    return stepped, is_bounded(integrator.equation.keeps_norm, *norms)
