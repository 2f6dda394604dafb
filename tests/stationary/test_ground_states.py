import jax
import jax.numpy as jnp
import numpy as np
import pytest
from grid_tools import integral, trap
from helpers import distance, run_python, thorough, with_warnings
from stationary_tools import LINE, condensate, left_over, messages, sech

import jaxnlse as nl

PLANE = nl.Box((0, 1), (20, 20), nt=(96, 96), nx=2)


def lattice(t):
    return trap(t) + 25 * np.sin(np.pi * t / 4) ** 2


def pancake(a, b, c):
    return trap(a, b, 2 * c)


@pytest.mark.parametrize(
    ("potential", "g", "nt", "width", "mu", "energy"),
    [
        (trap, -100, 512, 32, 14.1342870866, 8.5085267562),
        thorough(lattice, -250, 1024, 32, 38.0692256090, 26.0838621101),
        thorough(trap, -500, (256, 256), 24, 12.6783192996, 8.5118448379),
        thorough(pancake, -200, (64, 64, 64), 16, 6.2826297642, 4.7403164358),
    ],
)
def test_the_reference_states(potential, g, nt, width, mu, energy):
    box = nl.Box((0, 1), width, nt=nt, nx=2)
    state = nl.ground_state(nl.Generalized(nonlinearity=g, potential=potential), box, particles=1)
    assert (state.mu, state.energy) == pytest.approx((mu, energy), abs=1e-9)
    assert state.converged and state.residual < 1e-10 and state.particles == pytest.approx(1, 1e-13)
    assert left_over(state, g, potential(*box.t) if np.ndim(nt) else potential(box.t)) < 1e-10
    assert state.psi.real.min() > -1e-9 and abs(state.psi.imag).max() < 1e-9
    assert state.provenance["iterations"] < 60


