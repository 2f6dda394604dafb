"""Tables as people have them: rounded, noisy, too wide, and with gaps."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, finite_differences, thorough, with_warnings
from hypothesis import given, settings
from hypothesis import strategies as st
from optics_tools import GRID, C, fiber, linear, silica, soliton, true_beta2

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse._tracing.releases import enable_x64

WIDE = optics.Grid(center_nm=1550, window_ps=40, nt=2048)
CENTRE = WIDE.nt // 2
SILICA_BETA2 = true_beta2(silica, 1550)


def rows(step, first=1200, last=1900):
    return np.arange(first, last + step / 2, step)


def beta2(grid=WIDE, **dispersion):
    return np.asarray(optics.beta2_ps2_m(linear(**dispersion), grid))


def to_d(nm, beta2):
    return -2e3 * np.pi * C * beta2 / nm**2


def within(first, last, grid=WIDE):
    return (grid.wavelength_nm > first) & (grid.wavelength_nm < last)


@functools.cache
def true_width():
    """Of that pulse after 10 m of silica: 2.8116 ps, from the formula in NumPy on a fine grid."""
    t, offsets = np.arange(-(2**15), 2**15) / 2**11, -2 * np.pi * np.fft.fftfreq(2**16, 2**-11)
    omega = 2 * np.pi * C / 1550 + np.stack([offsets.clip(-200, 200), 0 * t + 1e-2, 0 * t - 1e-2])
    beta, above, below = silica(2 * np.pi * C / omega) * omega * 1e9 / C
    phase = 10 * (beta - (above - below) / 2e-2 * offsets)
    spectrum = np.fft.fft(1 / np.cosh(t * 2 * np.arccosh(2**0.5) / 0.2))
    powers = abs(np.fft.ifft(spectrum * np.exp(1j * phase))) ** 2
    top, half = powers.argmax(), powers.max() / 2
    near = slice(top - 4000, top), slice(top + 4000, top, -1)
    start, end = (np.interp(half, powers[side], t[side]) for side in near)
    return end - start


def width(index):
    pulse = optics.sech(WIDE, fwhm_ps=0.2, peak_power_w=1)
    return optics.propagate(pulse, linear(effective_index=index), nz=2).output.fwhm_ps


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("step", "stored", "tolerance"),
    [
        (10, lambda n: n.round(5), 0.01),
        (10, lambda n: n.round(6), 0.003),
        (10, lambda n: n.round(7), 0.001),
        (2, lambda n: n.round(7), 0.001),
        (10, np.float32, 0.001),
        (10, lambda n: np.float32(n.round(5)), 0.01),
        (10, lambda n: n, 1e-6),
    ],
)
def test_a_rounded_index_gives_the_right_width(step, stored, tolerance):
    assert width((rows(step), stored(silica(rows(step))))) == pytest.approx(
        true_width(), rel=tolerance
    )


@pytest.mark.parametrize(
    ("nm", "stored", "tolerance"),
    [
        (rows(10), lambda n: n, 1e-8),
        (rows(0.35), lambda n: n, 1e-8),
        (rows(100), lambda n: n, 1e-3),
        (rows(0.35), lambda n: n.round(5), 0.01),
        (rows(0.05), lambda n: n.round(5), 0.01),
        (rows(0.05), lambda n: n.round(5) * (1 + 1e-4 / 3), 0.01),
        (rows(2), lambda n: n + 1e-6 * np.random.default_rng(0).normal(size=len(n)), 0.01),
        (rows(5), lambda n: np.where(abs(n - 1.444) < 1e-3, n.round(5), n), 0.01),
        (np.geomspace(60, 5e4, 500), lambda n: n.round(5), 0.03),
        (np.geomspace(60, 5e4, 3000), lambda n: n.round(5), 0.03),
    ],
    ids=[
        "exact",
        "fine",
        "coarse",
        "stairs",
        "long stairs",
        "scaled",
        "noisy",
        "mixed",
        "wide",
        "wider",
    ],
)
def test_the_dispersion_of_silica(nm, stored, tolerance):
    found = beta2(effective_index=(nm, stored(silica(nm))))
    assert found[CENTRE] == pytest.approx(SILICA_BETA2, rel=tolerance)


def test_four_rows_give_their_cubic():
    nm = np.array([1300, 1480, 1620, 1900.0])
    omega = 2 * np.pi * C / nm
    offsets = omega - 2 * np.pi * C / 1550
    index = 1.45 + (-0.02 * offsets**2 / 2 + 1e-5 * offsets**3 / 6) * C / omega / 1e9
    expected = -0.02 + 1e-5 * 2 * np.pi * (WIDE.frequency_thz - C / 1550)
    assert distance(beta2(effective_index=(nm, index)), expected) < 1e-10


@settings(max_examples=40)
@given(
    centre=st.sampled_from([800, 1030, 1550, 2000]),
    below=st.floats(30, 300),
    above=st.floats(30, 600),
    step=st.sampled_from([1, 2, 5, 10]),
    decimals=st.integers(3, 8),
)
def test_a_table_is_right_to_three_per_cent_or_says_so(centre, below, above, step, decimals):
    nm, grid = (
        rows(step, centre - below, centre + above),
        optics.Grid(center_nm=centre, window_ps=10, nt=8),
    )
    found, warned = with_warnings(beta2, grid, effective_index=(nm, silica(nm).round(decimals)))
    assert warned or found[4] == pytest.approx(true_beta2(silica, centre), rel=0.03)
    assert not warned or decimals < 7 or below + above < 150


@pytest.mark.parametrize("transform", [lambda f: f, thorough(jax.jit), thorough(jax.grad)])
def test_a_run_says_how_poorly_the_data_fix_it(transform):
    nm = rows(10)
    _, (warning,) = with_warnings(transform(lambda n: width((nm, n))), silica(nm).round(4))
    assert warning.category is nl.PrecisionWarning
    assert "effective_index fixes the dispersion poorly" in str(warning.message)
    assert " rad (±" in str(warning.message)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda nm, n: n.round(6) + 1e-4 * (nm == 1555),
        lambda nm, n: n.round(6) + 3e-5 * (nm > 1560),
        lambda nm, n: np.interp(nm, nm[::10], n[::10]),
    ],
    ids=["misprint", "join", "interpolated"],
)
def test_what_the_rows_do_not_resolve_is_warned_of(spoil):
    with pytest.warns(nl.PrecisionWarning, match="poorly at 1550 nm"):
        beta2(effective_index=(rows(5), spoil(rows(5), silica(rows(5)))))


def test_a_poor_table_warns_only_where_it_matters():
    index = rows(10), silica(rows(10)).round(4)
    pulse = optics.sech(WIDE, fwhm_ps=0.2, peak_power_w=1)
    assert not with_warnings(optics.propagate, pulse, linear(0.01, effective_index=index), nz=2)[1]
    guide = fiber(betas_ps_m=None, effective_index=index)
    with pytest.warns(nl.PrecisionWarning, match="poorly at 1550 nm"):
        optics.soliton_number(pulse, guide)
    with pytest.warns(nl.PrecisionWarning, match="poorly at 1550 nm"):
        optics.scales(guide, center_nm=1550, power_w=1)


def crossing(nm):
    return silica(nm) + 2e-5 * np.sqrt(1 + ((nm - 1600) / 8) ** 2)


@pytest.mark.parametrize(
    ("step", "decimals", "near", "far"),
    [(2, 16, 1e-3, 1e-6), (2, 7, 0.05, 0.02), (0.35, 7, 0.03, 0.01)],
)
def test_a_mode_crossing_stays_and_spoils_nothing_else(step, decimals, near, far):
    grid = optics.Grid(center_nm=1450, window_ps=40, nt=2048)
    found = beta2(grid, effective_index=(rows(step), crossing(rows(step)).round(decimals)))
    expected = true_beta2(crossing, grid.wavelength_nm, 0.1)
    assert distance(found, expected) < near * expected.max()
    assert distance((found / expected)[within(1420, 1480, grid)], 1) < far


def test_two_zeros_from_an_index_and_from_d():
    def index(nm):
        omega = 2 * np.pi * C / nm
        offset = omega - 2 * np.pi * C / 1550
        return 1.45 + (-0.01 * offset**2 / 2 + 2e-6 * offset**4 / 24) * C / omega / 1e9

    nm, zeros = rows(5), 2 * np.pi * C / (2 * np.pi * C / 1550 + np.array([100, -100]))
    for form, tolerance in [
        ({"betas_ps_m": [-0.01, 0, 2e-6]}, 1e-9),
        ({"effective_index": (nm, index(nm))}, 1e-4),
        ({"effective_index": (nm, index(nm).round(7))}, 0.5),
        ({"dispersion_ps_nm_km": (nm, to_d(nm, true_beta2(index, nm)).round(1))}, 0.5),
    ]:
        assert distance(optics.zero_dispersion_nm(linear(**form), WIDE), zeros) < tolerance
    assert optics.zero_dispersion_nm(fiber(), WIDE).shape == (0,)
    assert optics.zero_dispersion_nm(fiber(betas_ps_m=[0]), WIDE).shape == (0,)


@pytest.mark.parametrize(("decimals", "tolerance"), [(16, 1e-6), (1, 2e-3)])
def test_a_table_of_d(decimals, tolerance):
    nm = rows(10)
    guide = linear(dispersion_ps_nm_km=(nm, to_d(nm, true_beta2(silica, nm)).round(decimals)))
    expected = true_beta2(silica, WIDE.wavelength_nm)
    assert distance(optics.beta2_ps2_m(guide, WIDE), expected) < tolerance * abs(expected).max()
    run = optics.propagate(optics.sech(WIDE, fwhm_ps=0.2, peak_power_w=1), guide, nz=2)
    assert run.output.fwhm_ps == pytest.approx(true_width(), rel=tolerance)


@pytest.mark.parametrize("nm", [[1000, 2000], [1000, 1500, 2000], np.arange(1000, 2001, 100)])
def test_a_straight_d_is_exact_however_round_its_numbers(nm):
    found = beta2(dispersion_ps_nm_km=(nm, (np.array(nm) - 1500) / 100))
    assert distance(to_d(WIDE.wavelength_nm, found), (WIDE.wavelength_nm - 1500) / 100) < 1e-9


@pytest.mark.thorough
def test_the_group_delay_is_held_beyond_a_table():
    """So the phase is known in closed form, and light out there is warned of."""
    ends = 2 * np.pi * C / (2 * np.pi * C / 1550 + np.array([10, -5]))
    nm = np.linspace(*ends, 30)
    guide = linear(1, dispersion_ps_nm_km=(nm, to_d(nm, -0.02)))
    with pytest.warns(nl.ResolutionWarning, match="outside the table of dispersion_ps_nm_km"):
        found = optics.propagate(soliton(), guide, nz=2).output.field
    offsets = -2 * np.pi * np.fft.fftfreq(GRID.nt, 8 / GRID.nt)
    inside = offsets.clip(-5, 10)
    phase = -0.02 * inside * (offsets - inside / 2)
    assert distance(found, np.fft.ifft(np.fft.fft(soliton().field) * np.exp(1j * phase))) < 1e-7


@pytest.mark.thorough
def test_a_water_peak_in_the_loss_stays():
    nm = rows(2)
    loss = (0.02 + 0.3 * np.exp(-(((nm - 1540) / 4) ** 2))).round(2)
    run = optics.propagate(soliton(), linear(betas_ps_m=[0], loss_db_per_m=(nm, loss)), nz=2)
    near = within(1520, 1580, GRID)
    found = -np.log10(run.spectrum_pj_per_thz[1] / run.spectrum_pj_per_thz[0])[near]
    assert distance(found, np.interp(GRID.wavelength_nm[near], nm, loss)) < 1e-6


@pytest.mark.thorough
def test_any_layout_of_a_table_and_rows_with_a_nan():
    nm = rows(10)
    clean = np.column_stack([nm, silica(nm).round(6)])
    gappy = np.random.default_rng(0).permutation(
        [*clean, [1555, np.nan], [np.nan, 1], [1200, np.nan]]
    )
    expected = beta2(effective_index=tuple(clean.T))
    for layout in (clean, clean.T, clean.tolist(), gappy, np.ma.masked_invalid(gappy)):
        assert np.array_equal(beta2(effective_index=layout), expected)
    traced = jax.jit(lambda table: optics.beta2_ps2_m(linear(effective_index=table), WIDE))
    assert distance(traced(gappy), expected) < 1e-15

    for layout in ([[1500, 80], [1600, 90]], np.array([[1500, 1600], [80, 90]])):
        assert np.array_equal(fiber(area_um2=layout).area_um2, [[1500, 1600], [80, 90]])
    loss_at = jax.jit(
        lambda v: fiber(loss_db_per_m=([1, 2, 3, 4] * np.array(500), v)).loss_db_per_m.at(nm)
    )
    assert distance(loss_at(np.array([1, np.nan, 3, np.nan])), np.minimum(nm / 500, 3)) < 1e-14


@pytest.mark.thorough
@pytest.mark.parametrize("decimals", [6, 16])
def test_derivatives_reach_the_values_the_wavelengths_and_the_grid(decimals):
    nm = rows(10)
    index = silica(nm).round(decimals)

    def total(p):
        values = index * (1 + p[0]) + 1e-3 * p[1] * ((nm - 1500) / 300) ** 2
        values = jnp.where(nm == 1700, np.nan, values)
        grid = optics.Grid(center_nm=1553 * (1 + p[3]), window_ps=10 * (1 + p[4]), nt=64)
        guide = linear(effective_index=(nm * (1 + p[2]), values))
        return optics.beta2_ps2_m(guide, grid)[40:].sum()

    expected = finite_differences(total, np.zeros(5), 1e-4 if decimals > 7 else 1e-6)
    for derivative in (jax.grad, jax.jacfwd):
        errors = abs(jax.jit(derivative(total))(np.zeros(5)) / expected - 1)
        # A wavelength's derivative leaves out the rows' distances from the fit.
        assert np.all(errors < np.array([1, 1, 1 if decimals > 7 else 500, 1, 1]) * 1e-5)


@pytest.mark.thorough
def test_a_run_has_derivatives_in_a_batch_of_tables():
    """With γ = 0, the width's square grows as β₂², and scaling a table scales β₂."""
    nm, pulse = rows(10), optics.gaussian(WIDE, fwhm_ps=0.5, peak_power_w=1)

    def spread(d):
        run = optics.propagate(pulse, linear(dispersion_ps_nm_km=(nm, d)), nz=2)
        return run.output.fwhm_ps**2 - 0.25

    tables = np.outer([1, -2], to_d(nm, true_beta2(silica, nm))).round(2)
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(spread)))(tables)
    np.testing.assert_allclose((gradients * tables).sum(axis=1), 2 * values, rtol=1e-4)


