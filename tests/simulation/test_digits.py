"""Simulation in double-double."""

import _thread
import signal
import threading
from decimal import Decimal
from fractions import Fraction

import flint
import jax
import numpy as np
import pytest
from digits_tools import breather, each, grid, in_mpmath, miss, mp, plain_step
from helpers import DATA, distance, named_x, quick_only, thorough, with_warnings
from kernel_tools import each_instruction_set, noise
from order_conditions import largest_defect

import jaxnlse as nl
from jaxnlse._native import library
from jaxnlse._simulation.schemes.coefficients import NYSTROM_SPLITTINGS
from jaxnlse._simulation.schemes.precise import precise_recipe
from jaxnlse._support.numerics.digits import working_digits
from jaxnlse._tracing.releases import enable_x64

pytestmark = pytest.mark.usefixtures("kernel")

A, PERIOD = mp.mpf("0.32"), 2 * mp.pi / mp.mpf("1.2")
SMALL = nl.Box((0, "0.1"), PERIOD, nt=64, nx=2)


def breather_error(nt=256, digits=32, **options):
    t, box = grid(PERIOD, nt), nl.Box((-1, 0), PERIOD, nt=nt, nx=2)
    solution = nl.solve(breather(-1, t, A), box, digits=digits, **options)
    return miss(solution.precise[-1], breather(0, t, A))


@pytest.mark.parametrize(
    ("scheme", "dx"), [thorough(None, 4e-5), thorough("T8A_KLs17", 1e-4), ("T8B_BCEs19", 3e-4)]
)
def test_a_breather_matches_its_closed_form(scheme, dx):
    assert breather_error(scheme=scheme, dx=dx) < 1e-24


@pytest.mark.parametrize(
    ("scheme", "steps"),
    [("T6A_BMs11", 2000), ("T8B_Ss15", 1500), thorough("T10A_SSs35", 1000)],
)
def test_errors_fall_at_the_schemes_order_far_below_double_precision(scheme, steps):
    coarse, fine = (breather_error(scheme=scheme, substeps=n) for n in (steps, 2 * steps))
    assert fine < 1e-19
    assert np.log2(coarse / fine) == pytest.approx(nl.SCHEMES[scheme].order, abs=0.2)


@pytest.mark.parametrize("name", quick_only(list(nl.SCHEMES), "T6A_BMs11", "T8A_KLs17"))
def test_the_weights_meet_their_order_conditions(name):
    scheme, nystrom = nl.SCHEMES[name], name in NYSTROM_SPLITTINGS
    _, order, branches, first = precise_recipe(scheme)
    assert largest_defect(branches, first, order, nystrom) < 1e-32
    for precise, rounded in zip(branches, scheme.branches, strict=True):
        assert distance(*(np.hstack(rows).astype(float) for rows in (precise, rounded))) < 1e-13


def test_weights_in_double_precision_fail_those_conditions():
    assert largest_defect(nl.SCHEMES["T6A_Ys7"].branches, "nonlinear", 6, False) > 1e-18


# Between them: every radix, blocks that straddle, and phases for each of the three series.
@pytest.mark.parametrize(
    ("nt", "scheme", "dx", "prune"),
    [
        (64, "T4A_CMP", "0.004", 0),
        (72, "T2B", "-0.0002", 3),
        (120, "T1A", "0.7", 50),
        thorough(512, "T2A", "0.004", 1),
    ],
)
def test_the_kernel_is_its_definition_on_each_instruction_set(nt, scheme, dx, prune, monkeypatch):
    psi0 = noise(nt) * (mp.mpf(2) / 3)
    box = nl.Box((0, dx), Fraction(nt, 7), nt=nt, nx=2, n_periods=3)
    recipe, width = precise_recipe(nl.SCHEMES[scheme]), mp.mpf(3 * nt) / 7
    expected = plain_step(psi0, recipe, mp.mpf(dx), width, prune, 3)
    for _ in each_instruction_set(monkeypatch):
        found = nl.solve(psi0, box, substeps=1, scheme=scheme, prune=prune, digits=32, check=False)
        assert miss(found.precise[1], expected) < 3e-30


def test_a_batch_of_plane_waves_in_every_kind_of_number():
    with working_digits(40):
        third = flint.arb(1) / 3
    heights = [third, mp.mpf(1) / 3, Fraction(1, 3), "0.1", Decimal("0.1"), "3e-1-0.4j", 0.1, 0]
    exact = [*[mp.mpf(1) / 3] * 3, *[mp.mpf("0.1")] * 2, mp.mpc("0.3", "-0.4"), mp.mpf(0.1), 0]
    psi0 = np.array([[height] * 64 for height in heights], object).reshape(2, 4, 64)
    solution = nl.solve(psi0, nl.Box(("0.1", Fraction(-1, 3)), 5, nt=64, nx=3), digits=32)
    expected = each(lambda z: z * mp.expj(abs(z) ** 2 * (-mp.mpf(13) / 30)), np.array(exact))
    assert miss(solution.precise[..., -1, 5].ravel(), expected) < 1e-30
    assert miss(solution[1][1].precise[-1], expected[5]) < 1e-30
    assert solution.precise.shape == solution.psi.shape == (2, 4, 3, 64)
    assert np.array_equal(solution.precise.astype(complex), solution.psi)
    assert isinstance(solution.precise[0, 0, 0, 0], flint.acb)
    assert flint.ctx.prec == 53


