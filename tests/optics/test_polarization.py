"""Two polarisations: against one, against closed forms, and against an independent integrator."""

import jax
import numpy as np
import pytest
from helpers import assert_derivatives, distance, relative_error, with_warnings
from optics_tools import BETA2, FWHM, GAMMA, GRID, SOLITON_W, C, T, fiber, mean, soliton
from scipy.integrate import solve_ivp

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse.optics._fiber.pmd import realisation

FEW = optics.Grid(center_nm=1550, window_ps=100, nt=8)
ELLIPSE = np.array([0.8, 0.6j])


def steady(power_w, jones):
    return optics.continuous_wave(FEW, power_w=power_w).polarize(jones)


@pytest.mark.thorough
def test_quantities_are_sums_over_both():
    one, other = soliton(chirp=0.1), soliton(delay_ps=1)
    both = one.polarize(5 * ELLIPSE)
    for name in ("power_w", "peak_power_w", "fwhm_ps", "photons", "spectrum_pj_per_nm"):
        np.testing.assert_allclose(getattr(both, name), getattr(one, name), rtol=1e-9, atol=1e-12)
    assert distance(both.chirp_thz[240:270], one.chirp_thz[240:270]) < 1e-12
    assert distance(both.stokes_w[:, 256] / SOLITON_W, [1, 0.28, 0, 0.96]) < 1e-12
    apart = one.polarize((1, 0)) + other.polarize((0, 1))
    assert apart.energy_pj == pytest.approx(2 * one.energy_pj)
    assert distance(apart.component(1).field, other.field) == 0
    noisy = both.with_noise(jax.random.split(jax.random.key(0), 2))
    assert noisy[1].field.shape == (2, 512) and optics.coherence(noisy)[256] > 0.999


def test_an_ensemble_of_two_is_not_two_polarisations():
    pair = optics.Pulse(GRID, soliton().polarize(ELLIPSE).field)
    assert pair.energy_pj.shape == (2,) and not hasattr(pair, "stokes_w")
    for call, message in [
        (lambda: pair.component(0), "has one polarisation"),
        (lambda: pair + soliton().polarize(ELLIPSE), "only one of these"),
        (lambda: soliton().polarize(ELLIPSE)[0], "not an ensemble"),
        (lambda: soliton().polarize(ELLIPSE).polarize(ELLIPSE), "already"),
    ]:
        with pytest.raises(TypeError, match=message):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: soliton().polarize((0, 0)), "jones must not be 0"),
        (lambda: soliton().polarize((1, 0, 0)), "jones must be a pair"),
        (lambda: optics.Pulse(GRID, np.ones((3, 512)), polarized=True), r"\(\.\.\., 2, 512\)"),
        (lambda: fiber(beat_length_m=-1), "beat_length_m must be positive"),
        (lambda: fiber(dgd_ps_m=1, pmd_ps_sqrt_km=0), "either random or fixed"),
        (lambda: optics.propagate(soliton(), fiber(pmd_ps_sqrt_km=1)), r"polarize\(\(1, 0\)\)"),
        (lambda: optics.propagate(steady(1, (1, 0)), fiber(pmd_ps_sqrt_km=1)), "needs a key"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.thorough
def test_an_ellipse_turns_and_the_run_can_be_kept(tmp_path):
    run = optics.propagate(steady(3000, ELLIPSE), fiber(), nz=5, rtol=1e-9)
    to_circular = np.array([[1, 1j], [1, -1j]]) / 2**0.5
    circular = 3000**0.5 * to_circular @ ELLIPSE
    rates = 2 / 3 * GAMMA * (abs(circular) ** 2 + 2 * abs(circular[::-1]) ** 2)
    expected = circular * np.exp(1j * np.outer(run.z_m, rates)) @ to_circular.conj()
    assert relative_error(run.field[..., 0], expected) < 1e-9

    run.save(tmp_path / "run.npz")
    again = nl.load(tmp_path / "run.npz")
    assert again.stokes_w.shape == (5, 4, 8) and again.output.field.shape == (2, 8)
    assert distance(again.component(1).field, run.field[:, 1]) == 0
    assert again.to_xarray().field.dims == ("z", "polarization", "t")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("jones", "options"),
    [
        ((3, 4), {"raman": "lin_agrawal", "self_steepening": True}),
        (
            (1, 0),
            {"beat_length_m": 0.3, "dgd_ps_m": 0.5, "gamma_per_w_m": lambda z: GAMMA * (1 - z / 5)},
        ),
        ((1, 2j), {"pmd_ps_sqrt_km": 0, "raman": "lin_agrawal", "loss_db_per_m": 1}),
    ],
    ids=["isotropic", "on the slow axis", "Manakov"],
)
def test_one_state_of_polarisation_is_the_scalar_case(jones, options):
    scalar, run = (
        optics.propagate(launched, fiber(**options), nz=3)
        for launched in (soliton(1.5), soliton(1.5).polarize(jones))
    )
    assert distance(run.output.field, scalar.output.polarize(jones).field) < 2e-6 * SOLITON_W**0.5
    assert len(nl.plot.evolution(run)) == 2 and nl.plot.spectrogram(run.output).collections


