"""A link of equal spans, forward or backward."""

import math

import jax.numpy as jnp
import numpy as np

from ..._support.partial import partial_as
from ..._tracing.state import is_transformed
from .._light import members_of
from .._propagation import Propagation
from .line import Line
from .once import along_elements
from .repeating import Repeated, repeated
from .watch import Outlook


def along_link(line: Line, nz: int, progress: bool) -> Propagation:
    """Every span gives the same number of rows, and `nz` of them all are kept."""
    pulse, spans = line.pulse, line.passes
    if spans == 1 and not is_transformed():
        return along_elements(line, nz, progress)
    in_a_span = math.ceil((nz - 1) / spans)
    chosen = np.arange(1, nz) * (in_a_span * spans) // (nz - 1) - 1
    places = np.full(in_a_span * spans, -1)
    places[chosen] = np.arange(nz - 1)
    outlook = Outlook(np.float64(spans), np.float64(1), np.True_)

    def result_of(run: Repeated) -> Propagation:
        field, axis = run.field, len(members_of(pulse))
        own = chosen[: field.shape[axis] - 1]
        z_m = own // in_a_span * line.length_m + run.z_m[own % in_a_span]
        if run.passes and not len(own):  # it was stopped before the first row that it would keep
            field = jnp.concatenate([field, jnp.expand_dims(run.leaving, axis)], axis)
            z_m = np.full(1, run.passes) * line.length_m
        z_m = jnp.concatenate([np.zeros(1), z_m])
        return Propagation(pulse.grid, field, z_m, run.provenance, pulse.polarized)

    with partial_as(result_of):
        run = repeated(
            line,
            "span",
            in_a_span,
            lambda _, __, along: (along, None),
            None,
            places.reshape(spans, in_a_span),
            lambda _: outlook,
            progress,
        )
    return result_of(run)
