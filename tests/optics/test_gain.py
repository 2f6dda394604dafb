"""Doped fibres, against Lambert's W and an independent integrator, and the kernel against JAX."""

import jax
import numpy as np
import pytest
from helpers import assert_derivatives, distance, relative_error, thorough
from kernel_tools import each_instruction_set, noise
from optics_tools import GAMMA, GRID, C, fiber, soliton
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse._model.terms.saturable_gain import SaturableGain
from jaxnlse._simulation.arguments import choose
from jaxnlse._simulation.solve import observations

PER_DB = np.log(10) / 10
OFFSETS = np.fft.fftfreq(512, 8 / 512)
BELL = 2 ** -((2 * (OFFSETS + C / 1550 - C / 1555) / (C * 15 / 1555**2)) ** 2)
BAND = {"bandwidth_nm": 15, "center_nm": 1555}


@pytest.mark.parametrize(
    "options", [{}, thorough({"raman": "blow_wood"}), thorough({"beat_length_m": 0.3})], ids=str
)
def test_saturated_gain_follows_lamberts_w(options):
    one = soliton(0.5)
    pulse = optics.Pulse(GRID, np.outer([1e-3, 1, 1.5], one.field))
    pulse = pulse.polarize([1, 1j]) if "beat_length_m" in options else pulse
    gain = optics.Gain(small_signal_db_per_m=12, saturation_energy_pj=40)
    run = optics.propagate(pulse, fiber(gain=gain, **options), nz=5)
    first = np.asarray(pulse.energy_pj)[:, None] / 40
    expected = 40 * lambertw(first * np.exp(first + 12 * PER_DB * np.asarray(run.z_m))).real
    assert distance(run.energy_pj / expected, 1) < 1e-6


@pytest.mark.thorough
def test_a_finite_bandwidth_narrows_the_spectrum():
    gain, pulse = optics.Gain(small_signal_db_per_m=20, **BAND), soliton()
    found = fiber(gamma_per_w_m=0, gain=gain, loss_db_per_m=2)(pulse)
    expected = pulse.spectrum_pj_per_thz * np.fft.fftshift(10 ** (2 * BELL - 0.2))
    assert distance(found.spectrum_pj_per_thz, expected) < 1e-9 * expected.max()
    assert found.time_bandwidth / found.fwhm_ps < 0.8 * pulse.time_bandwidth / pulse.fwhm_ps


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("loss", "taper", "scheme"), [(0, 0, "T6A_BMs11"), (3, 0, "T6A_BMs11"), (3, 0.5, "ADAMS8")]
)
def test_a_nonlinear_doped_fibre_matches_an_independent_integrator(loss, taper, scheme):
    def slope(z, modes):
        field, left = np.fft.fft(modes), 1 / (1 + 8 * (abs(modes) ** 2).sum() / 300)
        linear = -0.01j * (2 * np.pi * OFFSETS) ** 2 + PER_DB / 2 * (20 * BELL * left - loss)
        return linear * modes + 1j * GAMMA * (1 + taper * z) * np.fft.ifft(abs(field) ** 2 * field)

    pulse = soliton()
    exact = solve_ivp(slope, (0, 1), np.fft.ifft(pulse.field), "DOP853", rtol=1e-11, atol=1e-13)
    gain = optics.Gain(small_signal_db_per_m=20, saturation_energy_pj=300, **BAND)
    gamma = (lambda z: GAMMA * (1 + taper * z)) if taper else GAMMA
    doped = fiber(gain=gain, loss_db_per_m=loss, gamma_per_w_m=gamma)
    run = optics.propagate(pulse, doped, nz=2)
    assert relative_error(run.output.field, np.fft.fft(exact.y[:, -1])) < 1e-6
    assert run.provenance["scheme"] == scheme
    assert relative_error(optics.backpropagate(run.output, doped).field, pulse.field) < 1e-6


@pytest.mark.thorough
def test_each_number_of_a_gain_has_its_derivative():
    def seen(p):
        numbers = {"saturation_energy_pj": 300 * p[1], "bandwidth_nm": 15 * p[2]}
        gain = optics.Gain(small_signal_db_per_m=20 * p[0], center_nm=1550 + 5 * p[3], **numbers)
        doped = fiber(gain=gain, loss_db_per_m=3 * p[4])
        return optics.propagate(soliton(), doped, nz=2, rtol=1e-8).output.field[250].real

    assert_derivatives(seen, np.ones(5), 1e-5, 1e-3)


def _with_gain(gain, terms):
    return *terms, gain


@pytest.mark.thorough
@pytest.mark.usefixtures("kernel")
@pytest.mark.filterwarnings("ignore::jaxnlse.StepWarning")
@pytest.mark.parametrize(
    ("scheme", "nt", "strength", "loss"),
    [
        ("T2A", 72, 1, None),
        ("T4B_TJ", 64, 400, 120.0),
        ("T4A_CMP", 72, 30, 8.0),
        ("ETDRK4", 72, 10, None),
    ],
)
def test_the_kernel_gives_the_values_and_derivatives_of_pure_jax(
    scheme, nt, strength, loss, monkeypatch
):
    box = nl.Box((0, 0.06), 7.2, nt=nt, nx=3)
    rates, weights = strength * (1 + noise(2, nt).real), 1e-3 * abs(noise(nt))
    point = {"psi": noise(nt) / 2, "d": 1.0, "g": -2.0, "rates": rates[1], "weights": weights}
    point |= {} if loss is None else {"loss": loss}
    direction = jax.tree.map(lambda leaf: np.cos(1e3 * np.real(leaf)) * leaf, point)

    def derivatives(backend):
        def rows(p):
            amend = jax.tree_util.Partial(_with_gain, SaturableGain(p["rates"], p["weights"]))
            equation = nl.Generalized(dispersion=p["d"], nonlinearity=p["g"], loss=p.get("loss", 0))
            options = {"scheme": scheme, "prune": 0, "dtype": None, "backend": backend}
            choices = choose(box, equation=equation, amend=amend, **options)
            steps = {"dx": None, "substeps": 5, "rtol": None}
            return observations(None, p["psi"], choices, False, watch_grid=False, **steps)[0]

        def both(p):
            return jax.jvp(rows, (p,), (direction,)), jax.vjp(rows, p)[1](noise(3, nt))

        return jax.tree.leaves(jax.jit(both)(point))

    expected = derivatives("jax")
    for _ in each_instruction_set(monkeypatch):
        for native, pure in zip(derivatives("native"), expected, strict=True):
            assert distance(native, pure) < 1e-10 * np.max(abs(pure))


def test_a_gain_that_would_run_away_is_refused_at_once():
    with pytest.raises(ValueError, match=r"runs away.* got 90.*saturation_energy_pj"):
        fiber(gain=optics.Gain(small_signal_db_per_m=90))(soliton())
    with pytest.raises(TypeError, match="gain must be a Gain"):
        fiber(gain=20)
    assert "gain=Gain(small_signal_db_per_m=3)" in repr(
        fiber(gain=optics.Gain(small_signal_db_per_m=3))
    )


def test_a_negative_loss_that_runs_away_is_refused():
    grid = optics.Grid(center_nm=1550, window_ps=40, nt=512)
    fiber = optics.Fiber(length_m=40, gamma_per_w_m=1e-3, betas_ps_m=[-0.02], loss_db_per_m=-3)
    with pytest.raises(ValueError, match="runs away: a negative loss_db_per_m"):
        fiber(optics.sech(grid, fwhm_ps=2, peak_power_w=80))
