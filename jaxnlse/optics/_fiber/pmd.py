"""Polarisation-mode dispersion, as a chain of sections that each delay along a random axis.

The field is given in a frame that follows the rotations between them. So light at the central
frequency keeps its polarisation, and the delays between the principal states are the usual ones.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..._support.aliases import Array
from ..._tracing.state import is_traced
from .._light.pulse import typed_key
from .sheet import Sheet

_SECTIONS = 64


class Realisation(NamedTuple):
    delays_ps_m: jax.Array  # of each section, as a vector in Stokes's space
    length_m: Array

    def at(self, z: Array) -> jax.Array:
        """The matrix whose eigenvalues are the two polarisations' delays for each metre."""
        section = jnp.clip(jnp.floor(_SECTIONS * z / self.length_m), 0, _SECTIONS - 1)
        first, second, third = self.delays_ps_m[section.astype(int)] / 2
        across = jax.lax.complex(second, third)
        return jnp.array([[first + 0j, across.conj()], [across, -first + 0j]])


def realisation(fiber: Sheet, polarized: bool, key: Any, index: Any) -> Realisation | None:
    """For the fibre at that place in a run, or None if it delays nothing."""
    pmd = fiber.pmd_ps_sqrt_km
    if pmd is None or (not is_traced(pmd) and pmd == 0):
        return None
    if not polarized:
        raise ValueError(
            "pmd_ps_sqrt_km above 0 scatters light into both polarisations; launch "
            "pulse.polarize((1, 0))"
        )
    if key is None:
        raise ValueError(
            "pmd_ps_sqrt_km above 0 makes the fibre random, so it needs a key; pass "
            "key=jax.random.key(0)"
        )
    if (key := typed_key(key)).ndim:
        raise ValueError(f"key must be one key, got shape {key.shape}; for many, use ensemble")
    # Gaussian vectors add up to one, whose length is Maxwellian with √(8/π) of this as its mean.
    spread = pmd * jnp.sqrt(math.pi / 8 * _SECTIONS / (1e3 * fiber.length_m))
    vectors = jax.random.normal(jax.random.fold_in(key, index), (_SECTIONS, 3))
    return Realisation(spread * vectors, fiber.length_m)
