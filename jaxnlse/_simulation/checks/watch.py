"""All the checks of a run: which follow it, and what is said at its end."""

from typing import Any, TypeVar

import jax
import numpy as np

from ..._model.box import Box, row_spacing
from ..._support.alerts import Alert, announce
from ..._support.checks import one_operation
from ..._support.precision import promotes_like_numpy
from ..control.control import StepControl, Stepping
from ..control.fixed import FixedSteps
from .blow_up import BlowUp
from .edges import Edges
from .monitor import Monitor
from .rounding import Rounding
from .spectrum import DrivenSpectrum, RowSpectrum, Spectrum
from .step_errors import StepErrors

_T = TypeVar("_T")


@one_operation
@promotes_like_numpy
@np.errstate(all="ignore")  # a field that overflows is reported as a blow-up
def monitors_for(
    psi0: jax.Array, box: Box, stepping: Stepping, control: StepControl
) -> dict[str, Monitor]:
    traits = stepping.terms.traits
    spectrum = DrivenSpectrum if traits.driven else RowSpectrum if traits.generalized else Spectrum
    monitors = {"blow_up": BlowUp.of(psi0, traits), "spectrum": spectrum.of(psi0)}
    if not traits.pumped:  # a pump may fill the whole box
        monitors["edges"] = Edges.of(psi0, box, stepping.terms)
    if isinstance(control, FixedSteps):
        monitors["steps"] = StepErrors.of(psi0)
    if psi0.dtype == np.complex64:
        monitors["rounding"] = Rounding.of(psi0)
    return monitors


def report(
    result: _T, monitors: Any, last: jax.Array, box: Box, stepping: Stepping, control: StepControl
) -> _T:
    """`result`, after any error or warnings."""
    result = monitors["blow_up"].require_none(result, box)
    return announce(result, _alerts(monitors, last, box, stepping, control))


@one_operation
@promotes_like_numpy
@np.errstate(all="ignore")
def _alerts(
    monitors: Any, last: jax.Array, box: Box, stepping: Stepping, control: StepControl
) -> list[Alert]:
    lost = monitors["blow_up"].row > 0
    spectrum = monitors["spectrum"].having_seen(last, box.nx - 1)
    edges = [monitors["edges"]] if "edges" in monitors else []
    alerts = [monitors["rounding"].alert(box, lost)] if "rounding" in monitors else []
    if not isinstance(control, FixedSteps):
        return [*alerts, spectrum.alert(box, lost), *(edge.alert(box, lost) for edge in edges)]

    steps, dx = monitors["steps"], row_spacing(box) / control.substeps
    # A step that turns the highest modes by more than a radian can itself fill them, and shed waves
    # that reach the edges. Once it has gone wrong, the grid is not to blame.
    energies = stepping.terms.coefficients().dispersion
    shakes = abs(dx) * (energies.max() - energies.min()) > 1
    blamed = shakes & (steps.place < np.inf)
    return [
        *alerts,
        steps.alert(box, dx, stepping.method.order, lost),
        spectrum.alert(box, lost | blamed & (spectrum.place > 0) & (spectrum.place >= steps.place)),
        *(edge.alert(box, lost | blamed & (edge.row >= steps.place)) for edge in edges),
    ]
