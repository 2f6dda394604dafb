import jax
import numpy as np
import pytest
from helpers import assert_derivatives, distance, thorough, with_warnings
from scipy.special import gamma

import jaxnlse as nl

BOX = nl.Box((0, 1), 60, nt=512, nx=2)
SECH = 1 / np.cosh(BOX.t)


def assert_finds(psi, expected, box=BOX, tolerance=1e-8):
    found = nl.find_eigenvalues(psi, box)
    np.testing.assert_allclose(
        found, np.asarray(expected, complex), atol=tolerance, rtol=0, strict=True
    )


@pytest.mark.parametrize("height", [0, 0.3, 0.49, 0.501, 0.52, 1, 1.5, 2.2, 3.55, 7.3])
@pytest.mark.parametrize(("phase", "carrier"), [(0, 0), (2.1, -5.3)])
def test_sech_pulses(height, phase, carrier):
    expected = 1j * np.arange(height - 0.5, 1e-9, -1) - carrier / 2
    assert_finds(height * SECH * np.exp(1j * (phase + carrier * BOX.t)), expected)


@pytest.mark.parametrize("x", [-3, 2.5])
def test_a_darboux_solution_returns_its_eigenvalues(x):
    eigenvalues = [0.4 + 0.8j, -0.3 + 0.65j, 0.1 + 0.5j]
    assert_finds(nl.darboux_at(eigenvalues, x, BOX.t), eigenvalues)


@pytest.mark.thorough
def test_close_and_double_eigenvalues():
    pair = [0.601j, 0.6j]
    assert_finds(nl.darboux_at(pair, 3, BOX.t), pair)
    assert_finds(nl.darboux_at(0.6j, 3, BOX.t, multiplicities=2), [0.6j] * 2, tolerance=1e-5)


@pytest.mark.thorough
def test_eigenvalues_stay_put_along_a_simulation():
    box = nl.Box((0, 1), 60, nt=1024, nx=2)
    psi = nl.solve(1.8 * np.exp(0.4j * box.t) / np.cosh(box.t), box, dx=0.002).psi
    assert_finds(psi[-1], [-0.2 + 1.3j, -0.2 + 0.3j], box)


def test_coefficients_of_a_sech():
    """Satsuma and Yajima's closed forms."""
    xi, height = np.linspace(-3, 3, 12).reshape(3, 4), 1.3
    a, b = nl.scattering_coefficients(height * SECH, BOX, xi)
    z = 0.5 - 1j * xi
    assert distance(a, gamma(z) ** 2 / (gamma(z + height) * gamma(z - height))) < 1e-10
    assert distance(b, 1j * np.sin(np.pi * height) / np.cosh(np.pi * xi)) < 1e-10


@pytest.mark.parametrize("width", [40, 80])
def test_b_at_an_eigenvalue_is_the_norming_constant(width):
    """Satsuma and Yajima's b at λ = i(A − ½ − n) is i(−1)ⁿ, times e^{−2iλt} for a pulse at t."""
    box, values = nl.Box((0, 1), width, nt=512), np.array([1.7j, 0.7j, 0.5])
    b = nl.scattering_coefficients(2.2 / np.cosh(box.t - 1), box, values)[1]
    expected = 1j * np.array([1, -1, np.sin(2.2 * np.pi) / np.cosh(np.pi / 2)])
    np.testing.assert_allclose(b, expected * np.exp(-2j * values), rtol=1e-6)


@pytest.mark.parametrize("width", [40, 80])
def test_elsewhere_off_the_axis_b_is_right_or_flagged(width):
    box, flagged = nl.Box((0, 1), width, nt=512), []
    for height in (0.02, -0.05, 0.15, 0.25, -0.3, 0.4, 1.2, 1.7001, -1.7, 9):
        values = np.array([0, 0.3, -1]) + 1j * height
        (a, b), caught = with_warnings(
            nl.scattering_coefficients, 2.2 / np.cosh(box.t), box, values
        )
        z = 0.5 - 1j * values
        assert height < 0 or distance(a, gamma(z) ** 2 / (gamma(z + 2.2) * gamma(z - 2.2))) < 1e-8
        assert [warning.category for warning in caught] in ([], [nl.PrecisionWarning])
        flagged.append(bool(caught))
        assert caught or distance(b, 1j * np.sin(2.2 * np.pi) / np.cosh(np.pi * values)) < 2e-6
    assert not any(flagged[:2])
    assert all(flagged[-5:])


@pytest.mark.parametrize("rtol", [1e-3, 1e-5, 1e-8])
def test_rtol_is_kept(rtol):
    xi, psi = np.linspace(-8, 8, 12), 5.25 * SECH
    a, b = nl.scattering_coefficients(psi, BOX, xi, rtol=rtol)
    z = 0.5 - 1j * xi
    assert distance(a, gamma(z) ** 2 / (gamma(z + 5.25) * gamma(z - 5.25))) < rtol
    assert distance(b, 1j * np.sin(5.25 * np.pi) / np.cosh(np.pi * xi)) < rtol
    expected = 1j * (4.75 - np.arange(5))
    np.testing.assert_allclose(nl.find_eigenvalues(psi, BOX, rtol=rtol), expected, rtol=rtol)
    found = nl.floquet_discriminant(np.full(512, 0.8), BOX, xi, rtol=rtol)
    assert distance(found, np.cos(60 * np.sqrt(xi**2 + 0.64))) < rtol