@pytest.mark.thorough
class TestWhatItFinds:
    def test_solve_only_turns_its_phase(self):
        state = nl.ground_state(condensate(30), LINE, particles=2)
        run = nl.solve(state.psi, LINE, equation=state.equation, rtol=1e-10)
        assert distance(run.psi[-1], state.psi * np.exp(-1j * state.mu)) < 1e-8
        assert state.energy == pytest.approx(
            float(run.invariants.energy[0]) * LINE.width, rel=1e-12
        )

    @pytest.mark.parametrize("box", [LINE, nl.Box.from_grid((0, 1), np.linspace(-20, 31, 401))])
    def test_a_free_soliton_lies_in_the_middle(self, box):
        state = nl.ground_state(nl.Equation(), box, particles=2.4)
        assert distance(state.psi, 1.2 * sech(1.2 * (box.t - box.t_centre))) < 1e-9

    def test_a_guess_gives_its_place_and_phase(self):
        guess = 5j * np.exp(-((LINE.t - 2) ** 2))
        state = nl.ground_state(nl.Generalized(), LINE, particles=2.4, guess=guess)
        assert distance(state.psi, 1.2j * sech(1.2 * (LINE.t - 2))) < 1e-9

    @pytest.mark.parametrize("guess", [None, np.exp(-(LINE.t**2) / 8)])
    def test_it_does_not_stop_on_a_symmetric_saddle(self, guess):
        wells = nl.Generalized(potential=trap(LINE.t) + 8 * np.exp(-(LINE.t**2)))
        state = nl.ground_state(wells, LINE, particles=1, guess=guess)
        assert abs(np.sum(np.sign(LINE.t) * abs(state.psi) ** 2) * LINE.dt) > 0.99

    def test_a_logarithm_gives_a_gaussian(self):
        state = nl.ground_state(nl.Generalized(nonlinearity=jnp.log), LINE, particles=1)
        assert distance(state.psi, (2 / np.pi) ** 0.25 * np.exp(-(LINE.t**2))) < 1e-9
        assert state.energy == pytest.approx(2 + np.log(np.pi / 2) / 2, abs=1e-9)

    def test_a_term_is_read_like_the_rest(self):
        def term(psi, space):
            return -1j * (trap(space.t) + 100 * abs(psi) ** 2) * psi

        state = nl.ground_state(nl.Generalized(nonlinearity=0, term=term), LINE, particles=1)
        assert (state.mu, state.energy) == pytest.approx((14.1342870866, 8.5085267562), abs=1e-9)

    def test_a_dispersion_whose_lowest_mode_moves(self):
        moving = nl.Generalized(
            dispersion=lambda w: (w - 3) ** 2 / 2, nonlinearity=0, potential=trap
        )
        state = nl.ground_state(moving, LINE, particles=np.sqrt(np.pi))
        assert distance(state.psi, np.exp(3j * LINE.t - trap(LINE.t))) < 1e-9

    @pytest.mark.parametrize(("length", "time", "size"), [(1e-6, 1e-3, 1e9), (1e4, 1e7, 1e-6)])
    def test_units_change_nothing(self, length, time, size):
        box = nl.Box((0, time), 32 * length, nt=512, nx=2)
        numbers = {"dispersion": length**2 / time, "nonlinearity": -100 / (size**2 * time)}
        equation = nl.Generalized(**numbers, potential=trap(box.t / length) / time)
        state = nl.ground_state(equation, box, particles=size**2 * length)
        assert state.converged and state.mu * time == pytest.approx(14.1342870866, abs=1e-9)

    @pytest.mark.parametrize(("cross", "separates"), [(-150, True), (-50, False)])
    def test_a_mixture_separates_if_it_is_immiscible(self, cross, separates):
        state = nl.ground_state(
            nl.Coupled([condensate(100)] * 2, cross=cross), LINE, particles=[1, 1]
        )
        one, other = abs(np.asarray(state.psi)) ** 2
        assert ((one @ other) / (one @ one) < 0.05) == separates
        assert state.particles.tolist() == pytest.approx([1, 1]) and state.mu.shape == (2,)
        mixed = nl.ground_state(condensate(100 - cross), LINE, particles=1)
        assert (state.energy < 2 * mixed.energy - 0.1) == separates
        assert separates or distance(state.psi[1], mixed.psi) < 1e-9

    def test_a_wall_that_is_free_to_turn_still_converges(self):
        mixture = nl.Coupled([condensate(100)] * 2, cross=-150)
        state = nl.ground_state(mixture, PLANE, particles=[1, 1])
        one, other = abs(np.asarray(state.psi)) ** 2
        assert state.residual < 1e-10 and np.sum(one * other) < 0.15 * np.sum(one**2)

    def test_components_that_exchange_share_their_particles(self):
        pair = nl.Coupled([condensate(100)] * 2, cross=-100, coupling=-0.5)
        state = nl.ground_state(pair, LINE, particles=1)
        assert (
            state.mu == pytest.approx(14.1342870866 - 0.5, abs=1e-9) and state.particles.ndim == 0
        )
        assert distance(state.psi[0], -state.psi[1]) < 1e-9

    def test_groups_of_components_and_a_lone_one(self):
        three = nl.Coupled([condensate(0)] * 3, coupling=[[0, 0, 1], [0, 0, 0], [1, 0, 0]])
        state = nl.ground_state(three, LINE, particles=[2, 1e-8])
        assert state.mu.tolist() == pytest.approx([-0.5, 0.5], abs=1e-10)
        lone = nl.ground_state(nl.Coupled([condensate(0)]), LINE, particles=[1])
        assert lone.psi.shape == (1, 384) and lone.mu.tolist() == pytest.approx([0.5])

    def test_a_fast_trap_holds_a_lattice_with_less_energy(self):
        still, turning = (
            nl.ground_state(condensate(200, rotation=speed), PLANE, particles=1)
            for speed in (0, 0.7)
        )
        (a, b), space = PLANE.t, nl.Space(PLANE)
        turn = a * space.derivative(turning.psi, axis=1) - b * space.derivative(turning.psi, axis=0)
        assert integral(PLANE, (turning.psi.conj() * turn).imag) > 3
        assert turning.residual < 1e-10 and turning.energy < still.energy - 0.5
        assert nl.stability(turning, count=6).stable

    def test_an_attractive_cloud_holds_up_to_its_limit(self):
        """In three dimensions that is 4π·0.575 = 7.22."""
        box, attractive = nl.Box((0, 1), 10, nt=(48, 48, 48), nx=2), condensate(-1)
        assert nl.ground_state(attractive, box, particles=7.1).mu > 0
        with pytest.warns(nl.ConvergenceWarning, match="no minimum.*collapse"):
            assert not nl.ground_state(attractive, box, particles=7.4).converged

    def test_an_ensemble_compiles_once(self, compilations):
        def mu(frequency):
            equation = condensate(0, potential=trap(frequency * LINE.t))
            return nl.ground_state(equation, LINE, particles=1).mu

        nl.ensemble(mu, np.array([1.0, 2.0]))
        compilations.clear()
        assert distance(nl.ensemble(mu, np.array([0.5, 1.5])), [0.25, 0.75]) < 1e-10
        assert not compilations

    def test_single_precision(self):
        script = """
import jaxnlse as nl
trap = nl.Generalized(nonlinearity=-100, potential=lambda t: t**2 / 2)
state = nl.ground_state(trap, nl.Box((0, 1), 32), particles=1, dtype="complex64")
print(state.psi.dtype, state.converged, f"{state.mu:.3f}", nl.stability(state).stable)
"""
        assert run_python("-W", "error", "-c", script) == "complex64 True 14.134 True\n"


