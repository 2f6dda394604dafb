"""Damping the modes between a period's harmonics."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._support.elementary import magnitude


class Pruning(eqx.Module):
    """c → c·exp(−β|c|) for each mode c that is no harmonic of the period.

    `active` is a value, not a static flag, so that turning β on or off does not compile again.
    """

    beta: jax.Array
    active: jax.Array
    n_periods: int = eqx.field(static=True)

    def rates(self, nt: int) -> jax.Array:
        """β for each mode of an unnormalised FFT, and 0 for the harmonics."""
        modes = np.fft.ifftshift(np.arange(nt) - nt // 2)
        return jnp.where(modes % self.n_periods != 0, self.beta / nt, 0)

    def of_modes(self, modes: jax.Array) -> jax.Array:
        return modes + self._change(modes)

    def of_field(self, psi: jax.Array) -> jax.Array:
        return psi + jnp.fft.ifft(self._change(jnp.fft.fft(psi)))

    def _change(self, modes: jax.Array) -> jax.Array:
        rates = self.rates(len(modes)).astype(modes.real.dtype)
        return modes * jnp.expm1(-rates * magnitude(modes)).astype(modes.dtype)


def pruned(
    pruning: Pruning | None, prune: Callable[[Pruning, jax.Array], jax.Array], state: jax.Array
) -> jax.Array:
    """`prune(pruning, state)`, if there is any and it is active."""
    if pruning is None:
        return state
    return jax.lax.cond(pruning.active, lambda: prune(pruning, state), lambda: state)
