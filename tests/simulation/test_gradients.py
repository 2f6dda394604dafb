import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_derivatives, finite_differences, quick_only

import jaxnlse as nl

POINT = [0.1, 0.05, 6.0, 0.8, 2.0, 0.1]


def loss(parameters, scheme, substeps=7, nx=4, **options):
    real, imaginary, period, length, prune, bump = parameters
    box = nl.Box((0, length), period, nt=64, nx=nx, n_periods=2)
    psi0 = nl.cosine_wave(box, [real + 1j * imaginary]) + bump * np.sin(np.pi * np.arange(64) / 32)
    options = {"check": False} | options
    psi = nl.solve(psi0, box, substeps=substeps, scheme=scheme, prune=prune, **options).psi
    return jnp.sum((psi[1:, 20] ** 3).imag) + psi[-1, 3].real


@pytest.mark.filterwarnings("ignore::jaxnlse.StepWarning")
@pytest.mark.parametrize("scheme", quick_only(["T4A_TJ", "T2B", "T4A_CMP"], "T4A_TJ"))
def test_every_continuous_argument(scheme):
    assert_derivatives(lambda point: loss(point, scheme, check=scheme == "T2B"), POINT)


@pytest.mark.thorough
@pytest.mark.parametrize(("substeps", "nx"), [(211, 2), (1, 212)])
def test_prime_step_counts(substeps, nx):
    assert_derivatives(lambda point: loss(point, "T2A", substeps, nx, backend="jax"), POINT, 1e-6)


@pytest.mark.thorough
def test_hessian():
    def function(point):
        return loss(point, "T2A", 53, 2)

    expected = finite_differences(jax.jit(jax.grad(function)), POINT)
    found = jax.jit(jax.hessian(function))(np.array(POINT))
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6)


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["T2A", "T4B_CMP"])
def test_exact_zeros_in_the_field_and_its_modes(scheme):
    box = nl.Box((0, 1), 3, nt=16, nx=3, n_periods=2)

    def real_part(height, prune):
        rows = nl.observe(jnp.mean, jnp.full(16, height), box, dx=0.01, scheme=scheme, prune=prune)
        return rows[-1].real

    slopes = jax.jit(jax.grad(real_part, (0, 1)))
    for amplitude in (0.0, 1.0):
        square = amplitude**2  # a plane wave is A·exp(iA²x)
        expected = [np.cos(square) - 2 * square * np.sin(square), 0]
        np.testing.assert_allclose(slopes(amplitude, 5.0), expected, atol=1e-7)


@pytest.mark.thorough
@pytest.mark.parametrize("backend", ["auto", "jax"])
@pytest.mark.parametrize(("substeps", "nx"), [(99991, 2), (1, 99992), (1000, 101)])
def test_a_long_gradient_needs_little_memory(substeps, nx, backend):
    """Keeping even one row a step would take 1.6 GB. Nothing is run: XLA states its buffers."""
    box = nl.Box((0, 10), 20, nt=1024, nx=nx)

    def last(psi0):
        options = {"substeps": substeps, "backend": backend}
        return nl.observe(lambda row: row[0].real, psi0, box, **options)[-1]

    compiled = jax.jit(jax.grad(last)).lower(np.ones(1024, complex)).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 150e6


@pytest.mark.thorough
def test_a_batchs_gradient_does_not_keep_every_row():
    def total(psi0):
        return nl.observe(lambda row: row[0].real, psi0, nl.Box((0, 9), 20, nt=1024)).sum()

    compiled = jax.jit(jax.grad(total)).lower(np.ones((100, 1024), complex)).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 100 * 501 * 1024 * 16 / 2


@pytest.mark.thorough
def test_in_pure_jax_a_gradient_with_rtol_reserves_few_fields():
    box = nl.Box((0, 1), 12, nt=(256, 256), nx=2)
    psi0 = np.exp(-sum(t**2 for t in box.t)) + 0j

    def peak(psi0):
        return abs(nl.solve(psi0, box, backend="jax").psi[-1]).max()

    compiled = jax.jit(jax.grad(peak)).lower(psi0).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 150 * psi0.nbytes


@pytest.mark.thorough
def test_a_plain_gradient_in_an_input_on_a_chosen_device():
    box = nl.Box((0, 0.1), 5, nt=32, nx=2)
    psi0 = jax.device_put(1 + 0.1 * np.cos(2 * np.pi * box.t / 5), jax.devices()[-1])
    norm = jax.grad(lambda psi0: (abs(nl.solve(psi0, box, check=False).psi[-1]) ** 2).sum())
    np.testing.assert_allclose(norm(psi0), 2 * psi0, rtol=1e-9)


PLAIN_GRADIENT = """
import jax, numpy as np
import jaxnlse as nl
def note(event, _, fun_name="", **__):
    if event.endswith("backend_compile_duration") and "_with_" in fun_name:
        print(fun_name)
jax.monitoring.register_event_duration_secs_listener(note)
box = nl.Box((0, 1), 40, nt=256, nx=2)
slope = jax.grad(lambda height: (abs(nl.solve(height / np.cosh(box.t), box).psi[-1]) ** 2).sum())
assert np.isclose(slope(1.2), 2 * 1.2 * 2 * 256 / 40)
"""


@pytest.mark.thorough
@pytest.mark.skipif(jax.__version_info__ < (0, 10, 2), reason="nothing is kept on disk before it")
def test_the_next_process_finds_both_programs_of_a_plain_gradient(tmp_path):
    settings = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    command = [sys.executable, "-c", PLAIN_GRADIENT]
    compiled = [subprocess.check_output(command, env=settings).split() for _ in range(2)]
    assert list(map(len, compiled)) == [2, 0]
