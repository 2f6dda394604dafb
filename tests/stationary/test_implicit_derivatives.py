import jax
import jax.numpy as jnp
import numpy as np
import pytest
from grid_tools import integral, trap
from helpers import distance, finite_differences, with_warnings
from stationary_tools import CAVITY, LINE, cavity, cavity_guess, condensate, messages, sech

import jaxnlse as nl

T = LINE.t


@pytest.mark.thorough
def test_the_slope_of_the_energy_is_mu():
    box = nl.Box((0, 1), 32, nt=512, nx=2)
    slope = jax.grad(lambda own: nl.ground_state(condensate(100), box, particles=own).energy)(1.0)
    assert slope == pytest.approx(14.1342870866, abs=1e-9)


@pytest.mark.thorough
class TestDerivatives:
    def test_under_jit_and_vmap_and_of_second_order(self):
        def energy(particles):
            return nl.ground_state(nl.Generalized(), LINE, particles=particles).energy

        particles = jnp.array([2.0, 3.0])
        first, second = jax.jit(jax.vmap(jax.value_and_grad(jax.grad(energy))))(particles)
        assert (
            distance(first, -(particles**2) / 8) < 1e-9 and distance(second, -particles / 4) < 1e-8
        )

    def test_the_gradient_in_the_potential_is_the_density(self):
        def energy(potential):
            state = nl.ground_state(condensate(50, potential=potential), LINE, particles=1)
            return state.energy, state.psi

        gradient, psi = jax.grad(energy, has_aux=True)(trap(T) + np.sin(T))
        assert distance(gradient, abs(psi) ** 2 * LINE.dt) < 1e-10

    @pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
    def test_a_soliton_that_is_free_to_slide_does_not(self, derivative):
        def field(mu):
            guess = np.exp(0.4j - T**2 / 2)
            return nl.stationary_state(guess, LINE, nl.Generalized(), mu=mu).psi.imag[180:210:7]

        exact = -np.sin(0.4) * sech(T) * (1 - T * np.tanh(T))
        assert distance(derivative(field)(-0.5), exact[180:210:7]) < 1e-8

    def test_in_the_width_of_the_box(self):
        def value(width):
            box = nl.Box((0, 1), width, nt=384, nx=2)
            return nl.ground_state(nl.Generalized(), box, particles=2).psi[200].real

        assert jax.grad(value)(48.0) == pytest.approx(-sech(1) * np.tanh(1) / 48, abs=1e-9)

    @pytest.mark.parametrize(
        ("find", "point"),
        [
            (lambda p: nl.stationary_state(cavity_guess(CAVITY), CAVITY, cavity(*p)), [6, 3]),
            (
                lambda p: nl.stationary_state(
                    sech(T), LINE, nl.Generalized(loss=lambda omega: p[0] * omega**2 - p[1])
                ),
                [0.3, 0.1],
            ),
            (
                lambda p: nl.ground_state(
                    nl.Coupled([condensate(30), condensate(20)], cross=p[0], coupling=p[1]),
                    LINE,
                    particles=1,
                ),
                [-10, 0.4],
            ),
        ],
        ids=["pump", "gain", "coupling"],
    )
    def test_against_differences(self, find, point):
        def measure(p):
            state = find(p)
            own = state.psi[..., state.box.nt // 2 + 3].sum()
            return own.real + 2 * own.imag + state.mu

        point = np.array(point, float)
        expected = finite_differences(measure, point, 1e-3)
        assert abs(expected).min() > 1e-3 and distance(jax.grad(measure)(point), expected) < 1e-7

    def test_that_of_a_lattice_in_the_rotation_is_its_angular_momentum(self):
        box = nl.Box((0, 1), (18, 18), nt=(96, 96), nx=2)

        def energy(speed):
            state = nl.ground_state(condensate(100, rotation=speed), box, particles=1)
            return state.energy, state.psi

        slope, psi = jax.grad(energy, has_aux=True)(0.7)
        (a, b), space = box.t, nl.Space(box)
        turn = a * space.derivative(psi, axis=1) - b * space.derivative(psi, axis=0)
        assert slope == pytest.approx(-integral(box, (psi.conj() * turn).imag), abs=1e-8)
        assert slope < -2

    @pytest.mark.parametrize("check", [True, False])
    def test_a_parameter_that_breaks_a_symmetry_has_none(self, check):
        def mu(tilt):
            equation = nl.Generalized(potential=tilt * np.sin(np.pi * T / 12))
            return nl.ground_state(equation, LINE, particles=2, check=check).mu

        slope, caught = with_warnings(lambda: jax.jvp(mu, (0.0,), (1.0,))[1])
        assert [text.count("derivative cannot be trusted") for text in messages(caught)] == [
            1
        ] * check
        assert np.isnan(slope) != check

    def test_grad_tells_a_push_along_a_symmetry_from_a_change_that_keeps_it(self):
        """Both parameters reach the solver only as one array, the potential."""

        def mu(level, depth):
            equation = nl.Generalized(potential=0.37 * level - depth * np.exp(-((T - 1) ** 2)))
            return nl.ground_state(equation, LINE, particles=2).mu

        for derivative in (jax.grad, jax.jacfwd):
            assert derivative(mu)(0.0, 0.0) == pytest.approx(0.37)
        with pytest.warns(nl.ConvergenceWarning, match="derivative cannot be trusted"):
            jax.grad(mu, 1)(0.0, 0.0)

    def test_grad_warns_of_a_soliton_that_only_the_grid_holds(self):
        box = nl.Box((0, 1), 40, nt=160, nx=2)

        def mu(depth):
            equation = nl.Generalized(potential=-depth * sech(box.t - 1))
            return nl.stationary_state(sech(box.t), box, equation, particles=2).mu

        with pytest.warns(nl.ConvergenceWarning, match="derivative cannot be trusted"):
            jax.grad(mu)(0.0)
