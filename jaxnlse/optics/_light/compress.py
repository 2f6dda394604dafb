"""The dispersion that gives a pulse its highest peak.

The power at one moment is |Σ c·exp(iφ)|², where φ is a polynomial in the frequency whose linear
term sets the moment. It has many local maxima. So β₂ is scanned, over a wide range and around a fit
to the group delay, and Newton's method climbs from the best of each.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._space.signals import field_of, modes_of
from ..._support.aliases import Array
from ..._support.checks import unfolded, whole_number
from ..._support.numerics.elementary import matmul, phasor, power
from ..._tracing.compiling.compiled import compiled
from ..._tracing.constants import fresh
from ..._tracing.loops import for_members
from ..._tracing.promotion import entry_point
from ..._tracing.quotient import ratio
from .light import centred, derived
from .pulse import Pulse, any_pulse

_HIGHEST_ORDER = 6
_SCAN = np.linspace(-1, 1, 65)
# The maxima of each scan that are climbed, the steps of a climb, and the lengths that each tries.
_CLIMBS, _STEPS, _LENGTHS = 3, 24, np.array([0, 4, 1, 0.25, 0.03])


@entry_point
def compress(pulse: Pulse, *, orders: int = 2) -> Pulse:
    """Apply the dispersion that maximises the peak power, as a tuned compressor would.

    Its derivatives follow the best dispersion as the pulse changes.

    Args:
        pulse: Each member of an ensemble gets its own dispersion, which two polarisations share.
        orders: The highest order that is tuned: 2 for β₂ alone, 3 for β₂ and β₃, and so on to 6.
            They are taken about the pulse's mean frequency, so that it stays where it is.

    Returns:
        The compressed pulse.

    Example:
        >>> grid = optics.Grid(center_nm=1030, window_ps=40, nt=1024)
        >>> chirped = optics.gaussian(grid, fwhm_ps=3, energy_pj=1000, chirp=10)
        >>> print(f"{optics.compress(chirped).fwhm_ps:.3f} ps")
        0.299 ps
    """
    any_pulse(pulse)
    if not 2 <= whole_number(orders, "orders", 0) <= _HIGHEST_ORDER:
        raise ValueError(
            f"orders must be from 2 to {_HIGHEST_ORDER}, got {orders}; it is the highest order of "
            "dispersion, so 2 tunes β₂ alone"
        )
    return derived(pulse, field=_compressed(pulse.field, pulse.polarized, orders))


@compiled(static=["polarized", "orders"])
def _compressed(field: jax.Array, polarized: bool, orders: int) -> jax.Array:
    each = unfolded(field if polarized else field[..., None, :])
    found = for_members(functools.partial(_of_member, orders), each.ndim - 2)(each)
    return found.reshape(field.shape)


class _Spectrum(NamedTuple):
    modes: jax.Array  # (polarisations, nt), scaled so that the highest possible peak is about 1
    powers: jax.Array  # (orders, nt): u, u²/2, …, where u is the frequency in standard deviations
    spread: jax.Array  # that deviation, in radians a point

    def height(self, weights: jax.Array) -> jax.Array:
        return power((self.modes * phasor(matmul(weights, self.powers))).sum(axis=1)).sum()

    def slope_and_bend(self, weights: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The height's gradient, and minus its Hessian, made positive."""
        turned = self.modes * phasor(matmul(weights, self.powers))
        shares = (turned.sum(axis=1, keepdims=True).conj() * turned).sum(axis=0)
        moments = matmul(self.powers, jnp.concatenate([turned.real, turned.imag]).T)
        hessian = 2 * (
            matmul(moments, moments.T) - matmul(self.powers * shares.real, self.powers.T)
        )
        sizes, axes = jnp.linalg.eigh(lax.stop_gradient(hessian))
        least = 1e3 * jnp.finfo(sizes.dtype).eps * (1 + abs(sizes).max())
        mended = matmul(axes * (jnp.maximum(abs(sizes), least) + sizes), axes.T)
        return -2 * matmul(self.powers, shares.imag), mended - hessian

    def newton_step(self, weights: jax.Array) -> jax.Array:
        slope, bend = self.slope_and_bend(weights)
        return jnp.linalg.solve(bend, slope)


