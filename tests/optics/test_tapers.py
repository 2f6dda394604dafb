"""Fibres that change along their length, fixed steps, and the derivatives of quiet light."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generalized_tools import independently
from helpers import relative_error, with_warnings
from optics_tools import BETA2, GAMMA, GRID, T0, C, fiber, linear, silica, soliton, true_beta2

import jaxnlse as nl
from jaxnlse import optics

NM = np.linspace(1200, 2100, 46)
OFFSETS = -2 * np.pi * np.fft.fftfreq(GRID.nt, GRID.window_ps / GRID.nt)


def beta_of(index):
    """Less its value and slope at the centre, for the grid's modes."""

    def beta(offsets):
        omega = 2 * np.pi * C / 1550 + np.longdouble(offsets)
        return 1e9 * index(2 * np.pi * C / omega) * omega / C

    slope = (8 * (beta(0.5) - beta(-0.5)) - beta(1) + beta(-1)) / 6
    return np.float64(beta(OFFSETS) - beta(0) - slope * OFFSETS)


def argon(nm, bar):
    """In a capillary of radius 15 µm."""
    return 1 + bar * 2.6e-4 * (1 + 5.7e3 / nm**2) - (2.405 * nm / (2 * np.pi * 15e3)) ** 2 / 2


@pytest.mark.thorough
def test_a_gas_filled_fibre_with_a_pressure_gradient():
    def pressure(z):
        return (400 + z / 2 * (2500 - 400)) ** 0.5

    gas = optics.Fiber(
        length_m=2,
        gamma_per_w_m=lambda z: 2e-5 * pressure(z),
        effective_index=lambda z: (NM, argon(NM, pressure(z))),
    )
    run = optics.propagate(soliton(1.5), gas, nz=2)

    empty, full = (np.fft.fftshift(beta_of(lambda nm, p=p: argon(nm, p))) for p in (0, 1))

    def arguments(z):
        energies = -np.fft.ifftshift(empty + pressure(z) * (full - empty))
        return {"dispersion": lambda omega: energies, "nonlinearity": 2e-5 * pressure(z)}

    box = nl.Box((0, 2), GRID.window_ps, nt=GRID.nt, nx=2)
    assert run.provenance["backend"] == "native"
    assert relative_error(run.field, independently(run.field[0], box, arguments, rtol=1e-10)) < 1e-6


def _between_diameters(tables, waist):
    def index(z):
        diameter = 3 - (3 - waist) * jnp.sin(np.pi * z / 0.4) ** 2
        return NM, jax.vmap(jnp.interp, (None, None, 1))(diameter, np.array([1.0, 2, 3]), tables)

    return linear(0.4, effective_index=index)


def _core(nm, diameter):
    return silica(nm) - (nm / 1e4 / diameter) ** 2


