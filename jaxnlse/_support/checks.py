"""Converting and validating arguments, whether they are concrete or traced.

Concrete numbers stay in NumPy: inside `jit`, `jax.numpy` would trace even a constant, and it
could then no longer be checked before compiling or decide a number of steps.
"""

import functools
import operator
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._tracing.state import is_traced
from .aliases import Array
from .report import Finding, filed, report_of

_T = TypeVar("_T")

_FOLDED_FAST = 1024

# This holds for any argument. `jax.vmap` does not, as many cannot be traced.
_ONE_CALL_EACH = "to try several, make one call for each"

failing_as_nan = jax.make_user_context(False)
"""Within `failing_as_nan(True)`, a traced check that fails gives NaN, and no alert is given.

So nothing calls back to Python, and a line search can recover. JAX keeps code that was compiled
inside it apart from the rest.
"""


def checking(check: Any) -> AbstractContextManager[Any]:
    """The context for a public function's `check` argument."""
    return nullcontext() if flag(check, "check") else failing_as_nan(True)


class FailedCheck(Finding):
    """The error `messages[index]`."""

    index: Any  # None if there is one
    messages: Any = eqx.field(static=True)

    def words(self, member: str) -> str:
        message = self.messages[0 if self.index is None else int(self.index)]
        return f"{member.lstrip()}, {message}" if member else message


def failing_if(value: _T, failed: jax.Array, index: Any, messages: Any) -> _T:
    """`value`, but with the error `messages[index]` at run time if `failed`."""
    if failing_as_nan.value:
        return spoiled_if(value, failed)
    never = filed(report_of([FailedCheck(failed, ValueError, index, messages)]))
    return spoiled_if(value, failed if never is None else failed | never)


@jax.jit
def spoiled_if(value: _T, failed: jax.Array) -> _T:
    """`value`, or NaN in its place and in its derivatives if `failed`. Whole numbers become 0."""

    def spoiled(leaf: jax.Array) -> jax.Array:
        if jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key):
            return leaf
        if jnp.iscomplexobj(leaf):  # a complex product would turn an infinity into NaN
            return jax.lax.complex(spoiled(leaf.real), spoiled(leaf.imag))
        if jnp.issubdtype(leaf.dtype, jnp.floating):  # `where` would give a gradient of 0
            return leaf * jnp.where(failed, np.array(np.nan, leaf.dtype), np.array(1, leaf.dtype))
        return jnp.where(failed, np.array(0, leaf.dtype), leaf)

    return jax.tree.map(spoiled, value)


def as_constant(tree: _T) -> _T:
    """For a check: with no derivative if traced, and otherwise in NumPy, which compiles nothing."""

    def constant(leaf: Any) -> Any:
        if isinstance(leaf, np.ndarray | np.generic):
            return np.asarray(leaf)
        if is_traced(leaf):
            return jax.lax.stop_gradient(leaf)
        if not isinstance(leaf, jax.Array):
            return np.asarray(leaf)
        # If its program could not get memory, this raises the error. NumPy would wait for ever.
        leaf.block_until_ready()
        return np.asarray(leaf) if isinstance(leaf.dtype, np.dtype) else leaf  # a key stays one

    return jax.tree.map(constant, tree)


def unfolded(tree: _T) -> _T:
    """For use under `jit`: the same, with its large arrays hidden from XLA's constant folding.

    XLA would search a constant while it compiles, a thousand times more slowly than at run time,
    and print an alarm about it.
    """
    return jax.tree.map(
        lambda leaf: jax.lax.optimization_barrier(leaf) if np.size(leaf) > _FOLDED_FAST else leaf,
        tree,
    )


def one_operation(function: Callable[..., _T]) -> Callable[..., _T]:
    """For a check of arrays: it runs in NumPy, or as one cached operation with no derivative.

    `ensemble` traces its function on every call, and would otherwise pay for each of its lines.
    """

    @jax.jit
    @functools.wraps(function)
    def compiled(*arguments: Any) -> _T:
        return function(*unfolded(as_constant(arguments)))

    @functools.wraps(compiled, updated=())
    def either(*arguments: Any) -> _T:
        return compiled(*arguments) if is_traced(arguments) else function(*as_constant(arguments))

    return either


def namespace(*trees: Any) -> ModuleType:
    """NumPy for concrete values, `jax.numpy` as soon as one is traced."""
    return jnp if is_traced(trees) else np


