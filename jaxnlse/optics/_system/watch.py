"""The checks of the grid for a loop, which sees one pass at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.space import FieldSpace
from ..._simulation.kernel.availability import lanes_for_ffts
from ..._support.alerts import Alert
from ..._support.checks import Numeric, failing_as_nan, namespace, unfolded
from ..._tracing.compiling.compiled import compiled
from ..._tracing.loops import for_members
from ..._tracing.promotion import promotes_like_numpy
from .._fiber import Fiber, value_at
from .._filling import is_a_train
from .._grid import Grid
from .._light import by_polarization, members_of
from .._pulse import Pulse
from .._route import Route, joined_routes
from .._watch import Cost, Sight, Start, edge_alert, floor_of, noise_of, spectrum_alerts, with_cost
from .line import Line
from .noise import MODE_OVER_MEAN, Effect, Levels, allowed
from .rows import Passage, grid_error_in
from .runaway import Runaway, is_saturated

# At the usual two samples to a symbol, a signal's mixing products fold back outside its own band.
_FOR_SIGNALS = 100


class Memory(NamedTuple):
    """What is known of each member between two passes."""

    levels: Levels
    noise: jax.Array  # the power that a mode may have as noise
    floor: jax.Array  # the same at the window's edge
    start: Start
    is_train: jax.Array  # whether it began as one, as a data signal does
    rises: jax.Array  # the passes in a row in which the energy has risen


class Outlook(NamedTuple):
    passes: Numeric  # over which the light's spreading and a table's errors add up
    leniency: Numeric
    is_link: Numeric  # and no laser, whose pulse may drift and whose seed is forgotten


ONE_PASS = Outlook(np.float64(1), np.float64(1), np.True_)


class _Way(NamedTuple):
    """What lay before each row."""

    route: Route
    effects: Effect
    radians_per_w: Numeric  # of nonlinear phase, if that may grow without bound


def memory_of(pulse: Pulse) -> Memory:
    return _first(*lax.stop_gradient((by_polarization(pulse), pulse.grid)))


@compiled
@promotes_like_numpy
def _first(field: jax.Array, grid: Grid) -> Memory:
    def of_member(field: jax.Array) -> Memory:
        sight = Sight.of(field[None])
        levels, powers = Levels(*(own[0] for own in Levels.of(sight, grid))), sight.powers[0]
        start, is_train = Start.of(powers, grid), is_a_train(powers)
        # A signal with few samples to a symbol leaves too little of the band to tell its noise by.
        noise = jnp.maximum(noise_of(field), is_train * MODE_OVER_MEAN * levels.outer)
        return Memory(levels, noise, floor_of(powers), start, is_train, jnp.zeros((), int))

    return for_members(of_member, field.ndim - 2)(unfolded(field))


def looked_at(
    line: Line, passages: Sequence[Passage], memory: Memory, outlook: Outlook
) -> tuple[Memory, list[Alert], Runaway]:
    pulse, grid, axis = line.pulse, line.pulse.grid, len(members_of(line.pulse))
    ways = [_way_of(own, line) for own in passages]
    rows = [
        lax.slice_in_dim(own.watched, -len(way.radians_per_w), None, axis=axis)
        for own, way in zip(passages, ways, strict=True)
    ]
    others = jax.tree.map(
        lambda *each: namespace(each).concatenate(each), *(own[1:] for own in ways)
    )
    way, field = (
        _Way(joined_routes([own.route for own in ways], grid), *others),
        jnp.concatenate(rows, axis),
    )
    known = field if pulse.polarized else field[..., None, :], memory, grid, way, outlook
    lanes = lanes_for_ffts("auto", (grid.nt,), field.dtype, None)
    later, alerts, runaway = _looked_at(*lax.stop_gradient(known), lanes, len(line.parts))
    if line.steps["use"].weighs_grid and any(own.provenance for own in passages):
        error = jnp.where(
            memory.is_train, 0, line.passes * grid_error_in(passages, members_of(pulse))
        )
        alerts = with_cost(alerts, grid, Cost(error, line.asked.get("rtol")))
    return later, alerts, runaway


def _way_of(passage: Passage, line: Line) -> _Way:
    """A fibre's first row has been seen already, and its z counts from its own start."""
    part, route, radians = line.parts[passage.element], passage.route, 0.0
    if isinstance(part, Fiber):
        z, ranges = route.places["z"], route.ranges_nm
        route = jax.tree.map(lambda own: own[1:], route._replace(ranges_nm={}))
        route = route._replace(places={"z": z[1:] - z.min()}, ranges_nm=ranges)
    if isinstance(part, Fiber) and not is_saturated(line.parts):
        with failing_as_nan(True):  # the run has checked it
            radians = abs(value_at(part, "gamma_per_w_m", 0.0)) * part.length_m / (len(z) - 1)
    ones = np.ones(len(route.walks_ps))
    route = route._replace(places=route.places | {"element": passage.element * ones})
    return _Way(route, Effect(*(own * ones for own in Effect.of(part, line))), radians * ones)


@compiled(static=["lanes", "elements"])
@promotes_like_numpy
def _looked_at(
    field: jax.Array,
    memory: Memory,
    grid: Grid,
    way: _Way,
    outlook: Outlook,
    lanes: int | None,
    elements: int,
) -> tuple[Memory, list[Alert], Runaway]:
    space = FieldSpace.of_row(field, lanes=lanes)
    tabulated = {name: outlook.passes * own for name, own in way.route.tabulated.items()}
    route = unfolded(way.route._replace(tabulated=tabulated))
    owners = route.places["element"] == np.arange(elements)[:, None]

    def of_member(field: jax.Array, memory: Memory) -> tuple[Memory, list[Alert], Runaway]:
        sight = Sight.of(field, space)
        levels = Levels.of(sight, grid)
        before = jax.tree.map(lambda one, rest: jnp.append(one, rest[:-1]), memory.levels, levels)
        noise, floor = allowed(memory.noise, memory.floor, before, levels, way.effects, grid.nt)
        leniency = jnp.where(memory.is_train & outlook.is_link, _FOR_SIGNALS, outlook.leniency)
        alerts = spectrum_alerts(sight, noise, grid, route, leniency)
        start = memory.start._replace(is_confined=memory.start.is_confined & outlook.is_link)
        edges, centre = edge_alert(sight, noise, floor, start, grid, route, outlook.passes)
        # A user's function may have moved the light.
        measured = Start.of(sight.powers[-1], grid).centre
        start = start._replace(centre=jnp.where(way.effects.is_unknown.any(), measured, centre))
        runaway = Runaway.of(sight, before.mean, memory.rises, way.radians_per_w, owners, grid)
        last = Levels(*(own[-1] for own in levels))
        later = Memory(last, noise[-1], floor[-1], start, memory.is_train, runaway.rises)
        return later, [*alerts, edges], runaway

    return for_members(of_member, field.ndim - 3)(field, memory)
