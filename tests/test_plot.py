import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl

BOX = nl.Box((0, 2), 2 * np.pi, nt=16, nx=5)
FIELD = 1 + 0.1 * BOX.x[:, None] * np.exp(3j * BOX.t)
SOLUTION = nl.Solution(FIELD, BOX)
OF_A_SOLUTION = ["heatmap", "contour", "surface", "spectrum", "modes", "invariants", "animate"]


@pytest.mark.parametrize("name", OF_A_SOLUTION[:-1])
def test_axes_are_labelled_returned_and_can_be_given(name):
    plot = getattr(nl.plot, name)
    own = np.ravel(plot(SOLUTION))[-1]
    assert own.get_xlabel().startswith("$")
    assert own.get_ylabel().startswith("$")
    given = plt.figure().add_subplot(projection="3d" if name == "surface" else None)
    assert np.ravel(plot(SOLUTION, ax=given, alpha=0.25))[0] is given
    assert (given.images or given.collections or given.lines)[0].get_alpha() == 0.25
    given.figure.canvas.draw()


@pytest.mark.parametrize("name", OF_A_SOLUTION)
def test_an_ensemble_must_be_indexed(name):
    with pytest.raises(ValueError, match=r"solution\[0\]"):
        getattr(nl.plot, name)(nl.Solution(np.stack([FIELD] * 2), BOX))


def test_thinning_keeps_thin_dips_and_the_peaks_beside_them():
    box = nl.Box((0, 1), 4000, nt=40_000, nx=3)
    places = np.array([-1200, 300])
    row = np.prod(np.tanh(box.t[:, None] - places), axis=1) + 2 * (box.t == 400)
    image = nl.plot.heatmap(nl.Solution(np.tile(row, (3, 1)), box)).images[0]
    shown = np.asarray(image.get_array())[1]
    t = np.linspace(*image.get_extent()[:2], len(shown))
    assert distance(t[shown < 0.01], places) < 20 and shown.max() == 3
    assert np.sum(abs(shown - 1) > 0.01) <= 5


def test_thinning_keeps_a_lone_peak_in_its_place():
    box, field = nl.Box((5, -5), 10, nt=3001, nx=2000), np.zeros((2000, 3001), np.complex64)
    field[1501, 703] = 7j
    solution = nl.Solution(field, box)
    (image,) = nl.plot.heatmap(solution).images
    values = image.get_array()
    assert (values.max(), values.size < 300_000) == (7, True)
    row, column = np.divide(np.unravel_index(values.argmax(), values.shape), values.shape)
    left, right, bottom, top = image.get_extent()
    place = left + column * (right - left), bottom + row * (top - bottom)
    assert distance(place, (box.t[703], box.x[1501])) < 0.05
    assert nl.plot.contour(solution).collections[0].zmax == 7
    assert nl.plot.surface(solution).zz_dataLim.intervalx.max() == 7


def test_spectrum_and_modes_show_the_coefficients_above_a_floor():
    values = nl.plot.spectrum(SOLUTION, floor=1e-9).images[0].get_array()
    expected = np.full(16, -9.0)
    expected[[8, 11]] = 0, np.log10(0.2)
    assert distance(values[-1], expected) < 1e-12
    positive, negative = nl.plot.modes(SOLUTION, [3, -3], floor=1e-9).lines
    assert distance(positive.get_ydata()[1:], 0.1 * BOX.x[1:]) < 1e-14
    assert distance(negative.get_ydata(), 1e-9) == 0
    with pytest.raises(ValueError, match="from -8 to 7"):
        nl.plot.modes(SOLUTION, [8])


def test_invariants():
    norm, momentum, _ = nl.plot.invariants(SOLUTION)
    assert distance(norm.lines[0].get_ydata(), 0.01 * BOX.x**2) < 1e-14
    assert distance(momentum.lines[0].get_ydata(), 0.06 * BOX.x**2) < 1e-14


def test_an_animation_shows_the_highest_rows(tmp_path):
    _, ax = plt.subplots()
    animation = nl.plot.animate(SOLUTION, ax=ax, frames=2, interval=100, color="k")
    animation.save(tmp_path / "wave.gif", writer="pillow")
    assert list(animation.new_frame_seq()) == [1, 4]
    assert distance(ax.lines[0].get_ydata(), abs(FIELD[-1])) < 1e-14


def test_stages_follow_the_weights_and_a_name_stays_text():
    scheme = nl.Scheme.composition([0.25, 0.75], order=2, name=r"$\no{such$ macro")
    ax = nl.plot.stages(scheme)
    ax.figure.canvas.draw()
    assert ax.get_title() == scheme.name
    np.testing.assert_allclose(ax.lines[0].get_xdata(), [0, 0.125, 0.625, 1])
    np.testing.assert_allclose(ax.lines[1].get_xdata(), [0, 0.25, 1])


def test_recursion():
    ax = nl.plot.recursion(4)
    arrows = {(text.xyann, text.xy) for text in ax.texts if hasattr(text, "xy")}
    assert (len(ax.collections[0].get_offsets()), len(arrows)) == (10, 12)
    assert {((1, 1), (3, 2)), ((4, 1), (3, 2))} <= arrows


@pytest.mark.parametrize(("losses", "scale"), [([4, 1, 0], "log"), ([1, -2], "linear")])
def test_history(losses, scale):
    ax = nl.plot.history(nl.Fit(None, losses[-1], np.array(losses), True))
    assert (ax.get_yscale(), list(ax.lines[0].get_ydata())) == (scale, losses)
