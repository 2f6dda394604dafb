import jax
import numpy as np
import pytest
from helpers import distance

from jaxnlse._support.numerics.elementary import either_root, phasor


@pytest.mark.parametrize("reach", [1e-8, 1, 10, 1e3, 1e6])
def test_polynomial_rotation_equals_exp(reach):
    phase = np.random.default_rng(0).uniform(-reach, reach, 20000)
    assert distance(jax.jit(phasor)(phase), np.exp(1j * phase)) < 4e-16


def test_rotation_in_single_precision():
    phase = np.random.default_rng(0).uniform(-1e3, 1e3, 20000).astype(np.float32)
    assert distance(jax.jit(phasor)(phase), np.exp(1j * phase.astype(float))) < 3e-7


def test_rotation_has_unit_length_for_any_phase():
    assert distance(abs(phasor(np.logspace(6, 300, 500))), 1) < 1e-15


def test_either_root_squares_to_its_argument():
    z = np.array([0, 4, -4, 3j, -3j, -1 + 1e-20j, 1e-60 - 1e-70j, -2e60 + 1j])
    np.testing.assert_allclose(np.asarray(either_root(z)) ** 2, z, rtol=1e-15)
