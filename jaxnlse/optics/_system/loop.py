"""Many turns of one compiled program, such as the spans of a link or a laser's round trips.

A turn takes (state, its number), and gives the next state, some rows along a leading axis, and a
vector of notes whose first entry tells whether it has failed.
"""

import time
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._simulation.pieces import next_piece
from ..._support.checks import Numeric
from ..._support.memory import bytes_of
from ..._support.partial import ctrl_c_held_back, keeping
from ..._support.progress import progress_bar
from ..._tracing.compiling.compiled import compiled
from ..._tracing.loops import ready_for_loop
from ..._tracing.program import Program
from ..._tracing.state import is_transformed

# Outside a transformation the turns go in pieces, between which Python may stop or draw. Their
# room does not depend on the number of turns, so that another number needs no compiling.
_BYTES_A_PIECE, _MOST_IN_A_PIECE = 2**22, 1024
# A gradient keeps what each turn needs if it all comes to less, and else does each turn again.
_MOST_BYTES_KEPT = 6e8


class Looped(NamedTuple):
    """In a plain call, the state and the rows are those of the turns that did not fail."""

    state: Any
    rows: Numeric  # along the leading axis
    notes: Numeric  # of each turn, up to any that failed


def looped(
    turn: Program, state: Any, places: np.ndarray, weight: float, progress: str | None
) -> Looped:
    """`places` has for each row of each turn its place in the result, or −1.

    A turn's gradient needs about `weight` bytes. `progress` is the unit of a bar, if one is wanted.
    """
    if is_transformed():
        redoes = weight * len(places) > _MOST_BYTES_KEPT
        return _scanned(turn, state, places, int(places.max()) + 1, redoes)
    like, done, size = turn.shapes[1], 0, 1
    notes = [np.zeros((0, *turn.shapes[2].shape))]
    rows = np.zeros((places.max() + 1, *like.shape[1:]), like.dtype)
    room = int(np.clip(_BYTES_A_PIECE // bytes_of(like), 1, _MOST_IN_A_PIECE))

    def so_far() -> Looped:
        return Looped(state, rows[: places[:done].max(initial=-1) + 1], np.concatenate(notes))

    with keeping(so_far), progress_bar(len(places), progress or "", shown=bool(progress)) as bar:
        while done < len(places) and not notes[-1][:, 0].any():
            started, wanted = time.perf_counter(), min(size, room, len(places) - done)
            count, later, new, noted = jax.block_until_ready(
                _piece(turn, state, done, wanted, room)
            )
            noted = np.asarray(noted)[: int(count)]
            count = len(noted) - int(noted[-1, 0])
            if count < len(noted):  # once more, for the state before the turn that failed
                later = _piece(turn, state, done, count, room)[1]
            with ctrl_c_held_back():
                own = places[done : done + count]
                rows[own[own >= 0]] = np.asarray(new)[:count][own >= 0]
                notes.append(noted)
                state, done = later, done + count
            size = next_piece(count, started, most_growth=8)
            bar.update(count)
    return so_far()


@compiled(static=["room"])
def _piece(turn: Program, state: Any, first: Any, most: Any, room: int) -> Any:
    def goes_on(carry: Any) -> jax.Array:
        done, _, _, notes = carry
        return (done < most) & (notes[jnp.maximum(done - 1, 0), 0] == 0)

    def once(carry: Any) -> Any:
        done, state, *kept = carry
        state, *new = turn((state, (first + done).astype(np.int32)))
        pairs = zip(kept, new, strict=True)
        return done + 1, state, *(lax.dynamic_update_index_in_dim(*own, done, 0) for own in pairs)

    blanks = (jnp.zeros((room, *like.shape), like.dtype) for like in turn.shapes[1:])
    return lax.while_loop(goes_on, once, (jnp.array(0, int), state, *blanks))


@compiled(static=["count", "redoes"])
def _scanned(turn: Program, state: Any, places: jax.Array, count: int, redoes: bool) -> Looped:
    def once(carry: Any, own: Any) -> Any:
        (state, kept), (number, places) = carry, own
        state, rows, notes = (jax.checkpoint(one, prevent_cse=False) if redoes else one)(
            state, number
        )
        # Each row that is not wanted goes to a spare place of its own.
        places = jnp.where(places < 0, count + np.arange(len(places)), places)
        return (state, kept.at[places].set(rows, unique_indices=True)), notes

    def one(state: Any, number: jax.Array) -> Any:
        return turn((state, number))

    like = turn.shapes[1]
    start = state, jnp.zeros((count + places.shape[1], *like.shape[1:]), like.dtype)
    numbers = jnp.arange(len(places), dtype=np.int32)
    (state, kept), notes = lax.scan(once, ready_for_loop(start, state, turn), (numbers, places))
    return Looped(state, kept[:count], notes)