def test_single_precision_loses_little():
    nm = rows(10)
    with enable_x64(False):
        found = jax.jit(lambda n: optics.beta2_ps2_m(linear(effective_index=(nm, n)), WIDE))(
            jnp.asarray(silica(nm))
        )
    assert found[CENTRE] == pytest.approx(SILICA_BETA2, rel=2e-3)


def test_beta2_of_a_series_along_a_taper():
    taper = fiber(length_m=2, betas_ps_m=lambda z: [-0.02 * (1 + z), 1e-4], reference_nm=1500)
    expected = -0.06 + 1e-4 * 2 * np.pi * (WIDE.frequency_thz - C / 1500)
    assert distance(optics.beta2_ps2_m(taper, WIDE, z_m=2), expected) < 1e-15
    with pytest.raises(ValueError, match="z_m must lie within the fibre"):
        optics.beta2_ps2_m(taper, WIDE, z_m=3)


def test_dispersive_waves_and_the_soliton_number_are_those_of_the_pulses_own_colour():
    grid = optics.Grid(center_nm=1550, window_ps=10, nt=2048)
    pulse = optics.sech(grid, fwhm_ps=0.2, peak_power_w=3000, center_nm=1650)
    guide, offset = fiber(betas_ps_m=[-0.005, 2e-4]), 2 * np.pi * C * (1 / 1650 - 1 / 1550)
    assert optics.soliton_number(pulse, guide) == pytest.approx(1.595, abs=5e-4)
    roots = np.roots([2e-4 / 6, (-0.005 + 2e-4 * offset) / 2, 0, -1.3e-3 * 3000 / 2])
    expected = 2 * np.pi * C / (2 * np.pi * C / 1650 + roots[abs(roots.imag) < 1e-9].real)
    np.testing.assert_allclose(optics.dispersive_waves_nm(pulse, guide), expected, rtol=1e-8)
    assert optics.dispersive_waves_nm(pulse, fiber()).shape == (0,)
    with pytest.warns(nl.InputWarning, match="normal, so it is no soliton"):
        optics.dispersive_waves_nm(pulse, fiber(betas_ps_m=[0.02]))
    with pytest.raises(TypeError, match="outside jit"):
        jax.jit(optics.dispersive_waves_nm)(pulse, guide)


def test_the_picture_of_a_table():
    nm = rows(10)
    d = to_d(nm, true_beta2(silica, nm))
    for form in ({"effective_index": (nm, silica(nm))}, {"dispersion_ps_nm_km": (nm, d.round(1))}):
        ax = nl.plot.dispersion(linear(**form), WIDE)
        for line in ax.lines[:2]:
            x, y = line.get_data()
            assert len(x) > 30 and distance(y, to_d(x, true_beta2(silica, x))) < 0.06
        assert len(ax.collections) == 1
    assert not nl.plot.dispersion(fiber(), WIDE).collections
