"""One pass through nothing but fibres, which needs no loop and is watched as a whole."""

import contextlib
from contextlib import AbstractContextManager
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..._support.alerts import announce
from ..._support.checks import failing_as_nan
from .._light import members_of
from .._propagation import Propagation
from .._route import joined_routes
from .._watch import alerts_for
from .line import Line
from .parts import naming
from .rows import steps_in

# The checks look at so many rows of each fibre, however many are kept.
_WATCHED = 33, 65


def along_fibers(line: Line, nz: int, progress: bool) -> Propagation:
    def within(index: int) -> AbstractContextManager[Any]:
        note = f"This is in fiber[{index}], where z counts from its own start."
        return naming("", note) if len(line.parts) > 1 else contextlib.nullcontext()

    pulse, axis = line.pulse, len(members_of(line.pulse))
    rows = line.rows(nz - 1, False, _WATCHED)
    passages = line.passed(pulse.field, 0, rows, within, progress)
    later = rows.kept(passages)
    result = jnp.concatenate([jnp.expand_dims(pulse.field, axis), later], axis)
    if not failing_as_nan.value:
        seen = jnp.concatenate([own.watched for own in passages], axis)
        route = joined_routes([own.route for own in passages], pulse.grid)
        result = announce(result, alerts_for(seen, pulse.polarized, pulse.grid, route))
    provenance = line.labels(passages) | {"steps": steps_in(passages)}
    z_m = jnp.concatenate([np.zeros(1), rows.z_m])
    return Propagation(pulse.grid, result, z_m, provenance, pulse.polarized)