def test_a_cosine_wave_keeps_its_digits():
    box, t = nl.Box((0, 1), PERIOD, nt=64, n_periods=2), grid(2 * PERIOD, 64)
    first, second, frequency = mp.mpf("0.1"), mp.mpc(0, 1) / 7, 2 * mp.pi / PERIOD
    found = nl.cosine_wave(box, [["0.1", second], [0, 0]], carrier=frequency / 2, digits=32)
    mean = mp.sqrt(1 - 2 * (first**2 + abs(second) ** 2))
    cos, turn = each(mp.cos, t * frequency), each(mp.expj, t * frequency / 2)
    wave = (2 * first * cos + 2 * second * (2 * cos**2 - 1) + mean) * turn
    assert miss(found, np.stack([wave, turn])) < 1e-33
    assert miss(box.precise_t, t) < 1e-55


def test_a_grid_of_ones_own_keeps_its_digits():
    t = [Fraction(j, 3) + Fraction(1, 7) for j in range(64)]
    box = nl.Box.from_grid((0, "0.1"), t, nx=3)
    assert miss(box.precise_t, np.arange(64) / mp.mpf(3) + mp.mpf(1) / 7) < 1e-55
    assert miss(box.precise_x, np.arange(3) / mp.mpf(20)) < 1e-55
    doubled = jax.tree.map(lambda number: 2 * number, box)
    assert distance(doubled.precise_t.astype(float), 2 * box.t) < 1e-13


def test_an_exact_row_of_a_maximal_breather_becomes_a_later_one():
    family = nl.maximal_eigenvalues("0.98j", 3, digits=32)
    period = nl.breather_parameters(eigenvalue="0.98j", digits=32).period
    assert miss(period, mp.pi / mp.sqrt(1 - mp.mpf("0.98") ** 2)) < 1e-40
    box = nl.Box((-10, "-9.9"), period, nt=384, nx=2)
    exact = nl.darboux(family, box, seed=nl.PlaneWave(), digits=40).precise
    found = nl.solve(exact[0], box, scheme="T8A_KLs17", digits=32).precise
    assert miss(found, in_mpmath(exact)) < 1e-26


@pytest.mark.parametrize("digits", [20, 50])
def test_darboux_keeps_the_digits_asked_for(digits):
    box, t = nl.Box(("-0.3", 0), PERIOD, nt=6, nx=2), grid(PERIOD, 6)
    found = nl.darboux("0.8j", box, seed=nl.PlaneWave(), x_shifts="0.1", digits=digits)
    assert miss(found.precise[0], -breather(mp.mpf("-0.4"), t, A) * mp.expj("0.1")) < 10**-digits
    peak = nl.rogue_wave(4, box, digits=digits).precise[1, 3]
    assert abs(abs(in_mpmath(peak)) - 9) < 10**-digits


def test_darboux_makes_up_for_the_digits_that_it_loses():
    close = [f"0.7{'0' * 8}{k}j" for k in range(5)]
    box = nl.Box((0, 1), 3, nt=2, nx=2)
    found, finer = (nl.darboux(close, box, digits=digits).precise for digits in (55, 150))
    assert miss(found, in_mpmath(finer)) < 1e-54


def test_saving_keeps_every_digit(tmp_path):
    made = nl.solve(np.full((2, 64), "0.3"), SMALL, digits=32), nl.darboux(1j, SMALL, digits=50)
    for solution in made:
        solution.save(tmp_path / "run")
        loaded = nl.load(tmp_path / "run")
        assert (loaded.precise == solution.precise).all()
        assert jax.tree.structure(loaded) == jax.tree.structure(solution)
        assert miss(loaded.box.precise_t, grid(PERIOD, 64)) < 1e-55
        words = solution.to_xarray().precise.values
        assert (
            miss(solution.precise, words @ (mp.mpf(2) ** (-53 * np.arange(words.shape[-1]))))
            < 1e-55
        )


def test_format_4_opens_for_good():
    """Never write this file again."""
    solution = nl.load(DATA / "format_4.npz")
    assert miss(solution.precise[1], mp.mpf("0.3") * mp.expj("0.009")) < 1e-31
    assert miss(solution.box.precise_x[1], mp.mpf("0.1")) < 1e-55
    assert solution.provenance["digits"] == 32


def test_the_grid_must_hold_the_digits_asked_for():
    """At its peak this breather's mode n is about 2⁻ⁿ, and the top twentieth begin at n = 61."""
    with pytest.warns(nl.ResolutionWarning, match=r"not hold 24 digits.*raise nt from 128 to 256"):
        breather_error(128, 24)
    assert breather_error(128, 17, dx=3e-4) < 1e-17


