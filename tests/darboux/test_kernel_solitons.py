"""The kernel for solitons is its plain twin."""

import jax
import jax.export
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, thorough
from kernel_tools import each_instruction_set

import jaxnlse as nl

pytestmark = pytest.mark.usefixtures("kernel")


def gas(count, scale=1.0):
    generator = np.random.default_rng(count)
    values = generator.uniform(-0.5, 0.5, count) + 1j * generator.uniform(0.2, 1, count)
    x_shifts, t_shifts = generator.uniform(-5, 5, (2, count))
    return values * scale, {"x_shifts": x_shifts / scale**2, "t_shifts": t_shifts / scale}


# In a fixed order and pivoted. The widest boxes reach where a vector's parts differ past any float.
@pytest.mark.parametrize(
    ("count", "width", "nt", "nx", "scale"),
    [
        (3, 900, 75, 9, 1e-30),
        thorough(7, 30, 1001, 33, 1),
        (40, 3000, 201, 3, 1e40),
        thorough(200, 1500, 130, 2, 1),
    ],
)
def test_on_each_instruction_set(count, width, nt, nx, scale, monkeypatch):
    (values, options), box = (
        gas(count, scale),
        nl.Box((-2 / scale**2, 3 / scale**2), width / scale, nt=nt, nx=nx),
    )
    options |= {"equation": nl.Equation(0.1 / scale), "check": False}
    expected = nl.darboux(values, box, backend="jax", **options).psi
    assert abs(expected).max() > 0.1 * scale
    for _ in each_instruction_set(monkeypatch):
        on_grid = nl.darboux(values, box, backend="native", **options).psi
        at_points = nl.darboux_at(values, box.x[:, None], box.t, backend="native", **options)
        assert max(distance(on_grid, expected), distance(at_points, expected)) < 1e-10 * scale


@pytest.mark.thorough
def test_under_jit_and_vmap_it_is_still_the_kernel():
    def field(nu, x):
        return nl.darboux_at(1j * nu, x, np.arange(3.0), check=False)

    nus, xs = np.array([0.5, 0.7]), np.array([0.1, 0.2, 0.3])
    batched = jax.jit(jax.vmap(jax.vmap(field, (0, None)), (None, 0)))
    expected = nl.exact.soliton(xs[:, None, None], np.arange(3.0), nus[:, None])
    assert distance(batched(nus, xs), expected) < 1e-14
    assert "jaxnlse_solitons" in batched.lower(nus, xs).as_text()
    assert distance(jax.export.export(batched)(nus, xs).call(nus, xs), expected) < 1e-14


@pytest.mark.thorough
def test_a_second_derivative_through_a_scan_whose_first_passes_it_by():
    def total(weight, nu):
        def step(carry, x):
            return carry * weight * abs(nl.darboux_at(1j * nu, x, 0, check=False)), None

        return jax.lax.scan(step, 1.0, jnp.arange(2.0))[0]  # (2ν·weight)²

    assert jax.jit(jax.grad(jax.grad(total), 1))(3.0, 0.5) == pytest.approx(16 * 3 * 0.5)


def test_insisting_on_the_kernel_where_it_does_not_serve():
    with pytest.raises(ValueError, match=r"serves only the seed Zero\(\)"):
        nl.darboux_at(0.5j, 0, 0, seed=nl.PlaneWave(), backend="native")
