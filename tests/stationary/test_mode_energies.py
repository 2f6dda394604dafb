"""The norms of Bogoliubov's modes, and their signed energies."""

import pickle

import numpy as np
import pytest
from grid_tools import trap
from helpers import distance
from saving_tools import assert_round_trips
from stationary_tools import RING, condensate, sech

import jaxnlse as nl
from jaxnlse._stationary.stability import stability as module

pytestmark = pytest.mark.thorough


@pytest.fixture(params=["matrix", "search"])
def either_way(request, monkeypatch):
    if request.param == "search":
        monkeypatch.setattr(module, "MOST_FOR_A_MATRIX", 0)


def assert_orthonormal(found):
    chosen = found.energies != 0
    u, v = (own[chosen].reshape(chosen.sum(), -1) for own in (found.u, found.v))
    products = (u.conj() @ u.T - v.conj() @ v.T) * np.prod(found.state.box.dt)
    signs = -found.energies[chosen] / found.rates[chosen].imag
    assert distance(products, np.diag(signs)) < 1e-10 and distance(abs(signs), 1) < 1e-12
    assert distance(abs(found.modes).reshape(len(chosen), -1).max(axis=1), 1) < 1e-12


def gas(winding=0, g=-2.0):
    wave = np.exp(1j * winding * RING.t)
    return nl.stationary_state(wave, RING, nl.Generalized(nonlinearity=g), particles=2 * np.pi)


def frequency(k, repulsion=2):
    return np.sqrt(k**2 / 2 * (k**2 / 2 + 2 * repulsion))


@pytest.mark.usefixtures("either_way")
class TestModes:
    def test_of_a_uniform_gas(self):
        found, k = nl.stability(gas(), 10), np.repeat([1, 2], 4)
        assert distance(found.energies, [0, 0, *frequency(k)]) < 1e-8
        squares = (k**2 / 2 + 2) / (2 * frequency(k)) - np.sign(found.rates[2:].imag) / 2
        assert distance((abs(found.u[2:]) ** 2).sum(axis=1) * RING.dt, squares) < 1e-6
        assert_orthonormal(found)

    def test_a_flow_faster_than_sound_shows_it_however_few_are_asked_for(self):
        """Beyond Landau's speed the waves that run against it lower the energy."""
        k = np.arange(1, 5)
        energies = frequency(k, 0.5) - 2 * k
        assert -2 < energies[0] < -1 and -2 < energies[2] < -1 and energies[3] > 0
        found = nl.stability(gas(2, -0.5), 4)
        assert distance(found.energies, [0, 0, *[max(energies[:3])] * 2]) < 1e-8 and found.stable
        assert_orthonormal(found)

    @pytest.mark.parametrize("repulsion", [0.0, 0.01])
    def test_of_a_vortex(self, repulsion):
        """With no repulsion it shares its frequency with the cloud's swing."""
        box = nl.Box((0, 1), 12, nt=(24, 24))
        guess = (box.t[0] + 1j * box.t[1]) * np.exp(-trap(*box.t))
        state = nl.stationary_state(guess, box, condensate(repulsion), particles=1, check=False)
        found = nl.stability(state)
        expected = [-1 + repulsion / (8 * np.pi)] * 2 + [1] * 4
        assert distance(np.sort(found.energies[4:10]), expected) < 1e-5 and found.stable
        assert_orthonormal(found)

    def test_of_a_mixture(self):
        pair = nl.Coupled([nl.Generalized(nonlinearity=-2)] * 2, cross=-1)
        found = nl.stability(nl.stationary_state(np.ones((2, 16)), RING, pair, mu=[3, 3]))
        assert distance(found.energies, np.repeat([0, frequency(1, 1), frequency(1, 3)], 4)) < 1e-8
        assert_orthonormal(found)

    def test_those_that_grow_have_no_energy(self):
        found = nl.stability(gas(g=1.0), 6)
        assert distance(found.rates[:2], 0.75**0.5) < 1e-8 and not found.energies[:4].any()
        assert distance(abs(found.u + found.v.conj())[:4].max(axis=1), 1) < 1e-12


def test_a_symmetry_that_is_not_known_gives_no_negative_energy():
    box = nl.Box((0, 1), 40, nt=128)
    manakov = nl.Coupled([nl.Generalized()] * 2, cross=1)
    guess = [0.6 * sech(box.t), 0.8 * sech(box.t)]
    found = nl.stability(nl.stationary_state(guess, box, manakov, particles=[0.72, 1.28]))
    assert not found.energies[:6].any() and found.energies[6:].min() > 0.49


def test_they_are_kept_with_the_result(tmp_path):
    found = nl.stability(gas(2, -0.5))
    assert_round_trips(found, ("rates", "u", "v", "energies", "modes"), tmp_path)
    assert distance(pickle.loads(pickle.dumps(found)).energies, found.energies) == 0
