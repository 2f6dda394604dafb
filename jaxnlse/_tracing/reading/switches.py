"""Where each of JAX's operations passes from one formula to another, if it ever does."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..constants import fresh

COMPARISONS = {"lt", "le", "gt", "ge", "lt_to", "le_to"}
ROUNDINGS = {"floor", "ceil", "round"}
_SIGNS = {"sign", "abs", "bitcast_convert_type"}  # `copysign` reads the sign from the bits
_EXTREMES = {"reduce_max", "reduce_min", "argmax", "argmin"}
_ORDERINGS = {"sort", "top_k", "cummax", "cummin"}
_ANGLES = {"atan2", "atan2pi"}
_CUT_IF_COMPLEX = {"log", "log2", "sqrt", "rsqrt", "pow"}
# These kinks are passed over in a large array.
KINKS = {"max", "min", "abs", "clamp", "reduce_max", "reduce_min"}
KINKS |= _ORDERINGS | _ANGLES | _CUT_IF_COMPLEX
# Their switches cannot be held by moving an operand, so they flip only with x itself.
UNHELD = _EXTREMES | _ORDERINGS | _ANGLES | _CUT_IF_COMPLEX

# A test for equality is here too, as it differs only at single points.
_SMOOTH = """
    add add_any sub mul div neg fma fmuladd square integer_pow one_minus_square polynomial cbrt
    exp exp2 expm1 exp2m1 log1p log2p1 logistic cumlogsumexp
    sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh sinpi cospi tanpi asinpi acospi
    atanpi erf erfc erf_inv lgamma digamma polygamma zeta igamma igammac igamma_grad_a
    regularized_incomplete_beta bessel_i0e bessel_i1e complex conj real imag
    eq ne eq_to is_finite nextafter reduce_precision select_n
    reduce reduce_sum reduce_prod reduce_window_sum cumsum cumprod
    broadcast_in_dim broadcast_to reshape squeeze transpose rev tile concatenate stack unstack split
    pad slice dynamic_slice dynamic_update_slice gather scatter scatter-add scatter-sub scatter-mul
    dot_general dot_general_ext conv_general_dilated fft custom_linear_solve linear_call
    cholesky cholesky_update eig eigh geqrf geqp3 hessenberg householder_product lu ormqr qr schur
    svd symmetric_product triangular_solve tridiagonal tridiagonal_solve
    copy stage name stop_gradient zeros_like optimization_barrier dce_sink device_put reshard
    relayout sharding_constraint layout_constraint xla_metadata_value pvary psum psum_invariant
    debug_callback debug_print
    linear_solve nonbatchable nondifferentiable_backward nontraceable select_if_vmap
"""
_KNOWN = {*_SMOOTH.split(), "rem", "convert_element_type", "searchsorted"}
_KNOWN |= COMPARISONS | ROUNDINGS | _SIGNS | KINKS | UNHELD


class Switches(NamedTuple):
    """A switch's state changes as its level, which is smooth, passes some fixed value.

    Both are NaN in a branch that is not taken. A cause comes before what it causes.
    """

    levels: Any
    states: Any
    compares: Any  # 1 for a comparison, whose state is the sign of its level

    @classmethod
    def joined(cls, many: Sequence["Switches"]) -> "Switches":
        parts = zip(*(jnp.broadcast_arrays(*found) for found in (fresh(_NONE), *many)), strict=True)
        return cls(*(jnp.concatenate([a.astype(float).ravel() for a in part]) for part in parts))

    def merged(self, later: "Switches", turn: jax.Array) -> "Switches":
        """For a loop of unknown length: one switch for all its turns, which flips when any does.

        Each turn's state has a weight of its own, so that no two flips cancel. The level is that
        of the turn which is nearest to flipping.
        """
        weight = 1 + jnp.sin(turn + 1.0) / 2
        is_nearer = (later._gap() < self._gap()) | jnp.isnan(self.levels)
        return Switches(
            jnp.where(is_nearer, later.levels, self.levels),
            self.states + weight * jnp.nan_to_num(later.states),
            jnp.where(is_nearer, later.compares, self.compares),
        )

    def _gap(self) -> jax.Array:
        """A comparison flips at 0, and any other switch at some multiple of a half."""
        return abs(self.levels - jnp.where(self.compares == 1, 0, jnp.round(2 * self.levels) / 2))


_NONE = Switches(*np.zeros((3, 0)))


def is_known(name: str) -> bool:
    """Whether `switches_in` finds all that an operation of that name has."""
    return name in _KNOWN or name.startswith("jaxnlse_")


def switches_in(name: str, settings: Any, inputs: list[Any], output: Any) -> list[Switches]:
    first = inputs[0]
    if name == "searchsorted":
        sought = inputs[1]
        nearest = jnp.argmin(abs(jnp.subtract(jnp.expand_dims(sought, -1), first)), axis=-1)
        return [Switches(sought - jnp.asarray(first)[nearest], output, 0)]
    if name in _CUT_IF_COMPLEX:
        return [_cut(first.imag, first.real)] if is_a(jnp.complexfloating, first) else []
    if name in _EXTREMES | _ORDERINGS:
        return _ranked(name, settings, first) if is_a(jnp.floating, first) else []
    if not all(is_a(jnp.floating, value) for value in inputs):
        return []
    if name in (*COMPARISONS, "max", "min"):
        return [_sign(first - inputs[1], name in COMPARISONS)]
    if name == "clamp":
        return [_sign(inputs[1] - first), _sign(inputs[1] - inputs[2])]
    if name in _SIGNS:
        return [_sign(first)]
    if name in _ANGLES:
        return [_cut(*inputs)]
    if name == "rem":
        return [Switches(first / inputs[1], jnp.round((first - output) / inputs[1]), 0)]
    if name in ROUNDINGS or (name == "convert_element_type" and is_a(jnp.integer, output)):
        return [Switches(first, output, 0)]
    return []


def is_a(kind: type, value: Any) -> bool:
    return jnp.issubdtype(jax.typeof(value).dtype, kind)


def _sign(level: Any, compares: bool = False) -> Switches:
    return Switches(level, jnp.sign(level), int(compares))


def _cut(imaginary: Any, real: Any) -> Switches:
    """An angle jumps across the negative real axis."""
    return Switches(imaginary, jnp.sign(imaginary) * (real < 0), 0)


def _ranked(name: str, settings: Any, values: jax.Array) -> list[Switches]:
    """A switch for each place in the order that matters, which flips as another entry takes it."""
    if name in _EXTREMES:
        axes = settings["axes"]
    else:
        axes = (settings["dimension"] if name == "sort" else settings.get("axis", -1),)
    values = lax.collapse(jnp.moveaxis(values, axes, range(len(axes))), 0, len(axes))
    order = jnp.argsort(lax.stop_gradient(values), axis=0, descending=name.endswith("max"))
    order = order[:2] if name in _EXTREMES else order
    # The level of two neighbours keeps its formula when they change places.
    one, other = (
        jnp.take_along_axis(values, pick(order[:-1], order[1:]), axis=0)
        for pick in (jnp.minimum, jnp.maximum)
    )
    return [Switches(one - other, order[:-1], 0)]
