import numpy as np
import pytest
from helpers import distance, thorough
from scipy.integrate import solve_ivp
from scipy.special import ellipj

import jaxnlse as nl

X, T = np.random.default_rng(0).uniform(-4, 4, (2, 7)) * [[1], [5]]


def by_direct_integration(eigenvalue, seed, t_shift, t):
    """The field at x = 0, from the Lax system integrated straight out by SciPy."""

    def u(t):
        _, cn, dn, _ = ellipj(t, seed.m)
        return dn if isinstance(seed, nl.Dnoidal) else np.sqrt(seed.m) * cn

    def slope(t, v):
        return 1j * np.array([[eigenvalue, u(t)], [u(t), -eigenvalue]]) @ v

    r, s = solve_ivp(slope, (t_shift, t), [-1j, 1], "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
    return u(t) - 4j * eigenvalue.imag * s * r.conjugate() / (abs(r) ** 2 + abs(s) ** 2)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "seed", [nl.Dnoidal(0.3), nl.Dnoidal(0.999), nl.Cnoidal(0.05), nl.Cnoidal(0.999)], ids=repr
)
@pytest.mark.parametrize("eigenvalue", [0.02j, 0.5j, 0.4 + 0.1j, -3 + 0.05j, 2.5j])
def test_against_direct_integration(seed, eigenvalue):
    expected = [by_direct_integration(eigenvalue, seed, 1.3, t) for t in T]
    assert distance(nl.darboux_at(eigenvalue, 0, T, seed=seed, t_shifts=1.3), expected) < 1e-9


@pytest.mark.thorough
def test_many_eigenvalues_on_dn_with_no_modulation():
    eigenvalues = np.linspace(-2, 2, 9) + 1.1j
    found, expected = (
        nl.darboux_at(eigenvalues, X / 9, T / 9, seed=seed, check=False)
        for seed in (nl.Dnoidal(0), nl.PlaneWave())
    )
    assert distance(found, expected) < 1e-9


@pytest.mark.thorough
@pytest.mark.parametrize("eigenvalue", [0.6j, 1j, 0.3 + 1.2j])
def test_with_no_modulation_dn_is_the_plane_wave_and_cn_is_zero(eigenvalue):
    for periodic, flat in ((nl.Dnoidal(0), nl.PlaneWave()), (nl.Cnoidal(0), nl.Zero())):
        found, expected = (nl.darboux_at(eigenvalue, X, T, seed=seed) for seed in (periodic, flat))
        assert distance(found, expected) < 1e-11


@pytest.mark.parametrize(
    ("seed", "edge"),
    [(nl.Dnoidal(0.36), 0.9j), (nl.Dnoidal(0.36), 0.1j), thorough(nl.Cnoidal(0.36), 0.4 + 0.3j)],
    ids=repr,
)
def test_a_band_edge_is_the_limit_of_its_neighbours(seed, edge):
    at_edge = nl.darboux_at(edge, X, T, seed=seed)
    for step in (1e-14, 1e-10, 1e-7):
        around = [nl.darboux_at(edge + step * 1j**k, X, T, seed=seed) for k in range(4)]
        assert distance(np.mean(around, axis=0), at_edge) < 1e-10


@pytest.mark.parametrize("eigenvalue", [0.2 + 0.7j, 0.9j])
@pytest.mark.thorough
def test_a_repeated_eigenvalue_is_the_limit_of_two(eigenvalue):
    seed = nl.Dnoidal(0.36)
    double = nl.darboux_at(eigenvalue, X, T / 5, seed=seed, multiplicities=2)
    pair = nl.darboux_at([eigenvalue - 1e-5, eigenvalue + 1e-5], X, T / 5, seed=seed)
    assert distance(double, pair) < 1e-7
