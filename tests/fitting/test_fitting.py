import numpy as np
import optax
import pytest
from helpers import distance, thorough

import jaxnlse as nl

BOX = nl.Box((-2, 2), 16, nt=64, nx=11)
EIGENVALUES = np.array([-0.3 + 0.6j, 0.8j, 0.35 + 0.7j])
OFF = 0.05 * np.exp(1j * np.array([1.0, 4.0, 2.5]))


@pytest.mark.thorough
def test_three_eigenvalues():
    result = nl.fit_eigenvalues(nl.darboux(EIGENVALUES, BOX), BOX, EIGENVALUES + OFF)
    assert result.converged
    assert len(result.history) < 100
    assert distance(result.params["eigenvalues"], EIGENVALUES) < 1e-7
    assert not result.params["x_shifts"].any()


@pytest.mark.thorough
def test_on_dn():
    seed = nl.Dnoidal(0.5)
    target = nl.darboux(0.1 + 1.1j, BOX, seed=seed).psi
    result = nl.fit_eigenvalues(target, BOX, 0.13 + 1.06j, seed=seed)
    assert distance(result.params["eigenvalues"], 0.1 + 1.1j) < 1e-7


@pytest.mark.thorough
def test_shifts():
    shifts = {"x_shifts": [0.1, -0.2], "t_shifts": [0.3, -0.1]}
    target = nl.darboux(EIGENVALUES[:2], BOX, **shifts).psi
    result = nl.fit_eigenvalues(target, BOX, EIGENVALUES[:2], vary=shifts.keys())
    np.testing.assert_array_equal(result.params["eigenvalues"], EIGENVALUES[:2])
    assert distance([result.params[name] for name in shifts], list(shifts.values())) < 1e-7


@pytest.mark.thorough
def test_noisy_magnitudes():
    target = abs(nl.darboux(EIGENVALUES, BOX).psi)
    target *= 1 + 0.01 * np.random.default_rng(0).normal(size=target.shape)
    result = nl.fit_eigenvalues(target, BOX, EIGENVALUES + OFF, compare="magnitude")
    assert result.converged
    missed, errors = result.params["eigenvalues"] - EIGENVALUES, result.errors["eigenvalues"]
    assert 0.3 < np.std(np.append(missed.real / errors.real, missed.imag / errors.imag)) < 4
    assert distance(missed, 0) < 1e-2 and not result.errors["x_shifts"].any()
    assert result.loss < np.mean((abs(nl.darboux(EIGENVALUES, BOX).psi) - target) ** 2)


@pytest.mark.thorough
def test_the_eigenvalue_stays_above_the_real_axis():
    with pytest.warns(nl.FitWarning, match="used all 5 steps"):
        result = nl.fit_eigenvalues(np.zeros(64, complex), BOX, 0.05j, steps=5)
    assert 0 < result.params["eigenvalues"].imag < 0.05


@pytest.mark.parametrize("coefficients", [[0.1 + 0.05j, -0.03 + 0.08j], thorough([0.6, 0.3j])])
def test_two_complex_coefficients(coefficients):
    box = nl.Box((0, 0.8), 8, nt=128, nx=3)
    target = nl.solve(nl.cosine_wave(box, coefficients), box, dx=0.02).psi[-1]
    result = nl.fit_coefficients(target, box, coefficients + OFF[:2], dx=0.02)
    assert result.converged
    assert len(result.history) < 100
    assert distance(result.params, coefficients) < 1e-7


@pytest.mark.parametrize("fitter", [nl.fit_eigenvalues, nl.fit_coefficients])
@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (np.ones((11, 64)), {}, "pass compare='magnitude'"),
        (np.ones((64, 11), complex), {}, r"target must have the box's shape \(11, 64\)"),
        (np.ones(64), {"compare": "abs"}, "compare must be one of"),
    ],
)
def test_bad_targets(fitter, target, options, message):
    with pytest.raises(ValueError, match=message):
        fitter(target, BOX, [0.5j], **options)


def test_bad_vary():
    with pytest.raises(ValueError, match="each of vary must be one of"):
        nl.fit_eigenvalues(np.ones(64, complex), BOX, 1j, vary=["shifts"])


@pytest.mark.thorough
def test_another_target_and_start_compile_nothing(compilations):
    box = nl.Box((0, 0.5), 6, nt=32, nx=2)
    waves = {a: nl.solve(nl.cosine_wave(box, [a]), box).psi for a in (0.05, 0.02j)}
    solitons = {nu: 2 * nu / np.cosh(2 * nu * box.t) for nu in (0.6, 0.8)}
    for (a, wave), (nu, soliton) in zip(waves.items(), solitons.items(), strict=True):
        compilations.clear()
        coefficients = nl.fit_coefficients(wave, box, [a / 2]).params
        found = nl.fit_eigenvalues(soliton, box, [0.9j * nu], compare="magnitude").params
        assert distance(np.array(coefficients), a) < 1e-6
        assert distance(np.array(found["eigenvalues"]), 1j * nu) < 1e-6
    assert not compilations


@pytest.mark.parametrize("optimizer", [None, thorough(optax.adam(0.002))], ids=["usual", "optax"])
def test_a_coefficient_has_the_error_of_a_cosine_with_gaps(optimizer):
    box, random = nl.Box((0, 1e-9), 6, nt=64, nx=2), np.random.default_rng(0)
    target = np.array(nl.cosine_wave(box, [1e-3])) + 0.01 * random.normal(size=(64, 2)) @ [1, 1j]
    target[::2] = np.nan
    found = nl.fit_coefficients(target, box, [0.01], sigma=0.01, substeps=1, optimizer=optimizer)
    assert distance(found.errors, (1 + 1j) * 0.01 / 8) < 1e-6  # as Σ(2·cos)² = 64
    assert found.loss == pytest.approx(np.nanmean(abs(found.residuals / 0.01) ** 2))
