"""An equation and a method, as the kernel's tables."""

import functools
import itertools
from collections.abc import Callable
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
from ..._native.layout import Line, in_vectors
from ..._native.stepping.binding import DEGREE, GAINS_ROOM, Kernel, Part, Walker
from ..._support.aliases import Array
from ..._support.numerics.quadrature import to_legendre
from ..methods.method import Method
from ..methods.splitting import SplittingMethod
from .availability import walker_for
from .forms import form_of, formula_of
from .grid_tables import of_a_grid
from .instructions import Listing, Operation

Parts = dict[Part, Array]


def kernel_for(
    equation: DiscreteEquation, method: Method, spacing: jax.Array, lanes: int
) -> Kernel:
    """With rows that lie `spacing` apart. `Coefficients` in pass.h reads the table of those."""
    mean, space, walker = equation.mean(), equation.space, walker_for(equation, method)
    boundaries = tuple(axis.kind for axis in space.axes)
    line = Line(space.size, lanes, boundaries[0])
    if walker == Walker.GRID:
        coefficients, parts, changing = of_a_grid(equation, spacing, lanes)
    elif walker == Walker.COUPLED:
        coefficients, parts, changing = _of_components(mean, spacing, line)
    else:
        coefficients, parts, changing = _of_one_field(equation, method, spacing, line)

    if isinstance(method, SplittingMethod):
        tables, places = _of_a_splitting(method, mean)
    else:
        tables, places = _of_an_exponential(method, mean, line), np.zeros(0)
    if isinstance(equation, Interpolant):
        shares = lax.stop_gradient(jnp.array([equation.x, spacing]) / equation.length)
        tables["window"] = jnp.concatenate([shares, places])
    settings = int(parts), int(changing), method.stride(equation)
    tables["coefficients"] = coefficients
    return Kernel(tables, walker, lanes, space.grid, boundaries, space.components, *settings)


def _of_one_field(
    equation: DiscreteEquation, method: Method, spacing: jax.Array, line: Line
) -> tuple[jax.Array, int, int]:
    """The table of coefficients, its parts, and those of them that change along x."""
    tables_of = functools.partial(_tables, method=method, spacing=spacing, line=line)
    mean, space = equation.mean(), equation.space
    tables, polynomials = tables_of(mean), {}
    if isinstance(equation, Interpolant):
        tables[Part.GAINS] = _padded(tables[Part.GAINS])
        polynomials = _polynomials(equation, tables_of, line.lanes)
    energies, *others = *tables.values(), *polynomials.values()
    rates = jnp.zeros(space.size) if method.pruning is None else method.pruning.rates(space)
    table = jnp.concatenate(
        [energies, rates[line.modes], *others, formula_of(form_of(mean.terms))[1]]
    )
    return table, sum(tables) + Part.GENERALIZED * (not equation.is_integrable), sum(polynomials)


def _of_components(
    equation: Autonomous, spacing: jax.Array, line: Line
) -> tuple[jax.Array, int, int]:
    """As `_of_one_field`. The table is that of each component, and then any coupling."""
    form, linear, modes = form_of(equation.terms), equation.linear, line.modes
    coupling, (count, nt) = [], equation.space.shape
    if isinstance(linear, CoupledOperator):
        linear, matrix = linear.taken_apart()
        coupling = [in_vectors(spacing * matrix, 1)]

    def rows(rates: Array) -> jax.Array:
        return jnp.broadcast_to(spacing * rates, (count, nt))

    tables = {Part.ENERGIES: jnp.pad(rows(linear.energies)[:, modes], [(0, 0), (0, len(modes))])}
    if linear.loss is not None:
        tables[Part.LOSS] = rows(linear.loss / 2)[:, modes]
    if "potential" in form:
        tables[Part.POTENTIAL] = line.folded(rows(form["potential"]))
    tables[Part.GAINS] = spacing * (np.eye(count) * form.get("gain", 0) + form.get("cross", 0))
    table = jnp.concatenate([jnp.hstack(list(tables.values())).ravel(), *coupling])
    return table, sum(tables) + Part.GENERALIZED + Part.COUPLING * len(coupling), 0


