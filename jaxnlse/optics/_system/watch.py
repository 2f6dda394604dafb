"""Watching the grid along a list of elements: over one run of fibres, or a few passes at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from ..._simulation.checks.aliasing import cost_alert
from ..._simulation.checks.noise import MODE_OVER_MEAN, Effect, Levels, allowed, preceding
from ..._simulation.checks.sight import Sight, centre_of, noise_of
from ..._simulation.kernel.availability import lanes_for_ffts
from ..._support.alerts import Alert
from ..._support.aliases import Array, Real
from ..._support.checks import as_constant, failing_as_nan, namespace
from ..._support.host import as_check, as_fixed, library_of, on_host
from ..._support.numerics.elementary import absolute
from .._light.filling import at_rim, is_a_train
from .._light.grid import Grid
from .._light.light import by_polarization, members_of
from .._light.pulse import Pulse
from .limits import Start, drift_of, edge_alert, spectrum_alerts
from .line import Line
from .parts import Guide
from .route import Route, joined_routes
from .rows import Passage, grid_error_in
from .runaway import runaway_alert

# At the usual two samples to a symbol, a signal's mixing products fold back outside its own band.
_FOR_SIGNALS = 100
# Before its last trips, a laser is on its way, and only a gross fault of the grid counts.
_LAST_TRIPS, _ON_ITS_WAY = 10, 1e3


@as_check
def alerts_for(field: Array, grid: Grid, route: Route, *, polarized: bool) -> list[Alert]:
    """For the rows of nothing but fibres, in which noise grows only as the light does."""
    xp, field = library_of(field), field if polarized else field[..., None, :]
    sight = Sight.of(field)
    energies, start = sight.energies.sum(axis=-1), Start.of(sight.powers[..., 0, :], grid)
    growth = xp.maximum(1, energies / energies[..., :1])
    noise = growth * noise_of(field[..., 0, :, :])[..., None]
    floor = growth * start.floor[..., None]
    edges = edge_alert(sight, drift_of(sight, noise, route), floor, start, grid, route, 1)
    return [*spectrum_alerts(sight, noise, grid, route), edges]


def with_cost(alerts: list[Alert], line: Line, error: Array) -> list[Alert]:
    """`error` is that of too few points. The first alert has the same cure, and so excuses it."""
    error, rtol = as_constant((error, line.asked.get("rtol")))
    return [*alerts, cost_alert((line.pulse.grid.nt,), error, rtol, excused=alerts[0].raised)]


class Memory(NamedTuple):
    """What is known of each member between two passes."""

    levels: Levels
    noise: Array  # the power that a mode may have as noise
    start: Start
    is_train: Array  # whether it began as one, as a data signal does
    has_risen: Array  # whether the energy rose in the last pass


class _Way(NamedTuple):
    """What lay before each row."""

    route: Route
    effects: Effect
    radians_per_w: Array  # of nonlinear phase, if that may grow without bound


@as_check
def memory_of(pulse: Pulse) -> Memory:
    field, grid = by_polarization(pulse), pulse.grid
    xp, sight = library_of(field), Sight.of(field[..., None, :, :])
    levels = Levels(*(rows[..., 0] for rows in Levels.of(sight, at_rim(sight.powers))))
    powers = sight.powers[..., 0, :]
    start, is_train = Start.of(powers, grid), is_a_train(powers)
    # A signal with few samples to a symbol leaves too little of the band to tell its noise by.
    noise = xp.maximum(noise_of(field), is_train * MODE_OVER_MEAN * levels.outer)
    return Memory(levels, noise, start, is_train, is_train & False)


def watched_in(line: Line, passages: Sequence[Passage]) -> Sight:
    """What is seen of the rows of one pass."""
    axis = len(members_of(line.pulse))
    rows = [passage.new_rows(axis) for passage in passages]
    lanes = lanes_for_ffts("auto", (line.pulse.grid.nt,), rows[0].dtype, None)
    return _sight(as_fixed(rows), axis=axis, is_polarized=line.pulse.polarized, lanes=lanes)


@on_host
def _sight(rows: list[Array], *, axis: int, is_polarized: bool, lanes: int | None) -> Sight:
    field = library_of(rows).concatenate(rows, axis)
    return Sight.of(field if is_polarized else field[..., None, :], lanes)


class Watch:
    """`routes` are those of the elements that are passed, by their index."""

    def __init__(self, line: Line, routes: dict[int, Route]) -> None:
        ways = [_way_of(line, *entry) for entry in routes.items()]
        route = joined_routes([way.route for way in ways], line.pulse.grid)
        others = jax.tree.map(
            lambda *each: namespace(each).concatenate(each), *(way[1:] for way in ways)
        )
        self.line, self.way = line, _Way(route, *others)

    def in_a_lone_pass(self, passages: Sequence[Passage]) -> list[Alert]:
        """Only the warnings, as it takes two passes to tell that a gain runs away."""
        return self.in_one(passages, memory_of(self.line.pulse), np.zeros((), int))[1][1:]

    def in_one(
        self, passages: Sequence[Passage], memory: Memory, turn: Array
    ) -> tuple[Memory, list[Alert]]:
        error = grid_error_in(passages, members_of(self.line.pulse))
        sight = jax.tree.map(lambda leaf: leaf[None], watched_in(self.line, passages))
        later, alerts = self.in_each(sight, error[None], memory, turn[None])
        return later, [alert.of(0) for alert in alerts]

    def in_each(
        self, sight: Sight, grid_errors: Array, memory: Memory, turns: Array
    ) -> tuple[Memory, list[Alert]]:
        """Of the passes along the first axis, which the alerts have too. The first is an error."""
        line, grid = self.line, self.line.pulse.grid
        known = as_fixed((sight, memory, grid, self.way, turns, np.float64(line.passes)))
        later, alerts = _looked_at(*known, count=len(line.parts), is_link=not line.is_ring)
        runaway, *alerts = as_constant(alerts)
        if line.steps["use"].weighs_grid and line.lengths_m:
            is_train = as_constant(memory.is_train)
            error = namespace(is_train, grid_errors).where(is_train, 0, line.passes * grid_errors)
            alerts = with_cost(alerts, line, error)
        return later, [runaway, *alerts]


def _way_of(line: Line, element: int, route: Route) -> _Way:
    """The way through one element, in which a fibre's z counts from its own start."""
    radians: Real = 0.0
    part = line.parts[element]
    if isinstance(part, Guide):
        z, ranges = route.places["z"], route.ranges_nm
        route = jax.tree.map(lambda leaf: leaf[1:], route._replace(ranges_nm={}))
        route = route._replace(places={"z": z[1:] - z.min()}, ranges_nm=ranges)
    is_saturated = {other._saturates for other in line.parts} - {None} == {True}
    if isinstance(part, Guide) and not is_saturated:
        with failing_as_nan(True):  # the run checks it
            radians = absolute(part._first_gamma()) * part.length_m / (len(z) - 1)
    ones = np.ones(len(route.walks_ps))
    route = route._replace(places=route.places | {"element": element * ones})
    return _Way(route, Effect(*(number * ones for number in line.effect(part))), radians * ones)


