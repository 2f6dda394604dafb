"""Each effect against its closed form, and whole runs against the reference data."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_derivatives, data, distance, quick_only, relative_error
from optics_tools import BETA2, FWHM, GAMMA, GRID, SOLITON_W, T0, C, T, fiber, mean, soliton
from scipy.integrate import solve_ivp

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse._support.checks import failing_as_nan

RUNS = data("fibre.json")
EVERYTHING = {"raman": "blow_wood", "self_steepening": True}


@pytest.mark.parametrize(
    "name",
    quick_only(RUNS, "soliton_hollenbeck_cantrell"),
)
# The references share these grids, of which Dudley's costs a tenth of the field.
@pytest.mark.filterwarnings("ignore:the grid has too few points.*8192 to 16384")
def test_the_reference_runs(name):
    def some(*names):
        return {key: RUNS[name][key] for key in names}

    pulse = optics.sech(
        optics.Grid(**some("center_nm", "window_ps", "nt")), **some("fwhm_ps", "peak_power_w")
    )
    guide = optics.Fiber(
        **some("length_m", "gamma_per_w_m", "betas_ps_m", "loss_db_per_m", *EVERYTHING)
    )
    index, real, imaginary = np.transpose(RUNS[name]["output"])
    errors = []
    for rtol in (1e-5, 1e-8):
        run = optics.propagate(pulse, guide, rtol=rtol)
        errors.append(relative_error(run.output.field[index.astype(int)], real + 1j * imaginary))
        assert run.photons[-1] / run.photons[0] == pytest.approx(
            10 ** (-guide.loss_db_per_m * guide.length_m / 10), rel=rtol
        )
    assert errors[1] < 1e-7 and 1e-7 < errors[0] < 1e-5  # and so not needlessly cautious
    assert run.energy_pj[-1] / run.energy_pj[0] == pytest.approx(
        RUNS[name]["energy_ratio"], rel=1e-8
    )


@pytest.mark.thorough
def test_self_phase_modulation_with_loss():
    run = optics.propagate(soliton(), fiber(betas_ps_m=[0], loss_db_per_m=3), nz=3)
    alpha, z = 0.3 * np.log(10), np.array([[0], [0.5], [1]])
    phase = GAMMA * soliton().power_w[None] * (1 - np.exp(-alpha * z)) / alpha
    assert (
        relative_error(run.field, soliton().field[None] * np.exp(1j * phase - alpha * z / 2)) < 1e-6
    )
    assert distance(run.z_m, z[:, 0]) < 1e-15


@pytest.mark.parametrize("chirp", [-2, 2])
def test_a_chirped_gaussian_in_a_linear_fibre(chirp):
    pulse = optics.gaussian(GRID, fwhm_ps=2 * np.sqrt(np.log(2)) * T0, energy_pj=1, chirp=chirp)
    run = optics.propagate(pulse, fiber(gamma_per_w_m=0, loss_db_per_m=1), nz=3)
    xi = BETA2 * run.z_m / T0**2
    assert distance(run.fwhm_ps / pulse.fwhm_ps, np.hypot(1 + chirp * xi, xi)) < 1e-5


def test_a_fundamental_soliton_runs_on_the_splitting_kernel(kernel):
    run = optics.propagate(soliton(), fiber(length_m=5, loss_db_per_m=1e-30), nz=3)
    assert (
        relative_error(
            run.field, soliton().field[None] * np.exp(0.5j * GAMMA * SOLITON_W * run.z_m[:, None])
        )
        < 1e-6
    )
    assert (run.provenance["scheme"], run.provenance["backend"]) == ("T6A_BMs11", "native")


@pytest.mark.thorough
def test_raman_shifts_a_soliton_to_the_red_at_gordons_rate():
    grid, t0 = optics.Grid(center_nm=1550, window_ps=64, nt=512), 1.5
    pulse = optics.sech(grid, fwhm_ps=FWHM / T0 * t0, peak_power_w=-BETA2 / GAMMA / t0**2)
    run = optics.propagate(pulse, fiber(length_m=2000, raman="blow_wood"), nz=2)
    first_moment = 0.18 * 2 * 0.032 * 0.0122**2 / (0.032**2 + 0.0122**2)
    shift = np.diff(mean(grid.frequency_thz, run.spectrum_pj_per_thz))
    assert 2 * np.pi * shift == pytest.approx(
        8 * first_moment * BETA2 * 2000 / (15 * t0**4), rel=5e-3
    )


@pytest.mark.thorough
def test_the_shock_forms_on_the_trailing_edge():
    """With no dispersion, each level of the power is delayed by 3γPz/ω₀."""
    grid = optics.Grid(center_nm=1550, window_ps=0.4, nt=128)
    pulse = optics.gaussian(grid, fwhm_ps=0.06, peak_power_w=1e3)
    powers = optics.propagate(
        pulse, fiber(length_m=4, betas_ps_m=[0], self_steepening=True), rtol=1e-8
    ).output.power_w
    origins = grid.t_ps - 3 * GAMMA * powers * 4 / (2 * np.pi * C / 1550)
    assert distance(powers, 1e3 * 2 ** -((origins / 0.03) ** 2)) < 1e-3
    assert -np.diff(powers).min() > 1.5 * np.diff(powers).max()


@pytest.mark.thorough
def test_blue_arrives_late_in_normal_dispersion():
    pulse = soliton(1e-3, center_nm=1500)
    run = optics.propagate(pulse, fiber(betas_ps_m=[0.02, 1e-4], loss_db_per_m=1), nz=3)
    offset = 2 * np.pi * C * (1 / 1500 - 1 / 1550)
    delay = 0.02 * offset + 1e-4 * (offset**2 + 1 / (3 * T0**2)) / 2
    assert distance(mean(T, run.power_w), delay * run.z_m) < 1e-6 < 0.5 < delay


def _index(reference, beta2, beta3):
    known = np.random.default_rng(0).permutation(np.geomspace(1200, 2100, 40))
    omega = 2 * np.pi * C / known
    offset = omega - 2 * np.pi * C / reference
    return known, 1.46 + (-1e5 + beta2 * offset**2 / 2 + beta3 * offset**3 / 6) * C / omega / 1e9


@pytest.mark.thorough
def test_one_fibre_given_in_each_way():
    d, slope, reference = 15.0, 0.07, 1500.0
    scale = reference**2 / (2 * np.pi * C)
    beta2, beta3 = -scale * d / 1e3, scale**2 * (slope + 2 * d / reference) / 1e3
    at_centre = [beta2 + beta3 * 2 * np.pi * C * (1 / 1550 - 1 / reference), beta3]
    forms = [
        {"betas_ps_m": [beta2, beta3], "reference_nm": reference},
        {
            "betas_ps_m": None,
            "dispersion_ps_nm_km": d,
            "slope_ps_nm2_km": slope,
            "reference_nm": reference,
        },
        {"betas_ps_m": None, "effective_index": _index(reference, beta2, beta3)},
    ]
    expected = optics.propagate(soliton(2), fiber(betas_ps_m=at_centre), nz=2, rtol=1e-9).field
    for form in forms:
        assert (
            relative_error(
                optics.propagate(soliton(2), fiber(**form), nz=2, rtol=1e-9).field, expected
            )
            < 1e-7
        )
        assert optics.soliton_number(soliton(2), fiber(**form)) == pytest.approx(
            2 * np.sqrt(BETA2 / at_centre[0]), rel=1e-5
        )


@pytest.mark.thorough
@pytest.mark.parametrize("tapered", [False, True])
def test_tables_and_tapers_against_an_independent_integrator(tapered):
    known = np.array([2200, 1550, 1000.0])
    areas, losses, narrowing = np.array([130, 80, 55.0]), np.array([3, 0.5, 0.5]), 0.2 * tapered
    arguments = {"gamma_per_w_m": GAMMA, "betas_ps_m": [BETA2, 1e-4]}
    if tapered:
        arguments = {
            "gamma_per_w_m": lambda z: GAMMA * (1 + narrowing * z),
            "betas_ps_m": [lambda z: BETA2 * (1 - narrowing * z), 1e-4],
        }
    raman = optics.Raman(0.3, lambda t: 7 * np.exp(-t / 0.05))
    arguments |= {
        "area_um2": (known, areas),
        "loss_db_per_m": (known, losses),
        "raman": raman,
        "self_steepening": True,
    }
    found = optics.propagate(soliton(2), fiber(**arguments), nz=2, rtol=1e-8).output.field

    offsets, centre = 2 * np.pi * np.roll(np.arange(-255, 257), 257) / 8, 2 * np.pi * C / 1550
    area, loss = (
        np.interp(2 * np.pi * C / (centre + offsets), known[::-1], v[::-1]) for v in (areas, losses)
    )
    m, response = (80 / area) ** 0.25, 0.7 + 0.3 / (1 - 0.05j * offsets)

    def slope(z, modes):
        a = np.fft.fft(m * modes)
        bracket = np.fft.ifft(a * np.fft.fft(response * np.fft.ifft(abs(a) ** 2)).real)
        linear = (
            1j * (BETA2 * (1 - narrowing * z) * offsets**2 / 2 + 1e-4 * offsets**3 / 6)
            - loss * np.log(10) / 20
        )
        return (
            linear * modes + 1j * GAMMA * (1 + narrowing * z) * (1 + offsets / centre) * m * bracket
        )

    last = solve_ivp(
        slope, (0, 1), np.fft.ifft(soliton(2).field), "DOP853", rtol=1e-11, atol=1e-13
    ).y[:, -1]
    assert relative_error(found, np.fft.fft(last)) < 1e-8


@pytest.mark.thorough
@pytest.mark.parametrize("nz", [2, 8])
def test_fibres_are_passed_in_turn(nz):
    spans = [
        fiber(gamma_per_w_m=0, length_m=2),
        fiber(gamma_per_w_m=0, betas_ps_m=[0], loss_db_per_m=-20),
        fiber(gamma_per_w_m=0, betas_ps_m=[0.08], length_m=0.5),
    ]
    run = optics.propagate(soliton(), spans, nz=nz)
    assert run.field.shape == (nz, GRID.nt) and run.z_m[-1] == 3.5 and np.all(np.diff(run.z_m) > 0)
    assert relative_error(run.output.field, 10 * soliton().field) < 1e-10


def _every_number(p):
    grid = optics.Grid(center_nm=1550 * p[0], window_ps=4 * p[1], nt=128)
    pulse = optics.sech(
        grid,
        fwhm_ps=FWHM * p[2],
        energy_pj=400 * p[3],
        chirp=0.1 * p[4],
        delay_ps=0.1 * p[5],
        center_nm=1550 * p[0] + 5 * p[6],
    )
    known = np.array([1000, 2500.0])
    return pulse, optics.Fiber(
        length_m=p[7],
        gamma_per_w_m=GAMMA * p[8],
        dispersion_ps_nm_km=15 * p[9],
        slope_ps_nm2_km=0.07 * p[10],
        reference_nm=1500 * p[11],
        loss_db_per_m=(known, jnp.array([0.1, p[12]])),
        area_um2=(known, jnp.array([50, 100 * p[13]])),
        raman=optics.Raman(0.3 * p[14], lambda t: t * jnp.exp(-t / (0.03 * p[15]))),
        self_steepening=True,
    )


def _taper(p):
    known, index = _index(1550, BETA2, 1e-4)
    dispersion = {"betas_ps_m": None, "effective_index": (known, index * p[1])}
    return soliton(), fiber(gamma_per_w_m=lambda z: GAMMA * (1 + p[0] * z), **dispersion)


@pytest.mark.thorough
@pytest.mark.parametrize(("problem", "count"), [(_every_number, 16), (_taper, 2)])
def test_derivatives(problem, count):
    def loss(p):
        with failing_as_nan(True):
            out = optics.propagate(*problem(p), nz=2, rtol=1e-10).output
        return (out.field.real * jnp.exp(-((3 * out.grid.t_ps - 0.5) ** 2))).sum() + out.fwhm_ps

    assert_derivatives(loss, np.ones(count), tolerance=1e-5, step=1e-4 if count > 2 else 1e-3)


@pytest.mark.thorough
def test_vmap_and_ensemble(tmp_path):
    def run(length):
        return optics.propagate(soliton(2), fiber(length_m=length, **EVERYTHING), nz=3, rtol=1e-8)

    lengths = np.array([0.5, 1.0])
    for batch in (jax.vmap(run)(lengths), nl.ensemble(run, lengths)):
        batch.save(tmp_path / "batch")
        for found in (batch, nl.load(tmp_path / "batch")):
            assert relative_error(found[0].field[-1], found[1].field[1]) < 1e-8
            assert relative_error(found.output[1].field, run(1.0).output.field) < 1e-8
            assert distance(found.photons / soliton(2).photons, 1) < 1e-8
            assert found.to_xarray().z.shape == (2, 3)


@pytest.mark.thorough
def test_a_peregrine_soliton_through_scales():
    units = optics.scales(fiber(), center_nm=1550, power_w=0.5)
    box = nl.Box((-1, 0), 400, nt=4096)
    pulse = units.to_pulse(nl.exact.peregrine(-1, box.t), box)
    run = optics.propagate(pulse, fiber(length_m=units.length_m), nz=2)
    assert run.output.peak_power_w == pytest.approx(9 * 0.5, rel=1e-4)


@pytest.mark.thorough
def test_the_eigenvalues_of_a_real_pulse():
    psi, box = optics.scales(fiber(), center_nm=1550, power_w=SOLITON_W).from_pulse(soliton(2))
    assert distance(np.sort(nl.find_eigenvalues(psi, box).imag), [0.5, 1.5]) < 1e-8
    assert box.x[-1] == pytest.approx(GAMMA * SOLITON_W)
