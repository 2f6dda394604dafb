"""Finding a spectrometer's floor, and taking it away.

A floor is light at every wavelength, and with a smooth phase it piles up in one spike. It shows as
the lowest straight line along which a good part of the trace lies. Real wings keep falling, so they
lie along none.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.checks import unfolded
from ..._tracing.compiling.compiled import compiled

# The trace is judged in blocks, of which this share, and at least 3, must lie on the floor.
_MOST_BLOCKS, _FEWEST_IN_BLOCK, _LEAST_SHARE = 24, 4, 1 / 6
# What is flat but above this share of the peak is light.
_HIGHEST = 0.1
# A floor is straight to this share of its height, and its two ends differ by at most this factor.
_STRAIGHT, _STEEPEST = 0.03, 4
# Noise turns up or down at two rows in three, and a resolved spectrum at almost none.
_NOISY_TURNS = 0.1
# Light stands this many times higher above the floor than all but a twentieth of the noise.
_CLEAR = 3
# A row this many times farther above its block than the noise scatters is no part of the floor.
_SIDEBAND = 5


@compiled
def above_floor(
    known: jax.Array, density: jax.Array, count: jax.Array, named: jax.Array | None
) -> jax.Array:
    """For a trace in order whose peak is 1, and whose first `count` rows are its own.

    `named` is the floor's height if the user gave it. Light is kept down to where it meets the
    floor, and only humps that never stand clear of the noise go.
    """
    known, density = unfolded((known, density))
    level, noise = _found(known, density, count)
    clear = level + noise
    if named is not None:
        level, clear = named, jnp.where(named > 0, clear, 0)
    above = density > (1 + _STRAIGHT) * level
    humps = jnp.cumsum(~above)
    is_light = jnp.zeros(len(density) + 1, bool).at[humps].max(above & (density > clear))
    return jnp.where(above & is_light[humps], density - level, 0)


def _found(known: jax.Array, density: jax.Array, count: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The floor's level at each row, and how far above it noise may reach."""
    blocks = min(_MOST_BLOCKS, len(known) // _FEWEST_IN_BLOCK)
    fewest = max(3, blocks * _LEAST_SHARE)
    if blocks <= fewest:
        return jnp.zeros_like(density), jnp.zeros(())
    shares = np.linspace(0, 1, len(known) // blocks * blocks).reshape(blocks, -1)
    rows = jnp.round(shares * (count - 1)).astype(int)
    places = (known - known[0]) / (known[-1] - known[0])
    x, y = places[rows], density[rows]
    dark = _dark_rows(*lax.stop_gradient((x, y, places[density.argmax()])))

    def mean(values: jax.Array) -> jax.Array:
        return (dark * values).sum() / jnp.maximum(dark.sum(), 1)

    middle, height = mean(x), mean(y)
    spread = mean((x - middle) ** 2)
    slope = mean((x - middle) * y) / jnp.where(spread > 0.02, spread, np.inf)  # if they lie apart
    level = height + slope * (places - middle)
    strays = jnp.sort(jnp.where(dark, abs(y - level[rows]), np.inf).ravel())
    noise = _CLEAR * strays[(0.95 * dark.sum()).astype(int)]
    exists = (dark.any(axis=1).sum() >= fewest) & (height < _HIGHEST) & (noise < 1 / 2)
    return jnp.where(exists, jnp.maximum(level, 0), 0), jnp.where(exists, noise, 0)


def _dark_rows(x: jax.Array, y: jax.Array, peak_at: jax.Array) -> jax.Array:
    """Those on the floor: the line through two blocks with the most on it, and none far below."""
    centres, (low, levels, high) = x.mean(axis=1), jnp.quantile(y, np.arange(1, 4) / 4, axis=1)
    rises = jnp.sign(jnp.diff(y))
    is_noisy = (rises[:, 1:] * rises[:, :-1] < 0).mean(axis=1) > _NOISY_TURNS
    lowest = jnp.argsort(levels)[: max(3, len(x) // 4)]
    scatter = jnp.median(jnp.where(is_noisy, high - low, 0)[lowest])

    first, second = np.triu_indices(len(x))
    run = centres[second] - centres[first]
    slopes = (levels[second] - levels[first]) / jnp.where(run == 0, 1, run)
    starts = levels[first] - slopes * centres[first]
    lines = starts[:, None] + slopes[:, None] * centres
    slack = _STRAIGHT * abs(lines) + scatter + jnp.finfo(y.dtype).tiny
    misses = (levels - lines) / slack
    # A slope on one side of the peak alone is as likely a wing's.
    straddles = (run == 0) | ((centres[first] - peak_at) * (centres[second] - peak_at) < 0)
    gentle = abs(slopes) <= (_STEEPEST - 1) * jnp.minimum(starts, starts + slopes).clip(0)
    possible = straddles & gentle & (misses > -3).all(axis=1)
    on_line = possible[:, None] & (abs(misses) <= 1)
    best = jnp.where(on_line, 1 - misses**2 / 2, 0).sum(axis=1).argmax()
    # A narrow sideband leaves its block's median on the floor.
    return on_line[best, :, None] & (y <= (levels + _SIDEBAND * slack[best])[:, None])
