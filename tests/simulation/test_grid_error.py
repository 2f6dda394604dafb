"""A grid that costs accuracy is named, and so is a box that is too narrow."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import relative_error, thorough, with_warnings

import jaxnlse as nl
from jaxnlse import optics


def named_cost(warning):
    return float(re.search(r"costs about (\S+) of the field", str(warning.message))[1])


@pytest.mark.parametrize(
    ("order", "width", "nt", "is_named"),
    [(5, 32, 1024, True), thorough(3, 50, 1024, False)],
)
def test_a_soliton_of_high_order_with_a_faint_tail(order, width, nt, is_named):
    box = nl.Box((0, 2 * np.pi), width, nt=nt, nx=2)  # four periods
    exact = np.outer([1, -1], order / np.cosh(box.t))
    found, caught = with_warnings(nl.solve, exact[0], box)
    error = relative_error(found.psi, exact)
    assert error > 3e-4 if is_named else error < 1e-5
    assert [own.category for own in caught] == [nl.ResolutionWarning] * is_named
    assert all(0.5 < named_cost(own) / error < 2 for own in caught)


def fifth_order(nt, elements=lambda fiber: fiber, peak=1.0, **options):
    """It comes back to its shape after each period."""
    grid, t0 = optics.Grid(center_nm=1550, window_ps=40, nt=nt), 1 / (2 * np.arccosh(2**0.5))
    pulse = optics.sech(grid, fwhm_ps=1, peak_power_w=peak * 25 * 0.02 / (1e-3 * t0**2))
    fiber = optics.Fiber(length_m=np.pi * t0**2 / 0.02, gamma_per_w_m=1e-3, betas_ps_m=[-0.02])
    output = optics.propagate(pulse, elements(fiber), nz=2, **options).output
    return jnp.linalg.norm(output.field - 1j * pulse.field) / jnp.linalg.norm(pulse.field)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "run",
    [
        fifth_order,
        lambda nt: jax.jit(lambda peak: fifth_order(nt, peak=peak))(1.0),
        lambda nt: fifth_order(nt, lambda fiber: [fiber, optics.Coupler(output=0)]),
    ],
)
def test_in_a_fibre(run):
    error, (warning,) = with_warnings(run, 2048)
    assert error > 1e-3 and "raise nt from 2048 to 4096" in str(warning.message)
    assert run(4096) < 1e-5


@pytest.mark.thorough
def test_a_loose_rtol_allows_the_grid_more():
    assert fifth_order(2048, rtol=1e-2) < 1


@pytest.mark.thorough
def test_convergence_tests_the_width():
    box = nl.Box((0, 10), 20, nx=11)
    with pytest.warns(nl.ResolutionWarning, match="wraps around"):
        report = nl.check_convergence(0.5 * np.exp(-(box.t**2)), box)
    assert not report.converged and report.width_error[-1] > 1e-2 and "widen the box" in str(report)


@pytest.mark.thorough
def test_the_width_error_is_that_of_a_spreading_gaussian():
    box = nl.Box((0, 1.5), (20, 2 * np.pi), nt=(65, 8), nx=4)
    a, b = box.t
    potential = np.full((65, 8), 0.0) + 1e-30 * a
    linear = nl.Generalized(nonlinearity=0, potential=potential)
    report, _ = with_warnings(
        nl.check_convergence, np.exp(-(a**2) / 2 + 1j * b), box, equation=linear
    )
    spread = 1 + 1j * box.x[:, None, None]
    exact = np.exp(-(a**2) / (2 * spread) + 1j * b - (spread - 1) / 2) / spread**0.5
    error = abs(report.solution.psi - exact).max(axis=(1, 2))
    np.testing.assert_allclose(report.width_error[-1], error[-1], rtol=1e-2)


@pytest.mark.thorough
def test_a_periodic_field_has_no_width_to_test():
    box = nl.Box((0, 1), 6, nt=64, nx=3)
    report = nl.check_convergence(nl.cosine_wave(box, [0.05]), box)
    assert report.converged and report.width_error is None and "periodic" in str(report)


@pytest.mark.thorough
def test_a_pulse_that_the_box_cuts_off_is_still_a_pulse():
    box = nl.Box((0, 10), 10, nt=512, nx=11)
    with pytest.warns(nl.ResolutionWarning, match="wraps around"):
        assert not nl.check_convergence(0.4 / np.cosh(box.t), box, tolerance=1e-2).converged


@pytest.mark.thorough
def test_a_periodic_component_does_not_hide_a_pulse():
    box = nl.Box((0, 2.5), 20, nt=128, nx=3)
    pair, spread = nl.Coupled([nl.Generalized(nonlinearity=0)] * 2), 1 + 2.5j
    report = nl.check_convergence([np.exp(-(box.t**2) / 2), 0 * box.t + 0.1], box, equation=pair)
    error = abs(report.solution.psi[-1, 0] - np.exp(-(box.t**2) / (2 * spread)) / spread**0.5).max()
    assert report.width_error[-1] == pytest.approx([float(error), 0], rel=0.3, abs=1e-12)


@pytest.mark.thorough
def test_a_lattice_that_is_finer_than_the_grid():
    box = nl.Box((0, 4), 64, nx=3)
    lattice = nl.Generalized(nonlinearity=0, potential=lambda t: 0.5 * np.cos(24 * t))
    with pytest.warns(nl.ResolutionWarning, match="too few points"):
        nl.solve(np.exp(-(box.t**2) / 8), box, equation=lattice)


@pytest.mark.thorough
def test_the_focus_of_a_lens_is_no_collapse():
    box = nl.Box((0, 0.33), 16, nt=(128, 128), nx=7)
    square = sum(t**2 for t in box.t)  # with 54 % of the power that can collapse
    found, (warning,) = with_warnings(nl.solve, np.exp(-square / 2 - 0.5j * square / 0.22), box)
    assert "raise nt" in str(warning.message) and np.isfinite(found.psi).all()
