"""The call into the kernel: what it refuses, and where a program must do without it."""

import dataclasses
import re

import jax
import jax.export
import numpy as np
import pytest
from helpers import distance, thorough
from kernel_tools import (
    DRIVEN,
    ON_THE_KERNEL,
    TRAPPED,
    fibre_stepping,
    kernel_stepping,
    noise,
)

import jaxnlse as nl
from jaxnlse._native import library
from jaxnlse._native.stepping.binding import Results, Schedule, Task
from jaxnlse._simulation.derivatives.passes import kernel_of

pytestmark = ON_THE_KERNEL
BOX = nl.Box((0, 0.2), 20, nt=64, nx=3)


def _tasks(kernel):
    row, rows, coefficients = noise(64), noise(128), len(kernel.coefficients)
    table = np.zeros(kernel.table_size)
    if kernel.substeps:
        yield Task.ADVANCE, Results(64, 0, 1, len(table)), [row, None, table]
    else:
        yield Task.ADVANCE, Results(64, 64, 2), [row, None, table]
    yield Task.JVP, Results(128), [row, row, np.zeros(coefficients)]
    yield Task.VJP, Results(64, numbers=coefficients), [rows, rows, None]


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["T4A_CMP", nl.Equation(0.02), "ADAMS8"], ids=str)
def test_wrong_buffers_give_an_xla_error(scheme):
    stepping = (fibre_stepping if scheme == "ADAMS8" else kernel_stepping)(64, scheme)
    kernel = jax.tree.map(np.asarray, jax.jit(kernel_of)(stepping))
    schedule = Schedule(np.ones(1), np.array([2]), np.array([0, 2]))
    program = kernel.program
    changes = [{"program": own} for own in (program[:-1], program + 100, -program)]
    changes += [{"constants": kernel.constants[:-1]}, {"coefficients": kernel.coefficients[:-1]}]
    changes += [{"coefficients": np.float32(kernel.coefficients)}, {"program": program[None]}]
    changes += [{"kind": 3}, {"stride": 0}, {"parts": kernel.parts ^ 2}, {"changing": 1}]
    schedules = [schedule._replace(bounds=np.array(own)) for own in ([0, 3], [2, 0], [-1, 2])]
    for task, lengths, inputs in _tasks(kernel):
        assert np.isfinite(kernel.call(task, schedule, lengths, *inputs).result).all()
        calls = [(dataclasses.replace(kernel, **own), schedule, lengths, inputs) for own in changes]
        calls += [(kernel, own, lengths, inputs) for own in schedules]
        calls += [(kernel, schedule, lengths._replace(result=63), inputs)]
        calls += [(kernel, schedule, lengths, [inputs[0][1:], *inputs[1:]])]
        for own, steps, sizes, buffers in calls:
            with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="INVALID_ARGUMENT"):
                jax.block_until_ready(own.call(task, steps, sizes, *buffers))


def _run(**options):
    return lambda psi0: abs(nl.solve(psi0, BOX, check=False, **options).psi[-1, 30])


@pytest.mark.parametrize(
    "function",
    [
        _run(dx=0.05),
        thorough(jax.grad(_run(dx=0.05, equation=TRAPPED, scheme="T4B_TJ"))),
        thorough(jax.jacfwd(_run(equation=nl.Equation(0.02), rtol=1e-6))),
        thorough(_run(equation=DRIVEN)),
        thorough(lambda psi0: nl.darboux_at([psi0[32] * 1j], 0.3, BOX.t, check=False)),
    ],
)
def test_the_kernel_is_chosen_when_a_program_is_lowered(function, monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    psi0, jitted = 1 / np.cosh(BOX.t), jax.jit(function)
    assert "jaxnlse_" in jitted.lower(psi0).as_text()
    for_a_gpu = jax.export.export(jitted, platforms=["cuda"])(psi0).mlir_module()
    assert not re.search("custom_call @jaxnlse", for_a_gpu)
    # An exported program has the same plain twins, and can run here.
    assert distance(jax.export.export(jitted)(psi0).call(psi0), jitted(psi0)) < 1e-10


def test_a_plain_call_goes_by_where_its_data_lies(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    on_the_cpu = jax.device_put(np.ones(64, complex), jax.devices("cpu")[0])
    assert library.lanes_for("auto", on_the_cpu) == library.lanes()
    assert library.lanes_for("auto", np.ones(64)) is None
    with pytest.raises(ValueError, match="the data is on the gpu"):
        nl.solve(np.ones(64), BOX, backend="native")
