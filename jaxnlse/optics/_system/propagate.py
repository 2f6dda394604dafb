"""The front doors for fibres and links: `propagate` and `backpropagate`."""

import math
import operator

import jax
import numpy as np
from jax.typing import ArrayLike

from ..._support.aliases import Array
from ..._support.checks import whole_number
from ..._support.members import along
from ..._support.partial import concluded, partial_as
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_transformed
from .._light.light import members_of
from .._light.pulse import Pulse
from .._results.propagation import Propagation
from .line import Line, require_rows
from .once import along_elements, along_fibers
from .parts import Elements, Guide, listed
from .repeating import Repeated, repeated
from .rows import Passage


@entry_point
def propagate(
    pulse: Pulse,
    elements: Elements,
    *,
    repeat: int = 1,
    nz: int = 201,
    rtol: ArrayLike | None = None,
    step_m: float | None = None,
    key: jax.Array | None = None,
    progress: bool = False,
) -> Propagation:
    """Send light through fibres and other elements, keeping the field at `nz` places.

    Args:
        pulse: What is launched. Its leading axes are an ensemble.
        elements: One, or a list that is passed in turn: fibres, lumped elements, and functions from
            a `Pulse` to a `Pulse` that are written with `jax.numpy`.
        repeat: The spans of a link, each of which is that list.
        nz: Rows to keep, both ends included. The fibres of a link share them by length. They share
            them equally if a length is traced, or in a list of nothing but fibres that is passed
            once. A row at a lumped element shows what leaves it, but the first is always the input.
        rtol: The steps' errors, summed over the run, stay below this share of the field. An
            instability can amplify them beyond it. The default is 1e-6, and 1e-4 in single
            precision. A derivative is right to 100 times that, or comes with a `StepWarning`.
        step_m: Instead of `rtol`, the largest step allowed. It shrinks to divide the spacing of
            the rows, and a `StepWarning` tells if it is too long.
        key: The random key for amplifiers' noise and for `pmd_ps_sqrt_km`. Each span draws its own.
            For noise it may be an array, with a key for each member of an ensemble.
        progress: Draw a bar.

    Returns:
        The light along the way. Its `output` is the `Pulse` at the end. If an error or Ctrl-C stops
        a plain call, the error's `partial` is the light so far.

    Warns:
        ResolutionWarning: Light reaches the window's edge, the ends of the grid's frequencies or
            zero frequency, or lies outside a table.
        PrecisionWarning: A table fixes the dispersion poorly, or the beats of two polarisations
            were averaged where they matter.
        StepWarning: `step_m` is too long, or a derivative has not settled.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=2000, nt=512)
        >>> pulse = optics.gaussian(grid, fwhm_ps=50, peak_power_w=1e-3)
        >>> smf = {"gamma_per_w_m": 1.3e-3, "dispersion_ps_nm_km": 17, "loss_db_per_m": 2e-4}
        >>> span = [optics.Fiber(length_m=50e3, **smf), optics.Amplifier(gain_db=10)]
        >>> run = optics.propagate(pulse, span, repeat=2, nz=5)
        >>> print((run.energy_pj / pulse.energy_pj).round(3))
        [1.    0.316 1.    0.316 1.   ]
    """
    parts = listed(elements)
    repeat, nz = whole_number(repeat, "repeat", 1), whole_number(nz, "nz", 2)
    line = Line(pulse, parts, key, repeat, rtol, step_m)
    require_rows(line.pulse, nz, "lower nz")
    if repeat == 1 and all(isinstance(part, Guide) for part in parts):
        return along_fibers(line, nz, progress)
    return _along_link(line, nz, progress)


@entry_point
def backpropagate(
    pulse: Pulse,
    elements: Elements,
    *,
    repeat: int = 1,
    rtol: ArrayLike | None = None,
    step_m: float | None = None,
    key: jax.Array | None = None,
    progress: bool = False,
) -> Pulse:
    """Find the input that a link would turn into this pulse, if it added no noise.

    A `Filter`, an `Absorber`, a `polarizer` and a function have no inverse, and are refused.

    Args:
        pulse: What is received.
        elements: Those of one span, in the order in which the light passed them.
        repeat: The number of spans.
        rtol: As for `propagate`.
        step_m: As for `propagate`.
        key: For a fibre with `pmd_ps_sqrt_km`, the key that it had going forward.
        progress: Draw a bar.

    Returns:
        What was launched.

    Warns:
        ResolutionWarning: The grid does not hold the light. It gives the other warnings of
            `propagate` too.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=40, nt=512)
        >>> sent = optics.sech(grid, fwhm_ps=1, peak_power_w=100)
        >>> fiber = optics.Fiber(length_m=10, gamma_per_w_m=1.3e-3, betas_ps_m=[0.02])
        >>> print(f"{optics.backpropagate(fiber(sent), fiber).peak_power_w:.2f} W")
        100.00 W
    """
    repeat = whole_number(repeat, "repeat", 1)
    line = Line(pulse, listed(elements), key, repeat, rtol, step_m, is_backward=True)
    with partial_as(operator.attrgetter("output")):
        return _along_link(line, 2, progress).output


def _along_link(line: Line, nz: int, progress: bool) -> Propagation:
    """Every span gives the same number of rows, and `nz` of them all are kept."""
    pulse, spans = line.pulse, line.passes
    if spans == 1 and not is_transformed():
        return along_elements(line, nz, progress)
    in_a_span = math.ceil((nz - 1) / spans)
    chosen = np.arange(1, nz) * (in_a_span * spans) // (nz - 1) - 1
    # With some to spare, one program serves any number of spans that is near this one.
    width = in_a_span if is_transformed() else 2 ** math.ceil(math.log2(in_a_span))
    places = np.full((spans, width), -1)
    places[divmod(chosen, in_a_span)] = np.arange(nz - 1)
    length_m = sum(line.lengths_m.values(), np.float64(0))

    def result_of(run: Repeated) -> Propagation:
        field, axis = run.field, len(members_of(pulse))
        reached = chosen[: field.shape[axis] - 1]
        z_m = reached // in_a_span * length_m + run.z_m[reached % in_a_span]
        if run.passes and not reached.size:  # it was stopped before the first row to be kept
            field = np.concatenate([field, along(run.leaving, axis, None)], axis)
            z_m = np.full(1, run.passes) * length_m
        return line.propagation(field, z_m, run.provenance)

    def keeping(entering: Array, passages: list[Passage], rows: Array) -> tuple[Array, None]:
        return rows, None

    return concluded(lambda: repeated(line, in_a_span, keeping, None, places, progress), result_of)
