"""Runs between walls and along a radius, against the same problems in periodic boxes."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from axis_tools import box_of, trap
from helpers import assert_derivatives, distance, named_x, thorough, with_warnings
from scipy import special

import jaxnlse as nl


def on_the_axis_of(plane, radii):
    """From a square grid's rows about its middle, by their Fourier series along one diameter."""
    box, psi = plane
    line = np.asarray(psi)[:, box.nt[1] // 2]
    modes = np.fft.fft(np.fft.ifftshift(line, axes=0), axis=0, norm="forward")
    return np.exp(1j * np.outer(radii, np.fft.ifftshift(box.omega[0].ravel()))) @ modes


EQUATIONS = {
    "cubic": nl.Equation(),
    "damped": nl.Generalized(dispersion=(1, 0, 0.02), loss=lambda w: w**2 / 50),
    "varying": lambda x: nl.Generalized(dispersion=1 + x, nonlinearity=lambda i: i / (1 + i)),
    "term": nl.Generalized(term=lambda psi, space: 0.2j * psi * space.derivative(abs(psi) ** 2, 2)),
}


@pytest.mark.parametrize(("boundary", "sign"), [("dirichlet", -1), ("neumann", 1)])
@pytest.mark.parametrize("name", ["cubic", *map(thorough, list(EQUATIONS)[1:])])
def test_a_run_between_walls_is_half_of_its_image(name, boundary, sign):
    box, options = box_of(boundary, 16, 128, 2, 3), {"equation": EQUATIONS[name], "rtol": 1e-8}
    whole = nl.Box.from_grid((0, 2), np.append(box.t, box.t + 16), nx=3)

    def pulse(t):
        return np.exp(-((t - 4.5) ** 2) / 2 + 2j * t)

    psi0 = pulse(box.t) + sign * pulse(16 - box.t)
    image = nl.solve(np.append(psi0, sign * psi0[::-1]), whole, **options)
    found = nl.solve(psi0, box, **options)
    assert distance(found.psi, image.psi[:, :128]) < 1e-7
    for part in ("norm", "kinetic", "potential"):
        assert distance(*(getattr(run.invariants, part) for run in (found, image))) < 1e-7
    assert found.invariants.momentum[0] == pytest.approx(np.sqrt(np.pi) / 4, rel=1e-3)


@pytest.mark.thorough
def test_a_dark_soliton_stands_between_neumann_walls():
    box = box_of("neumann", 40, 256, 3)
    run = nl.solve(np.tanh(box.t), box, equation=nl.Generalized(nonlinearity=-1))
    assert distance(run.psi[-1], np.tanh(box.t) * np.exp(-3j)) < 1e-6


@pytest.mark.parametrize(
    ("boundary", "winding", "power"), [("radial", 2, 3), thorough("spherical", 0, 1.5)]
)
def test_a_beam_spreads_as_its_closed_form(boundary, winding, power):
    box = box_of(boundary, 16, 64, winding=winding)

    def beam(x):
        return box.t**winding * np.exp(-(box.t**2) / (2 + 2j * x)) / (1 + 1j * x) ** power

    run = nl.solve(beam(0), box, equation=nl.Generalized(nonlinearity=0))
    assert distance(run.psi[-1], beam(1)) < 1e-11
    assert distance(run.invariants.kinetic / run.invariants.norm, power / 2) < 1e-11


@pytest.mark.thorough
@pytest.mark.parametrize("along", ["periodic", "dirichlet"])
def test_a_cylinder_is_the_same_problem_in_three_dimensions(along):
    cylinder = box_of(("radial", along), (7, 16), (32, 48), 0.5)
    r, z = cylinder.t
    across = np.arange(-24, 24) * 14 / 48
    volume = nl.Box.from_grid((0, 0.5), (across, across, z), nx=2)
    a, b, c = volume.t

    def run(box, square, z):
        equation = nl.Generalized(nonlinearity=-2, potential=square / 2 + z**2 / 4)
        return nl.solve(np.exp(-0.4 * square - (z - 0.5) ** 2 / 2), box, equation=equation)

    found, whole = run(cylinder, r**2, z), run(volume, a**2 + b**2, c)
    assert distance(found.psi[-1], on_the_axis_of((volume, whole.psi[-1]), r)) < 1e-5
    energies = found.invariants.energy * cylinder.volume, whole.invariants.energy * volume.volume
    assert distance(*energies) < 1e-7


@pytest.mark.thorough
def test_two_vortices_in_a_nonlocal_medium_are_those_on_a_plane():
    def term(psi, space):
        response = lambda *omega: jnp.exp(-trap(*omega) / 4)  # noqa: E731
        return 1j * psi * space.filter(abs(psi[0]) ** 2 + abs(psi[1]) ** 2, response)

    pair = nl.Coupled([nl.Generalized(potential=trap)] * 2, cross=-1, coupling=0.5, term=term)
    disc, plane = box_of("radial", 8, 64, winding=1), box_of("periodic", (16, 16), 96)
    starts = (np.exp(-(abs(z) ** 2) / 2) * z for z in (disc.t, plane.t[0] + 1j * plane.t[1]))
    found, whole = (
        nl.solve([psi0, psi0 / 2], box, equation=pair).psi[-1]
        for psi0, box in zip(starts, (disc, plane), strict=True)
    )
    assert distance(found[1], on_the_axis_of((plane, whole[1]), disc.t)) < 1e-5


@pytest.mark.thorough
@pytest.mark.parametrize("boundary", [("dirichlet",) * 2, ("periodic", "periodic", "dirichlet")])
def test_a_frame_turns_between_walls(boundary):
    box = box_of(boundary, (16, 16, np.pi)[: len(boundary)], (48, 48, 8)[: len(boundary)])
    a, b, *rest = box.t
    psi0 = (a + 1j * b) * np.exp(-trap(a, b)) * (np.cos(rest[0]) if rest else 1)
    equation = nl.Generalized(nonlinearity=0, potential=trap(a, b), rotation=0.3)
    found = nl.solve(psi0, box, equation=equation).psi[-1]
    assert distance(found, psi0 * np.exp(-1j * (1.7 + len(rest) / 2))) < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize("boundary", ["dirichlet", "radial", "spherical"])
@pytest.mark.parametrize("steps", [{"rtol": 1e-9}, {"substeps": 40}], ids=str)
def test_derivatives_reach_the_width(boundary, steps):
    def overlap(numbers):
        width, g = numbers
        box = box_of(boundary, width, 64, 0.3)
        shares = np.asarray(box_of(boundary, 1, 64).t)
        equation = nl.Generalized(nonlinearity=g, potential=trap)
        last = nl.solve(np.exp(-80 * shares**2), box, equation=equation, **steps).psi[-1]
        return (last.real * box.t**2 * box.weights).sum()

    assert_derivatives(overlap, [12.0, 0.7], 1e-6)


@pytest.mark.thorough
def test_single_precision_and_an_ensemble_in_a_disc():
    box = box_of("radial", 1, 16, 0.1)
    modes = special.j0(np.outer(box.omega[:2], box.t))
    run = nl.solve(modes, box, equation=nl.Generalized(nonlinearity=0), dtype=jnp.complex64)
    assert run.psi.dtype == np.complex64
    assert distance(run.psi[:, -1], modes * np.exp(-0.05j * box.omega[:2, None] ** 2)) < 1e-5


@pytest.mark.parametrize("boundary", ["spherical", thorough("radial")])
@pytest.mark.parametrize("transformed", [lambda f: f, thorough(jax.jit)])
def test_a_wave_that_reaches_the_rim_is_named_however_faint_it_has_grown(boundary, transformed):
    box = box_of(boundary, 60, 256, 40, 21)
    free = nl.Generalized(nonlinearity=0)
    run = transformed(lambda psi0: nl.solve(psi0, box, equation=free).psi)
    (warning,) = with_warnings(run, np.exp(-(box.t**2) / 2))[1]
    assert "its rim" in str(warning.message) and 10 < named_x(warning) < 25


@pytest.mark.thorough
def test_a_field_that_breaks_the_boundary_condition_is_told_so():
    box = box_of("dirichlet", 4, 64, 0.1)
    with pytest.warns(nl.ResolutionWarning, match="psi0 falls to 0 at the walls"):
        nl.solve(np.ones(64), box, equation=nl.Generalized(nonlinearity=0))


@pytest.mark.thorough
def test_a_collapse_is_followed_ten_times_farther_than_on_a_plane_of_the_same_cost():
    """A step on 512 radii takes less time than one on 256² points, as benchmarks/axes.py shows."""

    def growth(box, square):
        _, (warning,) = with_warnings(nl.solve, 3 * np.exp(-square / 2), box)
        assert "collapses" in str(warning.message)
        return float(str(warning.message).split("has grown ")[1].split()[0]), named_x(warning)

    disc, plane = box_of("radial", 7, 512, 0.5, 51), box_of("periodic", (14, 14), 256, 0.5, 51)
    (far, later), (near, sooner) = growth(disc, disc.t**2), growth(plane, 2 * trap(*plane.t))
    assert far > 10 * near and sooner < later < 0.5


@pytest.mark.thorough
@pytest.mark.parametrize("boundary", ["neumann", "radial", ("spherical", "dirichlet")])
def test_convergence_is_checked_with_an_array_for_the_potential(boundary):
    def report(width, nt):
        box = box_of(boundary, width if boundary != "radial" else width / 2, nt, 0.3)
        potential = trap(*(box.t if isinstance(box.t, tuple) else [box.t]))
        equation = nl.Generalized(nonlinearity=-1, potential=potential)
        return with_warnings(nl.check_convergence, np.exp(-potential), box, equation=equation)[0]

    good, coarse = report(14, 96), report(14, 10)
    assert good.converged and (good.width_error is None) == (boundary == "neumann")
    assert coarse.grid_error.max() > 1e-4


@pytest.mark.thorough
def test_a_disc_that_is_too_small_fails_the_check_of_its_width():
    box = box_of("radial", 5, 64, 2)
    report = with_warnings(nl.check_convergence, np.exp(-(box.t**2) / 2), box)[0]
    assert report.width_error[-1] > 1e-2
