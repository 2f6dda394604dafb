import jax
import jax.numpy as jnp
import numpy as np
import pytest
from stationary_tools import RING

import jaxnlse as nl
from jaxnlse._stationary.arguments import posed

FLAT = np.ones(16)


def polaritons(pump):
    """Above threshold, n = 1, |ψ|² = pump − 1.5 and μ = |ψ|² + 2."""

    def scattering(fields, space):
        psi, n = fields
        return jnp.stack([(0.5 - 2j) * n * psi, -psi * psi.conj() * n])

    reservoir = nl.Generalized(dispersion=0, nonlinearity=0, loss=3, pump=pump)
    return nl.Coupled([nl.Generalized(nonlinearity=-1, loss=1), reservoir], term=scattering)


@pytest.mark.thorough
@pytest.mark.parametrize("guess", [(np.sqrt(3), 1), (1, 1), (0.1, 3), (1, 0)])
def test_a_condensate_beside_a_pumped_reservoir_has_its_own_mu(guess):
    state = nl.stationary_state(np.outer(guess, FLAT), RING, polaritons(4.5))
    assert state.converged and state.mu.tolist() == pytest.approx([5, 0])
    assert abs(state.psi - np.outer([np.sqrt(3), 1], FLAT)).max() < 1e-9


def groups_of(equation):
    guess = np.ones((len(equation.equations), 16))
    return posed(equation, RING, "nothing", None, None, guess).problem.groups


@pytest.mark.thorough
def test_the_groups_are_known_though_the_numbers_are_traced():
    def two_that_exchange(rate):
        def term(psi, space):
            return rate * jnp.stack([1j * psi[2], -psi[1] * abs(psi[0]), psi[1].real * psi[0]])

        each = [nl.Generalized(loss=1, pump=pump) for pump in (0, rate, 0)]
        found.append(groups_of(nl.Coupled(each, term=term)))

    found = []
    two_that_exchange(1e-6)
    jax.eval_shape(two_that_exchange, 1.0)
    assert found == [(0, 1, 0)] * 2
