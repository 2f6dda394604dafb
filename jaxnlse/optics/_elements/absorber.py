"""A saturable absorber, which may take time to recover."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from ..._simulation.checks.noise import Effect
from ..._space.outline import middle_of
from ..._space.signals import advance, convolved
from ..._support.aliases import Array
from ..._support.checks import positive_scalar, require
from ..._support.host import hosted
from ..._support.numerics.elementary import power
from ..._tracing.compiling.compiled import compiled
from ..._tracing.constants import fresh
from ..._tracing.loops import for_members
from ..._tracing.state import is_traced
from .._light.amplitude import root_or_zero
from .._light.filling import DARK, PERIODIC, at_rim, is_a_train
from .._light.grid import Grid
from .._light.light import by_polarization, total
from .._light.pulse import Pulse
from .._light.units import fraction, not_negative
from .._system.parts import IN_A_RING
from .element import Element

# The Radau IIA method of order 5, which stays right however fast the recovery is.
_NODES = np.array([(4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1])
_WEIGHTS = (_NODES[:, None] ** [1, 2, 3] / [1, 2, 3]) @ np.linalg.inv(_NODES[:, None] ** [0, 1, 2])


class Absorber(Element):
    """It multiplies the power by 1 − nonsaturable_loss − q, where τ·q' = depth − q − q·P/P_sat.

    A pulse finds it fully recovered, however short the window. For light that fills the window, q
    is periodic. P is the power of both polarisations.

    Args:
        modulation_depth: The share of weak light that it takes and of strong light that it spares.
        saturation_power_w: P_sat. For a saturation energy, divide that by `recovery_ps`.
        recovery_ps: τ. With 0, q = depth/(1 + P/P_sat).
        nonsaturable_loss: The share that it takes of any light.

    Example:
        >>> grid = optics.Grid(center_nm=1030, window_ps=10, nt=256)
        >>> absorber = optics.Absorber(modulation_depth=0.6, saturation_power_w=500)
        >>> pulse = optics.sech(grid, fwhm_ps=0.5, peak_power_w=1000)
        >>> print(f"{absorber(pulse).peak_power_w:.0f} W")
        800 W
    """

    modulation_depth: Array
    saturation_power_w: Array
    recovery_ps: Array | None
    nonsaturable_loss: Array

    def __init__(
        self,
        *,
        modulation_depth: ArrayLike,
        saturation_power_w: ArrayLike,
        recovery_ps: ArrayLike = 0,
        nonsaturable_loss: ArrayLike = 0,
    ) -> None:
        self.modulation_depth = depth = fraction(modulation_depth, "modulation_depth")
        self.saturation_power_w = positive_scalar(saturation_power_w, "saturation_power_w")
        recovery = not_negative(recovery_ps, "recovery_ps")
        rule = "recovery_ps must be in picoseconds, and so 0 or above 1e-6"
        is_likely = (recovery == 0) | (recovery > 1e-6)
        recovery = require(recovery, is_likely, rule, "write 2 for 2e-12 s")
        self.recovery_ps = recovery if is_traced(recovery) or recovery > 0 else None
        loss = fraction(nonsaturable_loss, "nonsaturable_loss")
        rule = "nonsaturable_loss must be at most 1 − modulation_depth"
        self.nonsaturable_loss = require(loss, loss + depth <= 1 + 1e-12, rule, "lower one of them")

    def _applied(self, pulse: Pulse, key: Any) -> Array:
        if self.recovery_ps is None:
            left = 1 / (1 + total(pulse, power(pulse.field)) / self.saturation_power_w)
        else:
            samples = self.recovery_ps * pulse.grid.nt / pulse.grid.window_ps
            field = by_polarization(pulse) / self.saturation_power_w**0.5
            left = hosted(_unbleached(field, samples, np.bool_(IN_A_RING.get())))
        passed = root_or_zero(1 - self.nonsaturable_loss - self.modulation_depth * left)
        return pulse.field * (passed[..., None, :] if pulse.polarized else passed)

    def _effect(self, grid: Grid) -> Effect:
        return Effect(factor=1 - self.nonsaturable_loss - self.modulation_depth, exponent=0.0)


@compiled
def _unbleached(field: jax.Array, recovery: Array, may_drift: Array) -> jax.Array:
    """q/depth, for a field (..., polarisations, nt) whose P_sat is 1 and a τ in samples."""
    each = for_members(_of_member, field.ndim - 2, in_axes=(0, None, None))
    return each(field, recovery, may_drift)


def _of_member(field: jax.Array, recovery: Array, may_drift: Array) -> jax.Array:
    powers = power(field).sum(axis=0)
    start, periodicity = _beginning(lax.stop_gradient(powers), powers, may_drift)

    def step(before: jax.Array, cell: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Each is q as a line in the q at the start: its slope, and its value at 0."""
        return cell[0] * before + cell[1] * np.array([0, 1]), before

    cells = jnp.roll(_cells(field, recovery), -start, axis=0)
    (kept, gained), lines = lax.scan(step, jnp.zeros_like(cells[0]).at[0].set(1), cells)
    recovered = 1 / (1 + powers[start])
    first = ((1 - periodicity) * recovered + periodicity * gained) / (1 - periodicity * kept)
    return jnp.roll(lines[:, 0] * first + lines[:, 1], start)


def _beginning(
    known: jax.Array, powers: jax.Array, may_drift: Array
) -> tuple[jax.Array, jax.Array]:
    """The earliest point, and from 0 to 1 how far the light counts as periodic.

    That point is the window's edge, or else opposite a pulse that may lie across the edge.
    """
    count = len(powers)
    start = (middle_of(known) + count // 2) % count
    around = powers[(start + np.arange(-(count // 16), count // 16 + 1)) % count].mean()
    level = jnp.minimum(around / jnp.where(known.max() > 0, PERIODIC * powers.max(), 1), 1)
    is_within = ~may_drift & (at_rim(known) < DARK * known.max())
    start, level = jnp.where(is_within, 0, start), jnp.where(is_within, 0, level)
    return start, jnp.where(is_a_train(known), 1, level**2 * (3 - 2 * level))


def _cells(field: jax.Array, recovery: Array) -> jax.Array:
    """Shape (nt, 2): from one point to the next, q becomes the first times q, plus the second."""
    at_nodes = convolved(field, advance(field.shape[-1], _NODES[:, None, None]))
    rates = 1 + power(at_nodes).sum(axis=1)
    # The stages Q solve (τ + weights·rates)·Q = τ·q + nodes. Cramer's rule gives the last of them.
    columns = (recovery * np.eye(3) + fresh(_WEIGHTS) * rates.T[:, None]) / (1 + recovery)
    across = jnp.cross(columns[..., 0], columns[..., 1])
    last_row = across / ((1 + recovery) * (across * columns[..., 2]).sum(axis=1, keepdims=True))
    return jnp.stack(
        [recovery * last_row.sum(axis=1), (last_row * fresh(_NODES)).sum(axis=1)], axis=1
    )
