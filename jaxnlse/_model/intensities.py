"""Telling which of the arrays that a term filters have the field's winding.

A real one has none. Nor has ψ·ψ*, though its type is complex, which only the term's lines show.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from .._space.box import Box, grid_of
from .._tracing.program import Program
from .._tracing.reading.phases import ignore_phases
from .term_space import Space


class _Minding(Space):
    _is_intensity: Callable[[jax.Array], bool]

    def __init__(self, box: Box, is_intensity: Callable[[jax.Array], bool]) -> None:
        self._box, self._is_intensity = box, is_intensity

    def filter(self, f: Any, response: Any) -> jax.Array:
        if not (jnp.iscomplexobj(f) and self._is_intensity(jnp.asarray(f))):
            return super().filter(f, response)
        return super().filter(f.real, response) + 1j * super().filter(f.imag, response)


def space_for(term: Callable[[jax.Array, Space], Any], psi: jax.Array, box: Box) -> Space:
    """For one call of the term."""
    if not box.winding:
        return Space(box)

    def filtered(psi: jax.Array) -> list[jax.Array]:
        seen: list[jax.Array] = []

        def note(f: jax.Array) -> bool:
            seen.append(f)
            return False

        term(psi, _Minding(box, note))
        return seen

    verdicts = iter(ignore_phases(Program(filtered, psi), grid_of(box)))
    return _Minding(box, lambda _: next(verdicts))
