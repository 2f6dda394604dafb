"""The checks of the grid for a list of elements, which see a few passes at a time."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import jax
import numpy as np

from ..._simulation.kernel.availability import lanes_for_ffts
from ..._support.alerts import Alert
from ..._support.checks import Numeric, as_constant, failing_as_nan, namespace
from ..._support.host import as_fixed, hosted, library_of, on_host
from ..._support.members import along
from .._fiber import Fiber, value_at
from .._filling import is_a_train
from .._grid import Grid
from .._light import by_polarization, members_of
from .._pulse import Pulse
from .._route import Route, joined_routes
from .._watch import (
    Cost,
    Sight,
    Start,
    centre_of,
    edge_alert,
    floor_of,
    noise_of,
    spectrum_alerts,
    with_cost,
)
from .line import Line
from .noise import MODE_OVER_MEAN, Effect, Levels, allowed, preceding
from .rows import Passage, grid_error_in
from .runaway import is_saturated, runaway_alert

# At the usual two samples to a symbol, a signal's mixing products fold back outside its own band.
_FOR_SIGNALS = 100


class Memory(NamedTuple):
    """What is known of each member between two passes."""

    levels: Levels
    noise: Numeric  # the power that a mode may have as noise
    floor: Numeric  # the same at the window's edge
    start: Start
    is_train: Numeric  # whether it began as one, as a data signal does
    has_risen: Numeric  # whether the energy did in the last pass


class Outlook(NamedTuple):
    passes: Numeric  # over which the light's spreading and a table's errors add up
    leniency: Numeric  # for each pass in hand


ONE_PASS = Outlook(np.float64(1), np.ones(1))


class _Way(NamedTuple):
    """What lay before each row."""

    route: Route
    effects: Effect
    radians_per_w: Numeric  # of nonlinear phase, if that may grow without bound


def memory_of(pulse: Pulse) -> Memory:
    return _first(*as_fixed((by_polarization(hosted(pulse)), pulse.grid)))


@on_host
def _first(field: Numeric, grid: Grid) -> Memory:
    xp, sight = library_of(field), Sight.of(field[..., None, :, :])
    levels = Levels(*(own[..., 0] for own in Levels.of(sight, grid)))
    powers = sight.powers[..., 0, :]
    start, is_train = Start.of(powers, grid), is_a_train(powers)
    # A signal with few samples to a symbol leaves too little of the band to tell its noise by.
    noise = xp.maximum(noise_of(field), is_train * MODE_OVER_MEAN * levels.outer)
    return Memory(levels, noise, floor_of(powers), start, is_train, is_train & False)


def watched_in(line: Line, passages: Sequence[Passage]) -> Sight:
    """The rows of one pass. A fibre's first has been seen already."""
    axis = len(members_of(line.pulse))
    rows = [along(own.watched, axis, slice(own.provenance is not None, None)) for own in passages]
    lanes = lanes_for_ffts("auto", (line.pulse.grid.nt,), rows[0].dtype, None)
    return _sight(as_fixed(rows), axis=axis, is_polarized=line.pulse.polarized, lanes=lanes)


@on_host
def _sight(rows: list[Numeric], *, axis: int, is_polarized: bool, lanes: int | None) -> Sight:
    field = library_of(rows).concatenate(rows, axis)
    return Sight.of(field if is_polarized else field[..., None, :], lanes)


