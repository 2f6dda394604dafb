"""The kernel's calls that go over many rows, for derivatives. sweep/sweep.h describes them."""

import abc
import enum
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._native.layout import in_vectors, layout
from ..._native.library import PULL, PUSH
from ..._tracing.loops import ready_for_loop
from ..._tracing.promotion import promotes_like_numpy
from ..methods.integrator import Method
from ..schedule import Schedule
from ..terms.terms import Terms


class Part(enum.IntFlag):
    """What a pass has beyond a one-step method for an integrable equation.

    The same numbers as in sweep.h."""

    GENERALIZED = 1
    LOSS = 2
    POTENTIAL = 4
    PUMP = 8
    SHOCK = 16
    DELAY = 32
    ADAMS = 128


class KernelMethod(Method):
    """A method whose steps and first derivatives the kernel takes."""

    lanes: eqx.AbstractVar[int]
    exponential: eqx.AbstractClassVar[bool]

    @abc.abstractmethod
    def program(self, terms: Terms) -> tuple[Any, Any]:
        """A sweep's `program` and `constants`."""

    @abc.abstractmethod
    def gains(self, terms: Terms) -> jax.Array:
        """The weights of the nonlinear part, over a unit of x."""

    def parts(self, terms: Terms) -> int:
        optional = list(terms.coefficients()._asdict().items())[2:]
        present = sum(Part[name.upper()] for name, own in optional if own is not None)
        return terms.traits.generalized + present

    @promotes_like_numpy
    def coefficients(self, terms: Terms, spacing: jax.Array) -> jax.Array:
        """All that has a derivative, as one table."""
        modes, own = layout(terms.nt, self.lanes).modes, terms.coefficients()

        def over_a_row(rates: Any) -> jax.Array:
            return jnp.broadcast_to(spacing * rates, terms.nt)

        tables = [over_a_row(own.dispersion)[modes], pruning_rates(terms, modes)]
        if own.loss is not None:
            tables.append(over_a_row(own.loss / 2)[modes])
        in_t = (rates for rates in (own.potential, own.pump) if rates is not None)
        tables += [in_vectors(over_a_row(rates), self.lanes) for rates in in_t]
        if own.shock is not None:
            tables.append(jnp.asarray(own.shock)[modes])
        if own.delay is not None:
            tables.append(in_vectors((jnp.asarray(own.delay)[modes] - 1) / terms.nt, self.lanes))
        return jnp.concatenate([*tables, spacing * self.gains(terms)])


def pruning_rates(terms: Terms, modes: np.ndarray) -> jax.Array:
    return jnp.zeros(len(modes)) if terms.pruning is None else terms.pruning.rates(terms.nt)[modes]


class Passes(eqx.Module):
    """Rows have the shape (len(schedule.bounds), nt), and begin with the one that is given."""

    tables: tuple[jax.Array, ...]
    lanes: int = eqx.field(static=True)
    exponential: bool = eqx.field(static=True)
    parts: int = eqx.field(static=True)

    def __init__(self, method: KernelMethod, terms: Terms, spacing: jax.Array) -> None:
        _, roots, twiddles = layout(terms.nt, method.lanes)
        tables = *method.program(terms), method.coefficients(terms, spacing), roots, twiddles
        self.tables = tuple(map(jnp.asarray, tables))
        self.lanes, self.exponential, self.parts = (
            method.lanes,
            method.exponential,
            method.parts(terms),
        )

    def rows(self, schedule: Schedule, first: jax.Array) -> jax.Array:
        return self.jvp(schedule, first, first[:0], None)

    def jvp(
        self, schedule: Schedule, first: jax.Array, tangent: jax.Array, slopes: jax.Array | None
    ) -> jax.Array:
        """The tangents of the rows, from those of the first and of the coefficients."""
        rows = jax.ShapeDtypeStruct((len(schedule.bounds) * len(first),), complex)
        slopes = jnp.zeros(0) if slopes is None else slopes
        return self.call(PUSH, rows, schedule, first, tangent, slopes).reshape(-1, len(first))

    def vjp(
        self, schedule: Schedule, rows: jax.Array, cotangents: jax.Array, with_coefficients: bool
    ) -> tuple[jax.Array, jax.Array]:
        """The cotangents of the first row and of the coefficients, which is empty if not wanted."""
        first = jax.ShapeDtypeStruct(rows.shape[1:], complex)
        gradient = jax.ShapeDtypeStruct((with_coefficients * len(self.tables[2]),), float)
        return self.call(PULL, (first, gradient), schedule, rows.ravel(), cotangents.ravel())

    def call(
        self,
        target: str,
        results: Any,
        schedule: Schedule,
        *operands: jax.Array,
        reusing: int | None = None,
        **settings: Any,
    ) -> Any:
        """`reusing` is a result that is written over the last operand."""
        operands = *self.tables, *schedule, *operands
        aliases = {} if reusing is None else {len(operands) - 1: reusing}
        settings |= {"lanes": np.int64(self.lanes), "parts": np.int64(self.parts)}
        outputs = jax.ffi.ffi_call(
            target, results, vmap_method="expand_dims", input_output_aliases=aliases
        )(*operands, exponential=self.exponential, **settings)
        return ready_for_loop(outputs, operands)
