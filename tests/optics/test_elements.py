"""Each lumped element against its closed form, and the bench's measurements."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_derivatives, distance, thorough
from optics_tools import GRID, PLANCK, C, T, soliton
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import jaxnlse as nl
from jaxnlse import optics

NU = GRID.frequency_thz
DARK = optics.continuous_wave(GRID, power_w=0)
FLAT = optics.Pulse(GRID, 1.0 * (T == 0))


def passed(element):
    return element(FLAT).spectrum_pj_per_thz / FLAT.spectrum_pj_per_thz


@pytest.mark.parametrize(("center", "order"), [(None, 1), (1530, 3), (1560, 1.5)])
def test_a_filter_is_a_bell_in_frequency(center, order):
    nm = center or 1550
    expected = 2.0 ** -(abs(2 * (NU - C / nm) / (C * 25 / nm**2)) ** (2 * order))
    assert (
        distance(passed(optics.Filter(bandwidth_nm=25, center_nm=center, order=order)), expected)
        < 1e-12
    )


def test_a_filter_follows_a_table_and_says_when_light_lies_beyond_it():
    nm, shares = np.array([1600, 1500, 1560, np.nan]), np.array([0, 0, 0.9, 1])
    expected = np.interp(C / NU, [1500, 1560, 1600], [0, 0.9, 0])
    assert distance(passed(optics.Filter(transmission=(nm, shares))), expected) < 1e-12
    with pytest.warns(nl.ResolutionWarning, match="outside its table .* 1548 to 1552 nm"):
        optics.Filter(transmission=([1548, 1552], [1, 0.8]))(soliton())


def test_dispersion_delays_the_blue_and_a_coupler_takes_its_share():
    pulse = optics.gaussian(GRID, fwhm_ps=0.2 * np.sqrt(np.log(2)), peak_power_w=1)
    spread = 0.01 - 0.03j
    expected = np.sqrt(0.01 / spread) * np.exp(-(T**2) / (2 * spread))
    assert distance(optics.Dispersion(betas_ps=0.03)(pulse).field, expected) < 1e-12
    omega = 2 * np.pi * np.fft.fftfreq(512, 8 / 512)
    third = np.fft.fft(np.fft.ifft(pulse.field) * np.exp(1e-3j * omega**3 / 6))
    assert distance(optics.Dispersion(betas_ps=[0, 1e-3])(pulse).field, third) < 1e-12
    assert distance(optics.Coupler(output=0.36)(pulse).field, 0.8 * pulse.field) < 1e-15


@pytest.mark.thorough
def test_plates_and_polarizers():
    light = optics.continuous_wave(GRID, power_w=1)

    def after(*elements):
        return optics.propagate(light, list(elements), nz=2).output.field[:, 0]

    half = optics.waveplate(retardance=np.pi, angle=0.3)
    assert distance(after(half), 1j * np.array([np.cos(0.6), np.sin(0.6)])) < 1e-15
    assert abs(optics.polarizer(angle=0.2)(half(light)).power_w[0] - np.cos(0.4) ** 2) < 1e-15
    slow = optics.waveplate(retardance=0.8, angle=0)(light.polarize([3, 4])).field[:, 0]
    assert distance(slow, [0.6 * np.exp(0.4j), 0.8 * np.exp(-0.4j)]) < 1e-15
    assert (
        distance(optics.Jones([[1, 2], [3j, 4]])(light.polarize([0, 1])).field[:, 0], [2, 4]) == 0
    )


def test_a_fast_absorber_sees_the_power_of_both_polarisations():
    absorber = optics.Absorber(modulation_depth=0.5, saturation_power_w=300, nonsaturable_loss=0.1)
    pulse = soliton().polarize([1, 2j])
    expected = pulse.field * np.sqrt(0.9 - 0.5 / (1 + pulse.power_w / 300))[None]
    assert distance(absorber(pulse).field, expected) < 1e-13


@pytest.mark.parametrize("recovery", [thorough(1e-3), 0.3, thorough(50)])
def test_a_slow_absorber_has_recovered_before_a_pulse_wherever_it_lies(recovery):
    def powers(t):
        return 900 * np.exp(-((t / 0.25) ** 2))

    def slope(t, q):
        return (0.6 - q - q * powers(t) / 100) / recovery

    options = {"method": "Radau", "rtol": 1e-10, "atol": 1e-12, "max_step": 0.05, "t_eval": T}
    expected = powers(T) * (1 - solve_ivp(slope, (-4, 4), [0.6], **options).y[0])
    rows = np.stack([np.roll(powers(T), shift) for shift in (0, 250)])
    absorber = optics.Absorber(modulation_depth=0.6, saturation_power_w=100, recovery_ps=recovery)
    found = absorber(optics.Pulse(GRID, np.sqrt(rows))).power_w
    assert distance(found, [expected, np.roll(expected, 250)]) < 1e-6 * 900
    steady = absorber(optics.continuous_wave(GRID, power_w=200)).power_w
    assert distance(steady, 200 * (1 - 0.6 / 3)) < 1e-9


@pytest.mark.thorough
def test_an_amplifiers_noise_is_circular_white_and_each_members_own():
    amplifier, key = optics.Amplifier(gain_db=20, noise_figure_db=5), jax.random.key(3)
    dark = optics.Pulse(GRID, np.zeros((100, 2, 512)), polarized=True)
    noise = amplifier(dark, key=key)
    modes = np.fft.fftshift(np.fft.ifft(noise.field), -1) / np.sqrt(PLANCK * NU / 8)
    modes = modes / np.sqrt((10**2.5 - 1) / 2)
    for half in np.split(modes, 2, axis=-1):
        assert abs(np.mean(abs(half) ** 2) - 1) < 0.02
    assert abs(np.mean(abs(modes) ** 4) - 2) < 0.06
    for product in (modes**2, modes[1:] * modes[:-1].conj(), modes[:, 0] * modes[:, 1].conj()):
        assert abs(product.mean()) < 0.02
    assert distance(amplifier(dark[:3], key=key).field, noise.field[:3]) < 1e-15
    keys = jax.random.split(key, 3)
    assert distance(amplifier(DARK, key=keys).field[2], amplifier(DARK, key=keys[2]).field) < 1e-15


@pytest.mark.thorough
def test_every_number_has_its_derivative():
    pulse, weights = soliton(delay_ps=0.1).polarize([2, 1j]), np.cos(3 * T + np.array([[1], [2]]))

    def seen(p):
        table = np.array([1400, 1540, 1700]), jnp.array([0, p[12], 0.1])
        elements = [
            optics.Amplifier(gain_db=3 * p[0], noise_figure_db=50 * p[1]),
            optics.Filter(bandwidth_nm=20 * p[2], center_nm=1550 + 5 * p[3], order=2 * p[4]),
            optics.Absorber(
                modulation_depth=p[5],
                saturation_power_w=500 * p[6],
                recovery_ps=p[7],
                nonsaturable_loss=p[8] / 9,
            ),
            optics.Coupler(output=p[9]),
            optics.waveplate(retardance=p[10], angle=p[11]),
            optics.Filter(transmission=table),
            optics.Dispersion(betas_ps=[0.01 * p[13], 3e-4 * p[14]]),
            optics.polarizer(angle=p[15]),
        ]
        light = pulse
        for element in elements:
            light = element(light, key=jax.random.key(0))
        return (weights * light.field.real).sum()

    assert_derivatives(seen, np.linspace(0.5, 0.8, 16), 1e-6, 1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: optics.Coupler(output=70), "output must be a share .* 70.0; write 0.7 for 70 %"),
        (lambda: optics.Amplifier(gain_db=1000), "gain_db must be in decibels"),
        (lambda: optics.Amplifier(gain_db=-9, noise_figure_db=3), "noise would be negative"),
        (lambda: optics.Amplifier(gain_db=9, noise_figure_db=3)(DARK), "needs a key"),
        (lambda: optics.Filter(bandwidth_nm=1e-8), "bandwidth_nm must be in nanometres"),
        (lambda: optics.Filter(), "one of bandwidth_nm and transmission"),
        (lambda: optics.Filter(transmission=([1500, 1600], [-30, 0])), "for decibels"),
        (lambda: optics.Absorber(modulation_depth=60, saturation_power_w=1), "write 0.7"),
        (
            lambda: optics.Absorber(
                modulation_depth=0.6, saturation_power_w=1, nonsaturable_loss=0.6
            ),
            "at most 1 − modulation_depth",
        ),
        (lambda: optics.Dispersion(betas_ps=[-2e-26]), "must be in psᵏ,"),
        (lambda: optics.Jones([1, 0]), r"shape \(2, 2\)"),
        (lambda: optics.Gain(small_signal_db_per_m=1, saturation_energy_pj=1e-9), "picojoules"),
        (lambda: optics.Coupler(output=0.5)(T), "must be a Pulse"),
        (lambda: optics.compress(soliton(), orders=1), "highest order"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.thorough
def test_an_absorber_meets_two_pulses_in_their_order():
    pump, probe = (
        optics.gaussian(GRID, fwhm_ps=0.2, peak_power_w=power, delay_ps=delay)
        for power, delay in ((1e4, -2.5), (1e-3, 2.5))
    )
    absorber = optics.Absorber(modulation_depth=0.5, saturation_power_w=10, recovery_ps=20)
    passed = absorber(pump + probe).power_w / probe.peak_power_w
    # The pump bleaches it almost wholly, and it has had about 4.8 ps to recover.
    assert float(passed[abs(T - 2.5).argmin()]) == pytest.approx(
        0.5 + np.exp(-4.8 / 20) / 2, abs=0.01
    )


def test_slips_get_a_warning():
    with pytest.warns(nl.InputWarning, match=r"np.radians\(45\)"):
        optics.polarizer(angle=45)
    with pytest.warns(nl.ResolutionWarning, match="0.5 nm is narrower than .* spacing of 1 nm"):
        optics.Filter(bandwidth_nm=0.5)(soliton())
    assert repr(optics.Filter(bandwidth_nm=3)) == "Filter(bandwidth_nm=3, order=1)"


@pytest.mark.thorough
def test_what_the_bench_measures_wherever_the_pulse_lies():
    chirped = optics.gaussian(GRID, fwhm_ps=0.6, peak_power_w=1, chirp=2)
    pulses = optics.Pulse(GRID, np.stack([np.roll(chirped.field, k) for k in (0, 250)]))
    assert distance(pulses.fwhm_ps, 0.6) < 1e-7
    assert distance(pulses.time_bandwidth, 5**0.5 * 2 * np.log(2) / np.pi) < 1e-6
    assert abs(soliton().time_bandwidth - (2 * np.arccosh(2**0.5) / np.pi) ** 2) < 1e-6
    assert distance(optics.autocorrelation(pulses), 2 ** (-2 * (T / 0.6) ** 2)) < 1e-12
    shortest = optics.gaussian(GRID, fwhm_ps=0.6 / 5**0.5, peak_power_w=5**0.5).polarize([1, 1j])
    assert (
        distance(optics.transform_limited(pulses.polarize([1, 1j])).field, shortest.field[None])
        < 1e-9
    )


@pytest.mark.thorough
def test_compress_undoes_dispersion_up_to_its_order():
    grid = optics.Grid(center_nm=1550, window_ps=16, nt=1024)
    short = optics.gaussian(grid, fwhm_ps=0.1, peak_power_w=1, center_nm=1530).polarize([1, 2j])
    both = [optics.Dispersion(betas_ps=betas)(short).field for betas in ([-0.04], [0.02, 2e-3])]
    long = optics.Pulse(grid, np.roll(np.stack(both), 450, axis=-1), polarized=True)
    second, third = (optics.compress(long, orders=n).peak_power_w for n in (2, 3))
    assert abs(second[0] - 1) < 1e-7 and second[1] < 0.9 and distance(third, 1) < 1e-7
    assert distance(optics.compress(DARK).field, 0) == 0


def broadened(phase):
    field = jnp.exp(-((T / 0.5) ** 2))
    return optics.Pulse(GRID, field * jnp.exp(1j * phase * field**2))


@pytest.mark.thorough
@pytest.mark.parametrize("phase", [3, 12, 25])
def test_compress_finds_the_highest_of_many_maxima(phase):
    modes = np.fft.ifft(np.fft.ifftshift(broadened(phase).field))
    omega, betas = 2 * np.pi * np.fft.fftfreq(512, 8 / 512), np.linspace(-0.1, 0.1, 4001)
    heights = abs(np.fft.fft(modes * np.exp(0.5j * betas[:, None] * omega**2))) ** 2
    row, column = np.unravel_index(heights.argmax(), heights.shape)

    def depth(p):
        return -(abs((modes * np.exp(0.5j * p[0] * omega**2 - 1j * p[1] * omega)).sum()) ** 2)

    best = minimize(depth, [betas[row], column * 8 / 512], method="Nelder-Mead", tol=1e-12)
    assert abs(optics.compress(broadened(phase)).peak_power_w / -best.fun - 1) < 1e-6


@pytest.mark.thorough
def test_a_compressed_width_has_the_derivative_of_a_retuned_compressor():
    assert_derivatives(lambda p: 10 * optics.compress(broadened(p[0])).fwhm_ps, [6.0], 1e-5, 1e-2)
