"""A method's steps in the kernel. Each call has a plain twin, for a program that leaves the CPU."""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._native.stepping.binding import Kernel, Kind, Results, Schedule, Task
from ..._tracing.primitives.native_call import native_call
from ..methods.adams import History, SelfMeasuring
from ..methods.integrator import Integrator, Worst
from ..methods.method import Method
from .tables import kernel_for


def native_integrator(
    equation: DiscreteEquation, method: Method, dx: jax.Array, lanes: int
) -> Integrator:
    kernel = kernel_for(equation, method, dx, lanes)
    if kernel.kind == Kind.ADAMS:
        return NativeAdams(equation, dx, kernel, method)
    tables = None
    if kernel.table_size:
        like = jax.ShapeDtypeStruct((kernel.table_size,), float)
        tables = native_call(_no_tables, _tabulate, like, kernel)
    return NativeIntegrator(equation, dx, kernel, method, tables)


class OnKernel(Integrator):
    """A step is one of the kernel's rows."""

    kernel: Kernel
    method: Method

    def after(self, steps: Any) -> Self:
        return dataclasses.replace(super().after(steps), kernel=self.kernel.after(steps))

    def plain_twin(self) -> Any:
        return self.method.integrator(self.equation, self.dx)


class NativeIntegrator(OnKernel):
    """For a one-step method. The state is the field."""

    tables: jax.Array | None  # a splitting's are made once, for all members and rows

    def enter(self, psi: jax.Array) -> jax.Array:
        return psi

    def leave(self, state: jax.Array) -> jax.Array:
        return state

    def repeat(self, state: jax.Array, steps: Any) -> tuple[jax.Array, Worst]:
        like = state, state, np.zeros(2)
        last, worst, notes = native_call(_repeat_plainly, _repeat, like, self, state, steps)
        return last, Worst(worst, notes[0], notes[1].astype(int))

    def advance(self, psi: jax.Array, steps: Any) -> jax.Array:
        if not self.kernel.axes:
            return super().advance(psi, steps)
        return native_call(_advance_plainly, _advance, psi, self, psi, steps)


class NativeAdams(SelfMeasuring, OnKernel):
    """Its memory is the kernel's own tables, so that a block's weights are made only once."""

    def enter(self, psi: jax.Array) -> History:
        return self.history(psi, jnp.zeros(self.kernel.table_size))

    def leave(self, state: History) -> jax.Array:
        return state.field

    def taken(self, state: History, steps: Any) -> History:
        like = state.field, state.memory, np.zeros(())
        known = state.field, state.memory, state.steps
        last, memory, corrections = native_call(_go_on_plainly, _go_on, like, self, *known, steps)
        return History(
            last, state.steps + steps, state.corrections + corrections, memory, state.latest
        )


def _tabulate(kernel: Kernel) -> jax.Array:
    lengths = Results(numbers=kernel.table_size)
    return kernel.call(Task.TABULATE, Schedule.between(0, 0), lengths).numbers


def _no_tables(kernel: Kernel) -> jax.Array:
    return jnp.zeros(kernel.table_size)


def _repeat(own: NativeIntegrator, psi: jax.Array, steps: Any) -> Any:
    schedule, lengths = Schedule.between(0, steps), Results(psi.size, psi.size, 2)
    found = own.kernel.call(Task.ADVANCE, schedule, lengths, psi, table=own.tables)
    return found.result.reshape(psi.shape), found.worst.reshape(psi.shape), found.numbers


def _repeat_plainly(own: NativeIntegrator, psi: jax.Array, steps: Any) -> Any:
    pure = own.plain_twin()
    last, worst = pure.repeat(pure.enter(psi), steps)
    return (
        pure.after(steps).leave(last),
        pure.after(worst.step).leave(worst.state),
        jnp.array([worst.indicator, worst.step], float),
    )


def _advance(own: NativeIntegrator, psi: jax.Array, steps: Any) -> jax.Array:
    """With no room for a worst field, the kernel looks for none."""
    found = own.kernel.call(Task.ADVANCE, Schedule.between(0, steps), Results(psi.size), psi)
    return found.result.reshape(psi.shape)


def _advance_plainly(own: NativeIntegrator, psi: jax.Array, steps: Any) -> jax.Array:
    return own.plain_twin().advance(psi, steps)


def _go_on(own: NativeAdams, psi: jax.Array, memory: jax.Array, done: Any, steps: Any) -> Any:
    schedule, lengths = Schedule.between(done, done + steps), Results(psi.size, 0, 1, memory.size)
    last, _, corrections, memory = own.kernel.call(
        Task.ADVANCE, schedule, lengths, psi, table=memory
    )
    return last, memory, corrections[0]


def _go_on_plainly(
    own: NativeAdams, psi: jax.Array, memory: jax.Array, done: Any, steps: Any
) -> Any:
    """The past is kept at the start of the kernel's memory, as real and then imaginary parts."""
    pure = own.plain_twin()
    fresh = pure.enter(psi)
    past = jax.lax.complex(*memory[: 2 * fresh.memory.size].reshape(2, *fresh.memory.shape))
    end = pure.taken(fresh._replace(steps=done, memory=past), steps)
    kept = jnp.stack([end.memory.real, end.memory.imag]).ravel()
    return pure.after(steps).leave(end), memory.at[: kept.size].set(kept), end.corrections
