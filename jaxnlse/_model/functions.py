"""A user's functions within an equation: calling them, and what stands in for them afterward."""

import abc
import functools
import weakref
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._space.box import for_each_axis
from .._support.aliases import Array
from .._support.checks import namespace, require
from .._tracing.program import Program
from .._tracing.reading.arithmetic import Arithmetic, arithmetic_of
from .._tracing.releases import differs_between_devices
from .._tracing.state import is_traced

NEEDS_A_VALUE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.NonConcreteBooleanIndexError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)
ANOTHER_GRID = "on another grid, pass the equation with its functions again"
_ARITHMETIC: weakref.WeakKeyDictionary[Any, Arithmetic | None] = weakref.WeakKeyDictionary()


def as_pytree(function: Callable[..., Any]) -> Any:
    """So that an equation can pass through `jit`. A pytree, such as a network, keeps its leaves."""
    return jax.tree_util.Partial(function) if jax.tree_util.all_leaves([function]) else function


def label_of(function: Any) -> str:
    """What a repr or a file says in place of a function."""
    if isinstance(function, StandIn):
        return function.label
    while isinstance(function, functools.partial):
        function = function.func
    name = str(getattr(function, "__name__", type(function).__name__))
    return "function" if name == "<lambda>" else f"function {name}"


class Translated(functools.partial):
    """One that the library makes of a user's functions, and whose errors already name those."""


def called(
    function: Callable[..., Any], argument: Any, name: str, variable: str, *rest: Any
) -> Any:
    """`function(argument, *rest)`. If that fails, the error says which function it was."""
    if isinstance(function, Translated):
        return function(argument)
    try:
        with np.errstate(all="ignore"):  # a NaN is reported by name later
            return function(argument, *rest)
    except NEEDS_A_VALUE as error:
        raise TypeError(
            f"{name}, a function of {variable}, uses NumPy, math or an `if` on a value that JAX "
            "traces; write it with jax.numpy, as in jnp.exp(...) and jnp.where(condition, a, b)"
        ) from error
    except (TypeError, ValueError) as error:
        shape = np.shape(argument)
        got = f"a whole array of shape {shape}, for numpy or jax.numpy" if shape else "one number"
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name}, a function of {variable}, gets {got}, and failed: {error}") from error


class StandIn(eqx.Module):
    """A function as it was when a run began. Unlike it, this holds all that it read as leaves."""

    label: str = eqx.field(static=True)

    @abc.abstractmethod
    def __call__(self, argument: Any, /) -> Any:
        """What the function gave."""


class Samples(StandIn):
    """A function of omega, known at a box's frequencies."""

    omega: Array
    values: Array

    def __call__(self, *omega: Any) -> Array:
        rule = "the equation's function of omega is known only at the box.omega of its solution"
        return on_same_grid(self.values, self.omega, omega, rule)


class Response(StandIn):
    """A function of the intensity, for rows of one length."""

    program: Program

    def __call__(self, intensity: Any) -> jax.Array:
        (expected,) = self.program.argument_types
        if np.shape(intensity) != expected.shape:
            raise ValueError(
                f"the equation's nonlinearity is known only for the {expected.size} points of "
                f"its solution, got shape {np.shape(intensity)}; {ANOTHER_GRID}"
            )
        # Where the field vanishes, a logarithm or the slope of a root would be infinite.
        intensity = jnp.asarray(intensity, expected.dtype) + np.finfo(expected.dtype).tiny
        return evaluated(self.program, intensity)

    def arithmetic(self) -> Arithmetic | None:
        """With the program's constants as its parameters."""

        def function(intensity: jax.Array, *constants: jax.Array) -> jax.Array:
            return jax.tree.unflatten(jax.tree.structure(self), constants)(intensity)

        if (recipe := self.program.recipe) not in _ARITHMETIC:
            (row,) = self.program.argument_types
            entries = jax.ShapeDtypeStruct(row.shape, row.dtype)
            _ARITHMETIC[recipe] = arithmetic_of(function, entries, self.program.constants)
        return _ARITHMETIC[recipe]


class TracedTerm(StandIn):
    """A term, which has read the grid already."""

    program: Program
    t: Array
    only_turns: bool = eqx.field(static=True)  # whether it is i·R(|ψ|)·ψ, with a real R

    def __call__(self, psi: Any, space: Any = None) -> jax.Array:
        (expected,) = self.program.argument_types
        if space is not None:
            rule = "the equation's term is known only at the box.t of its solution"
            psi = on_same_grid(psi, self.t, space.t, rule)
        return evaluated(self.program, jnp.asarray(psi, expected.dtype))


class Label(StandIn):
    """What stands for a function that has no samples, in a file or out of several devices."""

    name: str = eqx.field(static=True)
    components: tuple[int, ...] = eqx.field(static=True, default=())  # of a function of x

    def __call__(self, *_: Any) -> Any:
        raise ValueError(
            f"{self.name} was a {self.label}, of which this solution keeps only a label; "
            "pass the equation with its functions again"
        )

    def __repr__(self) -> str:
        return f"<{self.label}>"


def evaluated(program: Program, argument: jax.Array) -> Any:
    """It was traced for one type of argument, and under `shard_map` a run would give it others."""
    if any(map(differs_between_devices, [argument, *program.constants])):
        raise TypeError(
            "an equation with a term, or a function of x or of the intensity, cannot follow which "
            "values differ between devices; pass check_vma=False to jax.shard_map, or use ensemble"
        )
    return program(argument)


def on_same_grid(value: Any, known: Any, asked: Any, rule: str) -> Any:
    """`value`, unless the points that are `asked` for are not those that are `known`."""
    known, asked = for_each_axis(known), for_each_axis(asked)
    if list(map(np.shape, asked)) != list(map(np.shape, known)):
        same = np.False_
    else:
        xp = namespace(known, asked)
        known, asked = (xp.concatenate(list(map(xp.ravel, arrays))) for arrays in (known, asked))
        rounding = 100 * np.finfo(jnp.result_type(float)).eps * abs(known).max()
        same = xp.all(abs(known - asked) <= rounding)
    if is_traced(same):
        return require(value, same, rule, ANOTHER_GRID)
    if not same:
        raise ValueError(f"{rule}; {ANOTHER_GRID}")
    return value
