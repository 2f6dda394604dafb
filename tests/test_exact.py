import jax
import numpy as np
import pytest
from helpers import assert_derivatives, distance

import jaxnlse as nl

X, T = np.linspace(-4, 4, 17)[:, None], np.linspace(-6, 6, 25)


def test_soliton():
    expected = 1.5 * np.exp(1.125j * X) / np.cosh(1.5 * T)
    assert distance(nl.exact.soliton(X, T, 0.75), expected) < 1e-14


@pytest.mark.parametrize("a", [0.05, 0.32, 0.49, 0.51, 1.5])
def test_breather(a):
    omega = 2 * np.emath.sqrt(1 - 2 * a)
    delta, wave = np.sqrt(2 * a) * omega, np.sqrt(2 * a) * np.cos(omega * T)
    top = (1 - 4 * a) * np.cosh(delta * X) + wave + 1j * delta * np.sinh(delta * X)
    expected = np.exp(1j * X) * top / (wave - np.cosh(delta * X))
    assert distance(nl.exact.breather(X, T, a), expected) < 1e-12


@pytest.mark.parametrize("offset", [0, 1e-13, -1e-13])
def test_peregrine_is_the_breathers_limit(offset):
    assert distance(nl.exact.breather(X, T, 0.5 + offset), nl.exact.peregrine(X, T)) < 1e-11
    assert nl.exact.peregrine(0, 0) == -3


@pytest.mark.thorough
@pytest.mark.parametrize("a", [0.3, 0.5, 0.9])
@pytest.mark.parametrize("form", [nl.exact.soliton, nl.exact.breather])
def test_derivatives_are_right_nearby_and_finite_far_out(form, a):
    def real_part(point):
        return form(*point).real

    assert_derivatives(real_part, [0.4, 0.7, a])
    assert np.isfinite(jax.grad(real_part)(np.array([2000.0, -3000.0, a]))).all()


def test_shapes_that_do_not_broadcast():
    with pytest.raises(ValueError, match=r"x\[:, None\]"):
        nl.exact.peregrine(np.zeros(3), np.zeros(4))