@pytest.mark.thorough
def test_manakovs_equation_has_eight_ninths():
    run = optics.propagate(soliton((9 / 8) ** 0.5), fiber(pmd_ps_sqrt_km=0), nz=2)
    assert relative_error(run.power_w[-1], run.power_w[0]) < 1e-6


def independently(pulse, length, beat, dgd, averaged=False):
    """Lin and Agrawal's fibre as the literature writes it, with the responses' exact transforms."""
    offsets = -2 * np.pi * np.fft.fftfreq(pulse.grid.nt, pulse.grid.window_ps / pulse.grid.nt)
    vibration = (1 / 0.0122**2 + 1 / 0.032**2) / ((1 / 0.032 - 1j * offsets) ** 2 + 1 / 0.0122**2)
    boson = (1 - 2j * offsets * 0.096) / (1 - 1j * offsets * 0.096) ** 2
    signs = np.array([[1], [-1]])
    linear = 1j * (BETA2 * offsets**2 / 2 + signs * dgd * offsets / 2)
    beats = signs * 1j * np.pi / beat

    def delayed(response, values):
        return np.fft.ifft(response * np.fft.fft(values))

    def slope(z, state):
        turns = np.exp(z * (linear + beats))
        a = np.fft.ifft(turns * state.reshape(2, -1))
        total, other, coherent = (abs(a) ** 2).sum(axis=0), a[::-1], not averaged
        kerr = (2 * total + abs(a) ** 2) / 3 * a + coherent * other**2 * a.conj() / 3
        anisotropic, mixed = 0.04 * vibration + 0.21 * boson, a * other.conj()
        raman = a * (delayed(0.75 * vibration, total) + delayed(anisotropic, abs(a) ** 2))
        raman += other * delayed(anisotropic, (mixed + coherent * mixed.conj()) / 2)
        shock = 1 + offsets * 1550 / (2 * np.pi * C)
        return (1j * GAMMA * shock * np.fft.fft(0.755 * kerr + 0.245 * raman) / turns).ravel()

    start = np.fft.fft(pulse.field).ravel()
    end = solve_ivp(slope, (0, length), start, "DOP853", rtol=1e-10, atol=1e-9).y[:, -1]
    return np.fft.ifft(np.exp(length * (linear + beats)) * end.reshape(2, -1))


@pytest.mark.thorough
@pytest.mark.parametrize("beat", [0.4, 3e-6])
def test_birefringence_with_raman_against_an_independent_integrator(beat):
    pulse, effects = (
        soliton(1.5).polarize(ELLIPSE),
        {"raman": "lin_agrawal", "self_steepening": True},
    )
    run = optics.propagate(pulse, fiber(beat_length_m=beat, dgd_ps_m=0.2, **effects), nz=2)
    assert relative_error(run.output.field, independently(pulse, 1, beat, 0.2, beat < 1e-3)) < 1e-6
    assert run.provenance["steps"] < 5000
    assert mean(T, run.component(0).power_w[-1]) > mean(T, run.component(1).power_w[-1])


@pytest.mark.thorough
def test_only_the_fast_axis_is_unstable():
    power, rate = 6000, 2 * np.pi / 2
    guide = fiber(length_m=6, beat_length_m=2)
    slow, fast = (
        optics.propagate(steady(power, jones), guide, nz=7) for jones in ((1, 1e-12), (1e-12, 1))
    )
    growth = np.diff(np.log(abs(fast.field[-2:, 0, 0])))
    assert growth == pytest.approx(np.sqrt(rate * (2 * GAMMA * power / 3 - rate)), rel=1e-5)
    assert abs(slow.field[:, 1, 0]).max() < 1e-11 * power**0.5


@pytest.mark.thorough
def test_averaging_over_the_beats_is_quick_and_says_what_it_costs():
    def output(power, length, beat, **options):
        guide = fiber(length_m=length, beat_length_m=beat)
        return optics.propagate(steady(power, ELLIPSE), guide, nz=2, **options)

    quiet, powers = output(1, 1000, 0.003), abs(ELLIPSE) ** 2
    phases = 1000 * (GAMMA * (powers + 2 / 3 * powers[::-1]) + np.pi / 0.003 * np.array([1, -1]))
    assert distance(quiet.output.field[:, 0], ELLIPSE * np.exp(1j * phases)) < 1e-8
    assert quiet.provenance["steps"] < 200

    averaged, (warning,) = with_warnings(output, 2000, 3, 0.01, step_m=0.01)
    followed = output(2000, 3, 0.01, rtol=1e-8)
    error = np.linalg.norm(averaged.output.field - followed.output.field) / (8 * 2000) ** 0.5
    said = float(str(warning.message).split("up to ")[1].split()[0])
    assert warning.category is nl.PrecisionWarning and said / 10 < error < said


