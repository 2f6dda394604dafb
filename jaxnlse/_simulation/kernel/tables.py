"""An equation's native form and a method, as the kernel's tables."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import Autonomous
from ..._model.equation import CUBIC
from ..._model.hierarchy import Operator
from ..._native.layout import in_vectors, layout
from ..._native.stepping.binding import Kernel, Kind, Part
from ..._tracing.promotion import promotes_like_numpy
from ..methods.adams import AdamsMethod
from ..methods.method import Method
from ..methods.splitting import SplittingMethod
from .instructions import Listing


def kernel_for(equation: Autonomous, method: Method, spacing: jax.Array, lanes: int) -> Kernel:
    """With rows that lie `spacing` apart."""
    nt, parts = equation.space.size, {name.upper(): True for name in equation.native_form()}
    parts |= {"GENERALIZED": not equation.is_integrable, "LOSS": equation.linear.loss is not None}
    if isinstance(method, SplittingMethod):
        kind, (program, constants) = Kind.SPLITTING, _instructions(method)
    else:
        kind = Kind.ADAMS if isinstance(method, AdamsMethod) else Kind.ETDRK4
        program, constants = (
            _monomials(equation, method),
            (equation.space.wavenumbers / nt)[layout(nt, lanes).modes],
        )
    return Kernel(
        program,
        jnp.asarray(constants),
        coefficients_of(equation, method, spacing, lanes),
        nt=nt,
        lanes=lanes,
        kind=int(kind),
        parts=sum(part.value for part in Part if parts.get(str(part.name))),
        stride=method.stride(equation),
        substeps=getattr(method, "substeps", 0),
    )


@promotes_like_numpy
def coefficients_of(
    equation: Autonomous, method: Method, spacing: jax.Array, lanes: int
) -> jax.Array:
    """All that has a derivative, as one table. `Coefficients` in pass.h reads it."""
    form, linear, nt = equation.native_form(), equation.linear, equation.space.size
    modes = layout(nt, lanes).modes

    def over_a_row(rates: Any) -> jax.Array:
        return jnp.broadcast_to(spacing * rates, nt)

    rates = jnp.zeros(nt) if method.pruning is None else method.pruning.rates(equation.space)
    tables = [over_a_row(linear.energies)[modes], rates[modes]]
    if linear.loss is not None:
        tables.append(over_a_row(linear.loss / 2)[modes])
    tables += [
        in_vectors(over_a_row(form[name]), lanes) for name in ("potential", "pump") if name in form
    ]
    if "shock" in form:
        tables.append(jnp.asarray(form["shock"])[modes])
    if "delay" in form:
        tables.append(in_vectors((jnp.asarray(form["delay"])[modes] - 1) / nt, lanes))
    is_split = isinstance(method, SplittingMethod)
    gains = jnp.full(1, form["gain"], float) if is_split else _gains_of_monomials(equation)
    return jnp.concatenate([*tables, spacing * gains])


def _instructions(method: SplittingMethod) -> tuple[Any, Any]:
    """The program and its constants."""
    listing, pruning = Listing(method.scheme, shared=True), method.pruning
    parts: list[Any] = [listing.ahead(1), listing.step()]
    if pruning is not None:
        parts.append(jnp.where(pruning.active, np.array(listing.pruning(), np.int32), 0))
    program = jnp.concatenate([jnp.asarray(part, np.int32) for part in (*parts, listing.ahead(-1))])
    return program, np.array(next(iter(listing.operands.values())), float)


def _monomials(equation: Autonomous, method: Method) -> jax.Array:
    words = []
    for _, monomials in _polynomial(equation).nonlinear_terms():
        for factors, _ in monomials:
            words += [len(factors), *(2 * order + conjugated for order, conjugated in factors)]
    prunes = method.pruning is not None and method.pruning.active
    return jnp.hstack([jnp.int32(prunes), np.array(words, np.int32)])


def _gains_of_monomials(equation: Autonomous) -> jax.Array:
    """The kernel's frequencies are in cycles a sample, so the grid's scale is in these."""
    scale, gains = equation.space.omega[1] * equation.space.size, []
    for weight, monomials in _polynomial(equation).nonlinear_terms():
        orders = np.array([sum(order for order, _ in factors) for factors, _ in monomials])
        shares = np.array([float(share) for _, share in monomials])
        gains.append(1j * weight * shares * jnp.power(scale, orders))
    joined = jnp.concatenate(gains) * equation.native_form()["gain"]
    return jnp.stack([joined.real, joined.imag], axis=1).ravel()


def _polynomial(equation: Autonomous) -> Operator:
    return equation.native_form().get("polynomial", Operator(CUBIC))
