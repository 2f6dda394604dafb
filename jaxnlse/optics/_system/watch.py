"""The checks of the grid for a loop, which sees one pass at a time and must remember the noise."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.space import FieldSpace
from ..._simulation.kernel.availability import lanes_for_ffts
from ..._support.alerts import Alert
from ..._support.checks import Numeric, failing_as_nan, namespace, unfolded
from ..._tracing.loops import for_members
from ..._tracing.promotion import promotes_like_numpy
from .._elements.element import Element
from .._fiber import Fiber, value_at
from .._grid import Grid
from .._light import by_polarization, members_of
from .._pulse import Pulse
from .._route import Route, joined_routes
from .._watch import (
    FLOOR_GROWTH,
    Sight,
    Start,
    at_rim,
    edge_alert,
    floor_of,
    heights_of,
    noise_of,
    spectrum_alerts,
)
from .line import Line, Passage
from .parts import is_users
from .runaway import Growth, Runaway

# A mode of noise may have so many times the mean, and the window's edge so many.
_MODE_OVER_MEAN, _EDGE_OVER_MEAN = 100, 30


class Levels(NamedTuple):
    """Of a row, or of each."""

    mean: jax.Array  # of the power
    outer: jax.Array  # the mean of the spectrum's outer quarter
    rim: jax.Array

    @classmethod
    def of(cls, sight: Sight, grid: Grid) -> "Levels":
        outer = sight.spectra[:, np.flatnonzero(heights_of(grid) >= 0.75)].mean(axis=1)
        return cls(sight.powers.mean(axis=1), outer, at_rim(sight.powers))


class Memory(NamedTuple):
    """What is known of each member between two passes."""

    levels: Levels
    noise: jax.Array  # the power that a mode may have as noise
    floor: jax.Array  # the same at the window's edge
    start: Start
    growth: Growth


class _Causes(NamedTuple):
    """What acted before each row."""

    added_w: Numeric  # noise, in each mode of all polarisations
    is_linear: Numeric
    is_unknown: Numeric  # a user's function, whose noise can only be measured
    radians_per_w: Numeric


class Outlook(NamedTuple):
    passes: Numeric  # over which the light's spreading and a table's errors add up
    leniency: Numeric
    watches_edges: Numeric


def memory_of(pulse: Pulse) -> Memory:
    return _first(*lax.stop_gradient((by_polarization(pulse), pulse.grid)))


@jax.jit
@promotes_like_numpy
def _first(field: jax.Array, grid: Grid) -> Memory:
    def of_member(field: jax.Array) -> Memory:
        sight = Sight.of(field[None])
        levels, powers = Levels(*(own[0] for own in Levels.of(sight, grid))), sight.powers[0]
        return Memory(
            levels, noise_of(field), floor_of(powers), Start.of(powers, grid), Growth.none()
        )

    return for_members(of_member, field.ndim - 2)(unfolded(field))


def looked_at(
    line: Line, passages: Sequence[Passage], memory: Memory, outlook: Outlook
) -> tuple[Memory, list[Alert], Runaway]:
    pulse, grid = line.pulse, line.pulse.grid
    axis, rows, routes, causes = len(members_of(pulse)), [], [], []
    for own in passages:
        part, route = line.parts[own.element], own.route
        if isinstance(part, Fiber):  # its first row has been seen already
            rows.append(lax.slice_in_dim(own.watched, 1, None, axis=axis))
            route = _after_the_first(route)
        else:
            rows.append(own.watched)
        count = len(route.walks_ps)
        routes.append(
            route._replace(places=route.places | {"element": np.full(count, own.element)})
        )
        causes.append(jax.tree.map(lambda one: one * np.ones(count), _causes_of(part, line, count)))  # noqa: B023
    field, route = jnp.concatenate(rows, axis), joined_routes(routes, grid)
    causes = jax.tree.map(lambda *each: namespace(each).concatenate(each), *causes)
    lanes = lanes_for_ffts("auto", grid.nt, field.dtype, None)
    field = field if pulse.polarized else field[..., None, :]
    known = lax.stop_gradient((field, memory, grid, route, causes, outlook))
    return _looked_at(*known, lanes, len(line.parts))


def _after_the_first(route: Route) -> Route:
    """With z from the fibre's own start."""
    z = route.places["z"]
    later = jax.tree.map(lambda own: own[1:], route._replace(ranges_nm={}))
    return later._replace(places={"z": z[1:] - z.min()}, ranges_nm=route.ranges_nm)


