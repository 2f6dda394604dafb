"""What a list asks of its parts. So fibres and elements may use a system, which imports none."""

import abc
import contextvars
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

import jax
import numpy as np

from ..._model.functions import NEEDS_A_VALUE, label_of
from ..._simulation.checks.noise import Effect
from ..._space.box import Box
from ..._support.aliases import Array, Flag, Real
from ..._support.checks import failing_as_nan, show
from ..._support.host import on_device
from ..._support.members import replaced
from ..._tracing.state import is_transformed
from .._light.grid import Grid
from .._light.pulse import Pulse, on_grid_of
from .route import Route

NO_INVERSE = (
    "it has no inverse, so backpropagate cannot undo it; leave it out of the list, or undo the "
    "parts before and after it in two calls"
)
# While a list applies a lumped part: whether it is a ring, in which a pulse may drift.
IN_A_RING: contextvars.ContextVar[bool | None] = contextvars.ContextVar("in a ring", default=None)

# Rows and their provenance. If the run is stopped, the error's `partial` is such a pair too.
Found: TypeAlias = tuple[Array, dict[str, Any]]


class _Part(abc.ABC):
    @abc.abstractmethod
    def _effect(self, grid: Grid) -> Effect:
        """What it does to the noise of each polarisation."""

    @property
    def _saturates(self) -> bool | None:
        """Whether its gain is known to saturate, or None if it has no gain."""
        return None

    @property
    def _name(self) -> str:
        return type(self).__name__


class Leg(NamedTuple):
    """How a guide is to be passed."""

    box: Box  # whose x may descend
    steps: dict[str, Any]  # the solver's options
    progress: bool
    key: jax.Array | None
    place: Any  # in the whole run, which chooses what it draws from the key
    may_drift: bool  # whether a pulse can lie anywhere in the window, as a laser's can


class Guide(_Part):
    """A part with a length, which the solver follows."""

    length_m: Array

    @abc.abstractmethod
    def _through(self, pulse: Pulse, leg: Leg) -> Found:
        """The rows at `leg.box.x`."""

    @abc.abstractmethod
    def _route(self, grid: Grid, z: Array, start_m: Real) -> Route:
        """Of rows at these z from its own start, which lies at `start_m`."""

    @abc.abstractmethod
    def _first_gamma(self) -> Array: ...


class Lumped(_Part):
    """A part that acts at one place."""

    _needs_polarizations: ClassVar[bool] = False

    @abc.abstractmethod
    def _applied(self, pulse: Pulse, key: Any) -> Array:
        """The field that leaves it. That which enters may be NumPy's."""

    def _undone(self, pulse: Pulse) -> Array:
        """The field that it would turn into this one, with no noise."""
        raise ValueError(NO_INVERSE)

    def _effect(self, grid: Grid) -> Effect:
        return Effect(is_linear=True)

    def _delays_ps(self, grid: Grid) -> Array:
        """By how much it holds back each frequency."""
        return np.zeros(grid.nt)

    def _outlasts(self, grid: Grid) -> Flag:
        """Whether it warns by itself that what it passes is longer than the window."""
        return np.False_

    @property
    def _is_random(self) -> bool:
        """Whether it uses its key."""
        return False


class Port(Lumped):
    @abc.abstractmethod
    def _let_out(self, field: Array) -> Array:
        """What leaves the system here, of the field that enters."""


@dataclasses.dataclass(frozen=True)
class Function(Lumped):
    """A user's own element."""

    function: Callable[[Pulse], Pulse]

    def _effect(self, grid: Grid) -> Effect:
        return Effect(is_unknown=True)

    @property
    def _saturates(self) -> bool:
        return False

    @property
    def _name(self) -> str:
        return label_of(self.function)

    def _applied(self, pulse: Pulse, key: Any) -> Array:
        function, pulse = self.function, replaced(pulse, field=on_device(pulse.field))
        try:
            if not is_transformed():  # so that it is refused here if a link would refuse it
                with failing_as_nan(True):
                    jax.eval_shape(
                        lambda field: function(replaced(pulse, field=field)) is None, pulse.field
                    )
            result = function(pulse)
        except NEEDS_A_VALUE as error:
            raise TypeError(
                "it uses NumPy, math or an `if` on light that JAX traces; write it with jax.numpy, "
                "as in jnp.exp(...) and jnp.where(condition, a, b)"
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


Part: TypeAlias = Guide | Lumped
Elements: TypeAlias = Part | Callable[[Pulse], Pulse] | Sequence[Part | Callable[[Pulse], Pulse]]


def listed(elements: Any) -> list[Part]:
    parts = list(elements) if isinstance(elements, list | tuple) else [elements]
    if not parts:
        raise ValueError(
            f"elements must be a Fiber or a list of at least one, got {show(elements)}"
        )
    for index, part in enumerate(parts):
        if isinstance(part, Guide):
            require_no_batch(part.length_m, "fiber")
        elif not callable(part) or isinstance(part, type):
            name = f"elements[{index}]" if isinstance(elements, list | tuple) else "elements"
            raise TypeError(
                f"{name} must be a Fiber, another element, or a function from a Pulse to a Pulse, "
                f"got {show(part)}{_way_out(part)}"
            )
    return [part if isinstance(part, Part) else Function(part) for part in parts]


def _way_out(part: Any) -> str:
    if isinstance(part, type):
        return f"; make one, as in {part.__name__}(...)"
    if hasattr(part, "_belongs"):
        return f"; {part._belongs}"
    return "; join lists with +" * isinstance(part, list | tuple)


def require_no_batch(number: Array, name: str) -> None:
    if np.ndim(number):
        raise ValueError(f"{name} came out of vmap and holds a batch; map over it with jax.vmap")
