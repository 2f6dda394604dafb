"""Resolution warnings and convergence checks. Any warning that a test does not expect fails it."""

import re

import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl


def named_x(caught):
    return float(re.search(r"x = ([-\d.]+)", str(caught[0].message))[1])


@pytest.mark.parametrize("example", [1, 2, 8])
def test_the_papers_examples_are_silent(example):
    nu, nt = {1: (0.8, 256), 2: (0.75, 256), 8: (0.98, 512)}[example]
    period = 20 if example == 2 else nl.breather_parameters(eigenvalue=1j * nu).period
    box = nl.Box((0, 100), period, nt=nt, nx=1001)
    psi0 = {
        1: lambda: nl.cosine_wave(box, [1e-4]),
        2: lambda: nl.exact.soliton(0, box.t, nu),
        8: lambda: nl.darboux_at(nl.maximal_eigenvalues(0.98j, 5), -10, box.t, seed=nl.PlaneWave()),
    }[example]()
    assert abs(nl.solve(psi0, box, scheme="T4A_TJ").errors.norm).max() < 1e-9


@pytest.mark.parametrize("noise", [0, 3e-4])
def test_a_spectrum_that_outgrows_the_grid(noise):
    def run(nt):
        box = nl.Box((-8, 4), 2 * np.pi / 0.6, nt=nt, nx=121)
        seeding = noise * np.random.default_rng(0).normal(size=nt)
        return nl.solve(nl.exact.breather(-8, box.t, 0.455) + seeding, box, dx=0.01)

    run(256)
    with pytest.warns(nl.ResolutionWarning, match="highest modes.*raise nt from 32") as caught:
        run(32)
    assert -7 < named_x(caught) < 0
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
    assert named_x(caught) == expected


def test_a_field_of_zeros_is_silent():
    assert not nl.solve(np.zeros(64), nl.Box((0, 0.1), 5, nt=64, nx=3)).psi.any()


def breather_check(nt, **options):
    box = nl.Box((-4, 0), 2 * np.pi / 1.2, nt=nt, nx=21)
    exact = nl.exact.breather(box.x[:, None], box.t, 0.32)
    check = nl.check_convergence(exact[0], box, **options)
    return check, np.abs(check.solution.psi - exact).max(axis=1)


@pytest.mark.parametrize("nt", [128, 129])
def test_a_converged_run(nt):
    check, error = breather_check(nt, dx=0.005)
    assert (check.converged, check.trusted_until) == (True, 0)
    assert error.max() < 1e-6
    assert repr(check).startswith("Converged")


def test_a_step_that_is_too_long():
    check, error = breather_check(128, dx=0.002, scheme="T2A")
    assert distance(check.step_error[1:] / error[1:], 0.75) < 0.01
    assert not check.converged
    assert check.trusted_until == check.solution.x[np.argmax(0.75 * error > 1e-6) - 1]
    assert "lower dx from 0.002" in repr(check)
    assert "raise nt" not in repr(check)


def test_a_grid_that_is_too_coarse():
    check, error = breather_check(24, dx=0.005)
    assert check.grid_error[-1] == pytest.approx(error[-1], rel=0.05)
    assert -4 < check.trusted_until < 0
    assert "raise nt from 24" in repr(check)
    assert "lower dx" not in repr(check)


def test_pruning_keeps_its_strength_when_the_step_is_halved():
    box = nl.Box((0, 1), 3, nt=32, nx=3, n_periods=2)
    psi0 = 1 + 0.01 * np.cos(np.pi * box.t / 3)
    assert nl.check_convergence(psi0, box, prune=1, tolerance=1e-4).converged
