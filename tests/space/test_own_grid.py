"""`Box.from_grid`, through everything that takes a box."""

import jax
import numpy as np
import pytest
import xarray
from helpers import distance

import jaxnlse as nl

T = np.linspace(83, 123, 256)
BOX = nl.Box.from_grid((0, 20), T, nx=3)
SOLITON = np.exp(0.5j * BOX.x[:, None]) / np.cosh(T - 104)


@pytest.mark.parametrize(
    "t", [T, np.linspace(-20, 20, 256), np.arange(7), [0.1, 0.2, 0.3], T.astype(np.float32)]
)
def test_the_box_has_the_users_t(t):
    box = nl.Box.from_grid((0, 1), t)
    np.testing.assert_allclose(box.t, t, rtol=1e-7, atol=1e-13)
    assert box.width == pytest.approx(len(t) * (t[-1] - t[0]) / (len(t) - 1))


def test_simulation_and_its_spectrum():
    solution = nl.solve(SOLITON[0], BOX, dx=0.02)
    assert distance(solution.psi, SOLITON) < 1e-7
    transform = np.pi / np.cosh(np.pi * BOX.omega / 2) * np.exp(-104j * BOX.omega)
    assert distance(solution.spectrum[0], transform / BOX.width) < 1e-8


@pytest.mark.thorough
def test_darboux_and_scattering():
    assert distance(abs(nl.darboux(0.5j, BOX, t_shifts=104).psi), abs(SOLITON)) < 1e-13
    assert distance(nl.find_eigenvalues(SOLITON[0], BOX), [0.5j]) < 1e-7
    centred, xi = nl.Box((0, 1), 60, nt=512), np.array([-0.4, 0.3])
    _, b = nl.scattering_coefficients(0.7 / np.cosh(centred.t), centred, xi)
    _, moved = nl.scattering_coefficients(0.7 / np.cosh(T - 104), BOX, xi)
    assert distance(moved, b * np.exp(-208j * xi)) < 1e-7


def test_files_labels_and_plots(tmp_path):
    nl.Solution(SOLITON, BOX).save(tmp_path / "own.npz")
    again = nl.load(tmp_path / "own.npz")
    np.testing.assert_array_equal(again.t, BOX.t)
    np.testing.assert_array_equal(again.to_xarray().t, BOX.t)
    assert nl.plot.heatmap(again).get_xlim() == pytest.approx((83, 123), abs=0.1)


def test_a_traced_grid():
    width = jax.jit(jax.grad(lambda stretch: nl.Box.from_grid((0, 1), stretch * T).width))
    assert width(2.0) == pytest.approx(BOX.width)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.Box.from_grid((0, 1), T**1.01), "evenly spaced.*resample"),
        (lambda: nl.Box.from_grid((0, 1), np.delete(T, 9) * 1e-15), "evenly spaced"),
        (lambda: nl.Box.from_grid((0, 1), T[::-1]), "must ascend.*reverse"),
        (lambda: nl.Box.from_grid((0, 1), [1]), "at least 2 points"),
        (lambda: nl.Box((0, 1), (-20, 20)), "from_grid"),
        (lambda: nl.Box((0, 1), T), "from_grid"),
    ],
)
def test_bad_grids(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        nl.solve,
        nl.check_convergence,
        nl.find_eigenvalues,
        lambda psi, box: nl.stepper(box, 0.1)(psi),
    ],
)
def test_samples_that_are_not_on_the_box_are_refused(call):
    with pytest.raises(ValueError, match=r"sampled at t = 84.*from_grid"):
        call(xarray.DataArray(SOLITON[0], {"t": T + 1}), BOX)
    with pytest.raises(ValueError, match="masked entries"):
        call(np.ma.masked_where(T > 120, SOLITON[0]), BOX)


def test_a_target_that_is_not_on_the_box_is_refused():
    with pytest.raises(ValueError, match=r"sampled at t = 84.*from_grid"):
        nl.fit_eigenvalues(xarray.DataArray(SOLITON[0], {"t": T + 1}), BOX, 0.5j)


def test_labels_that_fit_and_an_empty_mask_are_accepted():
    for psi0 in (xarray.DataArray(SOLITON[0], {"t": T}), np.ma.array(SOLITON[0], mask=False)):
        assert distance(nl.solve(psi0, BOX, dx=0.02).psi, SOLITON) < 1e-7


def test_a_target_from_another_grid_is_refused():
    with pytest.raises(ValueError, match="target is sampled at t = 83"):
        nl.fit_eigenvalues(nl.Solution(SOLITON, BOX), nl.Box((0, 20), 40, nx=3), 0.5j)
