"""Pulses and their quantities, files and pictures."""

import equinox as eqx
import jax
import numpy as np
import pytest
import xarray
from helpers import DATA, distance, relative_error
from optics_tools import FWHM, GRID, SOLITON_W, T0, C, T, mean, soliton

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse.optics._fiber.delay import Response
from jaxnlse.optics._fiber.raman import known_raman
from jaxnlse.optics._light.light import is_in_band

PHOTON_PJ = 6.62607015e-34 * C / 1550 * 1e24


def a_run():
    rows = np.stack([soliton().field, soliton(2, delay_ps=1, center_nm=1600).field])
    return optics.Propagation(
        GRID, rows, np.array([0, 2.5]), {"steps": np.int64(3), "scheme": "<b>"}
    )


def test_the_grid():
    assert (T[256], T[1] - T[0], GRID.wavelength_nm[256]) == (0, 8 / 512, pytest.approx(1550))
    assert distance(np.diff(GRID.frequency_thz), 1 / 8) < 1e-12
    wide = optics.Grid(center_nm=1550, window_ps=1, nt=512)
    assert np.array_equal(np.isinf(wide.wavelength_nm), wide.frequency_thz <= 0)
    pulse = optics.sech(wide, fwhm_ps=0.1, energy_pj=1).with_noise(jax.random.key(0))
    assert np.isfinite(pulse.spectrum_pj_per_nm).all() and pulse.photons == pytest.approx(
        1 / PHOTON_PJ, rel=2e-3
    )


@pytest.mark.parametrize(
    ("shape", "t0", "area"),
    [(optics.sech, T0, 2), (optics.gaussian, FWHM / 2 / np.log(2) ** 0.5, np.pi**0.5)],
)
def test_a_pulses_quantities(shape, t0, area):
    pulse = shape(GRID, fwhm_ps=FWHM, energy_pj=30, chirp=0.5, delay_ps=0.7031, center_nm=1560)
    assert pulse.energy_pj == pytest.approx(30, rel=1e-12)
    assert pulse.peak_power_w == pytest.approx(30 / (area * t0), rel=1e-6)
    assert pulse.fwhm_ps == pytest.approx(FWHM, rel=1e-6)
    near = abs(T - 0.7) < 0.3
    assert (
        distance(
            pulse.chirp_thz[near],
            C / 1560 - C / 1550 + 0.5 * (T[near] - 0.7031) / (2 * np.pi * t0**2),
        )
        < 1e-6
    )
    assert mean(GRID.frequency_thz, pulse.spectrum_pj_per_thz) == pytest.approx(C / 1560, rel=1e-12)
    assert pulse.spectrum_pj_per_thz.sum() / 8 == pytest.approx(30, rel=1e-12)
    assert -np.trapezoid(pulse.spectrum_pj_per_nm, GRID.wavelength_nm) == pytest.approx(
        30, rel=1e-5
    )
    assert pulse.photons == pytest.approx(30 / PHOTON_PJ * 1560 / 1550, rel=1e-4)


def test_pulses_add_on_one_grid():
    both = sum([soliton(), optics.continuous_wave(GRID, power_w=4)])
    assert distance(both.field, 2 + SOLITON_W**0.5 / np.cosh(T / T0)) < 1e-12
    assert optics.continuous_wave(GRID, power_w=4).fwhm_ps == 8
    for other in ({"center_nm": 1500, "nt": 512}, {"center_nm": 1550, "nt": 256}):
        with pytest.raises(ValueError, match="add only on one grid"):
            both + optics.continuous_wave(optics.Grid(window_ps=8, **other), power_w=1)


