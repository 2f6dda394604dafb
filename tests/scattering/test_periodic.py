import jax
import numpy as np
import pytest
from helpers import distance, thorough
from scipy.integrate import solve_ivp
from scipy.special import ellipj, ellipk

import jaxnlse as nl


def above_the_axis(psi, box):
    main = nl.periodic_spectrum(psi, box).main
    return main[main.imag > 0]


def in_the_whole_plane(psi, box, **options):
    main = nl.periodic_spectrum(psi, box, **options).main
    return np.append(main, main[main.imag > 0].conj())


def assert_same_points(found, expected, tolerance=1e-10):
    found, expected = (
        np.array(sorted(points, key=lambda z: (round(z.real, 6), z.imag)))
        for points in (found, expected)
    )
    assert found.shape == expected.shape and distance(found, expected) < tolerance


@pytest.mark.parametrize(
    ("height", "period", "sign"), [(1, 11, 1), thorough(0.3, 2, 1), thorough(1.5, 7, -1)]
)
def test_a_plane_wave_has_double_points_but_for_the_first(height, period, sign):
    box = nl.Box((0, 1), period, nt=64)
    main = nl.periodic_spectrum(np.full(64, 1j * height), box, defocusing=sign < 0).main
    roots = np.sqrt((np.pi * np.arange(-32, 33) / period) ** 2 - sign * height**2 + 0j)
    expected = np.append(roots, -roots)
    assert_same_points(main, expected[expected.imag >= 0])
    assert (np.unique(main, return_counts=True)[1] == 1).sum() == (1 if sign > 0 else 2)


@pytest.mark.thorough
@pytest.mark.parametrize("m", [0.1, 0.5, 0.9])
def test_dn_and_cn(m):
    box = nl.Box((0, 1), 2 * ellipk(m), nt=256)
    expected = 0.5j * (1 + np.array([1, -1]) * np.sqrt(1 - m))
    assert_same_points(above_the_axis(ellipj(box.t, m)[2], box), expected)
    box = nl.Box((0, 1), 4 * ellipk(m), nt=256)
    psi = np.sqrt(m) * ellipj(box.t, m)[1]
    points, counts = np.unique(above_the_axis(psi, box), return_counts=True)
    expected = (np.array([1, -1]) * np.sqrt(1 - m) + 1j * np.sqrt(m)) / 2
    assert_same_points(points[counts == 1], expected)
    # Any others are closed gaps.
    assert distance(nl.floquet_discriminant(psi, box, points) ** 2, 1) < 1e-9


