"""All the checks of a run: which follow it, and what is said at its end."""

from typing import Any, TypeVar

import jax
import numpy as np

from ..._model.box import Box, is_a_line, row_spacing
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
from .spectra import Spectra
from .spectrum import AmplifiedSpectrum, RowSpectrum, Spectrum
from .step_errors import StepErrors
from .terms import has_a_source_term

_T = TypeVar("_T")


def monitors_for(
    psi0: Any, box: Box, stepping: Stepping, control: StepControl, watch_grid: bool
) -> dict[str, Monitor]:
    """A caller that does not `watch_grid` looks at the spectrum and the edges itself."""
    is_driven = has_a_source_term(stepping, box.nx - 1) if watch_grid else None
    # On a plane, NumPy would take as long as fifty steps.
    start = _monitors if is_a_line(box) else _compiled_monitors
    return start(psi0, box, stepping, control, is_driven)


@one_operation
@promotes_like_numpy
@np.errstate(all="ignore")  # a field that overflows is reported as a blow-up
def _monitors(
    psi0: jax.Array, box: Box, stepping: Stepping, control: StepControl, is_driven: Numeric
) -> dict[str, Monitor]:
    monitors = _of_the_steps(psi0, stepping, control)
    return monitors | ({} if is_driven is None else _of_the_grid(psi0, box, stepping, is_driven))


_compiled_monitors = jax.jit(_monitors)


def _of_the_steps(psi0: jax.Array, stepping: Stepping, control: StepControl) -> dict[str, Monitor]:
    space = stepping.equation.space
    monitors: dict[str, Monitor] = {"blow_up": BlowUp.of(psi0, stepping.equation)}
    if isinstance(control, FixedSteps):
        monitors["steps"] = StepErrors.of(space, psi0)
    if psi0.dtype == np.complex64:
        monitors["rounding"] = Rounding.of(space, psi0)
    return monitors


def _of_the_grid(
    psi0: jax.Array, box: Box, stepping: Stepping, is_driven: Numeric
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
    spectra = [kind.of(space, psi0, axis) for axis in space.axes]
    if space.components:
        spectra = [own.for_components(space, equation.mixes) for own in spectra]
    spectrum = spectra[0] if space.is_a_line else Spectra.of(spectra, space, psi0)
    monitors: dict[str, Monitor] = {"spectrum": spectrum}
    for axis in () if equation.has_source else space.axes:  # a pump may fill the whole box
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
    spectrum = monitors.get("spectrum")
    spectrum = spectrum and spectrum.having_seen(space, last, box.nx - 1)
    # What goes wrong in a collapse, or after it, is due to that.
    collapse = spectrum.start_of_collapse(space) if isinstance(spectrum, Spectra) else np.inf
    alerts: list[Alert] = []
    blamed_from: Any = np.inf
    if "rounding" in monitors:
        alerts.append(monitors["rounding"].alert(box, lost | (collapse < np.inf), wording))
    if isinstance(control, FixedSteps):
        steps, dx = monitors["steps"], row_spacing(box) / control.substeps
        energies = stepping.equation.here().linear.energies
        turn = abs(dx) * (energies.max() - energies.min())
        # Short of half a circle, the step follows whatever the grid does.
        excused = lost | ((steps.place >= collapse) & (turn < np.pi))
        alerts.append(steps.alert(box, dx, stepping.method.order, excused, wording))
        # A step that turns the highest modes by more than a radian can itself fill them, and shed
        # waves that reach the edges. Once it has gone wrong, the grid is not to blame.
        blamed_from = namespace(turn, steps).where(turn > 1, steps.place, np.inf)
        blamed_from = blamed_from.min(axis=-1, keepdims=True) if space.components else blamed_from
    if spectrum:
        excused = (spectrum.place > 0) & (spectrum.place >= blamed_from) & (collapse == np.inf)
        alerts.append(spectrum.alert(box, lost | excused))
    for edges in (own for own in monitors.values() if isinstance(own, Edges)):
        alerts.append(edges.alert(box, lost | (edges.row >= blamed_from) | (edges.row > collapse)))
    return [own.in_a_component() for own in alerts] if space.components else alerts