@pytest.mark.thorough
def test_noise_and_coherence():
    keys = jax.random.split(jax.random.key(0), 200)
    noise = optics.continuous_wave(GRID, power_w=0).with_noise(keys)
    assert distance(noise.photons, 512) < 1e-9
    assert (
        distance(
            noise[3].field, optics.Pulse(GRID, 0 * T).with_noise(jax.random.key_data(keys[3])).field
        )
        < 1e-15
    )
    assert optics.coherence(noise).max() < 0.05
    assert optics.coherence(soliton().with_noise(keys))[256] == pytest.approx(1, abs=1e-6)
    thirds = optics.Pulse(GRID, np.array([[1], [1], [-1]]) * np.asarray(soliton().field))
    assert optics.coherence(thirds)[256] == pytest.approx(1 / 3)
    with pytest.raises(ValueError, match="at least 2 members"):
        optics.coherence(soliton())


@pytest.mark.thorough
def test_a_pulse_from_a_spectrum():
    random = np.random.default_rng(0)
    known = random.uniform(1450, 1650, 20000)
    offsets = 2 * np.pi * C * (1 / known - 1 / 1550)
    density = np.cosh(np.pi * offsets * T0 / 2) ** -2 / known**2
    density[abs(offsets) > 70] = -1e-3 * density.max()
    energy = soliton().energy_pj
    pulse = optics.from_spectrum(
        GRID, wavelength_nm=known, density_per_nm=density, energy_pj=energy, phase=0.5 * offsets
    )
    assert relative_error(pulse.field, soliton(delay_ps=0.5).field) < 1e-5


