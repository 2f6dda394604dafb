"""All the checks of a run: which follow it, and what is said at its end."""

import dataclasses
import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from ..._model.terms.pump import Pump
from ..._space.box import Box, grid_of, is_a_line, row_spacing
from ..._space.edges import with_edges
from ..._space.resolution import Outset
from ..._space.space import Field
from ..._support.alerts import Alert, announce
from ..._support.aliases import Array, Flag
from ..._support.checks import as_constant, namespace, one_operation
from ..._support.numerics.elementary import absolute
from ..._tracing.compiling.compiled import compiled
from ..._tracing.state import is_traced
from ..control.control import StepControl
from ..control.fixed import FixedSteps
from ..stepping import Stepping
from ..wording import Wording
from .aliasing import Aliasing, cost_alert
from .blow_up import BlowUp
from .edges import Edges
from .monitor import Monitor
from .rounding import Rounding
from .spectra import Spectra
from .spectral_tail import AmplifiedSpectrum, RowSpectrum, Spectrum
from .step_errors import StepErrors
from .terms import has_a_source_term

_T = TypeVar("_T")


def monitors_for(
    psi0: Any,
    box: Box,
    stepping: Stepping,
    control: StepControl,
    watch_grid: bool,
    weighs_grid: bool = False,
) -> dict[str, Monitor]:
    """A caller that does not `watch_grid` looks at the spectrum and the edges itself."""
    if is_traced(psi0):  # under `grad` alone they are then concrete, and NumPy compiles nothing
        psi0, box, stepping = jax.lax.stop_gradient((psi0, box, stepping))
    is_driven = has_a_source_term(stepping, box.nx - 1) if watch_grid else None
    # On a plane, NumPy would take as long as fifty steps.
    start = _monitors if is_a_line(box) else _compiled_monitors
    stepping = stepping if is_a_line(box) else stepping.in_common_form()
    monitors = start(psi0, box, stepping, control, is_driven)
    if weighs_grid and not watch_grid:
        monitors["aliasing"] = (_aliasing if is_a_line(box) else _compiled_aliasing)(psi0, stepping)
    return monitors


@one_operation
@np.errstate(all="ignore")  # a field that overflows is reported as a blow-up
def _monitors(
    psi0: jax.Array, box: Box, stepping: Stepping, control: StepControl, is_driven: Flag
) -> dict[str, Monitor]:
    monitors = _of_the_steps(psi0, stepping, control)
    return monitors | ({} if is_driven is None else _of_the_grid(psi0, box, stepping, is_driven))


@one_operation
@np.errstate(all="ignore")
def _aliasing(psi0: jax.Array, stepping: Stepping) -> Aliasing:
    field = Field(stepping.equation.space, psi=psi0)
    return Aliasing.of(field, _outsets(field), stepping.spacing)


_compiled_monitors = compiled(_monitors, hasty=True)
_compiled_aliasing = compiled(_aliasing, hasty=True)


def _outsets(field: Field) -> list[Outset]:
    return [Outset.of(field.space, field.modes, axis) for axis in range(field.space.ndim)]


def _of_the_steps(psi0: jax.Array, stepping: Stepping, control: StepControl) -> dict[str, Monitor]:
    space = stepping.equation.space
    monitors: dict[str, Monitor] = {"blow_up": BlowUp.of(psi0, stepping.equation)}
    if isinstance(control, FixedSteps):
        monitors["steps"] = StepErrors.of(space, psi0)
    if psi0.dtype == np.complex64:
        monitors["rounding"] = Rounding.of(space, psi0)
    return monitors


def _of_the_grid(
    psi0: jax.Array, box: Box, stepping: Stepping, is_driven: Flag
) -> dict[str, Monitor]:
    equation = stepping.equation
    space = equation.space
    kind = (
        AmplifiedSpectrum
        if equation.amplifies or equation.mixes
        else Spectrum
        if equation.is_integrable
        else RowSpectrum
    )
    outsets = _outsets(field := Field(space, psi=psi0))
    spectra = [kind.of(outset, axis) for axis, outset in enumerate(outsets)]
    if space.components:
        spectra = [spectrum.for_components(space, equation.mixes) for spectrum in spectra]
    spectrum = spectra[0] if space.dimensions == 1 else Spectra.of(spectra, space, psi0)
    monitors: dict[str, Monitor] = {"spectrum": spectrum}
    monitors["aliasing"] = Aliasing.of(field, outsets, stepping.spacing)
    for axis in () if equation.has(Pump) else with_edges(space):  # a pump may fill the whole box
        monitors[f"edges {axis}"] = Edges.of(psi0, box, equation, is_driven, axis)
    return monitors