@on_host
def _looked_at(
    sight: Sight,
    memory: Memory,
    grid: Grid,
    way: _Way,
    turns: Array,
    passes: Array,
    *,
    count: int,
    is_link: bool,
) -> tuple[Memory, list[Alert]]:
    """For rows with the axes (turns, ..., rows). The run has so many `passes` of `count` elements.

    A laser's seed is forgotten, and its pulse may drift, so only a link has its edges watched.
    """
    xp, start = library_of(sight), memory.start
    route, levels = way.route, Levels.of(sight, at_rim(sight.powers))
    if is_link:
        # A table's errors add up over the spans.
        route = route._replace(tabulated=jax.tree.map(lambda each: passes * each, route.tabulated))
        leniency = xp.where(memory.is_train, _FOR_SIGNALS, 1.0)
    else:
        is_late = turns >= passes - _LAST_TRIPS
        leniency = xp.where(is_late, 1, _ON_ITS_WAY).reshape(-1, *[1] * memory.is_train.ndim)
    before = Levels(*map(preceding, memory.levels, levels))
    noise, floor = allowed(memory.noise, start.floor, before, levels, way.effects, grid.nt)
    alerts = spectrum_alerts(sight, noise, grid, route, leniency)
    if is_link:
        drift = drift_of(sight, noise, route)
        # A user's function may have moved the light.
        centres = xp.where(
            xp.any(way.effects.is_unknown),
            centre_of(sight.powers[..., -1, :], grid.t_ps),
            start.centre + drift.of_centre[..., -1].cumsum(axis=0),
        )
        starts = start._replace(centre=xp.concatenate([start.centre[None], centres[:-1]]))
        alerts.append(edge_alert(sight, drift, floor, starts, grid, route, passes))
        start = start._replace(centre=centres[-1])
    owners = route.places["element"] == np.arange(count)[:, None]
    runaway, has_risen = runaway_alert(
        sight, (before.mean, levels.mean), memory.has_risen, way.radians_per_w, owners
    )
    last, noise, floor = jax.tree.map(lambda leaf: leaf[-1, ..., -1], (levels, noise, floor))
    later = Memory(last, noise, start._replace(floor=floor), memory.is_train, has_risen)
    return later, [runaway, *alerts]