@pytest.mark.thorough
def test_between_the_rounded_tables_of_a_few_diameters():
    tables = np.array([_core(NM, diameter) for diameter in (1, 2, 3)]).round(7)
    for z, diameter in ((0, 3), (0.1, 2), (0.2, 1)):
        found = optics.beta2_ps2_m(_between_diameters(tables, 1), GRID, z_m=z)[GRID.nt // 2]
        assert found == pytest.approx(
            true_beta2(lambda nm, d=diameter: _core(nm, d), 1550), rel=3e-3
        )


@pytest.mark.thorough
def test_the_gradient_in_the_waist_of_such_a_taper():
    """Above a diameter of 2 the gathered β₂ is linear in it, and so is a Gaussian's chirp."""
    tables = np.array([_core(NM, diameter) for diameter in (1, 2, 3)])
    wave = np.exp(-1j * OFFSETS[-9] * GRID.t_ps)

    def phase(waist):
        pulse = optics.gaussian(GRID, fwhm_ps=0.3, peak_power_w=1)
        field = optics.propagate(pulse, _between_diameters(tables, waist), nz=2).field
        return jnp.angle((field[-1] @ wave.conj()) / (field[0] @ wave.conj()))

    thin, thick = (beta_of(lambda nm, d=d: _core(nm, d))[-9] for d in (2, 3))
    assert jax.jit(jax.grad(phase))(2.4) == pytest.approx(0.2 * (thick - thin), rel=1e-5)


def test_a_table_must_keep_its_wavelengths():
    drifting = linear(dispersion_ps_nm_km=lambda z: (NM + z, 17 + 0 * NM))
    with pytest.raises(ValueError, match=r"same wavelengths at every z.*np.interp"):
        optics.beta2_ps2_m(drifting, GRID)


@pytest.mark.thorough
def test_a_ripple_of_no_amplitude_has_its_gradient():
    """With no dispersion, the phase is the power times the integral of γ."""
    orders = np.arange(1, 40, 2)

    def phase(ripples):
        def gamma(z):
            return GAMMA * (1 + ripples @ jnp.sin(np.pi * orders * z))

        guide = fiber(gamma_per_w_m=gamma, betas_ps_m=[0], raman="blow_wood")
        return jnp.angle(
            optics.propagate(optics.continuous_wave(GRID, power_w=500), guide, nz=2).field[-1, 0]
        )

    np.testing.assert_allclose(
        jax.grad(phase)(0.0 * orders), 1000 * GAMMA / (np.pi * orders), rtol=1e-5
    )


@pytest.mark.thorough
def test_a_splice_that_is_given():
    def phase(place):
        def gamma(z):  # too steep to tell from a jump, but at a place that has no derivative
            return GAMMA * (1.5 + jnp.tanh(1e18 * jax.lax.stop_gradient(z - place)) / 2)

        guide = fiber(gamma_per_w_m=gamma, betas_ps_m=[0], breakpoints_m=[place])
        light = optics.continuous_wave(GRID, power_w=500)
        return jnp.angle(optics.propagate(light, guide, nz=2, step_m=0.1).field[-1, 0])

    expected = 500 * GAMMA * np.array([2 - 0.41, -1])
    assert jax.value_and_grad(phase)(0.41) == pytest.approx(tuple(expected), rel=1e-11)


def test_fixed_steps(tmp_path):
    run = optics.propagate(soliton(), fiber(), nz=41, step_m=0.01)
    turned = soliton().field * np.exp(-0.5j * BETA2 / T0**2)
    assert relative_error(run.field[-1], turned) < 1e-8
    run.save(tmp_path / "run.npz")
    made = nl.load(tmp_path / "run.npz").provenance
    assert (made["step_m"], made["steps"], "rtol" in made) == (0.01, 120, False)


@pytest.mark.thorough
def test_a_step_that_is_too_long_is_named_in_metres():
    _, caught = with_warnings(optics.propagate, soliton(2), fiber(length_m=20), nz=2, step_m=1)
    assert any(
        "z = " in str(warning.message) and "step_m=" in str(warning.message) for warning in caught
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step_m": 0.1, "rtol": 1e-6}, "rtol or step_m, not both"),
        ({"step_m": 0}, "step_m must be positive"),
        ({"step_m": 1e-12}, "step_m = 1e-12 would take"),
    ],
)
def test_a_bad_step(options, message):
    with pytest.raises(ValueError, match=message):
        optics.propagate(soliton(), fiber(), **options)


@pytest.mark.thorough
@pytest.mark.parametrize("reverse", [False, True])
def test_the_gain_of_a_sideband_of_continuous_light(reverse):
    grid = optics.Grid(center_nm=1550, window_ps=10, nt=512)
    guide = optics.Fiber(
        length_m=100, gamma_per_w_m=1.3e-3, dispersion_ps_nm_km=-17, raman="blow_wood"
    )
    for thz, expected in ((2, 1.050103), (13.2, 1.969606)):
        wave = np.exp(2j * np.pi * thz * grid.t_ps)

        def sideband(height, wave=wave):
            last = optics.propagate(optics.Pulse(grid, 10**0.5 + height * wave), guide).field[-1]
            share = (last * wave.conj()).mean()
            return jnp.array([share.real, share.imag])

        slopes = (jax.jacrev if reverse else jax.jacfwd)(sideband)(0.0)
        assert (slopes**2).sum() == pytest.approx(expected, rel=1e-4)
