"""Telling light that is meant to fill its window from a pulse that should stay within it."""

from ..._space.outline import longest_gap, pulses_in, rim_of
from ..._support.aliases import Array

# A pulse is clear of the edges below this share of its peak.
DARK = 1e-4
# Light whose edges are above this share of its peak is meant to fill the window.
PERIODIC = 1e-2
# So is a train of at least so many pulses, with no gap longer than this share of the window.
_FEWEST_PULSES, _LONGEST_GAP = 6, 0.25
# The share of the window at either end that counts as its edge.
_RIM = 1 / 64


def at_rim(powers: Array) -> Array:
    return rim_of(powers, _RIM).max(axis=-1)


def is_a_train(powers: Array) -> Array:
    """For each row. A data signal may well be dark at the edges, where it has a run of zeros."""
    peak = powers.max(axis=-1, keepdims=True)
    has_no_gap = longest_gap(powers > PERIODIC * peak) <= _LONGEST_GAP * powers.shape[-1]
    return has_no_gap & (pulses_in(powers > peak / 4) >= _FEWEST_PULSES)


def is_confined(powers: Array) -> Array:
    """For each row, whether it is a pulse that is meant to stay within its window."""
    return (at_rim(powers) < PERIODIC * powers.max(axis=-1)) & ~is_a_train(powers)
