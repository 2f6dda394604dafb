"""A Raman response as samples, and their transform at a window's frequencies.

A response may ring within femtoseconds and last for nanoseconds. So it is cut into pieces that fade
into each other. Each ends four times as late as the last, and has the step that it needs.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.functions import called
from ..._space.signals import first_modes, half_modes, real_rows
from ..._support.aliases import Array, Real
from ..._support.checks import as_constant, namespace, real_array, require_that
from ..._support.numerics.elementary import absolute
from ..._support.numerics.quadrature import gregory
from ..._tracing.state import is_traced

_STEP_PS = 2.5e-4  # of the first piece, at the most
_CORRECTED = 12  # of its first samples, so that the sum's error is of order 13 in the step
_FEWEST, _MOST, _MOST_PIECES = 2**13, 2**23, 14
# A response that is traced cannot choose, and gets so many pieces of so many samples.
_TRACED = 5, 2**16
# In shares of ∫|h|: what is negligible, and what may be left of a response that dies very slowly.
_NEGLIGIBLE, _LEFT = 1e-10, 1e-5
# A piece with kinks, as from a table, need only fit to this share once it has so many samples.
_ROUGH, _ENOUGH = 1e-3, 2**17
# A response is looked at for so many pieces even if it seems over, as it may have an echo.
_FEWEST_PIECES = 4
# No period is a whole number of these shares of a step.
_BETWEEN = (3 - math.sqrt(5)) / 2
_BLOCKS = 128

_RULE = "Raman's response must last more than a femtosecond, die away by 30 µs, and not sum to 0"
_IN_PS = "it gets the time in picoseconds"


class Piece(NamedTuple):
    """One piece of the response, or several with as many samples."""

    step_ps: np.ndarray  # shape (pieces, 1)
    values: Array  # from time 0 on, times the weights of a quadrature

    @property
    def times_ps(self) -> np.ndarray:
        return self.step_ps * np.arange(self.values.shape[1])


Samples = list[Piece]


def sampled(response: Callable[[np.ndarray], Any]) -> Samples:
    """The response's samples, scaled to a sum of 1."""
    is_known = not is_traced(_read(response, _STEP_PS * np.arange(2 * _FEWEST)))
    pieces = _as_needed(response) if is_known else [_as_fixed(response)]
    total = sum(piece.values.sum() for piece in pieces)
    size = sum(absolute(piece.values).sum() for piece in pieces)
    is_brief = abs(np.where(pieces[0].times_ps < 9e-4, 1, 0) * pieces[0].values).sum() > size / 2
    total = require_that(total, (abs(total) > _NEGLIGIBLE * size) & ~is_brief, _RULE, _IN_PS)
    return [Piece(step, values / total) for step, values in pieces]


def tail(samples: Samples, after_ps: Real) -> Real:
    """∫|h| from that time on, or a little more."""
    xp, total = namespace(samples, after_ps), 0
    for step, values in as_constant(samples):
        ends = step * values.shape[1] * np.arange(1, _BLOCKS + 1) / _BLOCKS
        sizes = absolute(values).reshape(*ends.shape, -1).sum(axis=-1)
        total += xp.where(ends > after_ps, sizes, 0).sum()
    return total


def transformed(piece: Piece, window_ps: Real, modes: int) -> Array:
    """The first modes of a window's FFT, however the samples are spaced."""
    return first_modes(piece.values, 2 * math.pi * piece.step_ps / window_ps, modes).sum(axis=0)


def fading(times: Array, start: Real, end: Real) -> Array:
    """From 1 to 0 between those two, with every derivative continuous."""
    xp = namespace(times, start, end)
    x = xp.clip(2 * (times - start) / (end - start) - 1, -0.999, 0.999)
    return (1 - xp.tanh(4 * x / xp.sqrt(1 - x**2))) / 2


def _as_needed(response: Callable[[np.ndarray], Any]) -> Samples:
    size: Real = 0.0
    pieces = []
    aim = max(_NEGLIGIBLE, 1e3 * np.finfo(jnp.result_type(float)).eps)  # it may use jax.numpy
    for index in range(_MOST_PIECES):
        end, count = np.array([[_STEP_PS * _FEWEST * 4.0**index]]), _FEWEST
        while True:
            piece, misfit = _piece(response, end, count, index == 0)
            added = absolute(piece.values).sum()
            if misfit <= aim * (size + added) or (count >= _ENOUGH and misfit < _ROUGH * added):
                break
            count *= 2
            rule = f"Raman's response must die away, and still rings after {_MOST // 16} periods"
            require_that(None, count <= _MOST, rule, _IN_PS)
        size += added
        if added > _NEGLIGIBLE * size or not index:
            pieces.append(piece)
        elif index >= _FEWEST_PIECES - 1:
            return pieces
    return require_that(pieces, added < _LEFT * size, _RULE, _IN_PS)


def _as_fixed(response: Callable[[np.ndarray], Any]) -> Piece:
    count = _TRACED[1]
    ends = _STEP_PS * count * 4.0 ** np.arange(_TRACED[0])[:, None]
    (step, values), misfit = _piece(response, ends, count, True)
    size, left = absolute(values).sum(), absolute(values[-1, count // 2 :]).sum()
    rule = (
        "a Raman response whose numbers are traced must die away within 2 ns, and ring for no "
        "more than about 1000 periods before it falls by e"
    )
    fits = (misfit < _ROUGH * size) & (left < _LEFT * size)
    return Piece(step, require_that(values, fits, rule, f"keep its numbers plain; {_IN_PS}"))


def _piece(
    response: Callable[[np.ndarray], Any], end: np.ndarray, count: int, is_first: bool
) -> tuple[Piece, Array]:
    """A piece, and by how much its samples miss the response between them. `end` is a column."""
    begins = (np.arange(len(end)) == 0)[:, None] & is_first
    step, places = end / count, np.arange(count) + np.array([0, _BETWEEN])[:, None, None]
    values = step * _read(response, (step * places).ravel()).reshape(2, len(end), count)
    inner = fading(places, count / 2, count)
    rise = 1 - fading(places, count / 8, count / 4)
    corrected = np.pad(gregory(_CORRECTED), (0, count - _CORRECTED), constant_values=1)
    piece = Piece(step, values[0] * inner[0] * np.where(begins, corrected, rise[0]))

    # Gregory's rule needs many samples to a period, and so the first piece only its lowest modes.
    here, between = as_constant(values) * inner * np.where(begins, 1 - fading(places, 0, 512), rise)
    cycles = np.arange(count // 2 + 1) / count
    shift = np.exp(2j * np.pi * _BETWEEN * cycles) * ~(begins & (cycles > 1 / 16))
    return piece, absolute(real_rows(half_modes(here) * shift) - between).sum()


def _read(response: Callable[[np.ndarray], Any], times: np.ndarray) -> Array:
    name = "Raman's response"
    with jax.ensure_compile_time_eval():  # or under jit, any use of jax.numpy would trace it
        values = called(response, times, name, "time in ps")
    values = real_array(values, name)
    if values.shape != times.shape:
        raise ValueError(
            f"{name} must return one value for each time, so shape {times.shape}, "
            f"got shape {values.shape}"
        )
    return values
