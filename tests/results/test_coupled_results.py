"""A solution with components or a term: invariants, its parts, files, xarray, plots and fits."""

import jax
import numpy as np
import pytest
from helpers import DATA, distance, thorough

import jaxnlse as nl

BOX = nl.Box((0, 1), 2 * np.pi, nt=16, nx=3)
WAVES = np.array([2 * np.exp(1j * BOX.t), np.exp(1j * BOX.t) + np.exp(-2j * BOX.t)])
ROWS = np.stack([WAVES] * 3)


def system(**shared):
    own = [nl.Generalized(), nl.Generalized(dispersion=3, nonlinearity=lambda i: -i, potential=0.5)]
    return nl.Coupled(own, cross=0.25, coupling=[[1, 0.5], [0.5, 0]], **shared)


def assert_by_hand(solution):
    whole, second = solution.invariants, solution.component(1).invariants
    np.testing.assert_allclose(np.array(second)[:, 0], [2, -2, 7.5, 4, 11.5])
    np.testing.assert_allclose(np.array(whole)[:, 0], [6, 6, 9.5, -8 + 4 - 2 - 6, -2.5])


@pytest.mark.parametrize(
    "equation",
    [system(), thorough(lambda x: system(term=lambda psi, _: x * psi))],
    ids=["steady", "of x"],
)
def test_invariants_and_a_file(equation, tmp_path):
    solution = nl.Solution(np.stack([ROWS, ROWS]), BOX, equation)
    solution.save(tmp_path / "pair.npz")
    again = nl.load(tmp_path / "pair.npz")
    assert distance(again.psi, solution.psi) == 0 and len(again) == 2
    for own in (solution, again):
        assert_by_hand(own[1])
    assert again.component(-1).psi.shape == (2, 3, 16) and again.spectrum.shape == (2, 3, 2, 16)


def test_a_file_of_format_5_opens():
    """Never write this file again: it stands for every file saved in format 5."""
    found = nl.load(DATA / "format_5.npz")
    assert distance(found.psi, ROWS) < 1e-15 and "term=<function of psi and space>" in repr(found)
    assert_by_hand(found)
    with pytest.raises(ValueError, match="keeps only a label"):
        nl.solve(WAVES, BOX, equation=found.equation)


@pytest.mark.thorough
def test_a_run_keeps_the_systems_invariants_also_from_vmap(tmp_path):
    box = nl.Box((0, 0.5), 2 * np.pi, nt=64, nx=3)
    psi0 = np.array([1 + 0.3 * np.cos(box.t), 0.5 * np.exp(1j * box.t)])

    def run(kappa):
        own = [nl.Generalized(), nl.Generalized(dispersion=3, nonlinearity=-1)]
        equation = nl.Coupled(own, cross=2, coupling=kappa * np.array([[1, 1j], [-1j, 0]]))
        return nl.solve(psi0, box, equation=equation, rtol=1e-9)

    jax.vmap(run)(np.array([0.5, 2])).save(tmp_path / "runs.npz")
    runs = nl.load(tmp_path / "runs.npz")
    assert (
        max(abs(getattr(runs.errors, name)).max() for name in ("norm", "momentum", "energy")) < 1e-8
    )
    assert abs(runs.component(0).errors.norm).max() > 0.01
    assert distance(nl.solve(psi0, box, equation=runs[1].equation).psi, runs[1].psi) < 1e-6
    assert runs.to_xarray().coupling.dims == ("member", "component", "other_component")


def test_xarray_and_plots():
    solution = nl.Solution(ROWS, BOX, system())
    dataset = solution.to_xarray()
    assert dataset.psi.dims == ("x", "component", "t") and dataset.attrs["cross"] == 0.25
    assert dataset.attrs["component_1_dispersion"] == 3 and dataset.coupling[0, 1] == 0.5
    assert (
        distance(nl.plot.heatmap(solution).images[0].get_array()[0], np.linalg.norm(WAVES, axis=0))
        < 1e-14
    )
    assert nl.plot.modes(solution, [1]).lines[0].get_ydata()[0] == pytest.approx(5**0.5)
    assert nl.plot.spectrum(solution).images and len(nl.plot.invariants(solution)) == 3


def test_members_are_not_components():
    ensemble, pair = nl.Solution(ROWS.swapaxes(0, 1), BOX), nl.Solution(ROWS, BOX, system())
    with pytest.raises(TypeError, match=r"one field.*solution\[i\]"):
        ensemble.component(0)
    with pytest.raises(TypeError, match="one run, not an ensemble"):
        pair[0]
    with pytest.raises(IndexError, match="below 2"):
        pair.component(2)
    with pytest.raises(ValueError, match=r"\(\.\.\., 3, 2, 16\) to fit the box and the equation"):
        nl.Solution(ensemble.psi, BOX, system())


@pytest.mark.thorough
def test_fitting_the_waves_of_both_components():
    box, wanted = nl.Box((0, 0.5), 2 * np.pi, nt=32, nx=3), np.array([[0.2], [0.1j]])
    options = {"equation": nl.Coupled([nl.Generalized()] * 2, cross=0.5), "substeps": 4}
    target = nl.solve(nl.cosine_wave(box, wanted), box, **options)
    assert (
        distance(nl.fit_coefficients(target, box, [[0.1], [0.05]], **options).params, wanted) < 1e-6
    )
