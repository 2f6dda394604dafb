"""Solutions in two and three dimensions: what is derived from them, their files and pictures."""

import jax
import matplotlib.pyplot as plt
import numpy as np
import pytest
from grid_tools import gaussian, trap
from helpers import DATA, distance

import jaxnlse as nl

BOX = nl.Box.from_grid(
    (0, 1), (np.arange(-5.0, 7), np.arange(-4.0, 5) / 2), nx=2, names=("x", "$y^$")
)


def waves():
    """Two plane waves, as they would be with no nonlinearity."""
    (a, b), (p, q) = BOX.t, (2 * np.pi / 12, -4 * np.pi / 4.5)
    psi = np.exp(1j * (p * a + q * b - trap(p, q) * BOX.x[:, None, None]))
    each = [nl.Generalized(nonlinearity=0, dispersion=trap, potential=np.cos(a), rotation=0.5)] * 2
    return nl.Solution(np.stack([psi, 2 * psi], axis=1), BOX, nl.Coupled(each)), p, q


def assert_is_the_waves(found):
    expected, p, q = waves()
    assert distance(found.psi, expected.psi) < 1e-15 and found.box.names == BOX.names
    assert all(map(np.array_equal, found.t, BOX.t))
    own, (a, b) = found.invariants, BOX.t
    assert distance(own.norm, 5) < 1e-14 and distance(own.momentum, [[10 * p, 10 * q]] * 2) < 1e-13
    assert distance(own.kinetic, 5 * (trap(p, q) - 0.5 * (a.mean() * q - b.mean() * p))) < 1e-13
    assert distance(own.potential, 5 * np.cos(a).mean()) < 1e-14
    assert distance(found.errors.momentum, np.zeros((2, 2))) < 1e-13
    spectrum = np.zeros(BOX.nt)
    spectrum[7, 2] = 2
    assert distance(found.component(1).spectrum[0], spectrum) < 1e-14


def test_a_file_of_format_7_opens():
    """Never regenerate this file: a new format gets a file of its own."""
    assert_is_the_waves(nl.load(DATA / "format_7.npz"))


@pytest.mark.thorough
def test_it_survives_a_file_and_xarray(tmp_path):
    solution = waves()[0]
    solution.save(tmp_path / "waves.npz")
    assert_is_the_waves(nl.load(tmp_path / "waves.npz"))
    dataset = solution.to_xarray()
    assert dataset.psi.dims == ("evolution", "component", "x", "$y^$")
    assert dataset.component_0_potential.dims == BOX.names and dataset.period_x == 12
    assert dataset.component_1_dispersion.dims == ("omega_x", "omega_$y^$")
    assert distance(dataset.psi.sel(x=3), solution.psi[:, :, 8]) == 0
    with pytest.raises(ValueError, match="transpose"):
        nl.solve(dataset.psi[0, 0].T, BOX)
    with pytest.raises(ValueError, match="sampled at x = -5"):
        nl.solve(dataset.psi[0, 0], nl.Box((0, 1), BOX.period, nt=BOX.nt, names=BOX.names))


@pytest.mark.thorough
def test_a_batch_of_boxes_keeps_its_members(tmp_path):
    def run(width):
        box = nl.Box((0, 0.1), (width, 5, 4), nt=(8, 6, 4), nx=3)
        psi0 = jax.numpy.exp(2j * np.pi * box.t[0] / width) + np.zeros(box.nt)
        return nl.solve(psi0, box, equation=lambda x: nl.Generalized(nonlinearity=x), substeps=2)

    widths = np.array([6.0, 7.0])
    jax.vmap(run)(widths).save(tmp_path / "batch.npz")
    batch = nl.load(tmp_path / "batch.npz")
    assert (
        distance(batch.invariants.momentum[:, -1], np.outer(4 * np.pi / widths, [1, 0, 0])) < 1e-13
    )
    assert distance(batch[1].invariants.kinetic, (2 * np.pi / 7) ** 2 / 2) < 1e-13
    assert distance(abs(batch.spectrum[..., 5, 3, 2]), 1) < 1e-13
    assert batch.to_xarray().a.dims == ("member", "a") and batch[1].box.period == (7, 5, 4)


@pytest.mark.thorough
def test_a_picture_shows_one_row_with_the_first_axis_across():
    box = nl.Box((0, 1), (16, 12), nt=(32, 24), nx=3, names=("y", "$z^$"))
    rows = np.stack([(1 + x) * gaussian(box, (3 * x, -1)) for x in box.x])
    solution = nl.Solution(rows, box)
    ax = nl.plot.heatmap(solution, row=1)
    assert distance(ax.images[0].get_array(), abs(rows[1]).T) < 1e-15
    assert ax.images[0].get_extent() == [-8.25, 7.75, -6.25, 5.75] and ax.get_aspect() == 1
    assert (ax.get_xlabel(), ax.get_title()) == ("y", "x = 0.5")
    for draw in (nl.plot.heatmap, nl.plot.contour, nl.plot.surface, nl.plot.spectrum):
        ax = draw(solution)
        ax.figure.canvas.draw()  # the second name is no mathematics
        assert ax.get_title() == "x = 1"
    assert len(nl.plot.invariants(solution)[1].lines) == 2
    ax = plt.subplots()[1]
    assert "base64" in nl.plot.animate(solution, ax=ax).to_jshtml()
    assert ax.images[0].get_clim() == (0, 2) and ax.images[0].get_array().max() == 2
    with pytest.raises(IndexError, match="row must be below 3"):
        nl.plot.heatmap(solution, row=3)
    with pytest.raises(ValueError, match="one dimension"):
        nl.plot.modes(solution)
    with pytest.raises(ValueError, match="row is for a box of two"):
        nl.plot.heatmap(nl.Solution(np.ones((2, 8)), nl.Box((0, 1), 1, nt=8, nx=2)), row=0)


def test_a_volume_is_shown_by_its_column_density():
    box = nl.Box((0, 1), (8, 6, 14), nt=(16, 12, 32), nx=2)
    ax = nl.plot.heatmap(nl.Solution(np.stack([gaussian(box)] * 2), box))
    a, b, _ = box.t
    assert distance(ax.images[0].get_array(), np.pi**0.5 * np.exp(-(a**2) - b**2)[..., 0].T) < 1e-12


@pytest.mark.thorough
def test_the_equation_of_a_solution_from_jit_serves_again():
    box = nl.Box((0, 1), 2 * np.pi, nt=(8, 16), nx=2)
    wave = np.exp(1j * box.t[0] + 2j * box.t[1])
    equation = nl.Generalized(nonlinearity=0, loss=lambda p, q: abs(p * q))
    read = jax.jit(lambda: nl.solve(wave, box, equation=equation))().equation
    assert distance(nl.solve(wave, box, equation=read).psi[-1], wave * np.exp(-1 - 2.5j)) < 1e-12
