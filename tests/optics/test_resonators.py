"""Kerr combs, against the linear theory, the threshold, the known soliton and an integrator."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import DATA, assert_derivatives, distance, relative_error, with_warnings
from optics_tools import C
from scipy.integrate import simpson, solve_ivp
from scipy.special import dawsn

import jaxnlse as nl
from jaxnlse import optics

KEY = jax.random.key(0)
# In SI units.
PHOTON, KAPPA = 6.62607015e-34 * C / 1550 * 1e12, 2 * np.pi * 100e6
KERR = PHOTON * 7e-4 * 200e9**2
UNIT, NS = np.sqrt(KAPPA / 2 / KERR), 2e9 / KAPPA  # of the scaled field, and of its x
D2 = 50 * (2 * np.pi / 12) ** 2  # makes the ring 12 wide


def ring(**options):
    guide = {"center_nm": 1550, "fsr_ghz": 200, "linewidth_mhz": 100, "gamma_per_w_m": 1}
    dispersion = {} if "resonances_thz" in options else {"d_mhz": D2}
    return optics.Resonator(**guide | {"length_m": 7e-4} | dispersion | options)


def threshold(coupling=0.5):
    return KAPPA**2 * PHOTON / (8 * KERR * coupling)


def near_a_soliton(modes=256):
    t = 12 * (np.arange(modes) / modes - 0.5)
    return UNIT * (
        3 / (1 + 6j) + 12**0.5 / np.cosh(12**0.5 * t) * np.exp(1j * np.arccos(48**0.5 / 3 / np.pi))
    )


def soliton_run(resonator, x=80, **options):
    settings = {"pump_w": 9 * threshold(), "detuning_mhz": 300, "duration_ns": x * NS, "modes": 256}
    return optics.comb(resonator, **settings | {"start": near_a_soliton()} | options)


@pytest.mark.thorough
def test_the_linear_transmission_is_the_lorentzian():
    def transmission(detuning, coupling):
        options = {"pump_w": 1e-12, "duration_ns": 25 * NS, "modes": 8, "rows": 2}
        return optics.comb(ring(coupling=coupling), detuning_mhz=detuning, **options).transmission[
            -1
        ]

    detunings, couplings = np.array([0, -40, 70, 300.0]), np.array([0.5, 0.2, 0.9, 0.5])
    expected = abs(1 - 100 * couplings / (50 + 1j * detunings)) ** 2
    assert distance(jax.vmap(transmission)(detunings, couplings), expected) < 1e-6
    assert abs(ring(coupling=0.3).threshold_w / threshold(0.3) - 1) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize("delay", [0, 1])
def test_the_power_may_rise_in_a_line_from_nothing(delay):
    """On resonance, A' = −A + √x has the solution √x − Dawson(√x)."""
    options = {"detuning_mhz": 0, "duration_ns": 4 * NS, "modes": 64, "rows": 5}
    run = optics.comb(
        ring(gamma_per_w_m=0), pump_w=lambda ns: jnp.maximum(ns / NS - delay, 0), **options
    )
    roots = np.sqrt(np.maximum(np.arange(5) - delay, 0))
    assert distance(run.lines_w[:, 32], dawsn(roots) ** 2) < 1e-6


@pytest.mark.thorough
def test_it_starts_to_oscillate_at_its_threshold():
    """At Δ = 1 the first sidebands, with E = 1, grow at the rate |ψ|² − 1."""

    def sidebands(share, key=KEY):
        options = {
            "detuning_mhz": 50,
            "duration_ns": 1500 * NS,
            "modes": 16,
            "key": key,
            "rows": 16,
        }
        run = optics.comb(ring(d_mhz=100), pump_w=share * threshold(), **options)
        return run.lines_w[-1, 9] / run.pump_w[-1]

    assert sidebands(0.98) < 1e-4 < 1e-3 < sidebands(1.02)
    with pytest.warns(nl.InputWarning, match="no noise for a comb"):
        sidebands(1.02, None)


@pytest.mark.thorough
def test_its_soliton_is_the_known_one_and_energy_balances():
    first = soliton_run(ring())
    run = soliton_run(ring(), start=first)
    assert abs((abs(run.field[-1]) ** 2).max() / UNIT**2 - 14.06101311) < 1e-5
    early = soliton_run(ring(coupling=0.7), x=2, rows=401)
    inside = PHOTON * np.mean(abs(early.field) ** 2, axis=1)
    flow = early.pump_w * (1 - early.transmission) - 0.3 * KAPPA * inside
    assert abs(simpson(flow, x=1e-9 * early.time_ns) - (inside[-1] - inside[0])) < 1e-6 * inside[0]
    assert distance(early.power_w.mean(axis=1), inside * 200e9) < 1e-12 * inside[0] * 200e9
    assert distance(run.frequency_thz[-1], C / 1550 - 300e-6 + 0.2 * np.arange(-128, 128)) < 1e-12


