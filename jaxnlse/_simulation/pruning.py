"""Damping the modes between a period's harmonics."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._support.elementary import magnitude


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

    def change(self, spectrum: jax.Array) -> jax.Array:
        """What pruning adds to the spectrum."""
        rates = self.rates(len(spectrum)).astype(spectrum.real.dtype)
        return spectrum * jnp.expm1(-rates * magnitude(spectrum)).astype(spectrum.dtype)

    def of_field(self, psi: jax.Array) -> jax.Array:
        """The pruned field."""
        return psi + jnp.fft.ifft(self.change(jnp.fft.fft(psi)))
