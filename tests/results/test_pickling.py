"""Results and equations that hold functions pass through `pickle` and `deepcopy`."""

import concurrent.futures
import copy
import multiprocessing
import pickle

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, quick_only
from jax import lax

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse._tracing.program import Program

BOX = nl.Box((0, 1), 30, nt=128, nx=3)
GRID = optics.Grid(center_nm=1550, window_ps=20, nt=128)


def pickled(value):
    return pickle.loads(pickle.dumps(value))


# As text, since a worker cannot import a file of the tests.
IN_A_WORKER = """
import jaxnlse as nl

def equation(strength):
    return nl.Generalized(nonlinearity=lambda intensity: strength * intensity)

soliton = nl.ground_state(equation(1), nl.Box((0, 1), 30, nt=128), particles=2)
branch = nl.follow(equation, soliton, (1, 1.1))
"""


def lossy_soliton():
    def equation(x):
        return nl.Generalized(
            dispersion=lambda omega: omega**2 / 2,
            nonlinearity=lambda intensity: jax.nn.relu(intensity),
            loss=jnp.where(x < 0.5, 0.2, 0),
        )

    return nl.solve(1 / np.cosh(BOX.t), BOX, equation=equation)


def test_a_solution_keeps_its_invariants_and_its_equation():
    solution = lossy_soliton()
    for back in (pickled(solution), copy.deepcopy(solution)):
        assert repr(back) == repr(solution)
        assert distance(back.invariants, solution.invariants) == 0
        assert back.invariants.norm[-1] / back.invariants.norm[0] == pytest.approx(np.exp(-0.1))
        assert back.equation(0.2).loss == 0.2


@pytest.mark.thorough
def test_a_branch_comes_back_from_a_spawned_worker():
    spawning = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(1, spawning) as pool:
        branch = copy.deepcopy(
            pool.submit(eval, "exec(source, globals()) or branch", {"source": IN_A_WORKER}).result()
        )
    np.testing.assert_allclose(branch.mu, -(branch.parameter**2) / 2, rtol=1e-6)
    assert nl.stability(pickled(branch[-1])).stable
    later = nl.solve(branch[-1].psi, BOX, equation=branch.equation(1.1)).psi[-1]
    assert distance(later, branch[-1].psi * np.exp(0.605j)) < 1e-5


def test_a_function_may_refer_to_what_holds_it():
    equation = nl.Generalized(loss=0.5, potential=lambda t: equation.loss * t)
    for back in (pickled(equation), copy.copy(equation)):
        assert back.potential(4) == 2


@jax.custom_jvp
def forward(x):
    return x


@jax.custom_vjp
def backward(x):
    return x


# Rules that are not the functions' true derivatives, so that losing them shows.
forward.defjvp(lambda point, slope: (forward(*point), 2 * forward(*point) * slope[0]))
backward.defvjp(lambda x: (x, x), lambda x, slope: (2 * x * slope,))
TRACED = {
    "custom_jvp": forward,
    "custom_vjp": backward,
    "scan": lambda x: lax.scan(lambda total, _: (total + forward(x) / 2, None), 0.0, length=2)[0],
    "cond": jax.jit(lambda x: lax.cond(x > 0, jnp.square, jnp.sin, x)),
    "checkpoint": jax.checkpoint(lambda x: abs(jnp.fft.fft(jnp.ones(2) * x / 2)[0]) ** 2),
    "solve": lambda x: jnp.linalg.solve(jnp.eye(2) / x, jnp.ones(2) * x)[0],
}


@pytest.mark.parametrize("name", quick_only(TRACED, "custom_jvp"))
def test_a_traced_function_keeps_its_derivatives(name):
    back = pickled(pickled(Program(TRACED[name], np.zeros(()))))
    slope = jax.grad(lambda x: back(x))
    assert float(slope(3.0)) == pytest.approx(6)
    assert float(jax.grad(slope)(3.0)) == pytest.approx(12 if name in ("custom_jvp", "scan") else 2)


def fiber():
    return optics.Fiber(
        length_m=1,
        gamma_per_w_m=lambda z: 1e-3 * (1 + z),
        betas_ps_m=[-0.02],
        raman=optics.Raman(0.2, lambda t: np.exp(-t / 0.03) * np.sin(t / 0.012)),
    )


def network():
    return eqx.nn.MLP("scalar", "scalar", 2, 1, key=jax.random.key(0))


HOLDERS = {
    "Coupled": lambda: nl.Coupled([nl.Generalized(potential=lambda t: t)] * 2, term=lambda p, _: p),
    "network": lambda: nl.Generalized(nonlinearity=jax.vmap(network())),
    "Fiber": fiber,
    "Fit": lambda: nl.fit(lambda own: (own(jnp.ones(())) - 1) ** 2, network()),
    "under jit": jax.jit(lossy_soliton),
    "Propagation": lambda: optics.propagate(optics.sech(GRID, fwhm_ps=1.5, energy_pj=1), fiber()),
    "PeriodicSpectrum": lambda: nl.periodic_spectrum(np.ones(16), nl.Box((0, 1), 4, nt=16)),
}


@pytest.mark.parametrize("name", quick_only(HOLDERS, "Coupled", "Fiber"))
def test_nothing_is_lost(name):
    def arrays(value):
        return [np.asarray(own) for own in jax.tree.leaves(vars(value)) if eqx.is_array(own)]

    given = HOLDERS[name]()
    for back in (pickled(given), copy.deepcopy(given)):
        assert type(back) is type(given) and vars(back).keys() == vars(given).keys()
        np.testing.assert_equal(arrays(back), arrays(given))
