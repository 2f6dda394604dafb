"""A link of equal spans, forward or backward."""

import math

import numpy as np

from ..._support.aliases import Array
from ..._support.members import along
from ..._support.partial import concluded
from ..._tracing.state import is_transformed
from .._light.light import members_of
from .._results.propagation import Propagation
from .line import Line
from .once import along_elements
from .repeating import Repeated, repeated
from .rows import Passage
from .watch import Outlook


def along_link(line: Line, nz: int, progress: bool) -> Propagation:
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

    def result_of(run: Repeated) -> Propagation:
        field, axis = run.field, len(members_of(pulse))
        reached = chosen[: field.shape[axis] - 1]
        z_m = reached // in_a_span * line.length_m + run.z_m[reached % in_a_span]
        if run.passes and not reached.size:  # it was stopped before the first row to be kept
            field = np.concatenate([field, along(run.leaving, axis, None)], axis)
            z_m = np.full(1, run.passes) * line.length_m
        return line.propagation(field, z_m, run.provenance)

    def keeping(entering: Array, passages: list[Passage], rows: Array) -> tuple[Array, None]:
        return rows, None

    def outlook_at(turns: Array) -> Outlook:
        return Outlook(np.float64(spans), np.ones(len(turns)))

    arguments = line, "span", in_a_span, keeping, None, places, outlook_at, progress
    return concluded(lambda: repeated(*arguments), result_of)
