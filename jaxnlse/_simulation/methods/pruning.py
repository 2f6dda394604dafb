"""Damping the modes between a period's harmonics."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._space.space import FieldSpace
from ..._support.aliases import Array, Flag
from ..._support.modules import QuickModule
from ..._support.numerics.elementary import magnitude


class Pruning(QuickModule):
    """c → c·exp(−β|c|) for each mode c that is no harmonic of the period.

    `active` is a value, not a static flag, so that turning β on or off does not compile again.
    """

    beta: Array
    active: Flag
    n_periods: int = eqx.field(static=True)

    def rates(self, space: FieldSpace) -> jax.Array:
        """β for each mode of an unnormalised FFT, and 0 for the harmonics."""
        return jnp.where(space.periods % self.n_periods != 0, self.beta / space.size, 0)

    def _change(self, space: FieldSpace, modes: jax.Array) -> jax.Array:
        rates = self.rates(space).astype(modes.real.dtype)
        return modes * jnp.expm1(-rates * magnitude(modes)).astype(modes.dtype)

    def of_modes(self, space: FieldSpace, modes: jax.Array) -> jax.Array:
        return modes + self._change(space, modes)

    def of_field(self, space: FieldSpace, psi: jax.Array) -> jax.Array:
        return psi + space.ifft(self._change(space, space.fft(psi)))


def pruned(
    pruning: Pruning | None, prune: Callable[[Pruning], jax.Array], state: jax.Array
) -> jax.Array:
    """`prune(pruning)`, if there is any and it is active, and otherwise `state`."""
    if pruning is None:
        return state
    return jax.lax.cond(pruning.active, lambda: prune(pruning), lambda: state)
