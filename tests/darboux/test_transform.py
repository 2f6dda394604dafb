import sys

import jax
import numpy as np
import pytest
from helpers import distance
from hypothesis import given
from hypothesis import strategies as st

import jaxnlse as nl
from jaxnlse._tracing.releases import enable_x64

BOX = nl.Box((-3, 3), 12, nt=50, nx=13)
X, T = np.random.default_rng(0).uniform(-4, 4, (2, 7))


def test_closed_forms():
    x, t = BOX.x[:, None], BOX.t
    assert distance(nl.darboux(0.7j, BOX).psi, nl.exact.soliton(x, t, 0.7)) < 1e-14
    for a in (0.32, 0.5 - 1e-10, 0.8):
        found = nl.darboux(1j * np.sqrt(2 * a), BOX, seed=nl.PlaneWave()).psi
        assert distance(found, -nl.exact.breather(x, t, a)) < 1e-13
    assert distance(nl.rogue_wave(1, BOX).psi, -nl.exact.peregrine(x, t)) < 1e-14


@pytest.mark.thorough
def test_a_large_grid_in_blocks_equals_its_points():
    box = nl.Box((-8, 8), 20, nt=601, nx=57)
    eigenvalues = np.linspace(-0.5, 0.5, 6) + 1j * np.array([0.7, 0.9, 0.5, 0.8, 0.6, 1.0])
    shifts = {"x_shifts": np.arange(6) / 3, "t_shifts": np.arange(6) / -2}
    x, t = box.x[::8, None], box.t[::40]
    expected = nl.darboux_at(eigenvalues, x, t, digits=30, **shifts)
    assert distance(nl.darboux(eigenvalues, box, **shifts).psi[::8, ::40], expected) < 1e-11


@pytest.mark.thorough
@given(
    st.permutations(range(5)),
    st.integers(0, 2**32 - 1),
    st.sampled_from([nl.Zero(), nl.PlaneWave()]),
)
def test_the_order_of_the_eigenvalues_does_not_matter(order, random_seed, seed):
    real, imaginary, x_shifts, t_shifts = np.random.default_rng(random_seed).uniform(-1, 1, (4, 5))
    eigenvalues, order = real + 1j * (1.2 + imaginary), np.array(order)
    first, second = (
        nl.darboux_at(eigenvalues[i], X, T, seed=seed, x_shifts=x_shifts[i], t_shifts=t_shifts[i])
        for i in (np.arange(5), order)
    )
    assert distance(first, second) < 1e-11


def test_the_edges_of_a_dense_gas_lie_beyond_the_range_of_a_float():
    """There e^{2νt} is far above 1e308, yet the field is of order 1."""
    eigenvalues, t = 1j * np.linspace(1, 1.0001, 64), np.linspace(358, 366, 5)
    options = {"x_shifts": np.random.default_rng(1).uniform(0, 1e5, 64)}
    t = np.concatenate([t, -t])
    expected = nl.darboux_at(eigenvalues, 0, t, digits=400, **options)
    assert abs(expected).max() > 0.1
    assert distance(nl.darboux_at(eigenvalues, 0, t, **options), expected) < 1e-8


@pytest.mark.thorough
@pytest.mark.parametrize("order", [2, 6])
def test_a_rogue_wave_reaches_its_height(order):
    box = nl.Box((-1, 1), 4, nt=16, nx=3)
    assert abs(nl.rogue_wave(order, box).psi[1, 8]) == pytest.approx(2 * order + 1, abs=1e-11)


@pytest.mark.thorough
def test_a_spoiled_rogue_wave_warns_and_digits_mend_it():
    box = nl.Box((-5, 5), 20, nt=6, nx=3)
    with pytest.warns(nl.PrecisionWarning, match="estimated error"):
        nl.rogue_wave(25, box)
    assert abs(nl.rogue_wave(25, box, digits=40).psi[1, 3]) == pytest.approx(51, abs=1e-13)


@pytest.mark.thorough
def test_the_warning_also_comes_out_of_jit():
    family = nl.maximal_eigenvalues(0.998j, 10)
    with pytest.warns(nl.PrecisionWarning, match="estimated error"):
        jax.jit(lambda values: nl.darboux_at(values, X, T, seed=nl.PlaneWave()))(family)
        jax.effects_barrier()


