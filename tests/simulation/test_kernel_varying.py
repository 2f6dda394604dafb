"""The kernel with coefficients that change along x, against pure JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance
from kernel_tools import ON_THE_KERNEL, each_instruction_set

import jaxnlse as nl
from jaxnlse._simulation.derivatives import block_passes, rows

pytestmark = ON_THE_KERNEL
POINT = np.array([0.5, 0.5, 0.37, 3, 1, 1.1, 1])


def loss(point, backend, driven, nx=3, observed=False, **options):
    """Every part changes, and it jumps between two rows."""
    ripple, g, place, speed, damping, height, length = point

    def equation(x):
        parts = {"loss": damping * jnp.sin(2 * x)}
        if driven:
            parts = {
                "loss": lambda omega: damping * (1 + x) * omega**2 / 9,
                "pump": lambda t: jnp.cos(t + x),
            }
        return nl.Generalized(
            dispersion=1 + ripple * jnp.sin(3 * x),
            nonlinearity=g * jnp.cos(2 * x) * jnp.where(x < place, 1, 2),
            potential=lambda t: jnp.cos(t - speed * x),
            **parts,
        )

    box = nl.Box((0, length), 4 * np.pi, nt=72, nx=nx, n_periods=2)
    psi0, weights = height * np.exp(0.5j * box.t - box.t**2), np.exp(-(box.t**2) / 4)
    options |= {"equation": equation, "backend": backend, "check": False}
    if observed:
        return nl.observe(lambda row: row.real**2 @ weights, psi0, box, **options).sum()
    return (nl.solve(psi0, box, **options).psi.real ** 2 @ weights).sum()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("driven", "options"),
    [
        (False, {"substeps": 20, "scheme": "T4B_TJ", "prune": 1}),
        (False, {"substeps": 20, "scheme": "T4A_CMP"}),
        (True, {"substeps": 40, "prune": 1}),
        (True, {"rtol": 1e-5}),
    ],
    ids=str,
)
def test_values_and_both_modes(driven, options, monkeypatch):
    def tangent(backend):
        return jax.jit(
            lambda at: jax.jvp(lambda point: loss(point, backend, driven, **options), (at,), (at,))
        )

    value, slope = map(float, tangent("jax")(POINT))
    np.testing.assert_allclose(tangent("native")(POINT), (value, slope), rtol=1e-10)
    monkeypatch.setenv("JAXNLSE_ISA", "base")
    gradient = jax.jit(jax.grad(lambda point: loss(point, "native", driven, **options)))(POINT)
    assert gradient @ POINT == pytest.approx(slope, rel=1e-10)


@pytest.mark.thorough
@pytest.mark.parametrize("driven", [True, False])
def test_values_in_every_width(driven, monkeypatch):
    expected = float(loss(POINT, "jax", driven, substeps=20))
    for _ in each_instruction_set(monkeypatch):
        assert loss(POINT, "native", driven, substeps=20) == pytest.approx(expected, rel=1e-12)


@pytest.mark.thorough
def test_with_room_for_few_blocks_and_few_rows(monkeypatch):
    options = {"driven": True, "substeps": 60, "nx": 6, "observed": True}
    expected = jax.jit(jax.jacfwd(lambda point: loss(point, "native", **options)))(POINT)
    monkeypatch.setattr(block_passes, "_MOST_KEPT", 2)
    monkeypatch.setattr(rows, "_MOST_POINTS_KEPT", 100)
    jax.clear_caches()
    assert (
        distance(jax.jit(jax.grad(lambda point: loss(point, "native", **options)))(POINT), expected)
        < 1e-10
    )
