"""A Raman response follows its cause, however long it lasts and however fast it rings."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, relative_error

from jaxnlse import optics
from jaxnlse._native import library
from jaxnlse.optics._fiber.delay import Response

GAMMA, LENGTH = 0.05, 0.05
LONG, SILICON, HYDROGEN = (1.5, 0.5 / (2 * np.pi)), (3.03, 0.0102), (100, 0.00128)
GRID = optics.Grid(center_nm=1550, window_ps=2, nt=512)


def vibration(decay, period):
    return lambda t: jnp.exp(-t / decay) * jnp.sin(t / period)


def transform(s, decay, period):
    """Laplace's, of a vibration with a unit integral."""
    return (decay**-2 + period**-2) / ((1 / decay + s) ** 2 + period**-2)


def still(raman, **options):
    """With no dispersion, each point only gains the phase γz·R∗P."""
    return optics.Fiber(
        length_m=LENGTH, gamma_per_w_m=GAMMA, betas_ps_m=[0], raman=raman, **options
    )


def turned(pulse, fraction, of_s, periodic=False):
    """A pulse is damped by e^(−σt) in a longer window, so that nothing is left to wrap round."""
    grid, powers = pulse.grid, np.asarray(pulse.power_w)
    count, sigma = (grid.nt, 0) if periodic else (8 * grid.nt, 4 / grid.window_ps)
    damping = np.exp(-sigma * grid.t_ps)
    s = sigma + 2j * np.pi * np.fft.fftfreq(count, grid.window_ps / grid.nt)
    delayed = np.fft.ifft(np.fft.fft(powers * damping, count) * of_s(s))[: grid.nt].real / damping
    return pulse.field * np.exp(
        1j * GAMMA * LENGTH * ((1 - fraction) * powers + fraction * delayed)
    )


def short(grid=GRID, delay_ps=0.0):
    return optics.sech(grid, fwhm_ps=0.08, peak_power_w=2000, delay_ps=delay_ps)


def pair():
    """They are nearer across the window's edge than within it."""
    pump, probe = (
        optics.gaussian(GRID, fwhm_ps=0.08, peak_power_w=power, delay_ps=delay)
        for power, delay in ((2000, -0.65), (500, 0.65))
    )
    return pump + probe


def beating():
    return optics.Pulse(GRID, 20 + 10 * np.exp(2j * np.pi * 2 * GRID.t_ps))


def long(s):
    return transform(s, *LONG)


RINGING = still(optics.Raman(0.7, vibration(*LONG)))


@pytest.mark.parametrize("window", [2, 4, 32])
def test_a_long_response_shifts_a_pulse_alike_in_any_window(window):
    pulse = short(optics.Grid(center_nm=1550, window_ps=window, nt=256 * window))
    if window > 2:
        delay = Response.of(RINGING.raman, pulse.grid).beside(pulse.power_w).delay()
        twist = 1 if delay.twist is None else delay.twist
        felt = np.fft.ifft(delay.transfer * np.fft.fft(twist * pulse.power_w)) / twist
        out = optics.Pulse(pulse.grid, pulse.field * np.exp(1j * GAMMA * LENGTH * felt.real))
    else:
        out = RINGING(pulse)
    spectrum = out.spectrum_pj_per_thz
    shift = spectrum @ pulse.grid.frequency_thz / spectrum.sum() - 299792.458 / 1550
    assert shift == pytest.approx(-2.925, abs=5e-4)
    assert relative_error(out.field, turned(pulse, 0.7, long)) < 2e-6


@pytest.mark.thorough
def test_pulses_feel_only_what_came_before_and_a_signal_every_period():
    expected = [turned(pair(), 0.7, long), turned(beating(), 0.7, long, periodic=True)]
    for light, wanted in zip((pair(), beating()), expected, strict=True):
        assert relative_error(RINGING(light).field, wanted) < 2e-6
    across = optics.Pulse(GRID, np.roll(short().field, 250))
    assert relative_error(RINGING(across).field, np.roll(turned(short(), 0.7, long), 250)) < 2e-6


