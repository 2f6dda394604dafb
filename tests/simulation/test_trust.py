"""Resolution warnings and convergence checks. Any warning that a test does not expect fails it."""

import numpy as np
import pytest
from helpers import distance, named_x

import jaxnlse as nl


def papers_example(example):
    nu, nt = {1: (0.8, 256), 2: (0.75, 256), 8: (0.98, 512)}[example]
    period = 20 if example == 2 else nl.breather_parameters(eigenvalue=1j * nu).period
    box = nl.Box((0, 100), period, nt=nt, nx=1001)
    psi0 = {
        1: lambda: nl.cosine_wave(box, [1e-4]),
        2: lambda: nl.exact.soliton(0, box.t, nu),
        8: lambda: nl.darboux_at(nl.maximal_eigenvalues(0.98j, 5), -10, box.t, seed=nl.PlaneWave()),
    }[example]()
    return nl.solve(psi0, box, dx=1e-3, scheme="T4A_TJ")


@pytest.mark.parametrize("example", [1, 2])
def test_the_papers_examples_are_silent(example):
    assert abs(papers_example(example).errors.norm).max() < 1e-9


@pytest.mark.thorough
def test_example_8_warns_as_its_step_really_is_too_long():
    with pytest.warns(nl.StepWarning, match="at x = 10:"):
        solution = papers_example(8)
    assert abs(solution.errors.norm).max() < 1e-9
    box = nl.Box((0, 20), solution.box.period, nt=512, nx=201)
    family = nl.maximal_eigenvalues(0.98j, 5)
    exact = nl.darboux(family, box, seed=nl.PlaneWave(), x_shifts=10).psi
    assert distance(abs(solution.psi[:201]), abs(exact)) > 1e-4


@pytest.mark.thorough
@pytest.mark.parametrize("noise", [0, 3e-4])
def test_a_spectrum_that_outgrows_the_grid(noise):
    def run(nt):
        box = nl.Box((-8, 4), 2 * np.pi / 0.6, nt=nt, nx=121)
        seeding = noise * np.random.default_rng(0).normal(size=nt)
        return nl.solve(nl.exact.breather(-8, box.t, 0.455) + seeding, box, dx=0.002)

    run(256)
    with pytest.warns(nl.ResolutionWarning, match="highest modes.*raise nt from 32") as caught:
        run(32)
    assert -7 < named_x(caught[0]) < 0
    assert caught[0].filename == __file__


@pytest.mark.parametrize("shape", [lambda t: 1 / np.cosh(8 * t), lambda t: 1 + 0.01 * t])
def test_an_input_that_is_too_narrow_or_not_periodic(shape):
    box = nl.Box((0, 0.01), 20, nt=128, nx=2)
    with pytest.warns(nl.ResolutionWarning, match="highest modes at x = 0,"):
        nl.solve(shape(box.t), box)


@pytest.mark.parametrize(("nx", "expected"), [(41, 7.5), (2, 20)])
def test_a_pulse_that_wraps_around(nx, expected):
    """With two rows it is back at the centre, and was never seen at the edge."""
    box = nl.Box((0, 20), 40, nx=nx)
    pulses = np.exp(1j * np.outer([0, 2], box.t)) / np.cosh(box.t)
    with pytest.warns(nl.ResolutionWarning, match=r"in member \[1\].*period") as caught:
        nl.solve(pulses, box, dx=0.02)
    assert named_x(caught[0]) == expected


def test_a_field_of_zeros_is_silent():
    assert not nl.solve(np.zeros(64), nl.Box((0, 0.1), 5, nt=64, nx=3)).psi.any()


def breather_check(nt, **options):
    box = nl.Box((-4, 0), 2 * np.pi / 1.2, nt=nt, nx=21)
    exact = nl.exact.breather(box.x[:, None], box.t, 0.32)
    check = nl.check_convergence(exact[0], box, **options)
    return check, np.abs(check.solution.psi - exact).max(axis=1)


@pytest.mark.thorough
@pytest.mark.parametrize("nt", [128, 129])
def test_a_converged_run(nt):
    check, error = breather_check(nt, dx=0.005)
    assert (check.converged, check.trusted_until) == (True, 0)
    assert error.max() < 1e-6
    assert repr(check).startswith("Converged")


@pytest.mark.thorough
def test_a_step_that_is_too_long():
    with pytest.warns(nl.StepWarning):
        check, error = breather_check(128, dx=0.002, scheme="T2A")
    assert distance(check.step_error[1:] / error[1:], 0.75) < 0.01
    assert not check.converged
    peak = float(abs(check.solution.psi[0]).max())
    assert check.trusted_until == check.solution.x[np.argmax(0.75 * error > 1e-6 * peak) - 1]
    assert "lower dx from 0.002" in repr(check)
    assert "raise nt" not in repr(check)


@pytest.mark.thorough
def test_a_grid_that_is_too_coarse():
    with pytest.warns(nl.ResolutionWarning, match="highest modes"):
        check, error = breather_check(24, dx=0.005)
    assert check.grid_error[-1] == pytest.approx(error[-1], rel=0.05)
    assert -4 < check.trusted_until < 0
    assert "raise nt from 24" in repr(check)
    assert "lower dx" not in repr(check)


@pytest.mark.thorough
def test_pruning_keeps_its_strength_when_the_step_is_halved():
    box = nl.Box((0, 1), 3, nt=32, nx=3, n_periods=2)
    psi0 = 1 + 0.01 * np.cos(np.pi * box.t / 3)
    assert nl.check_convergence(psi0, box, prune=1, tolerance=1e-4).converged


@pytest.mark.thorough
@pytest.mark.parametrize(("rtol", "converged"), [(1e-2, False), (1e-9, True)])
def test_convergence_with_rtol(rtol, converged):
    check, error = breather_check(128, rtol=rtol, scheme="T4A_TJ")
    assert check.converged == converged
    assert check.step_error[-1] == pytest.approx(error[-1], rel=0.5)
    assert ("lower rtol from 0.01" in repr(check)) != converged
    assert "raise nt" not in repr(check)


@pytest.mark.thorough
def test_with_rtol_a_coarse_grid_is_still_blamed():
    with pytest.warns(nl.ResolutionWarning, match="highest modes"):
        check, error = breather_check(24, rtol=1e-8, scheme="T4A_TJ")
    assert check.grid_error[-1] == pytest.approx(error[-1], rel=0.05)
    assert "raise nt from 24" in repr(check)
    assert "lower rtol" not in repr(check)


@pytest.mark.parametrize("scale", [1e-7, 1, 1e7])
@pytest.mark.thorough
def test_no_verdict_depends_on_the_scale(scale):
    box = nl.Box((0, 1 / scale**2), 30 / scale, nt=256, nx=3)
    psi0 = 2 * scale / np.cosh(scale * box.t)
    with pytest.warns(nl.StepWarning):
        assert not nl.check_convergence(psi0, box, substeps=3, tolerance=1e-3).converged
    with pytest.warns(nl.ResolutionWarning, match=r"they are 2\.0e-04 of"):
        assert nl.check_convergence(psi0, box, substeps=100, tolerance=1e-3).converged
    with pytest.warns(nl.StepWarning):
        nl.solve(psi0 / 1.5, box, substeps=1)
