"""Running a user's function with other code in place of its FFTs."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..jaxprs import bound, interpreted, traced_anew


def with_ffts(
    grid: tuple[int, ...],
    transform: Callable[[jax.Array, bool], jax.Array],
    function: Callable[[jax.Array], jax.Array],
    rows: jax.Array,
) -> jax.Array:
    """For the FFTs over the whole grid in the precision of `rows`, outside loops and branches.

    `transform(values, inverse)` takes their place.
    """
    size = grid[-1]

    def rule(line: Any, operands: list[Any]) -> list[Any]:
        if line.primitive.name == "jit" and line.params["name"] == "fft":
            return interpreted(line.params["jaxpr"], operands, rule)
        is_fit = line.primitive.name == "fft" and tuple(line.params["fft_lengths"]) == grid
        if not (is_fit and jnp.result_type(operands[0], 1j) == rows.dtype):
            return bound(line, operands)
        (given,), kind = operands, line.params["fft_type"]
        if kind == lax.FftType.IRFFT:  # each mode that has a partner stands for both
            weights = jnp.ones(given.shape[-1]).at[1 : (size + 1) // 2].set(2)
            room = [(0, 0)] * (given.ndim - 1) + [(0, size - given.shape[-1])]
            return [transform(jnp.pad(given * weights, room), True).real]
        is_inverse = {lax.FftType.FFT: False, lax.FftType.RFFT: False, lax.FftType.IFFT: True}
        modes = transform(given, is_inverse[kind])
        return [modes[..., : size // 2 + 1] if kind == lax.FftType.RFFT else modes]

    return interpreted(traced_anew(function, rows)[0], [rows], rule)[0]
