"""A field and an equation in a box that is twice as wide, with the same spacing."""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np

from .._model.coupled import Argument, Stated, all_arguments, with_arguments
from .._model.equation import Integrable
from .._model.functions import StandIn, as_pytree
from .._model.generalized import is_absent
from .._model.on_grid import components_of, equation_at, form_of
from .._model.sampling import on_the_points
from .._model.term_space import Space
from .._space.box import Box, axes_of, grid_of, is_a_line, is_a_ring
from .._space.edges import is_a_pulse, peak_and_rim, with_edges
from .._space.space import FieldSpace
from .._support.aliases import Array
from .._support.checks import namespace
from .._support.members import replaced
from .finer_grid import fails_on


def pulses_in(psi0: np.ndarray, box: Box, read: Any) -> list[np.ndarray]:
    """For each axis, which members and components are pulses along it, and not periodic.

    `read` is the equation as a run has read it.
    """
    arguments = [] if isinstance(read, Integrable) else all_arguments(form_of(read))
    is_pumped = any(
        argument.name == "pump" and not is_absent(argument.value) for argument in arguments
    )
    space = FieldSpace.of(box, psi0.dtype)

    def along(axis: int) -> Any:
        if axis not in with_edges(space):
            return space.zeros(psi0) > 0
        peak, rim = peak_and_rim(space, psi0, axis)
        return is_a_pulse(space, psi0, peak, rim, axis) & (box.n_periods == 1) & (not is_pumped)

    return list(map(along, range(space.ndim)))


def wider_field(psi0: np.ndarray, box: Box, pulses: list[np.ndarray]) -> np.ndarray:
    """A pulse has nothing beyond the edges, and a periodic field repeats."""
    for axis, is_pulse in enumerate(pulses):
        if is_pulse.any():
            modes = "constant", "wrap" if axes_of(box)[axis].is_periodic else "constant"
            alone, repeated = (padded(psi0, box, (axis,), mode) for mode in modes)
            psi0 = np.where(is_pulse.reshape(*is_pulse.shape, *[1] * len(pulses)), alone, repeated)
    return psi0


def wider_box(box: Box, axes: tuple[int, ...]) -> Box:
    if is_a_ring(box):
        return replaced(box, nt=2 * box.nt, n_periods=2)
    wide = [axis.wider()[0] if k in axes else axis for k, axis in enumerate(axes_of(box))]
    period, nt = tuple(axis.width for axis in wide), tuple(axis.size for axis in wide)
    return (
        replaced(box, period=period[0], nt=nt[0])
        if is_a_line(box)
        else replaced(box, period=period, nt=nt)
    )


def padded(values: Array, box: Box, axes: tuple[int, ...], mode: str = "constant") -> Array:
    """For the wider box, with 0 beyond the box's own edges, or with the values at those."""
    grid = grid_of(box)
    widths = [axis.wider()[1] if k in axes else (0, 0) for k, axis in enumerate(axes_of(box))]
    return namespace(values).pad(values, [(0, 0)] * (values.ndim - len(grid)) + widths, mode=mode)


def wider_equation(equation: Any, box: Box, axes: tuple[int, ...]) -> Any:
    """Arrays go on with their values at the edges, and functions will be read again."""
    if isinstance(equation, Integrable | StandIn):
        return equation
    if not isinstance(equation, Stated):
        return functools.wraps(equation)(lambda x: _wider(equation_at(equation, x), box, axes))
    return _wider(equation, box, axes)


def _wider(equation: Stated, box: Box, axes: tuple[int, ...]) -> Stated:
    wide = wider_box(box, axes)
    inside = padded(np.ones(grid_of(box), bool), box, axes)

    def within_own_box(function: Any, *rest: Any) -> Any:
        def wider(values: Array, *_: Any) -> Array:
            within = values[..., inside].reshape(*values.shape[: -inside.ndim], *grid_of(box))
            return padded(jnp.broadcast_to(function(within, *rest), within.shape), box, axes)

        return as_pytree(wider)

    def change(argument: Argument) -> Any:
        if argument.name == "potential" and getattr(argument.value, "ndim", 0) > 0:
            values = on_the_points(argument.value, argument.name, box)
            return padded(namespace(values).broadcast_to(values, grid_of(box)), box, axes, "edge")
        if not callable(function := argument.value):
            return argument.value
        components = components_of(equation) if argument.component is None else ()
        if argument.name == "term" and fails_on(wide, function, components):
            return within_own_box(function, Space(box))
        if argument.name == "nonlinearity" and fails_on(
            wide, lambda f, _: function(abs(f)) * f, ()
        ):
            return within_own_box(function)
        return argument.value

    return with_arguments(equation, change)
