"""What is kept of a run that an error or Ctrl-C has stopped."""

import contextlib
import warnings
from collections.abc import Iterator

import jax
from jax import lax

from .._space.box import Box, first_rows
from .checks.watch import warn_of_rows
from .pieces import RunInPieces
from .wording import Wording


@contextlib.contextmanager
def keeping_good_rows(
    pieces: RunInPieces, psi0: jax.Array, box: Box, wording: Wording
) -> Iterator[None]:
    """They become the error's `partial`, and any warnings about them become its notes."""
    try:
        yield
    except jax.errors.JaxRuntimeError:
        raise  # a piece that fails within XLA takes the rows with it
    except (Exception, KeyboardInterrupt) as error:
        run, count = pieces.run, int(pieces.status.good_rows)
        axis = len(run.stepping.equation.space.members(psi0))
        seen = jax.tree.map(
            lambda rows: lax.slice_in_dim(rows, 0, count, axis=axis), pieces.progress.seen
        )
        made = run.control.provenance(pieces.status.summary, first_rows(box, count))
        vars(error)["partial"] = seen, made
        if run.is_checked and not isinstance(error, Warning):
            with warnings.catch_warnings(record=True, action="always") as caught:
                warn_of_rows(count, pieces.monitors, psi0, box, run.stepping, run.control, wording)
            for warning in caught:
                error.add_note(f"Before the run stopped, {warning.message}")
        raise
