import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_derivatives, distance, finite_differences, with_warnings

import jaxnlse as nl

pytestmark = pytest.mark.thorough

BOX = nl.Box((0, 1), 32, nt=256, nx=2)
LAM, WEIGHTS = BOX.omega / 2, np.exp(0.3j * BOX.t - (BOX.t - 0.5) ** 2 / 4)


def sech(height):
    """Satsuma and Yajima's spectrum, for a height from 1/2 to 3/2, is that of height·sech t."""
    box = nl.Box((0, 1), 60, nt=512)
    b = 1j * jnp.sin(np.pi * height) / np.cosh(np.pi * box.omega / 2)
    spectrum = nl.NonlinearSpectrum(box.omega / 2, b, 1j * (height - 0.5), 1j)
    return nl.inverse_scattering(spectrum, box)


def test_a_batch_of_gradients_in_every_part_of_the_spectrum():
    def loss(p):
        b = (p[0] + 0.2j) * jnp.exp(1j * p[1] * LAM - LAM**2)
        eigenvalues, constants = [p[2] + 1j * p[3], -0.2 + 1.3j], [p[4] + 1j * p[5], -1j]
        spectrum = nl.NonlinearSpectrum(LAM, b, eigenvalues, constants)
        return (WEIGHTS * nl.inverse_scattering(spectrum, BOX, x=p[6])).real.sum()

    points = np.outer([1, 0.9], [0.5, 0.3, 0.1, 0.9, 0.4, 1, 0.2])
    expected = [finite_differences(jax.jit(loss), point) for point in points]
    assert distance(jax.jit(jax.vmap(jax.grad(loss)))(points), expected) < 1e-7


def test_the_slope_in_a_sechs_height_is_the_sech():
    slope = jax.jit(jax.jacfwd(sech))(1.2)
    assert distance(slope, 1 / np.cosh(np.linspace(-30, 30, 512, endpoint=False))) < 1e-9


@pytest.mark.parametrize("defocusing", [False, True])
def test_radiation_in_a_box_of_any_width(defocusing):
    def loss(p):
        box = nl.Box((0, 1), p[1], nt=256)
        spectrum = nl.NonlinearSpectrum(box.omega / 2, p[0] * jnp.exp(-((box.omega / 2) ** 2)))
        psi = nl.inverse_scattering(spectrum, box, defocusing=defocusing, check=False)
        return (WEIGHTS * psi).imag.sum()

    assert_derivatives(loss, [0.6, 32])


def test_the_second_derivative_of_the_norm_is_that_of_the_trace_formula():
    box = nl.Box((0, 1), 24, nt=128)
    hump = np.exp(-((box.omega / 2) ** 2))

    def norm(height):
        spectrum = nl.NonlinearSpectrum(box.omega / 2, height * hump)
        psi = nl.inverse_scattering(spectrum, box, check=False)
        return box.width * (psi * psi.conj()).real.mean()

    expected = jax.hessian(lambda height: -jnp.log1p(-((height * hump) ** 2)).sum() / box.width)
    assert float(jax.jit(jax.hessian(norm))(0.4)) == pytest.approx(float(expected(0.4)), rel=1e-8)


def test_a_doubtful_derivative_says_so():
    def peak(height):
        b = height / np.cosh(np.pi * LAM)
        return nl.inverse_scattering(nl.NonlinearSpectrum(LAM, b), BOX)[128].imag

    caught = with_warnings(jax.jit(jax.grad(peak)), 1.0)[1]
    assert any(warning.category is nl.PrecisionWarning for warning in caught)


def test_the_forward_transform_has_the_slopes_of_the_closed_form():
    box = nl.Box((0, 1), 60, nt=512)
    forward = jax.jacfwd(lambda a: nl.nonlinear_spectrum(a / np.cosh(box.t), box, near=[0.7j]))
    _, b, eigenvalues, constants = jax.jit(forward)(1.2)
    assert distance(b, 1j * np.pi * np.cos(1.2 * np.pi) / np.cosh(np.pi * box.omega / 2)) < 1e-9
    assert distance(eigenvalues, 1j) < 1e-9 and distance(constants, 0) < 1e-9


def test_an_ensemble_of_spectra_on_two_devices():
    heights = np.array([1, 1.1, 1.2, 1.3])
    found = nl.ensemble(sech, heights)
    t = np.linspace(-30, 30, 512, endpoint=False)
    assert distance(found, heights[:, None] / np.cosh(t)) < 1e-9
