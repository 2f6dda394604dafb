"""Energies with several minima. Expected values are closed forms, or come from radial codes."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import with_warnings
from stationary_tools import messages

import jaxnlse as nl

pytestmark = pytest.mark.thorough

LINE = nl.Box((0, 1), 32, nt=256, nx=2)
LOOP = nl.Box((0, 1), 40 * np.pi, nt=256, nx=2)
ON_THE_LOOP = {"particles": LOOP.width, "periodic": True}


def two_wells(g, depth=1.5):
    potential = LINE.t**2 / 50 - depth * np.exp(-4 * (LINE.t - 6) ** 2)
    return nl.Generalized(nonlinearity=g, potential=potential)


def relaxed(psi, g, potential, step=2e-3):
    """The energy after imaginary time in NumPy, which is right to the square of its error."""
    kinetic = np.fft.ifftshift(LINE.omega**2 / 2)
    for _ in range(6000):
        psi = np.fft.ifft(np.exp(-step * kinetic) * np.fft.fft(psi))
        psi *= np.exp(-step * (potential - g * abs(psi) ** 2))
        psi /= np.linalg.norm(psi) * LINE.dt**0.5
    applied = np.fft.ifft(kinetic * np.fft.fft(psi)) + (potential - g * abs(psi) ** 2 / 2) * psi
    return np.vdot(psi, applied).real * LINE.dt


class TestWells:
    def test_a_soliton_finds_the_lower_one_and_both_are_listed(self, tmp_path):
        equation = two_wells(4)
        both = [relaxed(np.exp(-((LINE.t - at) ** 2)), 4, equation.potential) for at in (6, 0)]
        state = nl.ground_state(equation, LINE, particles=1)
        assert state.converged and state.energy == pytest.approx(-0.9904, abs=1e-4)
        assert state.provenance["minima"] == pytest.approx(both, abs=1e-4)
        state.save(tmp_path / "state.npz")
        loaded = nl.load(tmp_path / "state.npz")
        assert np.array_equal(loaded.provenance["minima"], state.provenance["minima"])
        assert jax.tree.map(np.shape, loaded._numbers) == jax.tree.map(np.shape, state._numbers)

    def test_each_member_has_its_own_search_and_slope(self):
        def find(g, depth):
            state = nl.ground_state(two_wells(g, depth), LINE, particles=1)
            return state.energy, state

        gs, depths = np.array([4, 4, -3.0]), np.array([1.5, 0.5, 1.5])
        slopes, states = jax.jit(jax.vmap(jax.grad(find, has_aux=True)))(gs, depths)
        for index, (g, depth, at) in enumerate(zip(gs, depths, (6, 0, 3), strict=True)):
            start = np.exp(-((LINE.t - at) ** 2) / (1 if g > 0 else 20))
            least = relaxed(start, g, two_wells(g, depth).potential, 2e-3 if g > 0 else 1e-2)
            assert states.energy[index] == pytest.approx(least, abs=3e-4)
            assert len(states[index].provenance["minima"]) <= (2 if g > 0 else 1)
        # Hellmann and Feynman.
        assert slopes == pytest.approx(-(abs(states.psi) ** 4).sum(axis=1) * LINE.dt / 2)

    def test_a_constant_in_the_potential_changes_nothing(self):
        raised = nl.Generalized(nonlinearity=4, potential=two_wells(4).potential + 1e5)
        minima = nl.ground_state(raised, LINE, particles=1).provenance["minima"]
        assert minima - 1e5 == pytest.approx([-0.9904, -0.6626], abs=1e-4)

    def test_a_guess_behind_a_thick_barrier_is_no_minimum(self):
        """The linear equation has the levels of the two wells, 2 and 1.7."""
        potential = np.minimum(8 * (LINE.t + 8) ** 2, 8 * (LINE.t - 8) ** 2 - 0.3)
        equation = nl.Generalized(nonlinearity=0, potential=potential)
        state = nl.ground_state(equation, LINE, particles=1, guess=np.exp(-2 * (LINE.t + 8) ** 2))
        assert state.energy == pytest.approx(1.7)

    def test_a_search_that_is_cut_short_says_so(self):
        with pytest.warns(nl.ConvergenceWarning, match="before the search.*max_iterations"):
            assert not nl.ground_state(two_wells(4), LINE, particles=1, max_iterations=30).converged


@pytest.mark.parametrize(
    ("nt", "speed", "energy"),
    [(80, 0.05, 1.966655), (80, 0.5, -0.065588), (128, -0.6, -1.066644)],
)
def test_a_ring_has_its_best_winding(nt, speed, energy):
    box = nl.Box((0, 1), 16, nt=(nt, nt), nx=2)
    ring = nl.Generalized(
        nonlinearity=-100, potential=2 * (np.hypot(*box.t) - 4) ** 2, rotation=speed
    )
    state = nl.ground_state(ring, box, particles=1, tolerance=1e-6)
    assert state.converged and state.energy == pytest.approx(energy, abs=1e-6)


def test_a_droplet_needs_no_trap_but_a_gas_does():
    """The radial code's box is infinite, and this one lowers the energy by 2e-4."""
    box = nl.Box((0, 1), 20, nt=(32, 32, 32), nx=2)
    liquid = nl.Generalized(nonlinearity=lambda n: 3 * n - 2.5 * n * jnp.sqrt(n))
    state = nl.ground_state(liquid, box, particles=50, tolerance=1e-4, check=False)
    assert state.converged and state.energy == pytest.approx(-5.605498, abs=3e-4)
    state, caught = with_warnings(nl.ground_state, liquid, box, particles=20, tolerance=1e-4)
    assert not state.converged and "fills the box" in messages(caught)[0]