class Watch(NamedTuple):
    line: Line
    way: _Way

    @classmethod
    def of(cls, line: Line, routes: dict[int, Route]) -> Self:
        """`routes` are those of the elements that are passed, by their index."""
        ways = [_way_of(line, *own) for own in routes.items()]
        others = jax.tree.map(
            lambda *each: namespace(each).concatenate(each), *(own[1:] for own in ways)
        )
        return cls(line, _Way(joined_routes([own.route for own in ways], line.pulse.grid), *others))

    def in_one(
        self, passages: Sequence[Passage], memory: Memory, outlook: Outlook
    ) -> tuple[Memory, list[Alert]]:
        error = grid_error_in(passages, members_of(self.line.pulse))
        sight = jax.tree.map(lambda own: own[None], watched_in(self.line, passages))
        later, alerts = self.in_each(sight, error[None], memory, outlook)
        return later, [own.of(0) for own in alerts]

    def in_each(
        self, sight: Sight, grid_errors: Numeric, memory: Memory, outlook: Outlook
    ) -> tuple[Memory, list[Alert]]:
        """Of the passes along the first axis, which the alerts have too. The first is an error."""
        line, grid = self.line, self.line.pulse.grid
        known = as_fixed((sight, memory, grid, self.way, outlook))
        later, alerts = _looked_at(*known, count=len(line.parts), is_link=not line.is_ring)
        runaway, *alerts = as_constant(alerts)
        if line.steps["use"].weighs_grid and any(isinstance(own, Fiber) for own in line.parts):
            is_train = as_constant(memory.is_train)
            error = namespace(is_train, grid_errors).where(is_train, 0, line.passes * grid_errors)
            alerts = with_cost(alerts, grid, Cost(error, line.asked.get("rtol")))
        return later, [runaway, *alerts]


def _way_of(line: Line, element: int, route: Route) -> _Way:
    """A fibre's z counts from its own start."""
    part, radians = line.parts[element], 0.0
    if isinstance(part, Fiber):
        z, ranges = route.places["z"], route.ranges_nm
        route = jax.tree.map(lambda own: own[1:], route._replace(ranges_nm={}))
        route = route._replace(places={"z": z[1:] - z.min()}, ranges_nm=ranges)
    if isinstance(part, Fiber) and not is_saturated(line.parts):
        with failing_as_nan(True):  # the run checks it
            radians = abs(value_at(part, "gamma_per_w_m", 0.0)) * part.length_m / (len(z) - 1)
    ones = np.ones(len(route.walks_ps))
    route = route._replace(places=route.places | {"element": element * ones})
    return _Way(route, Effect(*(own * ones for own in Effect.of(part, line))), radians * ones)


@on_host
def _looked_at(
    sight: Sight,
    memory: Memory,
    grid: Grid,
    way: _Way,
    outlook: Outlook,
    *,
    count: int,
    is_link: bool,
) -> tuple[Memory, list[Alert]]:
    """For rows with the axes (passes, ..., rows), and a list of `count` elements.

    A laser's seed is forgotten, and its pulse may drift, so only a link has its edges watched.
    """
    xp, start = library_of(sight), memory.start
    tabulated = {name: outlook.passes * own for name, own in way.route.tabulated.items()}
    route, levels = way.route._replace(tabulated=tabulated), Levels.of(sight, grid)
    before = Levels(*map(preceding, memory.levels, levels))
    noise, floor = allowed(memory.noise, memory.floor, before, levels, way.effects, grid.nt)
    leniency = outlook.leniency.reshape(-1, *[1] * memory.is_train.ndim)
    leniency = xp.where(memory.is_train & is_link, _FOR_SIGNALS, leniency)
    alerts = spectrum_alerts(sight, noise, grid, route, leniency)
    if is_link:
        delays = sight.delays(noise, route)
        # A user's function may have moved the light.
        centres = xp.where(
            way.effects.is_unknown.any(),
            centre_of(sight.powers[..., -1, :], grid),
            start.centre + delays.of_centre[..., -1].cumsum(axis=0),
        )
        starts = start._replace(centre=xp.concatenate([start.centre[None], centres[:-1]]))
        alerts.append(edge_alert(sight, delays, floor, starts, grid, route, outlook.passes))
        start = start._replace(centre=centres[-1])
    owners = route.places["element"] == np.arange(count)[:, None]
    runaway, has_risen = runaway_alert(
        sight, (before.mean, levels.mean), memory.has_risen, way.radians_per_w, owners, grid
    )
    last, noise, floor = jax.tree.map(lambda own: own[-1, ..., -1], (levels, noise, floor))
    return Memory(last, noise, floor, start, memory.is_train, has_risen), [runaway, *alerts]
