"""The kernel that carries the Lax system is its plain twin."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, thorough
from kernel_tools import each_instruction_set

from jaxnlse._scattering.cells import at_gauss_nodes
from jaxnlse._scattering.kernel.derivative import DifferentiableTransfer
from jaxnlse._scattering.kernel.transfer import NativeTransfer
from jaxnlse._scattering.transfer import PlainTransfer

pytestmark = pytest.mark.usefixtures("kernel")

T = np.linspace(-9, 11, 101)
PSI = 3 * np.exp(-(1 + 1j) * T**2 / 4) + 0.5j / np.cosh(2 * T - 9)
# Real ones fill the first vectors, as they take a way of their own.
VALUES = np.append(np.linspace(-12, 12, 17), np.linspace(-3, 3, 53) + np.linspace(-0.1j, 3j, 53))


def _whole_solutions(_, *sides):
    return jnp.stack([side.vectors * jnp.exp(side.growth)[:, None] for side in sides])


@jax.jit
def everything(transfer):
    a, slope, growth = transfer.sloped(VALUES)
    sloped = jnp.stack([a, slope]) * jnp.exp(growth)[None]
    return transfer.columns(VALUES, (0, 1)), sloped, transfer.matched(VALUES, _whole_solutions, 64)


@pytest.mark.parametrize(
    ("stride", "defocusing"), [thorough(1, False), (8, False), thorough(8, True)]
)
def test_on_each_instruction_set(stride, defocusing, monkeypatch):
    nodes = at_gauss_nodes(PSI, stride)
    expected = everything(PlainTransfer(nodes[:, ::stride], 20.0, defocusing))
    for lanes in each_instruction_set(monkeypatch):
        found = everything(NativeTransfer(nodes, 20.0, stride, lanes, defocusing))
        for ours, plain in zip(found, expected, strict=True):
            assert distance(ours, plain) < 1e-11 * abs(plain).max()


@jax.jit
def derivatives(transfer):
    def columns(transfer, values):
        return transfer.columns(values, (0, 1))

    point = transfer, jnp.asarray(VALUES)
    value, tangent = jax.jvp(columns, point, jax.tree.map(jnp.cos, point))
    return tangent, *jax.tree.leaves(jax.vjp(columns, *point)[1](jnp.exp(1j * abs(value))))


@pytest.mark.thorough
@pytest.mark.parametrize("defocusing", [False, True])
def test_its_derivatives_in_the_field_the_width_and_lambda(defocusing, monkeypatch):
    nodes = at_gauss_nodes(PSI / 3)
    expected = derivatives(PlainTransfer(nodes, 20.0, defocusing))
    for lanes in each_instruction_set(monkeypatch):
        found = derivatives(DifferentiableTransfer(nodes, 20.0, lanes, defocusing))
        for ours, plain in zip(found, expected, strict=True):
            assert distance(ours, plain) < 1e-10 * abs(plain).max()
