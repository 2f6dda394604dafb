"""A link of equal spans, forward or backward."""

import math

import jax.numpy as jnp
import numpy as np

from .._propagation import Propagation
from .line import Line
from .repeating import repeated
from .watch import Outlook


def along_link(line: Line, nz: int, progress: bool) -> Propagation:
    """Every span gives the same number of rows, and `nz` of them all are kept."""
    pulse, spans = line.pulse, line.passes
    in_a_span = math.ceil((nz - 1) / spans)
    chosen = np.arange(1, nz) * (in_a_span * spans) // (nz - 1) - 1
    places = np.full(in_a_span * spans, -1)
    places[chosen] = np.arange(nz - 1)
    outlook = Outlook(np.float64(spans), np.float64(1), np.True_)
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
    z_m = chosen // in_a_span * line.length_m + run.z_m[chosen % in_a_span]
    z_m = jnp.concatenate([np.zeros(1), z_m])
    return Propagation(pulse.grid, run.field, z_m, run.provenance, pulse.polarized)