def test_noise_in_the_input_is_no_fault_of_the_grid():
    box = nl.Box((0, 0.5), 80, nt=1024, nx=3)
    nl.solve(1 / np.cosh(box.t), box, dx=0.01, digits=32)
    nl.solve(noise(64) * mp.mpf("1e-20") + 1, SMALL, digits=32)


def test_the_other_checks_follow_the_run():
    box = nl.Box((0, 4), 30, nt=256, nx=41)
    moving = np.exp(4j * box.t) / np.cosh(box.t)
    _, (edge,) = with_warnings(nl.solve, moving, box, dx=0.01, digits=3)
    assert "wraps around" in str(edge.message)
    assert named_x(edge) == pytest.approx((15 - np.arccosh(100)) / 4, abs=0.15)
    with pytest.warns(nl.StepWarning, match=r"in member \[1\].*Pass dx="):
        nl.solve([[0], [1]] / np.cosh(box.t), box, dx=0.1, scheme="T2A", digits=3)
    wild = {"substeps": 1, "scheme": "T8A_CMP", "digits": 32}
    with pytest.raises(ValueError, match="blew up by x = "):
        nl.solve(9 * noise(256), box, **wild)
    assert np.isnan(nl.solve(9 * noise(256), box, check=False, **wild).psi[1:]).all()


def test_check_convergence_sees_every_digit():
    t, box = grid(PERIOD, 192), nl.Box((-1, 0), PERIOD, nt=192, nx=3)
    with pytest.warns(nl.ResolutionWarning, match="does not hold 32 digits"):
        check = nl.check_convergence(breather(-1, t, A), box, dx=1e-3, digits=32, tolerance=1e-25)
    error = miss(check.solution.precise[-1], breather(0, t, A))
    assert 1e-18 < error < 1e-15
    assert check.step_error[-1] == pytest.approx(error, rel=0.03, abs=0)
    assert 0 < check.grid_error.max() < 1e-27
    assert not check.converged


def test_a_bar_changes_nothing_and_ctrl_c_stops_the_run(capsys):
    psi0 = nl.cosine_wave(SMALL, [0.01], digits=32)
    plain, shown = (nl.solve(psi0, SMALL, digits=30, progress=bar) for bar in (False, True))
    assert (plain.precise == shown.precise).all()
    assert "100/100" in capsys.readouterr().err
    threads = threading.active_count()
    # A job in the background is started with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, _thread.interrupt_main)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            nl.solve(psi0, SMALL, substeps=2 * 10**6, digits=30, progress=True)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert "100%" not in capsys.readouterr().err
    assert threading.active_count() <= threads + 1


def test_the_digits_do_not_depend_on_jaxs_precision():
    with enable_x64(False):
        solution = nl.solve(["0.3"] * 64, SMALL, digits=32, dtype=np.complex64)
    assert miss(solution.precise[1], mp.mpf("0.3") * mp.expj("0.009")) < 1e-31


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"digits": 33}, "at most 32"),
        ({"digits": 0}, "at least 1"),
        ({"equation": nl.Equation(0.1)}, "cubic equation only"),
        ({"equation": nl.Generalized()}, "cubic equation only"),
        ({"rtol": 1e-9}, "fixed steps"),
        ({"scheme": "ETDRK4"}, "splitting scheme, got 'ETDRK4'"),
        ({"scheme": nl.Scheme.composition([0.3, 0.7], order=2, name="mine")}, "'mine'.*T8A_KLs17"),
        ({"backend": "jax"}, "only in the kernel"),
        ({"box": nl.Box((0, 1), 5, nt=100)}, "such as 96 or 120"),
        ({"psi0": ["1"] * 63}, r"shape \(\.\.\., 64\)"),
        ({"psi0": [mp.nan] * 64}, "psi0 must be finite"),
        ({"psi0": ["1e999999999"] * 64}, "psi0 must be finite"),
        ({"psi0": ["one"] * 64}, "psi0 must hold numbers"),
        ({"psi0": [mp.one] * 64, "digits": None}, "need digits="),
    ],
)
def test_refusals(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nl.solve(**{"psi0": np.ones(64), "box": SMALL, "digits": 32} | change)


def test_a_traced_call_a_missing_kernel_and_a_solution_without_digits(monkeypatch):
    with pytest.raises(ValueError, match="cannot run under jit"):
        jax.jit(lambda psi0: nl.solve(psi0, SMALL, digits=32))(np.ones(64))
    with pytest.raises(AttributeError, match="pass digits="):
        _ = nl.Solution(np.ones((2, 64)), SMALL).precise
    monkeypatch.setattr(library, "_load", lambda: "was not built")
    with pytest.raises(ValueError, match="the kernel was not built"):
        nl.solve(np.ones(64), SMALL, digits=32)
