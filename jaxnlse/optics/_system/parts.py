"""What a list of elements may hold, and the names by which messages call them."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import jax
import numpy as np

from ..._model.functions import NEEDS_A_VALUE, label_of
from ..._support.checks import failing_as_nan, show
from ..._support.members import replaced
from ..._tracing.state import is_transformed
from .._elements.element import NO_INVERSE, Element
from .._fiber import Fiber, single_fiber
from .._gain import Gain
from .._pulse import Pulse, on_grid_of

Part: TypeAlias = Fiber | Element | Callable[[Pulse], Pulse]


def listed(elements: Any) -> list[Part]:
    parts = list(elements) if isinstance(elements, list | tuple) else [elements]
    if not parts:
        raise ValueError(
            f"elements must be a Fiber or a list of at least one, got {show(elements)}"
        )
    for index, part in enumerate(parts):
        if isinstance(part, Fiber):
            single_fiber(part)
        elif not callable(part) or isinstance(part, type):
            name = f"elements[{index}]" if isinstance(elements, list | tuple) else "elements"
            raise TypeError(
                f"{name} must be a Fiber, another element, or a function from a Pulse to a Pulse, "
                f"got {show(part)}{_way_out(part)}"
            )
    return parts


def _way_out(part: Any) -> str:
    if isinstance(part, Gain):
        return "; a Gain goes into a fibre, as in Fiber(..., gain=gain)"
    if isinstance(part, type):
        return f"; make one, as in {part.__name__}(...)"
    return "; join lists with +" * isinstance(part, list | tuple)


def is_users(part: Part) -> bool:
    return not isinstance(part, Fiber | Element)


def titles_of(parts: Sequence[Part]) -> tuple[str, ...]:
    def name(part: Part) -> str:
        if isinstance(part, Element):
            return part._name
        return "Fiber" if isinstance(part, Fiber) else label_of(part)

    return tuple(f"elements[{index}] ({name(part)})" for index, part in enumerate(parts))


@contextlib.contextmanager
def naming(title: str, note: str = "") -> Iterator[None]:
    """An error within it begins with where it arose, or has only that note if there is one."""
    try:
        yield
    except Exception as error:
        is_plain = type(error) in (TypeError, ValueError) and len(error.args) == 1
        if is_plain and not note:
            error.args = (f"in {title}: {error}",)
        else:
            error.add_note(note or f"This is in {title}.")
        raise


def by_function(function: Callable[[Pulse], Pulse], pulse: Pulse, is_backward: bool) -> jax.Array:
    """The field that a user's own element makes."""
    if is_backward:
        raise ValueError(NO_INVERSE)
    try:
        if not is_transformed():  # so that it is refused here if a link would refuse it
            with failing_as_nan(True):
                jax.eval_shape(
                    lambda own: function(replaced(pulse, field=own)) is None, pulse.field
                )
        result = function(pulse)
    except NEEDS_A_VALUE as error:
        raise TypeError(
            "it uses NumPy, math or an `if` on light that JAX traces; write it with jax.numpy, as "
            "in jnp.exp(...) and jnp.where(condition, a, b)"
        ) from error
    if not isinstance(result, Pulse):
        got = "an array" if hasattr(result, "shape") else f"{type(result).__name__}"
        raise TypeError(
            f"it must return a Pulse, got {got}; return optics.Pulse(pulse.grid, field, "
            "polarized=pulse.polarized), or the output of a run"
        )
    if np.shape(result.field) != pulse.field.shape:
        raise ValueError(
            f"it must return a field of the shape that it gets, {pulse.field.shape}, got "
            f"{np.shape(result.field)}; for two polarisations, launch pulse.polarize((1, 0))"
        )
    rule, way_out = "it must return light on the grid that it gets", "use pulse.grid"
    return on_grid_of(replaced(pulse, field=result.field), result.grid, rule, way_out)
