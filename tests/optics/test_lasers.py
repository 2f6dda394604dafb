"""Rings: settling, not settling, their checks, their derivatives and their files."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import DATA, assert_derivatives, distance, relative_error, with_warnings
from optics_tools import GRID, soliton

import jaxnlse as nl
from jaxnlse import optics

KEY = jax.random.key(2)
RING = optics.Grid(center_nm=1030, window_ps=30, nt=512)
SEED = optics.gaussian(RING, fwhm_ps=2, energy_pj=10)
UNSETTLED = pytest.mark.filterwarnings("ignore::jaxnlse.ConvergenceWarning")


def cavity(gain_db=30, saturation=300, center=None, output=0.7):
    glass = {"gamma_per_w_m": 4.7e-3, "betas_ps_m": [0.023]}
    gain = optics.Gain(
        small_signal_db_per_m=gain_db, saturation_energy_pj=saturation, bandwidth_nm=40
    )
    return [
        optics.Fiber(length_m=2, **glass),
        optics.Fiber(length_m=1, **glass, gain=gain),
        optics.Absorber(modulation_depth=0.7, saturation_power_w=200),
        optics.Coupler(output=output),
        optics.Filter(bandwidth_nm=8, center_nm=center),
    ]


def delayed(ps):
    def delay(pulse):
        turns = jnp.exp(-2j * np.pi * ps * np.fft.fftfreq(512, 1 / 512) / pulse.grid.window_ps)
        return optics.Pulse(pulse.grid, jnp.fft.ifft(jnp.fft.fft(pulse.field) * turns))

    return delay


@pytest.mark.thorough
def test_an_all_normal_laser_reaches_one_pulse_from_noise_and_from_a_seed():
    noise = optics.continuous_wave(RING, power_w=0).with_noise(KEY)
    seeds = optics.Pulse(RING, np.stack([SEED.field, noise.field]))
    laser = optics.circulate(seeds, cavity(), round_trips=200)
    assert laser.converged.all() and laser.field.shape == (2, 201, 512)
    assert relative_error(*laser.output.spectrum_pj_per_thz) < 1e-6
    assert abs(laser.fwhm_ps[0, -1] / laser.fwhm_ps[1, -1] - 1) < 1e-6
    assert optics.compress(laser[1].output).fwhm_ps < laser[1].output.fwhm_ps / 5

    trip, light = laser[0].last_trip, optics.Pulse(RING, laser.field[0, -2])
    assert distance(trip.field[np.array([0, -1])], laser.field[0, -2:]) == 0 and trip.z_m[-1] == 3
    for element in cavity()[:3]:
        light = element(light)
    assert relative_error(laser[0].output.field, 0.7**0.5 * light.field) < 1e-6


@pytest.mark.thorough
def test_a_noisy_pulse_that_drifts_round_the_window_has_converged():
    elements = [*cavity(), delayed(0.777), optics.Amplifier(gain_db=0.1, noise_figure_db=10)]
    laser = optics.circulate(SEED, elements, round_trips=120, key=KEY)
    assert laser.converged and np.ptp(laser.power_w[60:].argmax(axis=1)) > 480
    assert np.ptp(laser.fwhm_ps[60:]) < 1e-2 * laser.fwhm_ps[-1]


@pytest.mark.thorough
def test_a_laser_below_threshold_says_that_it_never_starts():
    with pytest.warns(nl.ConvergenceWarning, match="round trip 50: its energy is falling"):
        assert not optics.circulate(SEED, cavity(gain_db=5), round_trips=50).converged
    with pytest.warns(nl.ConvergenceWarning, match="never start"):
        assert optics.circulate(SEED, cavity(gain_db=1), round_trips=500).energy_pj[-1] == 0


@pytest.mark.thorough
@pytest.mark.parametrize("transform", [lambda f: f, jax.jit], ids=["plain", "jit"])
def test_a_pulse_that_breathes_has_not_converged(transform):
    def mirrored(pulse):
        return optics.Pulse(GRID, jnp.roll(pulse.field[..., ::-1], 1, -1))

    def run(pulse):
        return optics.circulate(pulse, [mirrored, delayed(0.013)], round_trips=8)

    lopsided = soliton() + optics.sech(GRID, fwhm_ps=0.2, peak_power_w=100, delay_ps=1)
    laser, caught = with_warnings(
        transform(run), optics.Pulse(GRID, [soliton().field, lopsided.field])
    )
    assert laser.converged.tolist() == [True, False] and laser.change[0] < 1e-8
    assert [warning.category for warning in caught] == [nl.ConvergenceWarning]
    assert "member [1] has not settled" in str(caught[0].message) and "breathe" in str(
        caught[0].message
    )
    with pytest.raises(AttributeError, match="no Coupler"):
        laser.output  # noqa: B018


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("window", "nt", "message"),
    [
        (30, 64, r"round trip \d+: light reaches the end of the grid's"),
        (8, 256, "fills the window"),
    ],
)
def test_a_grid_that_does_not_hold_the_pulse_is_named_even_from_noise(window, nt, message):
    grid = optics.Grid(center_nm=1030, window_ps=window, nt=nt)
    noise = optics.continuous_wave(grid, power_w=0).with_noise(KEY)
    with pytest.warns(nl.ResolutionWarning, match=message):
        optics.circulate(noise, cavity(), round_trips=200)


@UNSETTLED
@pytest.mark.thorough
@pytest.mark.parametrize("redoes", [False, True])
def test_a_gradient_through_the_round_trips(redoes, monkeypatch):
    if redoes:
        monkeypatch.setattr("jaxnlse.optics._system.loop._MOST_BYTES_KEPT", 0)

    def width(p):
        laser = optics.circulate(
            SEED, cavity(saturation=300 * p[0], output=0.7 * p[1]), round_trips=12
        )
        return laser.output.fwhm_ps

    assert_derivatives(width, np.ones(2), 1e-4, 1e-2)


def ring_down():
    grid = optics.Grid(center_nm=1550, window_ps=np.pi, nt=64)
    seed = optics.Pulse(grid, np.outer([1, 2], np.cos(grid.t_ps) ** 2)).polarize([3, 4j])
    return optics.circulate(seed, [optics.Coupler(output=0.75)], round_trips=2, nz=2)


def assert_rings_down(laser):
    assert distance(laser.peak_power_w, np.outer([1, 4], [1, 1 / 4, 1 / 16])) < 1e-9
    assert distance(laser[1].component(1).output.peak_power_w, 0.64 * 0.75) < 1e-9
    assert distance(laser.last_trip.field, laser.field[:, 1:]) == 0
    assert not laser.converged.any() and distance(laser.change, 15) < 1e-9


@pytest.mark.thorough
@UNSETTLED
def test_a_laser_is_saved_labelled_and_drawn(tmp_path):
    laser = ring_down()
    laser.save(tmp_path / "laser.npz")
    for result in (laser, nl.load(tmp_path / "laser.npz")):
        assert_rings_down(result)
    assert "converged=False" in repr(laser)
    dataset = laser.to_xarray()
    assert dataset.field.dims == ("member", "trip", "polarization", "t")
    assert distance(dataset.output, laser.output.field) == 0 and dataset.trip[-1] == 2
    assert nl.plot.evolution(laser[0])[0].get_ylabel() == "round trip"


def test_a_laser_of_format_6_opens():
    """Never write this file again: it stands for every laser saved in format 6."""
    assert_rings_down(nl.load(DATA / "format_6_circulation.npz"))