def test_single_precision():
    eigenvalues = [0.5j, 0.2 + 0.8j, 1.1j, -0.4 + 0.6j, 0.5 + 0.3j]
    expected = nl.darboux_at(eigenvalues, X, T)
    with enable_x64(False), pytest.warns(nl.PrecisionWarning, match="jax_enable_x64"):
        found = nl.darboux_at(eigenvalues, X, T)
    assert found.dtype == np.complex64
    assert distance(found, expected) < 1e-4


@pytest.mark.thorough
def test_the_solver_follows_example_8():
    family = nl.maximal_eigenvalues(0.98j, 5)
    box = nl.Box((0, 12), nl.breather_parameters(eigenvalue=0.98j).period, nt=2048, nx=13)
    exact = nl.darboux_at(family, box.x[:, None] - 10, box.t, seed=nl.PlaneWave())
    simulated = nl.solve(exact[0], box, dx=2e-3).psi
    assert abs(simulated[10]).max() == pytest.approx(7.810, abs=1e-3)
    assert distance(simulated, exact) < 1e-5


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"eigenvalues": []}, ValueError, "eigenvalues is empty"),
        ({"eigenvalues": [1j, 0.5]}, ValueError, "Im λ > 0, got .* at index 1"),
        ({"eigenvalues": [np.nan + 1j]}, ValueError, "eigenvalues must be finite"),
        ({"eigenvalues": [1j, 1j]}, ValueError, "multiplicities"),
        ({"eigenvalues": 1j * np.arange(1, 1026)}, ValueError, "at most 1024"),
        ({"multiplicities": [1000, 25]}, ValueError, "at most 1024"),
        ({"multiplicities": [1]}, ValueError, "multiplicities must have length 2"),
        ({"multiplicities": [1, 0]}, ValueError, "at least 1"),
        ({"x_shifts": [0]}, ValueError, "x_shifts must have length 2"),
        ({"t_shifts": [0, 1, 2]}, ValueError, "t_shifts must have length 2"),
        ({"seed": "dn"}, TypeError, r"seed=jaxnlse\.Dnoidal\(m\)"),
        ({"seed": nl.PlaneWave}, TypeError, r"seed=jaxnlse\.PlaneWave\(\)"),
        ({"equation": nl.SasaSatsuma(0.1)}, ValueError, "must be of the NLS hierarchy"),
        ({"digits": 30, "seed": nl.Cnoidal(0.5)}, ValueError, r"Zero\(\) or PlaneWave\(\)"),
        ({"eigenvalues": 99j, "seed": nl.Cnoidal(0.5)}, ValueError, "of at most 256"),
        ({"box": nl.Box((0, 1), 1, nt=10**7, nx=10**7)}, ValueError, "GB.*lower nx or nt"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=message):
        nl.darboux(**{"eigenvalues": [1j, 2j], "box": BOX} | change)


@pytest.mark.parametrize("m", [-0.1, 1, np.nan])
def test_bad_parameter_of_a_seed(m):
    with pytest.raises(ValueError, match="m must be"):
        nl.Dnoidal(m)


def test_digits_under_a_transformation_or_without_flint(monkeypatch):
    with pytest.raises(ValueError, match="cannot run under jit"):
        jax.jit(lambda value: nl.darboux_at(value, 0, 0, digits=30))(1j)
    monkeypatch.setitem(sys.modules, "flint", None)
    with pytest.raises(ImportError, match="pip install python-flint"):
        nl.darboux_at(1j, 0, 0, digits=30)


@pytest.mark.parametrize(("double", "tolerance"), [(True, 1e-13), (False, 1e-4)])
def test_a_grid_shared_among_the_cores_has_every_row(double, tolerance):
    box, dtype = nl.Box((-3, 3), 12, nt=512, nx=259), np.complex128 if double else np.complex64
    with enable_x64(double):
        psi = nl.darboux(0.7j, box, dtype=dtype).psi
    assert psi.dtype == dtype
    assert distance(psi, nl.exact.soliton(box.x[:, None], box.t, 0.7)) < tolerance