def _of_member(orders: int, field: jax.Array) -> Array:
    moved = centred(field)
    spectrum = _spectrum(modes_of(moved), orders)
    known = lax.stop_gradient(spectrum)
    starts = _starts(known, lax.stop_gradient(moved))
    tops = jax.vmap(functools.partial(_climbed, known))(starts)
    best = tops[jax.vmap(known.height)(tops).argmax()]

    def polished(_: int, weights: jax.Array) -> jax.Array:
        step = spectrum.newton_step(weights)
        return weights + jnp.where(abs(step).max() < 0.1, step, 0)

    # Two steps from the top give its first and second derivatives.
    best = lax.fori_loop(0, 2, polished, best)
    return field_of(modes_of(field) * phasor(matmul(best[1:], spectrum.powers[1:])))


def _spectrum(modes: Array, orders: int) -> _Spectrum:
    count, size = modes.shape[-1], lax.stop_gradient(jnp.abs(modes).sum())
    modes = ratio(modes, size)
    omega, shares = 2 * np.pi * (np.arange(count) - count // 2) / count, _shares(modes)
    apart = omega - (shares * omega).sum()
    spread = lax.stop_gradient(jnp.maximum(jnp.sqrt((shares * apart**2).sum()), 1 / count))
    powers = [(apart / spread) ** n / math.factorial(n) for n in range(1, orders + 1)]
    return _Spectrum(modes, jnp.stack(powers), spread)


def _shares(modes: Array) -> jax.Array:
    energies = power(modes).sum(axis=0)
    return ratio(energies, energies.sum())


def _starts(spectrum: _Spectrum, field: Array) -> jax.Array:
    modes, powers, spread = spectrum
    count, shares = modes.shape[-1], _shares(modes)
    # Times are in the unit that makes the phase's slope in u a delay.
    times = (np.arange(count) - count // 2) * spread
    unscaled = modes_of(field)
    energy = jnp.maximum(power(unscaled).sum(), jnp.finfo(times.dtype).tiny)
    weighted_delays = (unscaled.conj() * modes_of(field * times)).real.sum(axis=0) / energy
    slopes = jnp.concatenate([jnp.ones_like(powers[:1]), powers[:-1]])
    moments, along = matmul(slopes * shares, slopes.T), matmul(slopes, weighted_delays)
    fit = -jnp.linalg.solve(moments + 1e-6 * np.eye(len(powers)), along)
    duration = jnp.sqrt((times**2 * _shares(field)).sum())
    left = jnp.sqrt(jnp.maximum(duration**2 + (fit * along).sum(), 0))

    def peak(weights: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The highest sample, and the weights with the moment of that."""
        heights = power(field_of(modes * phasor(matmul(weights[1:], powers[1:])))).sum(axis=0)
        return heights.max(), weights.at[0].set(-times[heights.argmax()])

    def best_around(middle: jax.Array, reach: jax.Array) -> jax.Array:
        heights, weights = lax.map(
            lambda share: peak(middle.at[1].add(share * reach)), fresh(_SCAN)
        )
        is_top = (heights >= jnp.roll(heights, 1)) & (heights >= jnp.roll(heights, -1))
        return weights[lax.top_k(jnp.where(is_top, heights, 0), _CLIMBS)[1]]

    scans = jnp.stack([0 * fit, fit]), jnp.stack([3 * duration, 3 * left])
    return lax.collapse(jax.vmap(best_around)(*scans), 0, 2)


def _climbed(spectrum: _Spectrum, start: jax.Array) -> jax.Array:
    def step(_: int, weights: jax.Array) -> jax.Array:
        move = spectrum.newton_step(weights)
        tried = weights + _LENGTHS[:, None] * move / jnp.maximum(abs(move).max(), 1)
        return tried[jnp.nan_to_num(jax.vmap(spectrum.height)(tried)).argmax()]

    return lax.fori_loop(0, _STEPS, step, start)