@pytest.mark.thorough
def test_a_sweep_of_the_beat_length_may_include_none():
    def output(beat):
        return optics.propagate(steady(1e-9, ELLIPSE), fiber(beat_length_m=beat), nz=2).output.field

    beats = np.array([np.inf, 1.3])
    expected = ELLIPSE * np.exp(1j * np.pi * np.outer(1 / beats, [1, -1]))
    assert distance(jax.vmap(output)(beats)[..., 0] / 1e-9**0.5, expected) < 1e-7


@pytest.mark.thorough
def test_the_delays_of_pmd_are_maxwellian():
    guide = fiber(length_m=4000, gamma_per_w_m=0, betas_ps_m=[0], pmd_ps_sqrt_km=0.1)
    waves = np.eye(2)[..., None] * (1 + np.exp(-2j * np.pi * FEW.t_ps / 100))
    pulse = optics.Pulse(FEW, waves, polarized=True)

    def delay(key):
        return optics.propagate(pulse, guide, nz=2, key=key, rtol=1e-4).output.field

    modes = np.fft.ifft(
        np.fft.ifftshift(nl.ensemble(delay, jax.random.split(jax.random.key(1), 600)), -1)
    )
    turns = np.angle(np.linalg.eigvals(modes[..., 1] @ np.linalg.inv(modes[..., 0])))
    delays = np.ptp(turns, axis=1) * 100 / (2 * np.pi)
    assert delays.mean() == pytest.approx(0.2, rel=0.05)
    assert (delays**2).mean() / delays.mean() ** 2 == pytest.approx(3 * np.pi / 8, rel=0.03)


@pytest.mark.thorough
def test_a_soliton_under_pmd_against_an_independent_integrator():
    guide, key = fiber(pmd_ps_sqrt_km=2), jax.random.key(3)
    pulse, offsets = soliton().polarize(ELLIPSE), -2 * np.pi * np.fft.fftfreq(512, 8 / 512)
    paulis = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])

    def slope(_, state, delays):
        a = state.reshape(2, -1)
        modes = np.fft.fft(a)
        linear = np.fft.ifft(BETA2 * offsets**2 / 2 * modes + offsets / 2 * (delays @ modes))
        return 1j * (linear + 8 / 9 * GAMMA * (abs(a) ** 2).sum(axis=0) * a).ravel()

    state = np.ravel(pulse.field)
    for vector in np.asarray(realisation(guide, True, key, 0).delays_ps_m):
        delays = (np.tensordot(vector, paulis, 1),)
        state = solve_ivp(
            slope, (0, 1 / 64), state, "DOP853", args=delays, rtol=1e-10, atol=1e-9
        ).y[:, -1]
    found = optics.propagate(pulse, guide, nz=2, key=key).output.field
    assert relative_error(found, state.reshape(2, -1)) < 1e-6


@pytest.mark.thorough
def test_derivatives_in_the_birefringence_and_the_launch():
    grid = optics.Grid(center_nm=1550, window_ps=6, nt=128)

    def circular(point):
        pulse = optics.sech(grid, fwhm_ps=FWHM, peak_power_w=SOLITON_W).polarize((1, point[0]))
        guide = fiber(beat_length_m=point[1], dgd_ps_m=point[2])
        return optics.propagate(pulse, guide, nz=2, rtol=1e-9).output.stokes_w[3].sum() / SOLITON_W

    assert_derivatives(circular, [0.6, 2.3, 0.1], 1e-6)


@pytest.mark.thorough
def test_an_axis_that_walks_off_round_the_window_is_told():
    with pytest.warns(nl.ResolutionWarning, match="edge of the window"):
        optics.propagate(soliton(0.1).polarize((1, 1)), fiber(dgd_ps_m=2 * 8 * 32), nz=2, step_m=1)


@pytest.mark.thorough
def test_beats_are_followed_once_the_light_has_grown():
    grid = optics.Grid(center_nm=1550, window_ps=8, nt=64)
    faint = optics.continuous_wave(grid, power_w=1e-7).polarize([1, 2])
    options = {"gamma_per_w_m": 1, "betas_ps_m": [0], "beat_length_m": 0.2, "loss_db_per_m": -70}
    amplifier = optics.Fiber(length_m=1, **options)
    expected = optics.propagate(faint, amplifier, nz=2, step_m=5e-4).output.field
    assert relative_error(amplifier(faint).field, expected) < 1e-5
