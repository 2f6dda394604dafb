import numpy as np
import pytest

import jaxnlse as nl


@pytest.mark.parametrize(("m", "frequency"), [(0, 1.2), (0.4, 2 * np.sqrt(1 - 0.925**2))])
@pytest.mark.parametrize("given", nl.BreatherParameters._fields)
def test_any_one_parameter_gives_all_four(m, frequency, given):
    expected = nl.BreatherParameters(0.8j, 0.32, frequency, 2 * np.pi / frequency)
    found = nl.breather_parameters(**{given: getattr(expected, given)}, m=m)
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one .* got none"),
        ({"a": 0.3, "period": 5}, "exactly one .* got a and period"),
        ({"a": 0.5}, "no period in t"),
        ({"eigenvalue": 1.2j}, "no period in t"),
        ({"eigenvalue": 0.1 + 0.5j}, "purely imaginary"),
        ({"frequency": 2.5}, "frequency must be below"),
        ({"period": 3}, "period must exceed"),
        ({"a": 0.3, "m": 1}, r"m must be in \[0, 1\)"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(ValueError, match=message):
        nl.breather_parameters(**arguments)


def test_cosine_wave():
    box = nl.Box((0, 1), 5.0, nt=33, n_periods=2)
    t, omega = box.t, 2 * np.pi / 5
    envelope = np.sqrt(0.9) + 0.2 * np.cos(omega * t) + 0.4j * np.cos(2 * omega * t)
    found = nl.cosine_wave(box, [0.1, 0.2j], carrier=omega)
    np.testing.assert_allclose(found, envelope * np.exp(1j * omega * t), atol=1e-14)


def test_mean_of_example_3():
    wave = nl.cosine_wave(nl.Box((0, 1), 5.0), [2.7e-2 + 4.6e-2j])
    assert wave.mean() == pytest.approx(0.9971509414326399, abs=1e-15)


def test_bad_coefficients():
    with pytest.raises(ValueError, match="too large for a norm of 1"):
        nl.cosine_wave(nl.Box((0, 1), 5), [0.6, 0.5])
    with pytest.raises(ValueError, match="raise nt"):
        nl.cosine_wave(nl.Box((0, 1), 5, nt=4), [0.1] * 3)
