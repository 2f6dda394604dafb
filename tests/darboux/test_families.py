import jax
import numpy as np
import pytest
from helpers import distance, finite_differences

import jaxnlse as nl

EXAMPLE_9 = nl.Equation(0.75, -0.12, -0.13)


def test_maximal_families():
    expected = [0.9339432380535286j, 0.8929328208629054j, 0.819955288011106j]
    assert distance(nl.maximal_eigenvalues(expected[0], 3, m=0.2), expected) < 1e-14
    expected = 1j * np.sqrt(1 - np.arange(1, 6) ** 2 * (1 - 0.98**2))
    assert distance(nl.maximal_eigenvalues(0.98j, 5), expected) < 1e-14


@pytest.mark.parametrize(("order", "m"), [(5, 0), (3, 0.2), (2, 0.7)])
def test_a_family_exists_just_above_its_least_eigenvalue(order, m):
    c = np.sqrt((order**2 - 1) * (1 - m) * (order**2 - 1 + m))
    least = np.sqrt(2 * c + order**2 * (2 - m) - 2 * (1 - m)) / (2 * order)
    assert np.isfinite(nl.maximal_eigenvalues(1j * (least + 1e-9), order, m=m)).all()
    with pytest.raises(ValueError, match=rf"ν\* = {str(least)[:8]}"):
        nl.maximal_eigenvalues(1j * (least - 1e-9), order, m=m)


@pytest.mark.parametrize(
    ("m", "q", "exact", "nu"),
    [
        (0.4, 4, False, 0.8588568879615993),
        (0.2, 6, False, 0.9339432380535286),
        (0.4, 4, True, 0.859355600301064),
        (0.2, 6, True, 0.9339859470094717),
        (0.8, 4, True, 0.7024523949652001),
        (0, 3, True, np.sqrt(8 / 9)),
    ],
)
def test_matched_eigenvalues(m, q, exact, nu):
    assert nl.matched_eigenvalue(m, q, exact=exact) == pytest.approx(1j * nu, abs=1e-12)


@pytest.mark.thorough
@pytest.mark.parametrize(("m", "q"), [(0.5, 2), (0.999, 2), (0.99, 5), (0.1, 40)])
def test_the_exact_match_is_periodic(m, q):
    seed, t = nl.Dnoidal(m), np.linspace(0, 3, 7)
    eigenvalue = nl.matched_eigenvalue(m, q, exact=True)
    here, there = (nl.darboux_at(eigenvalue, 0.2, at, seed=seed) for at in (t, t + q * seed.period))
    assert distance(here, there) < 1e-8


@pytest.mark.thorough
def test_the_exact_match_is_differentiable():
    def nu(m):
        return nl.matched_eigenvalue(m, 4, exact=True).imag

    assert jax.grad(nu)(0.4) == pytest.approx(finite_differences(lambda m: nu(m[0]), [0.4])[0])


def test_conversions():
    expected = np.array([-0.484706239175176, 0.085725315743899, 0.745134769585123]) + 0.9j
    assert distance(nl.conversion_eigenvalues(EXAMPLE_9, 0.9), expected) < 1e-14
    hirota = nl.conversion_eigenvalues(nl.Equation(alpha=0.5), 0.9)
    np.testing.assert_allclose(hirota, [0.25 + 0.9j])


def test_peak_heights():
    collision = [-0.3 + 0.85j, 0.9j, 0.3 + 0.95j]
    assert nl.peak_height(collision, seed=nl.Cnoidal(0.5)) == pytest.approx(6.1071068)
    assert nl.peak_height(1j, seed=nl.PlaneWave(), multiplicities=[4]) == 9
    assert nl.peak_height(collision) == pytest.approx(5.4)


def test_bad_input():
    with pytest.raises(ValueError, match="q must be at least 2"):
        nl.matched_eigenvalue(0.4, 1)
    with pytest.raises(ValueError, match="exact=True"):
        nl.matched_eigenvalue(0.999, 2)
    for equation in (nl.Equation(), nl.Equation(gamma=-0.01)):
        with pytest.raises(ValueError, match="no breather-to-soliton conversion"):
            nl.conversion_eigenvalues(equation, 0.9)
