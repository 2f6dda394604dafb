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
from jaxnlse._native.stepping.binding import Schedule, Task, Walker
from jaxnlse._simulation.derivatives.passes import kernel_of

pytestmark = ON_THE_KERNEL
BOX = nl.Box((0, 0.2), 20, nt=64, nx=3)


def _tasks(kernel):
    """Each with what is wanted of it, and what it is given."""
    row, rows = noise(64), noise(128)
    if kernel.walker == Walker.ADAMS:
        history = np.zeros(kernel.like("history").shape)
        yield Task.ADVANCE, ["last", "history", "corrections"], {"first": row, "history": history}
    else:
        flows = np.zeros(kernel.like("flows").shape) if "program" in kernel.tables else None
        yield Task.ADVANCE, ["last", "worst", "notes"], {"first": row, "flows": flows}
    slopes = np.zeros_like(kernel.coefficients)
    yield Task.JVP, ["tangents"], {"first": row, "first_tangent": row, "slopes": slopes}
    yield Task.VJP, ["first_cotangent", "gradient"], {"rows": rows, "cotangents": rows}


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["T4A_CMP", nl.Equation(0.02), "ADAMS8"], ids=str)
def test_wrong_buffers_give_an_xla_error(scheme):
    stepping = (fibre_stepping if scheme == "ADAMS8" else kernel_stepping)(64, scheme)
    kernel = jax.tree.map(np.asarray, jax.jit(kernel_of)(stepping))
    schedule = Schedule(np.ones(1), np.array([2]), np.array([0, 2]))
    is_split, tables = "program" in kernel.tables, kernel.tables
    words, numbers = ("program", "constants") if is_split else ("monomials", "frequencies")
    wrong = [{words: table} for table in (tables[words][:-1], tables[words] + 100, -tables[words])]
    wrong += [{name: tables[name][:-1]} for name in (numbers, "coefficients")]
    wrong += [{"coefficients": np.float32(kernel.coefficients)}, {"mirrors": np.int32([0])}]
    changes = [{"tables": tables | table} for table in wrong]
    changes += [{"walker": 5}, {"stride": 0}, {"parts": kernel.parts ^ 2}, {"changing": 1}]
    changes += [{"components": (2,)}]
    kernels = [dataclasses.replace(kernel, **change) for change in changes]
    schedules = [schedule._replace(bounds=np.array(pair)) for pair in ([0, 3], [2, 0], [-1, 2])]
    for task, wanted, given in _tasks(kernel):
        assert np.isfinite(kernel.call(task, schedule, *wanted, **given)[0]).all()
        name, field = next(iter(given.items()))
        calls = [(other, schedule, wanted, given) for other in kernels]
        calls += [(kernel, other, wanted, given) for other in schedules]
        calls += [(kernel, schedule, [*wanted[1:], "last_tangent"], given)]
        calls += [(kernel, schedule, wanted, given | {name: other}) for other in (field[1:], None)]
        for other, steps, outputs, inputs in calls:
            with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="INVALID_ARGUMENT"):
                jax.block_until_ready(other.call(task, steps, *outputs, **inputs))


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


def test_without_jit_a_transformed_call_on_a_gpu_leaves_the_kernel_alone(monkeypatch):
    def soliton(nu):
        return nl.darboux_at([nu * 1j], 0.0, 0.3).real

    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(jax.ffi, "ffi_call", None)
    nus = np.array([0.5, 0.7])
    for function in (soliton, jax.checkpoint(soliton)):
        assert distance(jax.vmap(function)(nus), 2 * nus / np.cosh(0.6 * nus)) < 1e-13


def test_a_plain_call_goes_by_where_its_data_lies(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    on_the_cpu = jax.device_put(np.ones(64, complex), jax.devices("cpu")[0])
    assert library.lanes_for("auto", on_the_cpu) == library.lanes()
    assert library.lanes_for("auto", np.ones(64)) is None
    with pytest.raises(ValueError, match="the data is on the gpu"):
        nl.solve(np.ones(64), BOX, backend="native")
