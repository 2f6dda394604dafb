"""A method's steps in the kernel. Each call has a plain twin, for a program that leaves the CPU."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._native.stepping.binding import Kernel, Schedule, Task, Walker
from ..._support.aliases import Array
from ..._tracing.primitives.native_call import native_call
from ..methods.adams import History, SelfMeasuring
from ..methods.integrator import Integrator, Worst
from ..methods.method import Method
from .tables import kernel_for

Steps = Array | int


def native_integrator(
    equation: DiscreteEquation, method: Method, dx: jax.Array, lanes: int
) -> Integrator:
    kernel = kernel_for(equation, method, dx, lanes)
    if kernel.walker == Walker.ADAMS:
        return NativeAdams(equation, dx, kernel, method)
    flows = None
    if kernel.walker in (Walker.SPLITTING, Walker.COUPLED):
        flows = native_call(_no_flows, _tabulate, kernel.like("flows"), kernel)
    return NativeIntegrator(equation, dx, kernel, method, flows)


class OnKernel(Integrator):
    """A step is one of the kernel's rows."""

    kernel: Kernel
    method: Method

    def after(self, steps: Steps) -> Self:
        return dataclasses.replace(super().after(steps), kernel=self.kernel.after(steps))

    def plain_twin(self) -> Any:
        return self.method.integrator(self.equation, self.dx)


class NativeIntegrator(OnKernel):
    """For a one-step method. The state is the field."""

    flows: jax.Array | None  # a splitting's tables are made once, for all members and rows

    def enter(self, psi: jax.Array) -> jax.Array:
        return psi

    def leave(self, state: jax.Array) -> jax.Array:
        return state

    def repeat(self, state: jax.Array, steps: Steps) -> tuple[jax.Array, Worst]:
        like = state, state, np.zeros(2)
        last, worst, notes = native_call(_repeat_plainly, _repeat, like, self, state, steps)
        return last, Worst(worst, notes[0], notes[1].astype(int))

    def advance(self, psi: jax.Array, steps: Steps) -> jax.Array:
        if self.kernel.walker != Walker.GRID:
            return super().advance(psi, steps)
        return native_call(_advance_plainly, _advance, psi, self, psi, steps)


class NativeAdams(SelfMeasuring, OnKernel):
    """Its memory is the kernel's own tables, so that a block's weights are made only once."""

    def enter(self, psi: jax.Array) -> History:
        return self.history(psi, jnp.zeros(self.kernel.like("history").shape))

    def leave(self, state: History) -> jax.Array:
        return state.field

    def taken(self, state: History, steps: Steps) -> History:
        like = state.field, state.memory, np.zeros(())
        known = state.field, state.memory, state.steps
        last, memory, corrections = native_call(_go_on_plainly, _go_on, like, self, *known, steps)
        return History(
            last, state.steps + steps, state.corrections + corrections, memory, state.latest
        )


def _tabulate(kernel: Kernel) -> jax.Array:
    return kernel.call(Task.TABULATE, Schedule.between(0, 0), "flows")[0]


def _no_flows(kernel: Kernel) -> jax.Array:
    return jnp.zeros(kernel.like("flows").shape)


def _repeat(native: NativeIntegrator, psi: jax.Array, steps: Steps) -> list[jax.Array]:
    wanted, schedule = ("last", "worst", "notes"), Schedule.between(0, steps)
    return native.kernel.call(Task.ADVANCE, schedule, *wanted, first=psi, flows=native.flows)


def _repeat_plainly(native: NativeIntegrator, psi: jax.Array, steps: Steps) -> Sequence[jax.Array]:
    pure = native.plain_twin()
    last, worst = pure.repeat(pure.enter(psi), steps)
    return (
        pure.after(steps).leave(last),
        pure.after(worst.step).leave(worst.state),
        jnp.array([worst.indicator, worst.step], float),
    )


def _advance(native: NativeIntegrator, psi: jax.Array, steps: Steps) -> jax.Array:
    """Asked for no worst field, the kernel looks for none."""
    return native.kernel.call(Task.ADVANCE, Schedule.between(0, steps), "last", first=psi)[0]


def _advance_plainly(native: NativeIntegrator, psi: jax.Array, steps: Steps) -> jax.Array:
    return native.plain_twin().advance(psi, steps)


def _go_on(
    native: NativeAdams, psi: jax.Array, memory: jax.Array, done: Steps, steps: Steps
) -> Sequence[jax.Array]:
    wanted, schedule = ("last", "history", "corrections"), Schedule.between(done, done + steps)
    return native.kernel.call(Task.ADVANCE, schedule, *wanted, first=psi, history=memory)


def _go_on_plainly(
    native: NativeAdams, psi: jax.Array, memory: jax.Array, done: Steps, steps: Steps
) -> Sequence[jax.Array]:
    """The past is kept at the start of the kernel's memory, as real and then imaginary parts."""
    pure = native.plain_twin()
    fresh = pure.enter(psi)
    past = jax.lax.complex(*memory[: 2 * fresh.memory.size].reshape(2, *fresh.memory.shape))
    end = pure.taken(fresh._replace(steps=done, memory=past), steps)
    kept = jnp.stack([end.memory.real, end.memory.imag]).ravel()
    return pure.after(steps).leave(end), memory.at[: kept.size].set(kept), end.corrections