@pytest.mark.parametrize(("window", "nt"), [(0.3, 64), (12.5, 8192), (5000, 101)])
def test_a_raman_response_is_transformed_exactly_on_any_grid(window, nt):
    s = 2j * np.pi * np.fft.fftfreq(nt, window / nt)
    vibration = (0.032**-2 + 0.0122**-2) / ((1 / 0.032 + s) ** 2 + 0.0122**-2)
    boson = 2 / (1 + 0.096 * s) - 1 / (1 + 0.096 * s) ** 2
    grid = optics.Grid(center_nm=1550, window_ps=window, nt=nt)
    found = Response.of(known_raman("lin_agrawal"), grid).delay().transfer
    expected = 0.755 + 0.245 * (0.79 * vibration + 0.21 * boson)
    assert distance(found[: nt // 2], expected[: nt // 2]) < 1e-8
    assert distance(found[:8], expected[:8]) < 1e-10 and distance(found[-8:], expected[-8:]) < 1e-10


def test_files_are_bit_exact(tmp_path):
    run = a_run()
    run.save(tmp_path / "run")
    again = nl.load(tmp_path / "run")
    assert np.array_equal(again.field, run.field) and np.array_equal(again.z_m, run.z_m)
    assert (repr(again), again.provenance) == (repr(run), run.provenance)
    released = nl.load(DATA / "format_3_propagation.npz")
    assert distance(released.field, run.field) < 1e-12 and repr(released) == repr(run)

    with np.load(tmp_path / "run") as arrays:
        np.savez(tmp_path / "damaged.npz", **dict(arrays) | {"z_m": np.zeros(3)})
    with pytest.raises(ValueError, match="damaged"):
        nl.load(tmp_path / "damaged.npz")


def test_xarray_has_units(tmp_path):
    dataset = a_run().to_xarray()
    units = {name: dataset[name].units for name in ("z", "t", "frequency", "wavelength", "power")}
    assert units == {"z": "m", "t": "ps", "frequency": "THz", "wavelength": "nm", "power": "W"}
    assert dataset.power.sel(z=2.5, t=1) == pytest.approx(4 * SOLITON_W)
    dataset.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    xarray.testing.assert_identical(
        xarray.load_dataset(tmp_path / "run.nc", engine="h5netcdf"), dataset
    )


def test_the_pictures_frame_the_light():
    def frames(limits, first, last, slack):
        return first - slack < limits[0] < first and last < limits[1] < last + slack

    spectrum, power = nl.plot.evolution(a_run())
    assert frames(spectrum.get_xlim(), 1530, 1620, 25) and frames(power.get_xlim(), -0.6, 1.7, 0.4)
    assert (spectrum.get_xlabel(), spectrum.get_ylabel()) == ("wavelength (nm)", "distance (m)")
    power, spectrum = nl.plot.pulse(a_run().output)
    assert frames(power.get_xlim(), 0.5, 1.5, 0.4) and frames(spectrum.get_xlim(), 1570, 1630, 30)
    mesh = nl.plot.spectrogram(a_run().output).collections[0]
    brightest = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
    assert tuple(mesh.get_coordinates()[brightest]) == (
        pytest.approx(1, abs=0.02),
        pytest.approx(1600, abs=2),
    )
    with pytest.raises(TypeError, match=r"pulse must be a Pulse, such as run\.output"):
        nl.plot.pulse(a_run())


@pytest.mark.thorough
def test_the_peak_and_the_width_do_not_ripple_with_the_delay():
    grid = optics.Grid(center_nm=1550, window_ps=20, nt=512)

    def measured(delay):
        pulse = optics.sech(grid, fwhm_ps=0.2, peak_power_w=1, delay_ps=delay)
        return jax.numpy.stack([pulse.peak_power_w, pulse.fwhm_ps / 0.2])

    delays = np.linspace(0, 20 / 512, 9)
    values, slopes = jax.jit(jax.vmap(lambda d: jax.jvp(measured, (d,), (1.0,))))(delays)
    # The pulse's spectrum is down to 1e-6 at the grid's ends, and the samples say no more.
    assert distance(values, 1) < 1e-5 and distance(slopes, 0) < 1e-3


def test_the_peak_of_awkward_shapes():
    grid = optics.Grid(center_nm=1550, window_ps=20, nt=512)
    humps = optics.sech(grid, fwhm_ps=0.2, peak_power_w=1, delay_ps=5 + 5 / 512)
    humps += optics.sech(grid, fwhm_ps=0.2, peak_power_w=0.998, delay_ps=-5)
    rows = [humps.field, abs(grid.t_ps) < 2, np.ones(512), np.zeros(512)]
    assert distance(optics.Pulse(grid, np.array(rows)).peak_power_w, [1, 1, 1, 0]) < 1e-5


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda a: {"field": np.where(T == 0, np.nan, a["field"])}, r"NaN or inf at \[0, 256\]"),
        (lambda a: {"field": a["field"][:, :-1]}, r"field has shape \(2, 511\), but was saved"),
        (lambda a: {"z_m": a["z_m"] - 1}, "z_m has a distance that is negative"),
        (lambda a: {"z_m": a["z_m"][::-1]}, "less than the one before"),
    ],
)
def test_an_edited_file_names_its_fault(edit, message, tmp_path):
    a_run().save(tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as arrays:
        np.savez(tmp_path / "edited.npz", **dict(arrays) | edit(arrays))
    with pytest.raises(ValueError, match=message):
        nl.load(tmp_path / "edited.npz")


def test_only_light_that_a_few_numbers_make_is_in_band():
    seen = {}

    def made(power):
        pulse = optics.sech(GRID, fwhm_ps=0.3, peak_power_w=power)
        seen["sech"] = is_in_band(pulse)
        seen["filtered"] = is_in_band(optics.Coupler(output=0.5)(pulse.polarize([1, 1])))
        seen["sum"] = is_in_band(pulse + pulse)
        seen["replaced"] = is_in_band(eqx.tree_at(lambda p: p.field, pulse, 2 * pulse.field))
        optics.propagate(pulse, lambda p: seen.update(in_function=is_in_band(p)) or p, nz=2)
        assert jax.tree.structure(pulse) == jax.tree.structure(pulse + pulse)

    jax.eval_shape(made, 1.0)
    whole = optics.sech(GRID, fwhm_ps=0.3, peak_power_w=1)
    jax.eval_shape(lambda pulse: seen.update(whole=is_in_band(pulse)), whole)
    assert {name for name, holds in seen.items() if holds} == {"sech", "filtered"}
    assert len(seen) == 6
