"""The one loop on the host: long work in a plain call goes in pieces.

Between two of them, Python can draw a bar, take Ctrl-C, or stop work that has failed.
"""

import abc
import time
from typing import Any

from .partial import ctrl_c_held_back
from .progress import progress_bar

# Pieces are sized by the clock, so that they end about this often on any machine.
_SECONDS_A_PIECE, _MOST_GROWTH = 0.2, 8


class Work(abc.ABC):
    """Such as the blocks of a run, the round trips of a laser, or the members of an ensemble."""

    extent: tuple[int, str]  # for the bar: how much there is to do, and in what unit
    done: int = 0  # how much of that has been kept
    goes_on: bool = True

    @abc.abstractmethod
    def piece(self, size: int) -> Any:
        """Do about so much more, and wait for it. Ctrl-C may come at any time."""

    @abc.abstractmethod
    def keep(self, found: Any) -> int:
        """Take in what `piece` has returned, and say what size it had. Ctrl-C waits for this."""


def in_pieces(work: Work, shown: bool, size: int = 1) -> None:
    """Do it all, with a bar if that is to be `shown`. `size` is that of the first piece."""
    with progress_bar(*work.extent, shown) as bar:
        while work.goes_on:
            started, before = time.perf_counter(), work.done
            found = work.piece(size)
            with ctrl_c_held_back():
                size = work.keep(found)
            room = _SECONDS_A_PIECE / (time.perf_counter() - started)
            size = max(1, int(size * min(room, _MOST_GROWTH)))
            bar.update(work.done - before)
