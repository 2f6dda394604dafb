"""What a user's term may ask of the grid."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl


@pytest.mark.parametrize("nt", [16, 15])
def test_derivatives_filters_and_integrals_of_a_wave(nt):
    space = nl.Space(nl.Box.from_grid((0, 1), 1 + np.arange(nt) * np.pi / nt))
    wave = np.exp(4j * space.t) * np.array([[1], [2]])
    assert np.all(np.diff(space.omega) > 0) and space.t[0] == pytest.approx(1)
    for order in range(5):
        assert distance(space.derivative(wave, order), (4j) ** order * wave) < 1e-9
    assert distance(space.derivative(wave.real), -4 * wave.imag) < 1e-12
    assert distance(space.filter(wave, lambda omega: omega > 0), wave) < 1e-14
    assert distance(space.filter(wave.real, space.omega > 0), wave / 2) < 1e-14
    assert distance(space.integral(wave.real**2), [np.pi / 2, 2 * np.pi]) < 1e-13


@pytest.mark.parametrize("traced", [False, True])
@pytest.mark.parametrize(
    ("response", "is_real"),
    [
        (lambda omega, a: 1 / (1 + (a * omega) ** 2), True),
        (lambda omega, a: 1 / (1 + 1j * a * omega), True),
        (lambda omega, a: jnp.exp(-((omega - a) ** 2)), False),
        (lambda omega, a: 1j * a + omega**2, False),
    ],
)
def test_a_real_field_stays_real_just_where_it_should(response, is_real, traced):
    box = nl.Box((0, 1), 2 * np.pi, nt=8)

    def filtered(a, period):
        space = nl.Space(nl.Box((0, 1), period, nt=8))
        return space.filter(np.cos(box.t), lambda omega: response(omega, a))

    found = (jax.jit(filtered) if traced else filtered)(0.5, 2 * np.pi)
    expected = sum(response(sign, 0.5) * np.exp(1j * sign * box.t) for sign in (-1.0, 1.0)) / 2
    assert jnp.isrealobj(found) == is_real and distance(found, expected) < 1e-14


def test_a_response_that_is_symmetric_only_for_some_numbers_is_right_for_all():
    space = nl.Space(nl.Box((0, 1), 2 * np.pi, nt=8))

    @jax.jit
    def filtered(a):
        return space.filter(np.cos(space.t), lambda omega: omega**2 + (a > 9) * omega)

    assert distance(filtered(1.0), np.cos(space.t)) < 1e-14
    assert distance(filtered(10.0), np.exp(1j * space.t)) < 1e-14


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda space: space.derivative(np.ones((8, 2))), r"shape \(\.\.\., 8\), with t along"),
        (lambda space: space.derivative(space.t, axis=1), "axis must be 0 or -1"),
        (lambda space: space.derivative(space.t, -1), "order must be at least 0"),
        (lambda space: space.filter(space.t, np.ones(5)), "a value for each omega"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(nl.Space(nl.Box((0, 1), 1, nt=8)))


@pytest.mark.parametrize("rate", [0.05 - 3j, 1e4, 0.1 + 400j])
def test_a_convolution_is_causal_however_long_short_or_fast_its_response(rate):
    space = nl.Space(nl.Box((0, 1), 20, nt=127))
    bump, s = np.exp(-((space.t - 4) ** 2)), 0.2 + 2j * np.pi * np.fft.fftfreq(1016, 20 / 127)
    # By Laplace's transform, in a box so long that nothing is left to wrap round.
    damping = np.exp(-0.2 * space.t)
    expected = np.fft.ifft(np.fft.fft(bump * damping, 1016) / (s + rate))[:127] / damping
    found = space.convolve(bump, lambda delay: np.exp(-rate * delay))
    assert distance(found, expected) < 1e-9 * abs(expected).max()
    assert np.isrealobj(found) == np.isrealobj(rate)
    since = space.t - space.t[0]
    found = space.convolve(np.ones((2, 127)), lambda delay: np.exp(-rate * delay))
    assert distance(found[1], (1 - np.exp(-rate * since)) / rate) < 1e-9 / abs(rate)


@pytest.mark.thorough
def test_a_convolution_along_any_axis_has_derivatives():
    space = nl.Space(nl.Box((0, 1), (20, 3), nt=(64, 8)))
    a, b = space.t
    f = np.exp(-(a**2)) + 0 * b

    def late(rate):
        return space.convolve(f, lambda delay: jnp.exp(-rate * delay), axis=0)[-1, 2]

    value, slope = jax.jit(jax.value_and_grad(late))(0.3)
    assert value == pytest.approx(np.sqrt(np.pi) * np.exp(0.3**2 / 4 - 0.3 * a.max()), rel=1e-8)
    assert slope == pytest.approx(float(value) * (0.15 - a.max()), rel=1e-8)
    with pytest.raises(TypeError, match="response must be a function"):
        space.convolve(f, np.ones(8))
    with pytest.raises(ValueError, match="response must be finite"):
        space.convolve(f, lambda delay: np.log(-delay))


@pytest.mark.thorough
def test_a_term_with_a_slow_response_does_not_wrap_round():
    def term(psi, space):
        return 1j * psi * space.convolve(abs(psi) ** 2, lambda delay: 1)

    box = nl.Box((0, 1), 60, nt=512, nx=2)
    equation = nl.Generalized(dispersion=0, nonlinearity=0, term=term)
    found = nl.solve(1 / np.cosh(box.t), box, equation=equation).psi[-1]
    assert distance(found, np.exp(1j * (1 + np.tanh(box.t))) / np.cosh(box.t)) < 1e-5
