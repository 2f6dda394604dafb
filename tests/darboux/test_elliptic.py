import jax
import mpmath
import numpy as np
import pytest
from helpers import distance

from jaxnlse._darboux.arithmetic.elliptic import ellipj, ellipk

PARAMETERS = [0, 1e-12, 0.3, 0.9, 1 - 1e-6, 1 - 1e-12]
NAMES = ("sn", "cn", "dn")


@pytest.fixture(autouse=True)
def _forty_digits():
    with mpmath.workdps(40):
        yield


def jacobi(name, u, m):
    return mpmath.ellipfun(name, u, m).real


@pytest.mark.parametrize("m", PARAMETERS)
def test_values(m):
    u = np.linspace(-70, 70, 41)
    expected = [[float(jacobi(name, point, m)) for point in u] for name in NAMES]
    assert distance(ellipj(u, m), expected) < 1e-13
    assert ellipk(m) == pytest.approx(float(mpmath.ellipk(m)), rel=1e-15)


@pytest.mark.parametrize("m", PARAMETERS)
def test_derivatives(m):
    found = jax.jacrev(ellipj, (0, 1))(1.7, float(m))
    for name, (in_u, in_m) in zip(NAMES, found, strict=True):
        expected = (
            mpmath.diff(lambda *at, f=name: jacobi(f, *at), (1.7, m), n) for n in ((1, 0), (0, 1))
        )
        assert in_u == pytest.approx(float(next(expected)), abs=1e-14)
        assert in_m == pytest.approx(float(next(expected)), abs=1e-14 / (1 - m))
    assert jax.grad(ellipk)(float(m)) == pytest.approx(float(mpmath.diff(mpmath.ellipk, m)))