@pytest.mark.parametrize(
    ("spot", "dense", "trap", "particles", "energy"),
    [(8, 0, 0.02, 1, -0.712352), (0, 1, 0.003, 6, 1.094542), (0, 0.925, 0.003, 6.8, 1.488012)],
)
def test_a_medium_that_binds_only_in_one_place_or_when_dense(spot, dense, trap, particles, energy):
    """The energies are from L-BFGS in NumPy, started on the lump."""
    box = nl.Box((0, 1), 40, nt=256, nx=2)
    g = spot * np.exp(-((box.t - 8) ** 2) / 2) - 1
    equation = nl.Generalized(
        nonlinearity=lambda n: g * n + dense * (n**2 - n**3 / 5), potential=trap * box.t**2
    )
    state = nl.ground_state(equation, box, particles=particles, check=False)
    assert state.converged and state.energy == pytest.approx(energy, abs=2e-6)


class TestSpinOrbit:
    @staticmethod
    def found(coupling, cross):
        each = [
            nl.Generalized(dispersion=lambda k, s=s: (k - s) ** 2 / 2, nonlinearity=-0.5)
            for s in (1, -1)
        ]
        return nl.ground_state(
            nl.Coupled(each, cross=-cross, coupling=-coupling), LOOP, **ON_THE_LOOP
        )

    @staticmethod
    def of_a_plane_wave(coupling, cross):
        """The least energy for each particle, over the loop's modes and the polarisation s."""
        k, s = LOOP.omega[:, None], np.linspace(-1, 1, 20_001)
        repulsion = (0.5 * (1 + s**2) + cross * (1 - s**2)) / 4
        return ((k**2 + 1) / 2 - k * s - coupling * np.sqrt(1 - s**2) + repulsion).min()

    @pytest.mark.parametrize("coupling", [0.6, 0.9, 1.2])
    def test_one_plane_wave(self, coupling):
        state = self.found(coupling, 0.4)
        assert state.energy / LOOP.width == pytest.approx(self.of_a_plane_wave(coupling, 0.4), 1e-6)

    def test_stripes(self):
        state = self.found(0.1, 0.2)
        assert state.energy / LOOP.width < self.of_a_plane_wave(0.1, 0.2) - 0.05
        assert np.sum(abs(state.psi) ** 2, axis=1) * LOOP.dt == pytest.approx([LOOP.width / 2] * 2)


def test_a_mixture_takes_the_best_of_all_ways_to_fill_a_lattice():
    wells = 12 * np.sin(LINE.t) ** 2 + (LINE.t - 0.7) ** 2 / 5 + 2 * np.sin(0.618 * LINE.t) ** 2
    each = [nl.Generalized(nonlinearity=g, potential=wells) for g in (-20, -24)]
    options = {"equation": nl.Coupled(each, cross=-40), "box": LINE, "particles": [0.5, 0.9]}
    site = np.clip(np.round(LINE.t / np.pi).astype(int), -2, 2) + 2
    ways = [np.array(own)[site] for own in itertools.product((0, 1), repeat=5)][1:-1]
    guesses = (np.stack([own, 1 - own]) * np.exp(-wells / 3) for own in ways)
    energies = [nl.ground_state(**options, guess=own, tolerance=1e-6).energy for own in guesses]
    assert np.ptp(energies) > 0.1
    assert nl.ground_state(**options).energy == pytest.approx(np.min(energies), abs=1e-8)


def _medium(psi, space):
    return -1j * space.filter(abs(psi) ** 2, lambda *k: 1 / (1 + sum(own**2 for own in k))) * psi


@pytest.mark.parametrize(
    ("grid", "features"),
    [
        ((8, 9, 8), {"magnetization", "rotation", "function", "dispersion", "term"}),
        ((128, 128), {"coupling", "rotation", "dispersion"}),
    ],
)
def test_the_starts_and_moves_of_all_features_trace_together(grid, features):
    box = nl.Box((0, 1), 8, nt=grid, nx=2)

    def find(g):
        one = nl.Generalized(
            dispersion=(lambda *k: sum(own**2 for own in k)) if "dispersion" in features else 1,
            nonlinearity=(lambda n: g * n - n**2) if "function" in features else g,
            potential=lambda *t: sum(own**2 for own in t),
            rotation=0.5 * ("rotation" in features),
        )
        term = {"term": _medium} if "term" in features else {}
        equation = nl.Coupled([one] * 2, cross=-1, coupling=0.3 * ("coupling" in features), **term)
        held = {"magnetization": 0.1} if "magnetization" in features else {}
        return nl.ground_state(equation, box, particles=1, **held).psi

    assert jax.eval_shape(find, 1.0).shape == (2, *grid)