def test_the_coefficients_are_unitary_on_the_real_axis():
    psi = 2 * np.exp(-(1 + 2j) * (BOX.t - 3) ** 2 / 4)
    a, b = nl.scattering_coefficients(psi, BOX, np.linspace(-12, 12, 49))
    assert distance(abs(a) ** 2 + abs(b) ** 2, 1) < 1e-11
    assert abs(b).max() > 0.5


@pytest.mark.parametrize("nt", [4, 512])
def test_the_discriminant_of_a_plane_wave(nt):
    values = np.array([0, 0.5j, 0.8j, 1.2j, -2.0, 0.3 - 0.4j])
    found = nl.floquet_discriminant(np.full(nt, 0.8j), nl.Box((0, 1), 7, nt=nt), values)
    np.testing.assert_allclose(found, np.cos(7 * np.sqrt(values**2 + 0.64)), rtol=1e-10)


@pytest.mark.thorough
@pytest.mark.parametrize("transform", [lambda f: f, thorough(jax.jit)])
def test_an_entry_that_overflows_spoils_no_other(transform):
    box, eigenvalues = nl.Box((0, 1), 10, nt=1024), np.array([0.3, 90j, 0.5j])
    discriminant = transform(lambda values: nl.floquet_discriminant(np.ones(1024), box, values))
    found, (warning,) = with_warnings(discriminant, eigenvalues)
    assert "overflowed at 1 of the eigenvalues, first at 0+90j" in str(warning.message)
    assert not np.isfinite(found[1])
    assert distance(found[::2], np.cos(10 * np.sqrt(1 + eigenvalues[::2] ** 2))) < 1e-10


@pytest.mark.thorough
def test_under_jit_vmap_and_grad():
    def total(point):
        box, eigenvalue = nl.Box((0, 1), point[3], nt=64), point[1] + 1j * point[2]
        psi = point[0] * np.exp(-(np.linspace(-6, 6, 64) ** 2))
        a, b = nl.scattering_coefficients(psi, box, eigenvalue)
        return (a + b + nl.floquet_discriminant(psi, box, eigenvalue)).real

    points = np.array([[1.1, 0.3, 0.0, 12], [0.7, -0.2, 0.1, 10]])
    assert_derivatives(total, points[0])
    assert distance(jax.vmap(total)(points), list(map(total, points))) < 1e-12


def test_a_field_that_has_not_decayed():
    with pytest.warns(nl.ResolutionWarning, match="floquet_discriminant"):
        nl.find_eigenvalues(0.01 + SECH, BOX)
    with pytest.warns(nl.ResolutionWarning, match="floquet_discriminant"):
        nl.scattering_coefficients(0.01 + SECH, BOX, 0.5)


def test_bad_input():
    with pytest.raises(ValueError, match="nt up to 65536"):
        nl.find_eigenvalues(np.zeros(65537), nl.Box((0, 1), 60, nt=65537))
    with pytest.raises(ValueError, match="rtol must be positive"):
        nl.scattering_coefficients(SECH, BOX, 0, rtol=0)
    with pytest.raises(ValueError, match="near must have Im λ > 0"):
        nl.find_solitons(SECH, BOX, near=[0.5])
    with pytest.raises(ValueError, match="one row"):
        nl.find_eigenvalues(np.zeros((2, 512)), BOX)
    with pytest.raises(TypeError, match="outside jit"):
        jax.jit(lambda psi: nl.find_eigenvalues(psi, BOX))(SECH)
    with pytest.raises(ValueError, match="raise nt"):
        nl.floquet_discriminant(SECH, BOX, 1e3)


@pytest.mark.parametrize("width", [1e-7, 1e7])
def test_eigenvalues_at_any_scale(width):
    box = nl.Box((0, 1), 60 * width, nt=512)
    found = nl.find_eigenvalues(2.2 / width / np.cosh(box.t / width), box)
    np.testing.assert_allclose(found * width, [1.7j, 0.7j], atol=1e-8)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "pulse", [lambda t: 12 / np.cosh(10 * t), lambda t: np.exp(19j * t) / np.cosh(t)]
)
def test_a_pulse_that_the_grid_does_not_resolve(pulse):
    box = nl.Box((0, 1), 40)
    for function in (nl.scattering_coefficients, nl.floquet_discriminant):
        with pytest.warns(nl.ResolutionWarning, match="does not resolve.*Raise nt from 256"):
            function(pulse(box.t), box, 0.5)
    with pytest.warns(nl.ResolutionWarning, match="does not resolve"):
        nl.find_eigenvalues(pulse(box.t), box)


def test_solitons_that_are_narrower_than_the_grids_spacing():
    box = nl.Box((0, 1), 30, nt=96)
    found = nl.find_eigenvalues(25.2 / np.cosh(box.t), box)
    np.testing.assert_allclose(found, 1j * (24.7 - np.arange(25)), atol=1e-3)