def _tables(equation: Autonomous, method: Method, spacing: jax.Array, line: Line) -> Parts:
    """All that has a derivative, but for the pruning, in the kernel's order."""
    form, linear, (nt, lanes, _) = form_of(equation.terms), equation.linear, line
    modes, is_split = line.modes, isinstance(method, SplittingMethod)

    def over_a_row(rates: Array) -> jax.Array:
        return jnp.broadcast_to(spacing * rates, nt)

    tables: Parts = {Part.ENERGIES: over_a_row(linear.energies)[modes]}
    if linear.loss is not None:
        tables[Part.LOSS] = over_a_row(linear.loss / 2)[modes]
    if "potential" in form:
        potential = line.folded(over_a_row(form["potential"]))
        tables[Part.POTENTIAL] = potential if is_split else in_vectors(potential, lanes)
    if "pump" in form:
        tables[Part.PUMP] = in_vectors(line.folded(over_a_row(form["pump"]), is_field=True), lanes)
    if "shock" in form:
        tables[Part.SHOCK] = jnp.asarray(form["shock"])[modes]
    if "delay" in form:
        tables[Part.DELAY] = in_vectors((jnp.asarray(form["delay"])[modes] - 1) / nt, lanes)
    if "saturable" in form:
        rates, weights = form["saturable"]
        is_no_spare = np.isin(np.arange(len(modes)), np.unique(modes, return_index=True)[1])
        both = jnp.stack([over_a_row(rates), jnp.broadcast_to(weights, nt)])
        tables[Part.SATURABLE] = (both[:, modes] * is_no_spare).ravel()
    if "twist" in form:
        tables[Part.TWIST] = in_vectors(lax.stop_gradient(form["twist"]), lanes)
    gains = jnp.full(1, form["gain"], float) if is_split else _gains_of_monomials(equation)
    return tables | {Part.GAINS: spacing * gains}


def _polynomials(
    equation: Interpolant, tables_of: Callable[[Autonomous], Parts], lanes: int
) -> Parts:
    """For each part that changes, its coefficients of degree 1 and above."""
    linear, form = equation.samples.linear, form_of(equation.samples.terms)
    sampled = linear.energies, linear.loss, *map(form.get, ("potential", "pump", "gain"))
    parts = Part.ENERGIES, Part.LOSS, Part.POTENTIAL, Part.PUMP, Part.GAINS
    degrees = jax.vmap(lambda weights: tables_of(equation.blended(weights)))(
        to_legendre(DEGREE + 1)[1:]
    )
    return {
        part: _padded(degrees[part]).reshape(DEGREE, -1, lanes).swapaxes(0, 1).ravel()
        for part, samples in zip(parts, sampled, strict=True)
        if samples is not None
    }


def _padded(table: Array) -> jax.Array:
    """To the room of the gains. No other table is shorter."""
    missing = max(0, GAINS_ROOM - table.shape[-1])
    return jnp.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, missing)])


def _of_a_splitting(
    method: SplittingMethod, equation: Autonomous
) -> tuple[dict[str, Array], np.ndarray]:
    """The buffers that only a splitting has, and where in a step each instruction begins."""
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
    constants = jnp.array(np.array(listing.operands[Operation.DISPERSE], float))
    words = formula_of(form_of(equation.at_points().terms))[0]
    return words | {"program": program, "constants": constants}, places


def _of_an_exponential(method: Method, equation: Autonomous, line: Line) -> dict[str, Array]:
    """The buffers that only an exponential method has."""
    words = []
    for _, monomials in _polynomial(equation).nonlinear_terms():
        for factors, _ in monomials:
            words += [len(factors), *(2 * order + conjugated for order, conjugated in factors)]
    # Only derivatives in t need the frequencies, and the kernel takes none between walls.
    periods = equation.space.periods if equation.space.is_periodic else np.zeros(line.nt)
    return {
        "monomials": jnp.asarray(np.array(words, np.int32)),
        "frequencies": jnp.asarray((periods / line.nt)[line.modes]),
        "substeps": jnp.asarray(getattr(method, "substeps", 0)).astype(int),
        "prunes": jnp.asarray(method.pruning is not None and method.pruning.active).astype(int),
    }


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
