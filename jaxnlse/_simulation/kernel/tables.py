"""An equation's native form and a method, as the kernel's tables."""

import functools
import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.discrete import Autonomous, DiscreteEquation
from ..._model.equation import CUBIC
from ..._model.hierarchy import Operator
from ..._model.linear import CoupledOperator
from ..._model.varying.interpolant import Interpolant
from ..._native.fourier.binding import places_of
from ..._native.layout import in_vectors, layout
from ..._native.stepping.binding import DEGREE, GAINS_ROOM, Kernel, Kind, Part
from ..._support.numerics.quadrature import to_legendre
from ..methods.adams import AdamsMethod
from ..methods.method import Method
from ..methods.splitting import SplittingMethod
from .forms import form_of
from .formula import formula_of
from .grid_tables import of_a_grid
from .instructions import Listing, Operation


def kernel_for(
    equation: DiscreteEquation, method: Method, spacing: jax.Array, lanes: int
) -> Kernel:
    """With rows that lie `spacing` apart. `Coefficients` in pass.h reads the table of those."""
    mean, nt, places = equation.mean(), equation.space.size, np.zeros(0)
    if isinstance(method, SplittingMethod):
        kind, (program, constants, places) = Kind.SPLITTING, _instructions(method, mean)
    else:
        kind = Kind.ADAMS if isinstance(method, AdamsMethod) else Kind.ETDRK4
        program = _monomials(mean, method)
        constants = (equation.space.wavenumbers / nt)[layout(nt, lanes).modes]

    if not equation.space.is_a_line:
        coefficients, own = of_a_grid(equation, spacing, lanes)
    elif equation.space.components:
        coefficients, own = _of_components(equation, spacing, lanes)
    else:
        coefficients, own = _of_one_field(equation, method, spacing, lanes)
    if isinstance(equation, Interpolant):
        shares = lax.stop_gradient(jnp.array([equation.x, spacing]) / equation.length)
        own["window"] = jnp.concatenate([shares, places])
    own |= {"kind": int(kind), "stride": method.stride(equation)}
    own |= {"substeps": jnp.asarray(getattr(method, "substeps", 0)).astype(int)}
    return Kernel(program, jnp.asarray(constants), coefficients, nt, lanes, **own)


def _of_one_field(
    equation: DiscreteEquation, method: Method, spacing: jax.Array, lanes: int
) -> tuple[jax.Array, dict[str, Any]]:
    """The table of coefficients, and what else the kernel must know of it."""
    tables_of = functools.partial(_tables, method=method, spacing=spacing, lanes=lanes)
    mean = equation.mean()
    tables, polynomials = tables_of(mean), {}
    if isinstance(equation, Interpolant):
        tables[Part.GAINS] = _padded(tables[Part.GAINS])
        polynomials = _polynomials(equation, tables_of, lanes)
    energies, *others = *tables.values(), *polynomials.values()
    space = equation.space
    rates = jnp.zeros(space.size) if method.pruning is None else method.pruning.rates(space)
    parts = sum(tables) + Part.GENERALIZED * (not equation.is_integrable)
    table = jnp.concatenate([energies, rates[layout(space.size, lanes).modes], *others])
    own = {"parts": int(parts), "changing": int(sum(polynomials))}
    words, numbers = formula_of(mean)
    return table if words is None else jnp.concatenate([table, numbers]), own | {"formula": words}


def _of_components(
    equation: DiscreteEquation, spacing: jax.Array, lanes: int
) -> tuple[jax.Array, dict[str, Any]]:
    """The same. It is that of each component, and then any coupling."""
    own, (count, nt) = equation.here(), equation.space.shape
    form, linear, modes = form_of(own.terms), own.linear, layout(nt, lanes).modes
    coupling = []
    if isinstance(linear, CoupledOperator):
        linear, matrix = linear.taken_apart()
        coupling = [in_vectors(spacing * matrix, 1)]

    def rows(rates: Any) -> jax.Array:
        return jnp.broadcast_to(spacing * rates, (count, nt))

    tables = {Part.ENERGIES: jnp.pad(rows(linear.energies)[:, modes], [(0, 0), (0, len(modes))])}
    if linear.loss is not None:
        tables[Part.LOSS] = rows(linear.loss / 2)[:, modes]
    if "potential" in form:
        tables[Part.POTENTIAL] = rows(form["potential"])
    tables[Part.GAINS] = spacing * (np.eye(count) * form.get("gain", 0) + form.get("cross", 0))
    parts = sum(tables) + Part.GENERALIZED + Part.COUPLING * len(coupling)
    table = jnp.concatenate([jnp.hstack(list(tables.values())).ravel(), *coupling])
    return table, {"parts": int(parts), "components": count}


