"""The kernel's calls that go over many rows, for derivatives. sweep/sweep.h describes them."""

import abc
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ...._native.layout import layout
from ...._native.library import PULL, PUSH
from ...._support.loops import ready_for_loop
from ...schedule import Schedule
from ...terms import Terms
from ..integrator import Method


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

    def coefficients(self, terms: Terms, spacing: jax.Array) -> jax.Array:
        """All that has a derivative, as one table."""
        modes = layout(terms.nt, self.lanes).modes
        energies, gains = (
            spacing * jnp.asarray(terms.energies())[modes],
            spacing * self.gains(terms),
        )
        return jnp.concatenate([energies, pruning_rates(terms, modes), gains])


def pruning_rates(terms: Terms, modes: np.ndarray) -> jax.Array:
    return jnp.zeros(len(modes)) if terms.pruning is None else terms.pruning.rates(terms.nt)[modes]


class Sweeps(eqx.Module):
    """Rows have the shape (len(schedule.bounds), nt), and begin with the one that is given."""

    tables: tuple[jax.Array, ...]
    lanes: int = eqx.field(static=True)
    exponential: bool = eqx.field(static=True)

    def __init__(self, method: KernelMethod, terms: Terms, spacing: jax.Array) -> None:
        _, roots, twiddles = layout(terms.nt, method.lanes)
        tables = *method.program(terms), method.coefficients(terms, spacing), roots, twiddles
        self.tables = tuple(map(jnp.asarray, tables))
        self.lanes, self.exponential = method.lanes, method.exponential

    def rows(self, schedule: Schedule, first: jax.Array) -> jax.Array:
        return self.push(schedule, first, first[:0], None)

    def push(
        self, schedule: Schedule, first: jax.Array, tangent: jax.Array, slopes: jax.Array | None
    ) -> jax.Array:
        """The tangents of the rows, from those of the first and of the coefficients."""
        rows = jax.ShapeDtypeStruct((len(schedule.bounds) * len(first),), complex)
        slopes = jnp.zeros(0) if slopes is None else slopes
        return self.call(PUSH, rows, schedule, first, tangent, slopes).reshape(-1, len(first))

    def pull(
        self, schedule: Schedule, rows: jax.Array, cotangents: jax.Array, with_coefficients: bool
    ) -> tuple[jax.Array, jax.Array]:
        """The cotangents of the first row and of the coefficients, which is empty if not wanted."""
        first = jax.ShapeDtypeStruct(rows.shape[1:], complex)
        gradient = jax.ShapeDtypeStruct((with_coefficients * len(self.tables[2]),), float)
        return self.call(PULL, (first, gradient), schedule, rows.ravel(), cotangents.ravel())

    def call(
        self, target: str, results: Any, schedule: Schedule, *operands: jax.Array, **settings: Any
    ) -> Any:
        operands = *self.tables, *schedule, *operands
        outputs = jax.ffi.ffi_call(target, results, vmap_method="expand_dims")(
            *operands, lanes=np.int64(self.lanes), exponential=self.exponential, **settings
        )
        return ready_for_loop(outputs, operands)
