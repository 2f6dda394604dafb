import jax
import jax.numpy as jnp
import numpy as np
import pytest
from grid_tools import trap
from helpers import distance, with_warnings
from stationary_tools import LINE, cavity, cavity_soliton, condensate, left_over, messages, sech

import jaxnlse as nl
from jaxnlse._stationary.solvers.krylov import arnoldi, gmres

pytestmark = pytest.mark.thorough
T = LINE.t
ROUGH = [(0.4, 0.5), (0.5, 2), (1.3, 2), (2, 0.5), (1.5, 4), (3, 3)]


@pytest.mark.parametrize(("height", "width"), ROUGH)
@pytest.mark.parametrize("held", [{"mu": -0.5}, {"particles": 2}])
def test_sech_from_a_rough_guess(height, width, held):
    state = nl.stationary_state(
        height * np.exp(-((T / width) ** 2)), LINE, nl.Generalized(), **held
    )
    assert distance(state.psi, sech(T)) < 1e-9 and left_over(state, 1) < 1e-10
    assert (state.mu, state.particles, state.energy) == pytest.approx((-0.5, 2, -1 / 3), abs=1e-10)


@pytest.mark.parametrize(("height", "width"), ROUGH)
def test_a_cubic_quintic_soliton(height, width):
    equation = nl.Generalized(nonlinearity=lambda intensity: intensity - 0.2 * intensity**2)
    state = nl.stationary_state(height * np.exp(-((T / width) ** 2)), LINE, equation, mu=-0.5)
    assert distance(state.psi, np.sqrt(2 / (1 + np.sqrt(1 - 1.6 / 3) * np.cosh(2 * T)))) < 1e-9


@pytest.mark.parametrize(("height", "width"), [(0.6, 0.3), (0.7, 1.4), (1.5, 0.5)])
def test_a_pair_of_dark_solitons_may_fill_the_box(height, width):
    guess = height * np.tanh((T - 12) / width) * np.tanh((T + 12) / width)
    state = nl.stationary_state(guess, LINE, nl.Generalized(nonlinearity=-1), mu=1)
    assert distance(state.psi, np.tanh(T - 12) * np.tanh(T + 12)) < 1e-7


def test_the_townes_norm():
    box = nl.Box((0, 1), (30, 30), nt=(192, 192), nx=2)
    state = nl.stationary_state(2 * np.exp(-trap(*box.t)), box, nl.Generalized(), mu=-1)
    assert state.particles == pytest.approx(5.85044826, abs=2e-8)


def test_an_excited_state():
    state = nl.stationary_state(T * np.exp(-(T**2) / 3), LINE, condensate(0), particles=1)
    assert distance(state.psi, (4 / np.pi) ** 0.25 * T * np.exp(-trap(T))) < 1e-9


def test_a_cavity_soliton_and_a_guess_of_nothing():
    state = cavity_soliton()
    assert abs(state.psi).max() ** 2 == pytest.approx(14.06101311, abs=1e-7) and state.mu == 0
    (psi, *_) = nl.stationary_state(np.zeros(256), state.box, cavity(6.0)).psi
    assert abs(psi * (1j * abs(psi) ** 2 - 1 - 6j) + 3) < 1e-10 and abs(psi) < 1


def test_loss_and_gain_choose_their_own_mu():
    """Pereira and Stenflo's chirped soliton."""
    gain, spread = 0.05, 0.15 + 0.5j
    power = 1 + 1j * min(np.roots([0.15, 1.5, -0.3]), key=abs)
    rate = np.sqrt(gain / -(spread * power**2).real)
    height = rate * np.sqrt((spread * power * (power + 1)).imag)
    equation = nl.Generalized(loss=lambda omega: 0.3 * omega**2 - 2 * gain)
    state = nl.stationary_state(sech(T), LINE, equation)
    assert state.mu == pytest.approx(-(rate**2) * (spread * power**2).imag, abs=1e-9)
    assert distance(abs(state.psi), height * sech(rate * T)) < 1e-9


def test_a_parametric_drive_fixes_the_phase():
    driven = nl.Generalized(loss=1, potential=1, term=lambda psi, _: 0.6 * psi.conj())
    state = nl.stationary_state(1.5 * sech(1.5 * T) * np.exp(0.5j), LINE, driven)
    assert state.mu == 0 and abs(state.psi).max() ** 2 == pytest.approx(2 + 2 * np.sqrt(0.11))


