"""Files, datasets and pictures of fields between walls and along a radius."""

import numpy as np
import pytest
from axis_tools import BOUNDED, box_of
from helpers import DATA, distance

import jaxnlse as nl

DISC = box_of("radial", 6, 32, nx=3, winding=1)
VORTEX = nl.Solution(np.outer([1, 1, 2], DISC.t * np.exp(-(DISC.t**2) / 2)) + 0j, DISC)
CYLINDER = box_of(("radial", "neumann"), (6, 2), (24, 4), names=("r", "z"), winding=-1)


def test_a_cylinder_of_format_9_opens():
    """Never write this file again."""
    found = nl.load(DATA / "format_9_cylinder.npz")
    r = found.t[0]
    assert repr(found.box) == repr(CYLINDER)
    assert distance(found.psi[-1], r * np.exp(-(r**2) / 2 - 2j)) < 1e-6


def test_a_file_and_a_dataset_keep_the_axes(tmp_path):
    VORTEX.save(tmp_path / "vortex.npz")
    dataset = nl.load(tmp_path / "vortex.npz").to_xarray()
    assert (dataset.attrs["boundary"], dataset.attrs["winding"]) == ("radial", 1)
    norms = (abs(dataset.psi) ** 2 * dataset.weights).sum("t")
    assert distance(norms, np.pi * np.array([1, 1, 4])) < 1e-12
    assert distance(dataset.t, DISC.t) == 0


def test_a_disc_is_drawn_as_a_disc():
    ax = nl.plot.heatmap(VORTEX, row=-1)
    values = ax.images[0].get_array()
    steps = np.linspace(-6, 6, len(values))
    radii = np.hypot(steps, steps[:, None])
    assert ax.get_aspect() == 1 and values.mask[radii > 6.01].all()
    assert abs(values - 2 * radii * np.exp(-(radii**2) / 2)).max() < 1e-2
    phases = nl.plot.heatmap(VORTEX, row=0, quantity="phase").images[0].get_array()
    assert phases[150, 128] == pytest.approx(np.pi / 2, abs=1e-6)


def test_a_run_and_a_cylinder_are_cut_through_the_centre():
    r, z = CYLINDER.t
    cylinder = nl.Solution(np.broadcast_to(r * np.exp(-(r**2) / 2) + 0 * z, (2, 24, 4)), CYLINDER)
    for solution in (VORTEX, cylinder):
        image = nl.plot.heatmap(solution).images[0]
        row, across = image.get_array()[0], np.linspace(-6, 6, image.get_array().shape[1])
        assert distance(row, abs(across) * np.exp(-(across**2) / 2)) < 3e-2
        assert distance(image.get_extent()[:2], [-6, 6]) < 0.05


@pytest.mark.thorough
@pytest.mark.parametrize("boundary", BOUNDED)
def test_every_picture_can_be_drawn(boundary):
    box = box_of(boundary, 12, 64, nx=3)
    equation = nl.Generalized(nonlinearity=-1, potential=lambda t: t**2)
    state = nl.ground_state(equation, box, particles=1)
    run = nl.solve(state.psi, box, equation=equation)
    for name in ("heatmap", "contour", "surface", "spectrum", "modes", "invariants"):
        np.ravel(getattr(nl.plot, name)(run))[0].figure.canvas.draw()
    for name in ("state", "contour", "surface"):
        getattr(nl.plot, name)(state).figure.canvas.draw()
    assert bool(nl.plot.state(state).images) == (boundary in ("radial", "spherical"))
    assert nl.plot.animate(run, frames=2).to_jshtml().count("data:image/png") == 2
