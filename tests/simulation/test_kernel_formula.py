"""A function of the intensity on the kernel, against pure JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import quick_only, relative_error
from kernel_tools import ON_THE_KERNEL, each_instruction_set

import jaxnlse as nl

pytestmark = ON_THE_KERNEL
POINT = np.array([0.7, 0.9, 1.1, 0.8])
FORMULAS = {
    "everything": lambda i, a, b: jnp.exp(-a * i) - b * i**0.5 + jnp.square(a + i) ** -2 / 3,
    "saturable": lambda i, a, b: a * i / (1 + i / b),
    "constant": lambda i, a, b: a * b,
}


def rows(point, formula, backend, **options):
    a, b, height, length = point
    box = nl.Box((0, length), 4 * np.pi, nt=120, nx=3, n_periods=2)
    equation = nl.Generalized(
        nonlinearity=lambda i: formula(i, a, b), potential=b * np.cos(box.t), loss=0.3
    )
    psi0 = height * np.exp(np.cos(box.t / 4) + 1j * np.sin(box.t))
    return nl.solve(psi0, box, equation=equation, backend=backend, check=False, **options).psi


@pytest.mark.parametrize("name", quick_only(list(FORMULAS), "everything"))
def test_values_in_every_width(name, monkeypatch):
    expected = rows(POINT, FORMULAS[name], "jax", substeps=5)
    for _ in each_instruction_set(monkeypatch):
        assert relative_error(rows(POINT, FORMULAS[name], "native", substeps=5), expected) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "options"),
    [("everything", {"scheme": "T4B_TJ"}), ("saturable", {"scheme": "T4A_CMP", "prune": 1})],
)
def test_both_modes(name, options):
    def loss(point, backend):
        return (rows(point, FORMULAS[name], backend, substeps=5, **options)[:, 30] ** 2).real.sum()

    expected = jax.jit(jax.jacfwd(loss), static_argnums=1)(POINT, "jax")
    for derivative in (jax.jacfwd, jax.grad):
        found = jax.jit(derivative(loss), static_argnums=1)(POINT, "native")
        np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (lambda i, *_: jnp.tanh(i), {}),
        (lambda i, *_: jnp.roll(i, 1), {}),
        (lambda i, *_: i * np.arange(120.0), {}),
        (lambda i, *_: i[0] + i, {}),
        (lambda i, *_: sum(i**n / n for n in range(1, 30)), {}),
        (FORMULAS["saturable"], {"scheme": "ETDRK4"}),
    ],
)
def test_what_it_cannot_take_is_left_to_jax(formula, options):
    with pytest.raises(ValueError, match=r"cannot run this.*a function for (its|the) nonlinearity"):
        rows(POINT, formula, "native", **options)
