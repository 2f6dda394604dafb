import functools
import re

import numpy as np
import pytest
from helpers import data, distance, quick_only
from scipy.integrate import solve_ivp

import jaxnlse as nl

NYSTROM = ["T4A_BMs6", "T6A_BMs11", "T6B_BMs14", "T8B_BCEs19"]
EIGHT_POINTS = nl.Box((0, 1), 2 * np.pi, nt=8, nx=2)
WAVE = 1 + 0.5 * np.cos(EIGHT_POINTS.t) + 0.3j * np.sin(2 * EIGHT_POINTS.t)


def stepped(psi, box, scheme, steps, length=1.0):
    step = nl.stepper(box, length / steps, scheme=scheme, check=False)
    for _ in range(steps):
        psi = step(psi)
    return psi


@functools.cache
def wave_at_one(nt, period):
    """The test wave on a grid, and where SciPy takes it."""
    box = nl.Box((0, 1), period, nt=nt, nx=2)
    angle, omega = 2 * np.pi * box.t / period, np.fft.ifftshift(box.omega)
    wave = 1 + 0.5 * np.cos(angle) + 0.3j * np.sin(2 * angle)

    def slope(_, psi):
        return 1j * (np.fft.ifft(-0.5 * omega**2 * np.fft.fft(psi)) + abs(psi) ** 2 * psi)

    return box, wave, solve_ivp(slope, (0, 1), wave, "DOP853", rtol=3e-14, atol=1e-16).y[:, -1]


def fitted_order(name, nt, period, floor):
    """The slope through the three finest steps whose error is above `floor`."""
    box, start, end = wave_at_one(nt, period)
    errors = {}
    for steps in (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128):
        if (error := distance(stepped(start, box, name, steps), end)) < floor:
            break
        errors[steps] = error
    assert len(errors) >= 3
    return -np.polyfit(*np.log(list(errors.items())[-3:]).T, 1)[0]


def test_the_catalogue_is_complete_and_read_only():
    assert set(nl.SCHEMES) == set(data("breather_errors.json"))
    assert len(nl.SCHEMES) == 38
    with pytest.raises(TypeError):
        nl.SCHEMES["mine"] = nl.SCHEMES["T2A"]


@pytest.mark.parametrize("name", quick_only(nl.SCHEMES, "T4B_CMP", "T6A_BMs11"))
def test_error_on_a_breather(name):
    expected = data("breather_errors.json")[name]
    box = nl.Box((-1, 0), 2 * np.pi / 1.2, nt=128, nx=2)
    exact = nl.exact.breather(box.x[:, None], box.t, 0.32)
    found = nl.solve(exact[0], box, substeps=16, scheme=name, check=False).psi
    assert distance(found, exact) == pytest.approx(expected, rel=0.01)


@pytest.mark.thorough
@pytest.mark.parametrize("name", nl.SCHEMES)
def test_order_norm_and_reversibility(name):
    scheme = nl.SCHEMES[name]
    if name in NYSTROM:  # they need a resolved grid, where rounding sets in before the asymptote
        order, slack = fitted_order(name, 64, 8 * np.pi, floor=3e-13), 0.5
    else:
        order, slack = fitted_order(name, 8, 2 * np.pi, floor=2e-11), 0.35
    assert order > scheme.order - slack
    assert order < scheme.order + 0.35 or re.match("T8._SF|T10", name)

    there = stepped(WAVE, EIGHT_POINTS, name, 4)
    back = stepped(there, EIGHT_POINTS, name, 4, length=-1.0)
    drift = abs(np.linalg.norm(there) - np.linalg.norm(WAVE))
    assert scheme.symplectic == (drift < 1e-12) == ("CMP" not in name)
    assert (distance(back, WAVE) < 1e-11) == (scheme.symplectic and scheme.order > 1)


@pytest.mark.parametrize("name", nl.SCHEMES)
def test_fft_pairs(name):
    order, family = re.fullmatch(r"T(\d+)[AB]_?(.*)", name).groups()
    table = {"TJ": (3, 9, 27), "SF": (5, 25, 125), "CMP": (3, 6, 10)}
    if family in table:
        expected = table[family][int(order) // 2 - 2]
    else:
        expected = int(re.sub(r"\D", "", family) or 1)
    assert (nl.SCHEMES[name].order, nl.SCHEMES[name].fft_pairs) == (int(order), expected)


def test_a_users_own_schemes():
    side = 1 / (2 - 2 ** (1 / 3))
    jump = nl.Scheme.composition([side, 1 - 2 * side, side], order=4, name="mine")
    strang = nl.Scheme.splitting(nonlinear=[1], dispersion=[0.5, 0.5], order=2, first="dispersion")
    for scheme, name in ((jump, "T4A_TJ"), (strang, "T2B")):
        expected = stepped(WAVE, EIGHT_POINTS, name, 5)
        assert distance(stepped(WAVE, EIGHT_POINTS, scheme, 5), expected) < 1e-14


def test_bad_schemes():
    with pytest.raises(ValueError, match=r"weights must sum to 1, got a sum of 0\.9"):
        nl.Scheme.composition([0.5, 0.4], order=2)
    with pytest.raises(ValueError, match="did you mean 'T4A_TJ' or 'T4B_TJ'"):
        nl.solve(WAVE, EIGHT_POINTS, scheme="T4_TJ")