def test_a_vector_soliton_has_a_mu_for_each_component():
    manakov, guess = nl.Coupled([nl.Generalized()] * 2, cross=1), [sech(T / 1.3), 1j * sech(T)]
    state = nl.stationary_state(guess, LINE, manakov, particles=[0.72, 1.28])
    assert distance(state.psi, np.outer([0.6, 0.8j], sech(T))) < 1e-8
    assert state.mu.tolist() == pytest.approx([-0.5, -0.5]) and nl.stability(state).stable


def test_a_soliton_between_two_points_of_a_coarse_grid():
    box = nl.Box((0, 1), 40, nt=192, nx=2)
    state = nl.stationary_state(np.exp(-trap(box.t - 0.05)), box, nl.Generalized(), mu=-1.2)
    assert left_over(state, 1) < 1e-10 and state.particles == pytest.approx(2 * np.sqrt(2.4))


@pytest.mark.parametrize(("height", "g"), [(0.01, 1.0), (1, -1.0), (0, 1.0)])
def test_a_guess_that_falls_to_zero(height, g):
    equation = nl.Generalized(nonlinearity=g)
    state, caught = with_warnings(nl.stationary_state, height * sech(T), LINE, equation, mu=-0.5)
    (text,) = messages(caught)
    assert text.startswith("ConvergenceWarning: the guess fell to zero") and not state.converged


def test_a_state_that_does_not_exist():
    with pytest.warns(nl.ConvergenceWarning, match="did not converge.*none at this mu"):
        state = nl.stationary_state(sech(T), LINE, nl.Generalized(loss=0.1), mu=-0.5)
    assert not state.converged
    with pytest.raises(ValueError, match="did not converge"):
        nl.stability(state)


@pytest.mark.parametrize(("height", "fault"), [(6, "highest modes"), (0.2, "edges")])
def test_a_grid_that_does_not_hold_the_state(height, fault):
    with pytest.warns(nl.ResolutionWarning, match=fault):
        nl.stationary_state(height * sech(height * T), LINE, nl.Generalized(), mu=-(height**2) / 2)


def test_a_train_of_solitons_is_meant_to_be_periodic():
    train = sum(0.2 * sech(0.2 * (T + 48 * k)) for k in range(-4, 5))
    assert nl.stationary_state(train, LINE, nl.Generalized(), mu=-0.02).converged


def test_each_member_of_a_batch_is_judged_alone():
    def find(mu):
        return nl.stationary_state(np.exp(-(T**2)), LINE, nl.Generalized(), mu=mu)

    states, caught = with_warnings(jax.vmap(find), jnp.array([-0.5, 0.5, -2]))
    assert "in member [1]" in messages(caught)[0]
    assert states.converged.tolist() == [True, False, True]
    assert distance(states[2].psi, 2 * sech(2 * T)) < 1e-8


@pytest.mark.parametrize(
    ("equation", "held", "rule"),
    [
        (nl.Generalized(), {}, "needs particles or mu"),
        (nl.Generalized(), {"mu": -1, "particles": 1}, "not both"),
        (cavity(6.0), {"mu": 0}, "a pump.*leave out both"),
        (cavity(6.0), {"particles": 1}, "a pump.*leave out both"),
    ],
)
def test_what_is_held_must_suit_the_equation(equation, held, rule):
    with pytest.raises(ValueError, match=rule):
        nl.stationary_state(sech(T), LINE, equation, **held)


def test_gmres_restarts_and_its_bounded_answer_is_the_best_of_its_length():
    random = np.random.default_rng(0)
    matrix = np.diag(np.linspace(0.001, 1, 900)) + 1e-4 * random.normal(size=(900, 900))
    operator, b = (lambda x: jnp.dot(matrix, x)), jnp.asarray(random.normal(size=900))
    assert distance(gmres(operator, b, 1e-13), np.linalg.solve(matrix, b)) < 1e-7
    krylov = arnoldi(operator, b, 1e-9)
    x = np.asarray(krylov.vector(krylov.best_within(30)))
    basis = np.asarray(krylov.basis[: krylov.used])
    downhill = basis.T @ basis @ matrix.T @ (b - matrix @ x)
    assert 25 < np.linalg.norm(x) <= 30
    assert downhill @ x == pytest.approx(np.linalg.norm(downhill) * np.linalg.norm(x))
