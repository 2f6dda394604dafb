"""All the checks of a run: which follow it, and what is said at its end."""

from typing import Any, TypeVar

import jax
import numpy as np

from ..._model.box import Box, row_spacing
from ..._support.alerts import Alert, announce
from ..._support.checks import Numeric, namespace, one_operation
from ..._tracing.promotion import promotes_like_numpy
from ..control.control import StepControl
from ..control.fixed import FixedSteps
from ..stepping import Stepping
from ..wording import Wording
from .blow_up import BlowUp
from .edges import Edges
from .monitor import Monitor
from .rounding import Rounding
from .spectrum import AmplifiedSpectrum, RowSpectrum, Spectrum
from .step_errors import StepErrors
from .terms import has_a_source_term

_T = TypeVar("_T")


def monitors_for(
    psi0: Any, box: Box, stepping: Stepping, control: StepControl, watch_grid: bool
) -> dict[str, Monitor]:
    """A caller that does not `watch_grid` looks at the spectrum and the edges itself."""
    monitors = _of_the_steps(psi0, stepping, control)
    if not watch_grid:
        return monitors
    return monitors | _of_the_grid(psi0, box, stepping, has_a_source_term(stepping, box.nx - 1))


@one_operation
@promotes_like_numpy
@np.errstate(all="ignore")  # a field that overflows is reported as a blow-up
def _of_the_steps(psi0: jax.Array, stepping: Stepping, control: StepControl) -> dict[str, Monitor]:
    space = stepping.equation.space
    monitors: dict[str, Monitor] = {"blow_up": BlowUp.of(psi0, stepping.equation)}
    if isinstance(control, FixedSteps):
        monitors["steps"] = StepErrors.of(space, psi0)
    if psi0.dtype == np.complex64:
        monitors["rounding"] = Rounding.of(space, psi0)
    return monitors


@one_operation
@promotes_like_numpy
@np.errstate(all="ignore")
def _of_the_grid(
    psi0: jax.Array, box: Box, stepping: Stepping, is_driven: Numeric
) -> dict[str, Monitor]:
    equation = stepping.equation
    spectrum = (
        AmplifiedSpectrum
        if equation.amplifies or equation.mixes
        else Spectrum
        if equation.is_integrable
        else RowSpectrum
    ).of(equation.space, psi0)
    if equation.space.components:
        spectrum = spectrum.for_components(equation.space, equation.mixes)
    monitors: dict[str, Monitor] = {"spectrum": spectrum}
    if not equation.has_source:  # a pump may fill the whole box
        monitors["edges"] = Edges.of(psi0, box, equation, is_driven)
    return monitors


def report(
    result: _T,
    monitors: Any,
    last: jax.Array,
    box: Box,
    stepping: Stepping,
    control: StepControl,
    wording: Wording,
) -> _T:
    """`result`, after any error or warnings."""
    result = monitors["blow_up"].require_none(result, box, wording)
    alerts = _alerts(monitors, last, box, stepping, control, wording)
    return announce(result, alerts)


@one_operation
@promotes_like_numpy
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
    lost = space.spread(lost) if space.components else lost
    alerts = [monitors["rounding"].alert(box, lost, wording)] if "rounding" in monitors else []
    blamed_from: Any = np.inf
    if isinstance(control, FixedSteps):
        steps, dx = monitors["steps"], row_spacing(box) / control.substeps
        alerts.append(steps.alert(box, dx, stepping.method.order, lost, wording))
        # A step that turns the highest modes by more than a radian can itself fill them, and shed
        # waves that reach the edges. Once it has gone wrong, the grid is not to blame.
        energies = stepping.equation.here().linear.energies
        shakes = abs(dx) * (energies.max() - energies.min()) > 1
        blamed_from = namespace(shakes, steps).where(shakes, steps.place, np.inf)
        blamed_from = blamed_from.min(axis=-1, keepdims=True) if space.components else blamed_from
    if "spectrum" in monitors:
        spectrum = monitors["spectrum"].having_seen(space, last, box.nx - 1)
        excused = (spectrum.place > 0) & (spectrum.place >= blamed_from)
        alerts.append(spectrum.alert(box, lost | excused))
    if "edges" in monitors:
        alerts.append(monitors["edges"].alert(box, lost | (monitors["edges"].row >= blamed_from)))
    return [own.in_a_component() for own in alerts] if space.components else alerts
