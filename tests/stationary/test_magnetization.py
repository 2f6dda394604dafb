import jax
import jax.numpy as jnp
import numpy as np
import pytest
from grid_tools import trap

import jaxnlse as nl
from jaxnlse._stationary.magnetization import spins, tilts

BOX = nl.Box((0, 1), 24, nt=192, nx=2)
GUESS = np.outer([0, 1, 0], np.exp(-(BOX.t**2) / 16))
SPINS = np.array([1, 0, -1])


def gas(c2=7.5, q=0.0, c0=241.0):
    def exchange(psi, space):
        up, level, down = psi
        along, across = (up * up.conj() - down * down.conj()).real, up.conj() * level
        across += level.conj() * down
        middle = across * up + across.conj() * down
        rows = along * up + across.conj() * level, middle, across * level - along * down
        return -1j * c2 * jnp.stack(rows)

    each = [nl.Generalized(nonlinearity=-c0, potential=trap(BOX.t) + q * m**2) for m in SPINS]
    return nl.Coupled(each, cross=-c0, term=exchange)


def held_at(magnetization, **coefficients):
    equation = gas(**coefficients)
    return nl.ground_state(equation, BOX, particles=1, magnetization=magnetization, guess=GUESS)


def populations(state):
    return (abs(np.asarray(state.psi)) ** 2).sum(axis=1) * BOX.dt


@pytest.mark.thorough
class TestSpinOne:
    @pytest.mark.parametrize(("magnetization", "energy"), [(0, 15.248535), (0.5, 15.320893)])
    def test_a_polar_gas_has_the_energy_of_its_two_components(self, magnetization, energy):
        state = held_at(magnetization)
        assert state.converged and state.energy == pytest.approx(energy, abs=1e-6)
        assert SPINS @ populations(state) == pytest.approx(magnetization, abs=1e-14)
        assert state.particles.shape == () and state.particles == pytest.approx(1, 1e-14)
        assert state.provenance["magnetization"] == magnetization

    @pytest.mark.parametrize("m", [-1, -0.3, 0.5, 1 - 1e-6, 1])
    def test_a_ferromagnet_only_tilts_its_spin(self, m):
        state = held_at(m, c2=-7.5)
        shares = np.array([(1 + m) ** 2, 2 * (1 - m**2), (1 - m) ** 2]) / 4
        assert state.converged and populations(state) == pytest.approx(shares, abs=1e-9)
        assert np.ptp(state.mu) < 1e-8

    def test_mu_has_the_slopes_of_the_energy(self):
        slope = float(held_at(0.5001, q=0.3).energy - held_at(0.4999, q=0.3).energy) / 2e-4
        assert -np.diff(held_at(0.5, q=0.3).mu) == pytest.approx([slope] * 2, abs=1e-7)
        found = jax.grad(lambda m: held_at(m, q=0.3).energy)(np.float64(0.5))
        assert found == pytest.approx(slope, abs=1e-7)

    def test_where_one_component_has_all_the_energy_has_a_corner(self):
        state = held_at(0, q=0.3)
        assert state.converged and not state.psi[::2].any()
        with pytest.warns(nl.ConvergenceWarning, match="no derivative in magnetization"):
            jax.grad(lambda m: held_at(m, q=0.3).energy)(np.float64(0))

    def test_it_is_stable_and_has_two_free_phases(self):
        found = nl.stability(held_at(0.5, q=0.3), count=6)
        assert found.stable and abs(found.rates[:4]).max() < 1e-6 < abs(found.rates[4])

    def test_a_file_keeps_a_mu_for_each_component(self, tmp_path):
        state = held_at(0.5)
        state.save(tmp_path / "state.npz")
        loaded = nl.load(tmp_path / "state.npz")
        assert np.array_equal(loaded.mu, state.mu) and loaded.provenance["magnetization"] == 0.5
        assert loaded.to_xarray().mu.dims == ("component",)


@pytest.mark.parametrize(
    ("equation", "particles", "magnetization", "message"),
    [
        (nl.Generalized(), 1, 0, "two or more components"),
        (nl.Coupled([nl.Generalized()] * 2), [1, 1], 0, "one number for all"),
        (nl.Coupled([nl.Generalized()] * 2), 2, -1.001, "at most 0.5 times particles"),
        (nl.Coupled([nl.Generalized()] * 2), 2, [0, 1], "magnetization must be one number"),
        pytest.param(
            *(nl.Coupled([nl.Generalized()] * 2, coupling=1), 1, 0, "only if the equation keeps"),
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_what_cannot_be_held_is_refused(equation, particles, magnetization, message):
    with pytest.raises(ValueError, match=message):
        nl.ground_state(equation, BOX, particles=particles, magnetization=magnetization)


@pytest.mark.parametrize("count", [2, 5])
def test_any_field_is_put_onto_both_constraints(count):
    random, m = np.random.default_rng(0), spins(count)
    norms = 10 ** random.uniform(-12, 0, (50, count))
    means = m[0] * np.append(random.uniform(-1, 1, 46), [-1, 0, 1 - 1e-12, 1])
    held = norms * np.asarray(jax.jit(jax.vmap(tilts))(norms, means)) ** 2
    assert held @ m / held.sum(axis=1) == pytest.approx(means, abs=1e-14)
