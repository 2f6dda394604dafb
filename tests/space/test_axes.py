"""Walls, discs and spheres: their points, weights and modes, and what a term may ask of them."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from axis_tools import BOUNDED, box_of, modes_of
from helpers import distance, thorough
from scipy import special

import jaxnlse as nl


@pytest.mark.parametrize("size", [2, 7, 32])
@pytest.mark.parametrize("boundary", BOUNDED)
def test_each_mode_is_one_entry_of_the_spectrum(boundary, size):
    box, (omega, modes) = box_of(boundary, 3, size, nx=size), modes_of(boundary, 3, size)
    means = (modes**2 * box.weights).sum(axis=1) / box.volume
    assert distance(box.omega, omega) < 1e-12
    spectrum = nl.Solution(modes / np.sqrt(means)[:, None], box).spectrum
    assert distance(spectrum, np.eye(size)) < 1e-12


@pytest.mark.parametrize(
    ("boundary", "dimensions"),
    [
        ("periodic", 1),
        ("neumann", 1),
        ("radial", 2),
        ("spherical", 3),
        (("radial", "dirichlet"), 3),
    ],
)
def test_the_weights_integrate(boundary, dimensions):
    box = box_of(boundary, 14, 64)
    f = np.exp(-sum(t**2 for t in (box.t if isinstance(box.t, tuple) else [box.t])))
    assert box.weights.shape == f.shape
    assert (f * box.weights).sum() == pytest.approx(np.pi ** (dimensions / 2), rel=1e-12)
    assert nl.Space(box).integral(f) == pytest.approx(np.pi ** (dimensions / 2), rel=1e-12)


def test_a_winding_has_its_own_points_and_weights():
    box, zeros = box_of("radial", 9, 48, winding=-3), special.jn_zeros(3, 49)
    assert distance(box.t, 9 * zeros[:-1] / zeros[-1]) < 1e-13
    assert (box.t**6 * np.exp(-(box.t**2)) * box.weights).sum() == pytest.approx(6 * np.pi, 1e-12)
    assert repr(box) == "Box((0, 1), 9, nt=48, nx=2, boundary='radial', winding=-3)"
    assert repr(pickle.loads(pickle.dumps(box))) == repr(box)


def test_a_batch_of_radii():
    boxes = jax.vmap(lambda radius: box_of(("radial", "neumann"), (radius, 2), (32, 4)))(
        jnp.array([6.0, 7.0])
    )
    integrals = (np.exp(-(np.asarray(boxes.t[0]) ** 2)) * boxes.weights).sum(axis=(1, 2))
    assert distance(integrals, 2 * np.pi) < 1e-12


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.parametrize("size", [15, thorough(16)])
def test_a_derivative_between_walls_serves_either_parity(boundary, size):
    space = nl.Space(box_of(boundary, np.pi, size))
    angle = 3 * (space.t + np.pi / 2)
    assert distance(space.derivative(np.sin(angle)), 3 * np.cos(angle)) < 1e-13
    assert distance(space.derivative(1j * np.cos(angle), 2), -9j * np.cos(angle)) < 1e-12
    assert distance(space.derivative(np.sin(angle) ** 2), 3 * np.sin(2 * angle)) < 1e-13


@pytest.mark.parametrize(
    ("boundary", "winding"), [("radial", 0), thorough("radial", 1), ("spherical", 0)]
)
def test_a_derivative_along_a_radius_serves_either_parity(boundary, winding):
    space = nl.Space(box_of(boundary, 8, 48, winding=winding))
    r, bell = space.t, np.exp(-(space.t**2))
    assert distance(space.derivative(bell), -2 * r * bell) < 1e-9
    assert distance(space.derivative(r * bell), (1 - 2 * r**2) * bell) < 1e-9
    assert distance(space.derivative(bell, 2), (4 * r**2 - 2) * bell) < 1e-8


@pytest.mark.parametrize("boundary", BOUNDED)
def test_a_derivative_of_a_function_that_meets_no_boundary_condition(boundary):
    space = nl.Space(box_of(boundary, 2, 48))
    assert distance(space.derivative(np.exp(space.t)), np.exp(space.t)) < 1e-9
    assert (
        distance(space.derivative(space.derivative(np.sin(space.t + 1))), -np.sin(space.t + 1))
        < 1e-7
    )
    assert distance(space.derivative(np.ones(48)), 0) < 1e-9


@pytest.mark.parametrize("boundary", BOUNDED)
def test_a_narrow_pulse_keeps_the_accuracy_of_the_modes(boundary):
    space = nl.Space(box_of(boundary, 16, 128))
    u = (space.t - space.t.mean()) / 0.25
    bell = np.exp(-(u**2) / 2)
    assert distance(space.derivative(bell, 2) / 16, (u**2 - 1) * bell) < 1e-6


def test_a_filter_of_a_vortex_and_of_its_intensity():
    space = nl.Space(box_of("radial", 9, 64, winding=2))
    r, laplacian = space.t, lambda omega: -(omega**2)
    psi = r**2 * np.exp(-(r**2) / 2) + 0j
    assert distance(space.filter(psi, laplacian), (r**2 - 6) * psi) < 1e-10
    found = space.filter(abs(psi) ** 2, laplacian)
    assert np.isrealobj(found)
    assert distance(found, (16 * r**2 - 20 * r**4 + 4 * r**6) * np.exp(-(r**2))) < 1e-9


def test_a_terms_intensity_has_no_winding_even_if_its_type_is_complex():
    def term(psi, space):
        return sum(space.filter(f, lambda omega: -(omega**2)) for f in (psi * psi.conj(), psi))

    box = box_of("radial", 9, 64, winding=2)
    r, equation = box.t, nl.Generalized(term=term)
    psi = r**2 * np.exp(-(r**2) / 2)
    read = jax.jit(lambda: nl.Solution(np.stack([psi, psi]), box, equation))().equation
    expected = (16 * r**2 - 20 * r**4 + 4 * r**6) * np.exp(-(r**2)) + (r**2 - 6) * psi
    assert distance(read.term(psi), expected) < 1e-9


def test_a_filter_along_walls_and_a_period():
    space = nl.Space(box_of(("dirichlet", "periodic"), (np.pi, 2 * np.pi), (8, 6)))
    a, b = space.t
    smoothed = jax.jit(
        lambda s: space.filter(np.cos(a) * np.cos(b), lambda p, q: 1 / (s + p**2 + 1j * q))
    )(1.0)
    assert np.isrealobj(smoothed)
    assert distance(smoothed, np.cos(a) * (np.exp(1j * b) / (2 + 1j)).real) < 1e-14


def _solved(boundary, nt=16, **arguments):
    box = box_of(boundary, 4, nt)
    return nl.solve(np.ones(box.nt), box, equation=nl.Generalized(**arguments))


WALLS = box_of("dirichlet", 4, 16)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: box_of("hard", 1, 8), "boundary must be one of .*'dirichlet'"),
        (lambda: box_of(["radial"] * 3, (1, 2), 8), "one for each of the box's axes"),
        (lambda: box_of(("dirichlet", "neumann"), 1, 8), "not for each end of one"),
        (lambda: box_of("radial", (1, 2), 8), "only one axis can be a radius"),
        (lambda: box_of("dirichlet", 1, 8, winding=1), "winding is that of a radial axis"),
        (lambda: box_of("neumann", 1, 8, n_periods=2), "n_periods must be 1"),
        (lambda: box_of("radial", 1, 10**6), "at most 4096 points"),
        (lambda: _solved("dirichlet", dispersion=(1, 0.1)), "even in omega.*a periodic axis"),
        (lambda: _solved("neumann", dispersion=lambda w: w**2 + w), "dispersion must be even"),
        (lambda: _solved("radial", loss=lambda w: np.tanh(w)), r"loss must be even.*abs\(omega\)"),
        (lambda: _solved(("radial", "periodic"), rotation=1), "adds −rotation·m to the potential"),
        (lambda: _solved(("neumann", "neumann"), rotation=1), "through the walls"),
        (
            lambda: _solved("periodic", potential=lambda t: np.where(abs(t) > 1, np.inf, 0)),
            "boundary='dirichlet'",
        ),
        (lambda: nl.solve(WALLS.t, WALLS, equation=nl.Equation(alpha=1)), "with no walls"),
        (lambda: nl.solve(WALLS.t, WALLS, prune=1), "with no walls"),
        (lambda: nl.solve(WALLS.t, WALLS, digits=20), "needs a periodic box"),
        (lambda: nl.darboux([1j], WALLS), "needs a periodic box"),
        (lambda: nl.nonlinear_spectrum(WALLS.t, WALLS), "needs a periodic box"),
        (lambda: nl.Space(WALLS).filter(WALLS.t, lambda w: 1j * w), "response must be even"),
        (lambda: nl.Space(box_of("radial", 1, 8)).convolve(np.ones(8), np.exp), "use filter"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.thorough
def test_a_traced_odd_dispersion_is_refused_as_the_program_runs():
    def run(d3):
        psi0 = np.cos(np.pi * WALLS.t / 4) / 10
        return nl.solve(psi0, WALLS, equation=nl.Generalized(dispersion=(1, d3, 0.1))).psi

    assert np.isfinite(jax.jit(run)(0.0)).all()
    with pytest.raises(Exception, match="dispersion must be even"):
        jax.jit(run)(0.5).block_until_ready()
