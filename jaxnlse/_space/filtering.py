"""Operations on a user's arrays, which have the grid's shape and may be real."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace
from .axis import Axis


def filtered(axes: Sequence[Axis], f: jax.Array, factors: Array, keeps_real: bool) -> jax.Array:
    """With these factors, by ascending ω, on its modes."""
    periodic = _periodic(axes)
    others = {k - len(axes): axis for k, axis in enumerate(axes) if not axis.is_periodic}
    factors = namespace(factors).fft.ifftshift(factors, periodic) if periodic else factors
    is_real = keeps_real and not jnp.iscomplexobj(f)
    if is_real and len(axes) == len(periodic) == 1:
        modes = jnp.fft.rfft(f)
        halved = factors[..., : modes.shape[-1]].astype(modes.dtype)
        return jnp.fft.irfft(modes * halved, f.shape[-1])
    modes = jnp.fft.fftn(f, axes=periodic) if periodic else f + 0j
    for place, axis in others.items():
        modes = along(place, axis.to_modes, modes)
    modes *= factors.astype(modes.dtype)
    for place, axis in others.items():
        modes = along(place, axis.from_modes, modes)
    result = jnp.fft.ifftn(modes, axes=periodic) if periodic else modes
    return result.real if is_real else result


def along(place: int, function: Callable[[Array], Array], f: Array) -> jax.Array:
    """`function` of the array with that axis last."""
    return jnp.moveaxis(function(jnp.moveaxis(f, place, -1)), -1, place)


def integral(axes: Sequence[Axis], f: jax.Array) -> jax.Array:
    for axis in reversed(axes):
        f = f if axis.shares is None else f * axis.shares.astype(f.real.dtype)
        f = f.sum(axis=-1)
    cell = functools.reduce(jnp.multiply, (axis.volume / axis.size for axis in axes))
    return f * jnp.asarray(cell, f.real.dtype)


def mirror_sign(axes: Sequence[Axis], factors: np.ndarray) -> int | None:
    """1 if the factors at −ω are the conjugates of those at ω, and −1 if they are minus those.

    With the first, a real field stays real. On an even axis the lowest ω has no partner.
    """
    factors = np.array(factors, ndmin=len(axes))
    for place in (periodic := _periodic(axes)):
        factors = np.delete(factors, range(1 - factors.shape[place] % 2), place)
    image, rounding = np.flip(factors, periodic).conj(), 1e3 * np.finfo(1.0 * factors.flat[0]).eps
    fits = (abs(factors - sign * image).max() <= rounding * abs(factors).max() for sign in (1, -1))
    return next((sign for sign, is_fit in zip((1, -1), fits, strict=True) if is_fit), None)


def _periodic(axes: Sequence[Axis]) -> tuple[int, ...]:
    return tuple(k - len(axes) for k, axis in enumerate(axes) if axis.is_periodic)