def show(value: Any) -> str:
    """A value, short enough for an error message."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > 8:
            return f"an array of shape {value.shape}"
        value = value.tolist()
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def require(value: _T, holds: Any, rule: str, way_out: str = "") -> _T:
    """Return `value` if `holds` everywhere, else raise: now if concrete, at run time if traced.

    Use the result, or XLA drops a traced check as dead code.
    """
    advice = f"; {way_out}" if way_out else ""
    if is_traced(holds):
        return failing_if(value, ~jnp.all(unfolded(holds)), None, (rule + advice,))
    if np.asarray(holds).all():
        return value
    got = show(value)
    if isinstance(value, np.ndarray) and value.ndim and value.shape == np.shape(holds):
        index = np.unravel_index(np.argmin(holds), value.shape)
        got = f"{show(value[index])} at index {', '.join(map(str, index))}"
    raise ValueError(f"{rule}, got {got}{advice}")


def require_that(value: _T, holds: Any, rule: str, way_out: str) -> _T:
    """`require`, for a rule that is not about `value`, which the error therefore does not show."""
    if not is_traced(holds) and not np.all(holds):
        raise ValueError(f"{rule}; {way_out}")
    return require(value, holds, rule, way_out)


def requirement(value: Any, holds: Any, rule: str, way_out: str) -> Callable[[_T], _T]:
    """`require` for a `value` that the program never uses: it guards whatever is passed through."""
    if is_traced(holds):
        return lambda other: require(other, holds, rule, way_out)
    require(value, holds, rule, way_out)
    return lambda other: other


def refuse_masked(value: Any, name: str) -> None:
    """Converting a masked array would quietly use whatever lies under its mask."""
    leaves = jax.tree.leaves(value) if isinstance(value, list | tuple) else [value]
    if any(isinstance(leaf, np.ma.MaskedArray) and np.ma.is_masked(leaf) for leaf in leaves):
        raise ValueError(
            f"{name} has masked entries, which have no value; fill them, as in {name}.filled(0), "
            "or interpolate across them"
        )


def real_array(value: Any, name: str) -> Array:
    return _finite_array(value, name, float)


def complex_array(value: Any, name: str) -> Array:
    return _finite_array(value, name, complex)


def real_list(value: Any, name: str) -> Array:
    """Of any length. A lone number counts as a list of one."""
    array = real_array(value, name)
    if array.ndim > 1:
        raise ValueError(f"{name} must be a list of numbers, got shape {array.shape}; flatten it")
    return array.ravel()


def real_scalar(value: Any, name: str, if_several: str = _ONE_CALL_EACH) -> Array:
    return _scalar(real_array(value, name), name, if_several)


def complex_scalar(value: Any, name: str) -> Array:
    return _scalar(complex_array(value, name), name, _ONE_CALL_EACH)


def positive_scalar(value: Any, name: str, way_out: str = "") -> Array:
    number = real_scalar(value, name)
    return require(number, number > 0, f"{name} must be positive", way_out)


def whole_number(value: Any, name: str, minimum: int) -> int:
    if is_traced(value):
        raise TypeError(f"{name} sets a size, so it cannot be traced; pass a Python int")
    if isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value):
        raise TypeError(f"{name} must be an integer, got {show(value)}; pass an int")
    if operator.index(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}")
    return operator.index(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {show(value)}")
    return bool(value)


def one_of(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, choices))}, got {show(value)}"
        )
    return value


def function_argument(value: Any, name: str, example: str) -> Callable[..., Any]:
    if not callable(value):
        raise TypeError(f"{name} must be a function such as `{example}`, got {show(value)}")
    return value


def broadcast_shape(arrays: dict[str, Array]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError as error:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(
            f"the shapes do not broadcast: {shapes}; for a grid, pass x[:, None] and t"
        ) from error


def regular_array(value: Any, name: str, kind: type) -> Array:
    """Numbers that can be of that kind, in the type that they have."""
    refuse_masked(value, name)
    xp = namespace(value)
    expected = f"{name} must hold {'real ' if kind is float else ''}numbers"
    try:
        array = xp.asarray(value)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{expected} in a regular array, got {show(value)}") from error
    if array.dtype.kind not in ("biuf" if kind is float else "biufc"):
        way_out = "; ones with more digits than a float need digits=" * (array.dtype.kind == "O")
        raise TypeError(f"{expected}, got {show(value)}{way_out}")
    return array


def _finite_array(value: Any, name: str, kind: type) -> Array:
    xp = namespace(value)
    array = xp.asarray(regular_array(value, name, kind), dtype=kind)
    # Under `grad` alone its values are known, and so NumPy can check them.
    known = array if is_traced(fixed := as_constant(array)) else np.asarray(fixed)
    is_finite = namespace(known).isfinite(known)
    return requirement(known, is_finite, f"{name} must be finite", "remove the NaN or inf")(array)


def _scalar(array: Array, name: str, if_several: str) -> Array:
    if array.ndim:
        way_out = "take it out of its array" if array.size == 1 else if_several
        raise ValueError(f"{name} must be one number, got shape {array.shape}; {way_out}")
    return array[()]
