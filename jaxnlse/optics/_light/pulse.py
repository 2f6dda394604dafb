"""Light at one place in a fibre."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ..._space.signals import field_of, modes_of
from ..._support.aliases import Array, Numbers
from ..._support.checks import complex_array, namespace, require, requirement, show
from ..._support.host import hosted, measure, on_device
from ..._support.members import unchecked_module
from ..._support.numerics.elementary import magnitude, phasor, power
from ..._tracing.compiling.compiled import compiled
from ..._tracing.loops import for_members
from ..._tracing.promotion import entry_point
from ..._tracing.quotient import ratio
from .grid import Grid, single_grid
from .in_band import InBand
from .light import Light, bare, derived, members_of, total
from .units import PLANCK_PJ_PER_THZ


class Pulse(Light):
    """The envelope A(T) of the carrier e^{−iω₀T}. It is a pytree, and pulses on one grid add.

    Args:
        grid: Where it is sampled.
        field: A in √W at `grid.t_ps`, shape (..., nt). Leading axes are an ensemble, and
            `pulse[i]` is one member.
        polarized: Whether `field` has two polarisations, and so the shape (..., 2, nt).

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> print(f"{optics.Pulse(grid, np.exp(-(grid.t_ps**2) / 2)).energy_pj:.4f} pJ")
        1.7725 pJ
    """

    def __init__(self, grid: Grid, field: Numbers, *, polarized: bool = False) -> None:
        self.polarized, self._in_band = bool(polarized), InBand()
        self.grid, values = single_grid(grid), complex_array(field, "field")
        self.field = on_device(values.copy() if isinstance(values, np.ndarray) else values)
        if self.field.shape[-1:] != (grid.nt,):
            raise ValueError(
                f"field must have shape (..., {grid.nt}) to match the grid's nt, got "
                f"{self.field.shape}; sample it at grid.t_ps, with time along the last axis"
            )
        if polarized and self.field.shape[-2:-1] != (2,):
            raise ValueError(
                f"a polarized field must have shape (..., 2, {grid.nt}), got {self.field.shape}; "
                "stack the two with jnp.stack([x, y], axis=-2)"
            )

    def polarize(self, jones: ArrayLike | Sequence[ArrayLike]) -> "Pulse":
        """The same light in two polarisations.

        Args:
            jones: Its amplitudes on the first and the second axis, which may be complex. They are
                scaled to unit length, so the power stays.

        Returns:
            A pulse whose `field` has shape (..., 2, nt).

        Example:
            >>> grid = optics.Grid(center_nm=1550, window_ps=4, nt=128)
            >>> circular = optics.continuous_wave(grid, power_w=2).polarize([1, 1j])
            >>> print(circular.stokes_w[:, 0].round(6))
            [2. 0. 0. 2.]
        """
        if self.polarized:
            raise TypeError("this pulse has two polarisations already; take one with component(j)")
        vector = complex_array(jones, "jones")
        if vector.shape != (2,):
            raise ValueError(f"jones must be a pair such as (1, 1j), got shape {vector.shape}")
        square = power(vector).sum()
        vector = require(vector, square > 0, "jones must not be 0", "it gives only a direction")
        field = (vector / square**0.5)[:, None] * hosted(self.field)[..., None, :]
        field = on_device(field.astype(self.field.dtype))
        return derived(self, field=field, polarized=True)

    def __add__(self, other: Any) -> "Pulse":
        if isinstance(other, int) and other == 0:  # where `sum` starts
            return self
        if not isinstance(other, Pulse):
            return NotImplemented
        if self.polarized != other.polarized:
            raise TypeError(
                "only one of these pulses has two polarisations; give the other its own with "
                "polarize(jones)"
            )
        way_out = "make both on it, with center_nm for each colour"
        field = on_grid_of(self, other.grid, "pulses add only on one grid", way_out)
        first, second = hosted((field, other.field))
        return unchecked(self.grid, on_device(first + second), self.polarized)

    __radd__ = __add__

    def with_noise(self, key: jax.Array) -> "Pulse":
        """With one photon of random phase in each mode. An array of keys adds leading axes."""
        field = _with_noise(self.field, single_grid(self.grid), typed_key(key))
        return derived(self, field=field)

    def __repr__(self) -> str:
        return f"Pulse({self.grid}, {self._shown()})"


@compiled
def _with_noise(field: jax.Array, grid: Grid, keys: jax.Array) -> jax.Array:
    is_light = grid.frequency_thz > 0
    sizes = jnp.sqrt(
        PLANCK_PJ_PER_THZ * jnp.where(is_light, grid.frequency_thz, 1) / grid.window_ps
    )

    def noise(key: jax.Array) -> Array:
        phases = jax.random.uniform(key, field.shape, maxval=2 * np.pi)
        return field_of(jnp.where(is_light, sizes, 0) * phasor(phases))

    return field + for_members(noise, keys.ndim)(keys)


@entry_point
def coherence(pulse: Light) -> jax.Array:
    """The spectral coherence |g₁₂|, over all pairs of members along the leading axis.

    Args:
        pulse: An ensemble: a `Pulse`, or a `Propagation` for every row.

    Returns:
        A value from 0 to 1 at each of `grid.frequency_thz`. It is 0 where there is no light.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> alike = optics.Pulse(grid, np.tile(np.exp(-(grid.t_ps**2)), (3, 1)))
        >>> print(f"{optics.coherence(alike)[128]:.3f}")
        1.000
    """
    if not isinstance(pulse, Light):
        raise TypeError(f"pulse must be a Pulse, such as run.output, got {show(pulse)}")
    if not members_of(pulse) or len(pulse.field) < 2:
        raise ValueError(
            f"coherence needs an ensemble of at least 2 members, got a field of shape "
            f"{pulse.field.shape}; propagate pulse.with_noise(jax.random.split(key, 20))"
        )
    return _coherence(bare(pulse))


@measure
def _coherence(pulse: Light) -> Array:
    modes = modes_of(pulse.field)
    apart, together = total(pulse, power(modes).sum(axis=0)), total(pulse, power(modes.sum(axis=0)))
    return magnitude(ratio(together - apart, apart)) / (len(modes) - 1)


def single_pulse(pulse: Any) -> Pulse:
    """The argument `pulse`, which may have members, but all on one grid."""
    single_grid(any_pulse(pulse).grid)
    return pulse


def any_pulse(pulse: Any) -> Pulse:
    if not isinstance(pulse, Pulse):
        raise TypeError(
            f"pulse must be a Pulse, such as Pulse(grid, field) or run.output, got {show(pulse)}"
        )
    return pulse


def on_grid_of(pulse: Pulse, other: Grid, rule: str, way_out: str) -> jax.Array:
    """Its field, unless its grid is not the same as the other."""
    grid, xp = pulse.grid, namespace(pulse.grid, other)
    ratios = xp.array([grid.center_nm / other.center_nm, grid.window_ps / other.window_ps])
    same = grid.nt == other.nt and (abs(ratios - 1) < 1e-12).all()
    return requirement(other, same, f"{rule}, here {grid}", way_out)(pulse.field)


def unchecked(grid: Grid, field: Array, polarized: bool = False, in_band: bool = False) -> Pulse:
    """For a field that is known to fit, on a grid that may be a batch."""
    known = {"grid": grid, "field": field, "polarized": polarized, "_in_band": InBand(in_band)}
    return unchecked_module(Pulse, **known)


def require_key_for_each(members: tuple[int, ...], keys: jax.Array) -> None:
    """An array of them may also make an ensemble of a lone field."""
    if keys.ndim and members not in ((), keys.shape):
        raise ValueError(
            f"key must be one key, or one for each member of the ensemble of shape {members}, got "
            f"shape {keys.shape}"
        )


@compiled(hasty=True)
def folded(keys: jax.Array, number: Any) -> jax.Array:
    return for_members(lambda key: jax.random.fold_in(key, number), keys.ndim)(keys)


def typed_key(key: Any) -> jax.Array:
    if hasattr(key, "dtype") and jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        return key
    if getattr(key, "dtype", None) == np.uint32 and np.ndim(key):
        return jax.random.wrap_key_data(key)
    raise TypeError(f"key must be a random key, such as jax.random.key(0), got {show(key)}")