@pytest.mark.thorough
def test_a_scan_of_measured_resonances_matches_an_independent_integrator():
    mu = np.fft.fftfreq(256, 1 / 256)
    mhz = D2 * mu**2 / 2 + 0.1 * mu**3 / 6 + 900 * (mu == 9)
    known = np.random.default_rng(0).permutation(np.flatnonzero(~np.isin(mu, (0, 10, -4, -5, 30))))
    measured = (C / 1550 + 0.2 * mu + 1e-6 * mhz)[known]

    def slope(x, modes):
        field = np.fft.fft(modes)
        drive = (mu == 0) * 3 * np.sqrt(1 + x / 10)
        return (
            -(1 + 1j * (6 + x + mhz / 50)) * modes
            + 1j * np.fft.ifft(abs(field) ** 2 * field)
            + drive
        )

    first = np.fft.ifft(near_a_soliton() / UNIT)
    exact = solve_ivp(slope, (0, 1), first, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    settings = {
        "detuning_mhz": lambda ns: 50 * (6 + ns / NS),
        "pump_w": lambda ns: 9 * threshold() * (1 + ns / NS / 10),
    }
    run = soliton_run(ring(resonances_thz=[*measured, np.nan]), x=1, **settings)
    assert relative_error(run.field[-1], UNIT * np.fft.fft(exact)) < 1e-6
    lines = np.fft.fftshift(PHOTON * KAPPA / 2 * abs(UNIT * exact) ** 2)
    assert (
        distance(run.lines_w[-1, 129:] / lines[129:].max(), lines[129:] / lines[129:].max()) < 1e-5
    )


@pytest.mark.thorough
def test_a_comb_that_is_too_wide_says_so():
    with pytest.warns(nl.ResolutionWarning, match="outermost modes.* modes=64"):
        soliton_run(ring(), x=1, modes=32, start=near_a_soliton(32))
    mu = np.arange(-8, 12)
    narrow = ring(resonances_thz=C / 1550 + 0.2 * mu + D2 * mu**2 / 2e6)
    run, caught = with_warnings(jax.jit(lambda: soliton_run(narrow, x=1)))
    assert ["modes from -8 to 11" in str(warning.message) for warning in caught] == [True]
    assert relative_error(run.field, soliton_run(ring(), x=1).field) < 1e-3


@pytest.mark.thorough
def test_every_number_has_its_derivative():
    def line(p):
        numbers = {"linewidth_mhz": 100 * p[0], "coupling": 0.5 * p[1], "gamma_per_w_m": p[2]}
        resonator = ring(**numbers, d_mhz=[D2 * p[3], 0.3 * p[4]], fsr_ghz=200 * p[5])
        settings = {
            "pump_w": 9 * threshold() * p[6],
            "detuning_mhz": lambda ns: 300 + 9 * p[7] * ns,
        }
        return 1e4 * soliton_run(resonator, x=p[8], rows=2, rtol=1e-8, **settings).lines_w[-1, 133]

    assert_derivatives(line, np.ones(9), 1e-5, 1e-3)


@pytest.mark.thorough
def test_a_resonance_has_its_derivative_and_keys_make_an_ensemble():
    mu = np.arange(-128, 128)

    def line(p):
        measured = C / 1550 + 0.2 * mu + (D2 * mu**2 / 2 + 100 * p[0] * (mu == 5)) / 1e6
        return 1e4 * soliton_run(ring(resonances_thz=measured[::-1]), x=1, rows=2).lines_w[-1, 133]

    assert_derivatives(line, [1.0], 1e-4, 1e-2)
    keys, options = jax.random.split(KEY, 2), {"x": 1, "rows": 2, "start": None}
    both = soliton_run(ring(), key=keys, **options)
    assert (
        relative_error(both[1].lines_w, soliton_run(ring(), key=keys[1], **options).lines_w) < 1e-6
    )
    assert distance(jnp.mean(abs(both.field[:, 0]) ** 2, axis=-1), 128) < 1e-9


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ring(coupling=50), "write 0.7"),
        (lambda: ring(fsr_ghz=200e9), "in gigahertz"),
        (lambda: ring(linewidth_mhz=1e8), "in megahertz"),
        (lambda: ring(length_m=700), "in metres"),
        (lambda: ring(d_mhz=2e6), "d_mhz must be in megahertz"),
        (lambda: ring(d_mhz=None), "exactly one of"),
        (lambda: ring(resonances_thz=[1548.4, 1550, 1551.6]), "in terahertz"),
        (lambda: ring(resonances_thz=[193.2, 193.4, 193.5, 193.6]), "one family"),
        (lambda: soliton_run(ring(), duration_ns=1e-7), "in nanoseconds"),
        (lambda: soliton_run(ring(), modes=64), r"start must have shape \(..., 64\)"),
        (lambda: soliton_run(ring(), pump_w=-1), "must not be negative"),
        (lambda: soliton_run(ring(), pump_w=lambda ns: 1 - ns), "must not be negative"),
        (lambda: soliton_run(ring(), detuning_mhz=[0, 100]), "pass a function of the time"),
        (lambda: soliton_run(ring(), detuning_mhz=np.cos), "jax.numpy"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def filling():
    options = {"pump_w": 1e-3, "detuning_mhz": 0, "duration_ns": NS, "modes": 8, "rows": 3}
    return optics.comb(ring(gamma_per_w_m=0), start=np.zeros((2, 8)), **options)


def assert_fills(run):
    assert distance(run[1].transmission, np.exp(-np.arange(3))) < 1e-6
    assert (
        distance(run.t_ps, 5 / 8 * np.arange(-4, 4)) < 1e-12 and run.frequency_thz[0, 4] == C / 1550
    )


@pytest.mark.thorough
def test_a_comb_is_saved_labelled_and_drawn(tmp_path):
    run = filling()
    run.save(tmp_path / "comb.npz")
    for result in (run, nl.load(tmp_path / "comb.npz")):
        assert_fills(result)
    dataset = run.to_xarray()
    assert dataset.lines.dims == ("member", "time", "mode") and dataset.lines.units == "W"
    assert distance(nl.plot.comb(run[0])[0].lines[0].get_ydata(), run.transmission[0]) == 0
    assert repr(run).startswith("Comb(complex128[2, 3, 8]")


def test_a_comb_of_format_6_opens():
    """Never write this file again: it stands for every comb saved in format 6."""
    assert_fills(nl.load(DATA / "format_6_comb.npz"))