@pytest.mark.thorough
class TestWhatItSays:
    @pytest.mark.parametrize(
        ("equation", "particles", "cause"),
        [
            (nl.Generalized(nonlinearity=lambda intensity: intensity**2), 3, "collapse"),
            (nl.Generalized(nonlinearity=-1), 1, "fills the box; add a trap"),
            (nl.Generalized(dispersion=-1, nonlinearity=-1), 1, "dispersion must rise"),
        ],
    )
    def test_no_minimum(self, equation, particles, cause):
        state, caught = with_warnings(nl.ground_state, equation, LINE, particles=particles)
        (text,) = messages(caught)
        assert text.startswith("ConvergenceWarning: the energy has no minimum") and cause in text
        assert not state.converged and caught[0].filename.endswith("helpers.py")

    def test_a_ring_may_be_filled(self):
        state = nl.ground_state(nl.Generalized(nonlinearity=-1), LINE, particles=48, periodic=True)
        assert state.converged and distance(state.psi, 1) < 1e-9

    @pytest.mark.parametrize(("particles", "fault"), [(15, "highest modes"), (0.4, "edges")])
    def test_a_grid_that_does_not_hold_the_state(self, particles, fault):
        with pytest.warns(nl.ResolutionWarning, match=fault):
            nl.ground_state(nl.Generalized(), LINE, particles=particles)

    def test_too_few_iterations(self):
        with pytest.warns(nl.ConvergenceWarning, match="after 3 iterations; raise max_iterations"):
            state = nl.ground_state(condensate(100), LINE, particles=1, max_iterations=3)
        assert not state.converged and state.residual > 1e-6

    def test_under_jit_and_vmap_and_with_no_checks(self):
        def find(g, **options):
            return nl.ground_state(nl.Generalized(nonlinearity=g), LINE, particles=2.4, **options)

        states, caught = with_warnings(jax.jit(jax.vmap(find)), jnp.array([1.0, -1.0]))
        assert "no minimum in member [1]" in messages(caught)[0] and len(caught) == 1
        assert states.converged.tolist() == [True, False] and states[0].mu == pytest.approx(-0.72)
        assert not find(-1.0, check=False).converged

    @pytest.mark.parametrize(
        ("equation", "particles", "rule"),
        [
            (nl.Generalized(nonlinearity=1 + 0.01j), 1, "keeps its energy"),
            (nl.Generalized(term=lambda psi, _: -1e-4 * psi), 1, "keeps its energy"),
            (nl.Coupled([condensate(1)] * 2, cross=[[0, 1], [2, 0]]), [1, 1], "keeps its energy"),
            (nl.Generalized(term=lambda psi, _: 0.1 * psi.conj()), 1, "keeps the particles"),
            (
                nl.Coupled([condensate(1)] * 2, term=lambda psi, _: 1j * psi[::-1]),
                [1, 1],
                "one number",
            ),
        ],
    )
    def test_an_equation_with_no_energy_is_refused(self, equation, particles, rule):
        with pytest.raises(ValueError, match=rule):
            nl.ground_state(equation, LINE, particles=particles)

    def test_a_traced_loss_is_refused_as_it_runs(self):
        find = jax.jit(lambda loss: nl.ground_state(condensate(0, loss=loss), LINE, particles=1).mu)
        assert find(0.0) == pytest.approx(0.5)
        with pytest.raises(Exception, match="keeps its energy"):
            jax.block_until_ready(find(0.1))


@pytest.mark.parametrize(
    ("equation", "options", "error", "rule"),
    [
        (nl.Generalized(loss=0.1), {}, ValueError, "takes no loss.*stationary_state"),
        (nl.Generalized(pump=1), {}, ValueError, "takes no pump.*stationary_state"),
        (lambda x: nl.Generalized(dispersion=x), {}, ValueError, "does not depend on x"),
        (nl.Equation(alpha=0.1), {}, TypeError, "must be a Generalized or a Coupled"),
        (condensate(1), {"particles": 0}, ValueError, "particles must be positive"),
        (condensate(1), {"particles": [1, 2]}, ValueError, "one number.*vmap"),
        (nl.Coupled([condensate(1)] * 2), {}, ValueError, "2 numbers, one for each component"),
        (
            nl.Coupled([condensate(1)] * 2, coupling=1),
            {"particles": [1, 1]},
            ValueError,
            "exchange",
        ),
        (condensate(1), {"guess": np.zeros(384)}, ValueError, "guess must not be 0"),
        (condensate(1), {"guess": np.ones((2, 384))}, ValueError, "guess must be one field"),
        (condensate(1), {"guess": np.ones(8)}, ValueError, "guess must have shape"),
        (condensate(1), {"tolerance": 0}, ValueError, "tolerance must be positive"),
        (condensate(1), {"periodic": "yes"}, TypeError, "periodic must be True or False"),
    ],
)
def test_bad_input(equation, options, error, rule):
    with pytest.raises(error, match=rule):
        nl.ground_state(equation, LINE, **{"particles": 1} | options)
