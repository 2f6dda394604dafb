"""The generalized equation at one x, as arrays, and what its parts do to a field."""

import math
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp

from ..._model.generalized import Generalized, is_absent
from ..._model.on_grid import energies_of, losses_of
from ..._support.checks import Numeric
from ..._support.elementary import (
    exp_less_one,
    phasor_less_one,
    power,
    relative_square,
    sum_of_sizes,
)
from ..._tracing.promotion import promotes_like_numpy

# Those of `shock` and `delay` that an equation has. They are the same at every x.
Filters = dict[str, Numeric]


class Coefficients(NamedTuple):
    """Modes are in the order of an FFT. One number stands for all points, and None for zero."""

    dispersion: Numeric  # E of each mode
    nonlinearity: Any = 1.0  # g, or a function of the intensity
    potential: Numeric | None = None
    loss: Numeric | None = None
    pump: Numeric | None = None
    shock: Numeric | None = None  # a real factor on each mode of the forcing
    delay: Numeric | None = None  # a factor on each mode of the intensity, before g acts on it

    @classmethod
    def of(cls, equation: Generalized, omega: Numeric) -> Self:
        potential, pump = (None if is_absent(a) else a for a in (equation.potential, equation.pump))
        energies = energies_of(equation, omega)
        return cls(energies, equation.nonlinearity, potential, losses_of(equation), pump)

    def with_detuning_exact(self) -> Self:
        """A real, uniform potential only shifts E, and so can be followed exactly."""
        if self.potential is None or self.potential.ndim or jnp.iscomplexobj(self.potential):
            return self
        return self._replace(dispersion=self.dispersion + self.potential, potential=None)

    def turned(self, phasor: Numeric) -> Self:
        return self if self.pump is None else self._replace(pump=self.pump * phasor)

    @promotes_like_numpy
    def exponents(self, length: Numeric) -> tuple[jax.Array, jax.Array | None]:
        """How far each mode turns and decays; shape (*length.shape, nt), or (…, 1) if all alike."""
        length = jnp.expand_dims(length, -1)
        return -length * self.dispersion, None if self.loss is None else length * self.loss / 2

    @promotes_like_numpy
    def linear_change(self, length: Numeric) -> jax.Array:
        """The share of each mode that the linear part alone adds to it."""
        return exp_less_one(*self.exponents(length))

    def response(self, psi: jax.Array) -> jax.Array:
        """g(|ψ|²)."""
        g, intensity = self.nonlinearity, power(psi)
        if self.delay is not None:
            intensity = jnp.fft.ifft(self.delay.astype(psi.dtype) * jnp.fft.fft(intensity)).real
        return g(intensity) if callable(g) else g * intensity

    def rate(self, psi: jax.Array) -> jax.Array:
        """g(|ψ|²) − V, at which each point turns."""
        return self.response(psi) if self.potential is None else self.response(psi) - self.potential

    @promotes_like_numpy
    def rotation(self, psi: jax.Array, length: jax.Array) -> jax.Array:
        """With no pump and a real rate, each point keeps its modulus, so this is exact."""
        return psi * phasor_less_one((length * self.rate(psi)).astype(psi.real.dtype))

    @promotes_like_numpy
    def local(self, psi: jax.Array) -> jax.Array:
        """The forcing at each point."""
        turning = self.rate(psi) * psi
        return (turning if self.pump is None else turning - 1j * self.pump).astype(psi.dtype)

    def forcing(self, spectrum: jax.Array) -> jax.Array:
        modes = jnp.fft.fft(self.local(jnp.fft.ifft(spectrum)))
        return modes if self.shock is None else self.shock.astype(modes.dtype) * modes

    @promotes_like_numpy
    def curvature(self, psi: jax.Array) -> jax.Array:
        """A splitting errs most where the rate is most curved in t, weighed by the intensity.

        Where the field is uniform, its nonlinear rate decides, as if spread over the box.
        """
        rate, flat = self.rate(psi), (2 * math.pi / len(psi)) ** 2 * self.response(psi)
        bend = jnp.roll(rate, 1) + jnp.roll(rate, -1) - 2 * rate
        total = sum_of_sizes(power(psi) * (bend**2 + flat**2))
        return relative_square(total, psi).astype(psi.real.dtype)