@pytest.mark.thorough
@pytest.mark.parametrize("size", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize("mode", [1, 3, 25])
def test_a_faint_ripple_opens_its_gap(size, mode):
    """To first order, the points of 1 + ε·cos(2kt) are λ ± iε/2, where λ² = k² − 1."""
    box, k = nl.Box((0, 1), np.pi / 0.6, nt=64), 0.6 * mode
    both = in_the_whole_plane(1 + size * np.cos(2 * k * box.t), box)
    centre = np.sqrt(k**2 - 1 + 0j)
    pair = both[abs(both - centre).argsort()[:2]]
    assert abs(pair[0] - pair[1]) == pytest.approx(size, rel=1e-5)


@pytest.mark.thorough
def test_a_focusing_fields_real_points_are_double_however_narrow_their_gaps():
    box = nl.Box((0, 1), 5, nt=64)
    for size in np.logspace(-7, -2, 16):
        main = nl.periodic_spectrum(1 + size * np.cos(2 * np.pi * box.t / 5 + 1), box).main
        assert (np.unique(main[main.imag == 0], return_counts=True)[1] == 2).all()


def uneven(t):
    turn = 2 * np.pi * t / 7
    return 1 + 0.3 * np.exp(1j * turn) + 0.2j * np.cos(2 * turn + 1)


@pytest.mark.thorough
@pytest.mark.parametrize("sign", [1, -1])
def test_the_main_spectrum_is_constant_along_a_run(sign):
    box = nl.Box((0, 3), 7, nt=128, nx=3)
    equation = nl.Generalized(nonlinearity=sign)
    rows = nl.solve(uneven(box.t), box, equation=equation, dx=5e-4).psi
    first, *later = (in_the_whole_plane(row, box, defocusing=sign < 0) for row in rows)
    for main in later:
        assert_same_points(main, first, 1e-9)


def monodromy(box, value, sign):
    def rate(t, matrix):
        psi = uneven(t)
        lax = np.array([[1j * value, 1j * psi.conjugate()], [1j * sign * psi, -1j * value]])
        return (lax @ matrix.reshape(2, 2)).ravel()

    span, start = (box.t[0], box.t[0] + box.width), np.eye(2, dtype=complex).ravel()
    return solve_ivp(rate, span, start, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1].reshape(2, 2)


@pytest.mark.thorough
@pytest.mark.parametrize("sign", [1, -1])
def test_each_part_is_what_an_integrated_monodromy_says(sign):
    box = nl.Box((0, 1), 7, nt=16)
    spectrum = nl.periodic_spectrum(uneven(box.t), box, defocusing=sign < 0)
    for value in spectrum.main:
        assert abs(np.trace(monodromy(box, value, sign)) ** 2 - 4) < 1e-8
    assert len(spectrum.auxiliary) >= 16
    for value in spectrum.auxiliary:
        assert abs(monodromy(box, value, sign)[[0, 1], [1, 0]]).min() < 1e-8
    for band in spectrum.bands:
        middle = band[[len(band) // 2, (len(band) - 1) // 2]].mean()
        half_trace = np.trace(monodromy(box, middle, sign)) / 2
        assert abs(half_trace.imag) < 1e-2 and abs(half_trace.real) < 1 + 1e-2
    ends = np.array([band[[0, -1]] for band in spectrum.bands])
    assert all(point in ends for point in spectrum.main if point.imag > 0)


@pytest.mark.thorough
def test_the_band_of_dn_joins_its_two_points():
    box = nl.Box((0, 1), 2 * ellipk(0.75), nt=64)
    axis, band = nl.periodic_spectrum(ellipj(box.t, 0.75)[2], box).bands
    assert not axis.imag.any() and distance(band.real, 0) < 1e-6
    assert distance(np.sort(band[[0, -1]].imag), [0.25, 0.75]) < 1e-10
    assert distance(np.diff(band), 0) < 0.05


def test_bad_input():
    box = nl.Box((0, 1), 5, nt=64)
    with pytest.raises(TypeError, match="outside jit"):
        jax.jit(lambda psi: nl.periodic_spectrum(psi, box))(np.ones(64))
    with pytest.raises(ValueError, match="nt up to 8192"):
        nl.periodic_spectrum(np.ones(2**14), nl.Box((0, 1), 5, nt=2**14))
    with pytest.raises(ValueError, match="take one period only"):
        nl.periodic_spectrum(np.full(64, 300), box)


@pytest.mark.thorough
def test_a_field_that_the_grid_does_not_hold_is_reported():
    box = nl.Box((0, 1), 5, nt=64)
    with pytest.warns(nl.ResolutionWarning, match="does not resolve"):
        nl.periodic_spectrum(1 / np.cosh(10 * box.t), box)


@pytest.mark.parametrize("turns", [1.3, 0.3])
def test_a_wave_that_gains_a_phase_over_its_period(turns):
    box, shift = nl.Box((0, 1), 2 * np.pi, nt=64), 2 * np.pi * turns
    spectrum = nl.periodic_spectrum(np.exp(1.3j * box.t), box, phase_shift=shift)
    expected = -0.65 + 1j * np.sqrt([1, 0.75, 0.75])
    assert distance(spectrum.main[:3], expected) < 1e-10
    lam = np.array([0.2 + 0.3j, -1])
    found = nl.floquet_discriminant(np.exp(1.3j * box.t), box, lam, phase_shift=shift)
    sign = np.cos(np.pi * (turns - 1.3))
    assert distance(found, sign * np.cos(2 * np.pi * np.sqrt((lam + 0.65) ** 2 + 1))) < 1e-9
    if turns > 1:
        assert distance(spectrum.bands[-1].real, -0.65) < 1e-4
        assert abs(spectrum.auxiliary - expected[1]).min() < 1e-8
        with pytest.warns(nl.ResolutionWarning, match="phase_shift"):
            nl.floquet_discriminant(np.exp(1.3j * box.t), box, lam)
