import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl
from jaxnlse import optics

BOX = nl.Box((0, 2), 16, nt=64, nx=5)
SIZE, PHASE = np.exp(3 * BOX.x[:, None] - BOX.t**2 / 8), BOX.x[:, None] - BOX.t**2 / 4
GROWING = nl.Solution(SIZE * np.exp(1j * PHASE), BOX)
SHAPE = np.broadcast_to(np.exp(-(BOX.t**2) / 8), SIZE.shape)
PLANE = nl.Box((0, 1), (8, 6), nt=(16, 12), nx=2)
VORTEX = (PLANE.t[0] + 0.1 + 1j * PLANE.t[1]) * np.exp(-(PLANE.t[0] ** 2 + PLANE.t[1] ** 2) / 20)
FADING = nl.Solution(np.stack([VORTEX, VORTEX / 10]), PLANE)


def shown(solution, **options):
    return nl.plot.heatmap(solution, **options).images[0].get_array().filled(np.nan)


def test_sizes():
    assert distance(shown(GROWING, quantity="power") / SIZE**2, 1) < 1e-12
    decibels = np.maximum(20 * np.log10(SIZE / SIZE.max()), -30)
    assert distance(shown(GROWING, quantity="dB", range_db=30), decibels) < 1e-10
    assert distance(shown(GROWING, normalize_rows=True), SHAPE) < 1e-12
    by_row = shown(GROWING, quantity="dB", normalize_rows=True, range_db=99)
    assert distance(by_row, 20 * np.log10(SHAPE)) < 1e-10


def test_angles_are_blank_where_a_row_is_dark():
    is_lit = SHAPE > 1e-2
    phase, chirp = shown(GROWING, quantity="phase"), shown(GROWING, quantity="chirp", scales=[2])
    assert (np.isfinite(phase) == is_lit).all() and (np.isfinite(chirp) == is_lit).all()
    assert distance(np.exp(1j * (phase - PHASE)[is_lit]), 1) < 1e-12
    assert distance((chirp - BOX.t / 4)[is_lit], 0) < 1e-12


def test_a_large_fields_angles_are_sampled_in_their_places():
    box = nl.Box((0, 1), 2, nt=4000, nx=1500)
    image = shown(nl.Solution(np.exp(1j * (box.t + box.x[:, None])), box), quantity="phase")
    x, t = ((np.arange(count) + 0.5) / count for count in image.shape)
    assert image.shape[1] < 1000 and distance(image, x[:, None] + 2 * t - 1) < 3e-3


def test_labels_stay_text_and_scales_move_the_axes():
    ax = nl.plot.heatmap(GROWING, labels=["$ in $", None, "W"], scales=[10, 0.5, 3])
    (image,) = ax.images
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"\$ in \$", "$x$")
    assert image.colorbar.ax.get_ylabel() == "W" and distance(image.get_array(), 3 * SIZE) < 1e-10
    assert image.get_extent() == pytest.approx([-81.25, 78.75, -0.125, 1.125])
    spectrum = nl.plot.spectrum(GROWING, scales=[2], normalize_rows=True).images[0]
    assert distance(spectrum.get_array().max(axis=1), 0) < 1e-12
    assert spectrum.get_extent()[0] == pytest.approx(2 * BOX.omega[0] - np.pi / 8)


def test_a_plane_and_a_volume():
    assert distance(shown(FADING, quantity="phase"), np.angle(VORTEX).T) < 1e-12
    film = nl.plot.animate(FADING, quantity="dB")
    film.to_jshtml()
    assert film._fig.axes[0].images[0].get_array().max() == pytest.approx(-20)
    box = nl.Box((0, 1), (4, 4, 2), nt=(8, 8, 8), nx=2)
    volume = nl.Solution(np.broadcast_to(np.exp(-(box.t[0] ** 2)), (2, 8, 8, 8)), box)
    density = 2 * np.exp(-2 * box.t[0].ravel() ** 2)
    assert distance(shown(volume, quantity="power")[0], density) < 1e-12
    assert distance(shown(volume, quantity="dB")[0], 10 * np.log10(density / 2)) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize("quantity", ["modulus", "power", "dB", "phase", "chirp"])
@pytest.mark.parametrize("last_row", [0, np.nan])
def test_every_picture_takes_every_quantity_and_an_empty_row(quantity, last_row):
    solution = nl.Solution(np.vstack([GROWING.psi[:-1], np.full(64, last_row)]), BOX)
    options = {"quantity": quantity, "normalize_rows": True, "labels": ["time", "z", "value"]}
    for draw in (nl.plot.heatmap, nl.plot.contour, nl.plot.surface):
        ax = draw(solution, **options)
        ax.figure.canvas.draw()
        assert (ax.get_xlabel(), ax.figure.axes[-1].get_ylabel()) == ("time", "value")
    film = nl.plot.animate(solution, frames=2, **options)
    film.to_jshtml()
    assert film._fig.axes[0].get_title().startswith("z = ")


@pytest.mark.thorough
def test_a_state_and_a_fibre():
    soliton = nl.ground_state(nl.Generalized(), nl.Box((0, 1), 40, nx=2), particles=2)
    t, power = nl.plot.state(soliton, quantity="power", scales=[2]).lines[0].get_data()
    assert distance(power, np.cosh(t / 2) ** -2) < 1e-7
    light = optics.sech(optics.Grid(center_nm=1550, window_ps=20, nt=256), fwhm_ps=1, energy_pj=1)
    fiber = optics.Fiber(length_m=1, gamma_per_w_m=0, betas_ps_m=[0], loss_db_per_m=30)
    for ax in nl.plot.evolution(optics.propagate(light, fiber, nz=5), normalize_rows=True):
        assert distance(ax.collections[0].get_array().max(axis=1), 0) < 1e-10


@pytest.mark.parametrize(
    ("solution", "options", "error", "text"),
    [
        (GROWING, {"quantity": "size"}, ValueError, "quantity must be one of"),
        (GROWING, {"labels": "time"}, TypeError, "list of up to three"),
        (GROWING, {"labels": [1]}, TypeError, "a string or None"),
        (GROWING, {"scales": [0]}, ValueError, "each of scales"),
        (FADING, {"quantity": "chirp"}, ValueError, "box of 2 axes"),
        (
            nl.Solution(np.ones((5, 2, 64)), BOX, equation=nl.Coupled([nl.Generalized()] * 2)),
            {"quantity": "phase"},
            ValueError,
            "component",
        ),
    ],
)
def test_bad_input(solution, options, error, text):
    with pytest.raises(error, match=text):
        nl.plot.heatmap(solution, **options)
