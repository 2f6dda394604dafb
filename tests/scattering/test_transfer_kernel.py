"""The kernel that carries the Lax system is its plain twin."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, thorough
from kernel_tools import each_instruction_set

from jaxnlse._scattering.cells import at_gauss_nodes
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


@pytest.mark.parametrize("stride", [thorough(1), 8])
def test_on_each_instruction_set(stride, monkeypatch):
    nodes = at_gauss_nodes(PSI, stride)
    *expected, sides = everything(PlainTransfer(nodes[:, ::stride], 20.0))
    for lanes in each_instruction_set(monkeypatch):
        *found, own = everything(NativeTransfer(nodes, 20.0, stride, lanes))
        for ours, plain in zip(
            (*found, own[:, :, stride - 1 :: stride]), (*expected, sides), strict=True
        ):
            assert distance(ours, plain) < 1e-11 * abs(plain).max()
