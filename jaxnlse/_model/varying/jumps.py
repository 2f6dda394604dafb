"""What the place of a jump in an equation does to the field's derivatives.

Steps stay where they were taken. If a jump moves by ds, the field follows the equation from before
it over that distance, and goes back by the one from after it. Each of several at one place does so.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.numerics.elementary import power
from ..._tracing.reading.breakpoints import Flips, flips_at
from ..._tracing.reading.formulas import Formulas

# For a field, ψ_x as a function of x, which is the first of its results.
Slopes = Callable[[jax.Array], Formulas]


def across(slopes: Slopes, psi: jax.Array, x: Any, reach: jax.Array, order: int) -> jax.Array:
    """`psi` itself, with the derivatives up to that order, 1 or 2, of crossing the jumps at x."""
    formulas = slopes(lax.stop_gradient(psi))
    flips, rates = _opening_windows(formulas, x, reach)
    places = jnp.pad(flips.shifts(formulas, x), 1)
    lengths = jnp.diff(places).astype(psi.real.dtype)
    if order == 1:
        return psi + (lengths[:, None] * rates).sum(axis=0).reshape(psi.shape)

    def by_midpoint(psi: jax.Array, piece: Any) -> tuple[jax.Array, None]:
        middle, length, rate, levels = piece
        slope = slopes(psi + length / 2 * rate).forced(middle, levels)[0]
        return psi + length * jnp.where(jnp.isfinite(slope), slope, rate), None

    rates = rates.reshape(-1, *psi.shape)
    middles = x + flips.offsets + (places[:-1] + places[1:]) / 2
    return lax.scan(by_midpoint, psi, (middles, lengths, rates, flips.levels))[0]


def _opening_windows(formulas: Formulas, x: Any, reach: jax.Array) -> tuple[Flips, jax.Array]:
    """The flips, and ψ_x between them, flattened.

    Where jumps coincide, their order chooses the side of a one-sided derivative. The one that
    changes the equation most is that in which a window of no width opens.
    """
    both, fixed = flips_at(formulas, x, reach), formulas.without_derivatives()
    places = lax.stop_gradient(x) + both.offsets
    turns = places.ravel(), lax.collapse(both.levels, 0, 2)
    rates = lax.map(lambda turn: fixed.forced(*turn)[0], turns).reshape(*places.shape, -1)
    # Before the run's start, say, the equation may have no value. Such a jump then adds nothing.
    rates = jnp.where(jnp.isfinite(rates), rates, rates[:, -1:])
    changes = jnp.sqrt(power(jnp.diff(rates, axis=1)).sum(axis=2)).sum(axis=1)
    return jax.tree.map(lambda leaf: leaf[changes.argmax()], (both, rates))