def noise_added_w(part: object, line: Line) -> Numeric:
    """To each mode, of all the polarisations."""
    if not isinstance(part, Element) or line.is_backward:
        return 0.0
    return part._noise_w(line.pulse.grid).mean() * (1 + line.pulse.polarized)


def _causes_of(part: Any, line: Line, rows: int) -> _Causes:
    if isinstance(part, Fiber):
        with failing_as_nan(True):  # the run has checked it
            return _Causes(
                0, 0, 0, abs(value_at(part, "gamma_per_w_m", 0.0)) * part.length_m / rows
            )
    is_linear = isinstance(part, Element) and part._is_linear
    return _Causes(noise_added_w(part, line), is_linear, is_users(part), 0)


@functools.partial(jax.jit, static_argnames=("lanes", "elements"))
@promotes_like_numpy
def _looked_at(
    field: jax.Array,
    memory: Memory,
    grid: Grid,
    route: Route,
    causes: _Causes,
    outlook: Outlook,
    lanes: int | None,
    elements: int,
) -> tuple[Memory, list[Alert], Runaway]:
    space = FieldSpace(FieldSpace.of_row(field).omega, field.dtype, lanes=lanes)
    tabulated = {name: outlook.passes * own for name, own in route.tabulated.items()}
    route = unfolded(route._replace(tabulated=tabulated))

    def of_member(field: jax.Array, memory: Memory) -> tuple[Memory, list[Alert], Runaway]:
        sight = Sight.of(field, space)
        levels = Levels.of(sight, grid)
        before = jax.tree.map(lambda one, rest: jnp.append(one, rest[:-1]), memory.levels, levels)
        noise, floor = _allowed(memory, before, levels, causes, grid.nt)
        alerts = spectrum_alerts(sight, noise, grid, route, outlook.leniency)
        start = memory.start._replace(is_confined=memory.start.is_confined & outlook.watches_edges)
        edges, centre = edge_alert(sight, noise, floor, start, grid, route, outlook.passes)
        # A user's function may have moved the light.
        centre = jnp.where(causes.is_unknown.any(), Start.of(sight.powers[-1], grid).centre, centre)
        owners = route.places["element"] == np.arange(elements)[:, None]
        growth, runaway = memory.growth.after(
            sight, before.mean, causes.radians_per_w, owners, grid
        )
        last = Levels(*(own[-1] for own in levels))
        later = Memory(last, noise[-1], floor[-1], start._replace(centre=centre), growth)
        return later, [*alerts, edges], runaway

    return for_members(of_member, field.ndim - 3)(field, memory)


def _allowed(
    memory: Memory, before: Levels, after: Levels, causes: _Causes, nt: int
) -> tuple[jax.Array, jax.Array]:
    """The noise and the floor in each row. They grow with the light, and by what is added."""
    growth, outer = (jnp.where(a > 0, b / a, 1) for a, b in zip(before[:2], after[:2], strict=True))
    # A polariser may block a signal, and still pass half the noise.
    growth = jnp.where(causes.is_linear > 0, jnp.maximum(growth, jnp.minimum(outer, 1)), growth)
    excess = Levels(
        *(
            causes.is_unknown * jnp.maximum(b - growth * a, 0)
            for a, b in zip(before, after, strict=True)
        )
    )
    to_modes = _MODE_OVER_MEAN * (causes.added_w + excess.outer)
    to_edge = _EDGE_OVER_MEAN * nt * causes.added_w + FLOOR_GROWTH * excess.rim

    def row(last: tuple[jax.Array, jax.Array], own: tuple[jax.Array, ...]) -> Any:
        growth, to_modes, to_edge, most = own
        # Noise that a filter has taken away excuses no light that comes later.
        later = jnp.minimum(last[0] * growth + to_modes, most), last[1] * growth + to_edge
        return later, later

    each = growth, to_modes, to_edge, _MODE_OVER_MEAN * after.outer
    return lax.scan(row, (memory.noise, memory.floor), each)[1]