def _tables(
    equation: Autonomous, method: Method, spacing: jax.Array, lanes: int
) -> dict[Part, jax.Array]:
    """All that has a derivative, but for the pruning, in the kernel's order."""
    form, linear, nt = form_of(equation.terms), equation.linear, equation.space.size
    modes, is_split = layout(nt, lanes).modes, isinstance(method, SplittingMethod)

    def over_a_row(rates: Any) -> jax.Array:
        return jnp.broadcast_to(spacing * rates, nt)

    tables = {Part.ENERGIES: over_a_row(linear.energies)[modes]}
    if linear.loss is not None:
        tables[Part.LOSS] = over_a_row(linear.loss / 2)[modes]
    if "potential" in form:
        potential = over_a_row(form["potential"])
        tables[Part.POTENTIAL] = potential if is_split else in_vectors(potential, lanes)
    if "pump" in form:
        tables[Part.PUMP] = in_vectors(over_a_row(form["pump"]), lanes)
    if "shock" in form:
        tables[Part.SHOCK] = jnp.asarray(form["shock"])[modes]
    if "delay" in form:
        tables[Part.DELAY] = in_vectors((jnp.asarray(form["delay"])[modes] - 1) / nt, lanes)
    if "saturable" in form:
        rates, weights = form["saturable"]
        is_own = np.isin(np.arange(len(modes)), places_of(nt, lanes, False))  # and no spare place
        both = jnp.stack([over_a_row(rates), jnp.broadcast_to(weights, nt)])
        tables[Part.SATURABLE] = (both[:, modes] * is_own).ravel()
    if "twist" in form:
        tables[Part.TWIST] = in_vectors(lax.stop_gradient(form["twist"]), lanes)
    gains = jnp.full(1, form["gain"], float) if is_split else _gains_of_monomials(equation)
    return tables | {Part.GAINS: spacing * gains}


def _polynomials(equation: Interpolant, tables_of: Any, lanes: int) -> dict[Part, jax.Array]:
    """For each part that changes, its coefficients of degree 1 and above."""
    linear, form = equation.samples.linear, form_of(equation.samples.terms)
    samples = linear.energies, linear.loss, *map(form.get, ("potential", "pump", "gain"))
    parts = Part.ENERGIES, Part.LOSS, Part.POTENTIAL, Part.PUMP, Part.GAINS
    weights = to_legendre(DEGREE + 1)[1:]
    degrees = jax.vmap(lambda own: tables_of(equation.blended(own)))(weights)
    return {
        part: _padded(degrees[part]).reshape(DEGREE, -1, lanes).swapaxes(0, 1).ravel()
        for part, own in zip(parts, samples, strict=True)
        if own is not None
    }


def _padded(table: jax.Array) -> jax.Array:
    """Only the gains are shorter than that."""
    missing = max(0, GAINS_ROOM - table.shape[-1])
    return jnp.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, missing)])


def _instructions(method: SplittingMethod, equation: Autonomous) -> tuple[Any, Any, Any]:
    """The program, its constants, and where in a step each instruction begins."""
    listing, pruning = Listing(method.scheme, shared=True), method.pruning
    parts: list[Any] = [
        listing.ahead(1),
        listing.step(),
        [] if pruning is None else listing.pruning(equation.linear.loss is not None),
    ]
    parts.append(listing.ahead(-1))
    places = np.array(listing.places(list(itertools.chain(*parts))))
    if pruning is not None:
        parts[2] = jnp.where(pruning.active, np.array(parts[2], np.int32), 0)
    program = jnp.concatenate([jnp.asarray(part, np.int32) for part in parts])
    return program, np.array(listing.operands[Operation.DISPERSE], float), places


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
    joined = jnp.concatenate(gains) * form_of(equation.terms)["gain"]
    return jnp.stack([joined.real, joined.imag], axis=1).ravel()


def _polynomial(equation: Autonomous) -> Operator:
    return form_of(equation.terms).get("polynomial", Operator.of(CUBIC))