@pytest.mark.thorough
def test_each_member_is_taken_as_it_is_alone():
    both = optics.Pulse(GRID, jnp.stack([pair().field, beating().field]))
    expected = [turned(pair(), 0.7, long), turned(beating(), 0.7, long, periodic=True)]
    mapped = jax.jit(jax.vmap(lambda row, grid: RINGING(optics.Pulse(grid, row)).field, (0, None)))
    for found in (RINGING(both).field, mapped(both.field, GRID)):
        assert relative_error(found, np.stack(expected)) < 2e-6


@pytest.mark.thorough
def test_silica_does_not_wrap_round_a_short_window():
    def lin_agrawal(s):
        boson = 2 / (1 + 0.096 * s) - 1 / (1 + 0.096 * s) ** 2
        return 0.79 * transform(s, 0.032, 0.0122) + 0.21 * boson

    pulse = optics.gaussian(
        optics.Grid(center_nm=1550, window_ps=0.4, nt=128), fwhm_ps=0.03, peak_power_w=500
    )
    expected = turned(pulse, 0.245, lin_agrawal)
    assert relative_error(still("lin_agrawal")(pulse).field, expected) < 2e-6
    out = still("lin_agrawal")(pulse.polarize((1, 0)))
    assert relative_error(out.field[0], expected) < 2e-6


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::jaxnlse.ConvergenceWarning")
def test_a_link_and_a_drifting_laser_do_not_wrap_round():
    once = turned(pair(), 0.7, long)
    run = optics.propagate(pair(), [RINGING, optics.Amplifier(gain_db=0)], nz=2)
    assert relative_error(run.output.field, once) < 2e-6
    molecule = short(delay_ps=-0.2) + short(delay_ps=0.2)
    seed = optics.Pulse(GRID, np.roll(molecule.field, 256))
    laser = optics.circulate(seed, RINGING, round_trips=1, nz=2)
    assert relative_error(laser.field[1], np.roll(turned(molecule, 0.7, long), 256)) < 1e-5


@pytest.mark.thorough
@pytest.mark.parametrize("on_the_kernel", [True, False])
def test_derivatives_in_a_long_response(on_the_kernel, monkeypatch):
    if not on_the_kernel:
        monkeypatch.setattr(library, "_obstacle_in_jax", lambda data: "is set aside")
    weights = np.exp(1j * GRID.t_ps)

    def found(p):
        fiber = still(optics.Raman(0.7, vibration(p[0], p[1])))
        return (weights * fiber(optics.Pulse(GRID, p[2] * pair().field)).field).real.sum()

    def expected(p):
        pulse = optics.Pulse(GRID, p[2] * pair().field)
        return (weights * turned(pulse, 0.7, lambda s: transform(s, *p[:2]))).real.sum()

    at = np.array([*LONG, 1])
    slopes = [(expected(at + step) - expected(at - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert np.allclose(jax.jit(jax.grad(found))(at), slopes, rtol=1e-4, atol=0)
    if on_the_kernel:
        slope = jax.jit(lambda p: jax.jvp(found, (p,), (p,))[1])(at)
        assert slope == pytest.approx(at @ slopes, rel=1e-4)


@pytest.mark.parametrize(
    "times", [SILICON, (5.7, 0.004), HYDROGEN, (0.01, 2e-5), (500, 30)], ids=str
)
def test_any_response_that_decays_is_transformed(times):
    raman = optics.Raman(1, lambda t: np.exp(-t / times[0]) * np.sin(t / times[1]))
    s = 2j * np.pi * np.fft.fftfreq(512, 2 / 512)[:256]
    found = Response.of(raman, GRID).delay().transfer[:256]
    assert distance(found, transform(s, *times)) < 1e-5 * abs(transform(s, *times)).max()


@pytest.mark.thorough
def test_silicon():
    expected = turned(short(), 0.043, lambda s: transform(s, *SILICON))

    def run(decay):
        return still(optics.Raman(0.043, vibration(decay, SILICON[1])))(short()).field

    for call in (run, jax.jit(run)):
        assert relative_error(call(SILICON[0]), expected) < 2e-6
