import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl

X, T = np.linspace(-1, 1, 3)[:, None], np.linspace(-2, 2, 5)
AMPLITUDES, FREQUENCIES = np.array([0.7, 0.3 - 0.2j, 0.4j]), np.array([0.3, -1.1, 1.7])


def waves(x, t):
    return jnp.sum(AMPLITUDES * jnp.exp(1j * FREQUENCIES * t))


def written_out():
    """The paper's S, H, P and Q for `waves`."""
    u, u1, u2, u3, u4, u5 = (
        np.exp(1j * np.outer(T, FREQUENCIES)) @ (AMPLITUDES * (1j * FREQUENCIES) ** n)
        for n in range(6)
    )
    c, c1, c2, i = u.conj(), u1.conj(), u2.conj(), abs(u) ** 2
    p = u4 + 8 * i * u2 + 6 * i**2 * u + 4 * u1 * c1 * u + 6 * u1**2 * c + 2 * u**2 * c2
    q = u5 + 10 * i * u3 + 30 * i**2 * u1 + 10 * u * u1 * c2 + 10 * u * c1 * u2
    return u2 / 2 + i * u, u3 + 6 * i * u1, p, q + 20 * c * u1 * u2 + 10 * u1**2 * c1


@pytest.mark.parametrize(("alpha", "gamma", "delta"), [(0, 0, 0), *np.eye(3)])
def test_the_generated_terms_are_the_papers(alpha, gamma, delta):
    s, h, p, q = written_out()
    found = nl.residual(waves, 0, T, equation=nl.Equation(alpha, gamma, delta))
    assert distance(found, s - 1j * alpha * h + gamma * p - 1j * delta * q) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("field", "equation"),
    [
        (lambda x, t: nl.exact.soliton(x, t, 0.6), nl.Equation()),
        (lambda x, t: nl.exact.breather(x, t, 0.3), nl.Equation()),
        (nl.exact.peregrine, nl.Equation()),
        (lambda x, t: nl.exact.sasa_satsuma_soliton(x, t, 0.9, 0.2), nl.SasaSatsuma(0.2)),
    ],
)
def test_closed_forms_solve_their_equation_and_no_other(field, equation):
    assert abs(nl.residual(field, X, T, equation=equation)).max() < 1e-12
    assert abs(nl.residual(field, X, T, equation=nl.Equation(alpha=0.2))).max() > 0.01


def test_bad_input():
    with pytest.raises(TypeError, match="field must be a function"):
        nl.residual(np.ones(3), X, T)
    with pytest.raises(ValueError, match="must be finite"):
        nl.residual(lambda x, t: 1 / t, X, T)
    with pytest.raises(ValueError, match="up to order 16"):
        nl.residual(waves, X, T, equation=nl.Equation(higher=[1] * 12))