def report(
    result: _T,
    monitors: Any,
    last: jax.Array,
    box: Box,
    stepping: Stepping,
    control: StepControl,
    wording: Wording,
    grid_error: Callable[[], Array] | None = None,
) -> _T:
    """`result`, after any error or warnings. `grid_error` may take long, so it comes last."""
    space, result = stepping.equation.space, monitors["blow_up"].require_none(result, box, wording)
    alerts = _alerts(monitors, last, box, stepping, control, wording)
    if grid_error and "spectrum" in monitors:
        # Whatever else has gone wrong would pass for the grid's fault.
        excused = functools.reduce(operator.or_, (alert.raised for alert in alerts), np.False_)
        if is_traced(excused) or not excused.all():
            error = space.largest(space.of_waves(grid_error()))
            rtol = as_constant(getattr(control, "rtol", None))
            alerts = [*alerts, cost_alert(grid_of(box), error, rtol, excused)]
    return announce(result, alerts)


def warn_of_rows(
    count: int,
    monitors: Any,
    psi0: jax.Array,
    box: Box,
    stepping: Stepping,
    control: StepControl,
    wording: Wording,
) -> None:
    """For a run that has stopped: the warnings that bear on its first `count` rows."""
    blow_up = monitors["blow_up"]
    unexcused = monitors | {
        "blow_up": dataclasses.replace(blow_up, row=0 * np.asarray(blow_up.row))
    }
    reach = absolute(row_spacing(box)) * (count - 0.5)

    def early(alert: Alert) -> Alert:
        is_early = abs(alert.facts["x"] - box.x_range[0]) < reach
        return Alert(alert.category, alert.write, alert.raised & is_early, **alert.facts)

    announce(None, list(map(early, _alerts(unexcused, psi0, box, stepping, control, wording))))


@one_operation
@np.errstate(all="ignore")
def _alerts(
    monitors: Any,
    last: jax.Array,
    box: Box,
    stepping: Stepping,
    control: StepControl,
    wording: Wording,
) -> list[Alert]:
    space, lost = stepping.equation.space, monitors["blow_up"].row > 0
    lost = lost[..., None] if space.components else lost
    spectrum = monitors.get("spectrum")
    spectrum = spectrum and spectrum.having_seen(space, last, box.nx - 1)
    troubles = (monitor.first_trouble() for monitor in (*monitors.values(), spectrum) if monitor)
    if not is_traced(monitors, last) and all((place >= box.nx).all() for place in troubles):
        return []
    # What goes wrong in a collapse, or after it, is due to that.
    collapse = spectrum.start_of_collapse(space) if isinstance(spectrum, Spectra) else np.inf
    alerts: list[Alert] = []
    blamed_from: Any = np.inf
    if "rounding" in monitors:
        alerts.append(monitors["rounding"].alert(box, lost | (collapse < np.inf), wording))
    if isinstance(control, FixedSteps):
        steps, dx = monitors["steps"], row_spacing(box) / control.substeps
        energies = stepping.equation.here().linear.energies
        turn = absolute(dx) * (energies.max() - energies.min())
        # Short of half a circle, the step follows whatever the grid does.
        excused = lost | ((steps.place >= collapse) & (turn < np.pi))
        alerts.append(steps.alert(box, dx, stepping.method.order, excused, wording))
        # A step that turns the highest modes by more than a radian can itself fill them, and shed
        # waves that reach the edges. Once it has gone wrong, the grid is not to blame.
        blamed_from = namespace(turn, steps).where(turn > 1, steps.place, np.inf)
        blamed_from = blamed_from.min(axis=-1, keepdims=True) if space.components else blamed_from
    if space.passengers:  # they may have edges of their own, or fill the box
        lost = lost | ~space.of_waves(np.ones(space.components, bool))
    if spectrum:
        excused = (spectrum.place > 0) & (spectrum.place >= blamed_from) & (collapse == np.inf)
        alerts.append(spectrum.alert(box, lost | excused))
    for edges in (monitor for monitor in monitors.values() if isinstance(monitor, Edges)):
        alerts.append(edges.alert(box, lost | (edges.row >= blamed_from) | (edges.row > collapse)))
    return [alert.in_a_component() for alert in alerts] if space.components else alerts
