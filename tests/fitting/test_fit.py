import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import distance

import jaxnlse as nl

GOAL = {"complex": np.array([1 + 2j, -0.5j]), "real": 3.0}


def bowl(params):
    return jnp.sum(abs(params["complex"] - GOAL["complex"]) ** 2) + (params["real"] - 3) ** 2


def valley(p):
    return (1 - p[0]) ** 2 + 100 * (p[1] - p[0] ** 2) ** 2


WRAPPED = optax.MultiSteps(optax.sgd(0.2), 3), optax.lookahead(optax.sgd(0.2), 4, 0.5)


@pytest.mark.parametrize("optimizer", [WRAPPED[1], optax.chain(optax.clip(9), WRAPPED[1])])
def test_lookahead_returns_halfway_to_its_slow_weights(optimizer):
    with pytest.warns(nl.FitWarning):
        result = nl.fit(lambda a: a**2, 1.0, optimizer=optimizer, steps=5)
    synchronised = (1 + 0.6**4) / 2
    assert result.history[3:] ** 0.5 == pytest.approx([0.6**3, synchronised, 0.6 * synchronised])


@pytest.mark.parametrize(
    "optimizer", [None, optax.adam(0.1), optax.sgd(0.2), optax.lbfgs(), *WRAPPED]
)
def test_complex_leaves_descend_the_right_way(optimizer):
    result = nl.fit(bowl, {"complex": np.zeros(2, complex), "real": 0}, optimizer=optimizer)
    assert result.converged
    assert distance(result.params["complex"], GOAL["complex"]) < 1e-8
    assert result.params["real"] == pytest.approx(3, abs=1e-8)
    assert (result.history[0], result.loss) == (pytest.approx(14.25), result.history.min())


@pytest.mark.thorough
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-20, 0), (1e12, 0), (1, 1e3)])
def test_the_scale_of_the_loss_does_not_matter(scale, offset):
    result = nl.fit(lambda p: scale * valley(p) + offset, np.array([-1.2, 1]))
    assert result.converged
    assert distance(result.params, 1) < 1e-6


@pytest.mark.parametrize(("optimizer", "programs"), [(None, 1), (optax.adam(0.01), 3)])
def test_the_step_is_compiled_once(optimizer, programs, compilations):
    """An optimiser from Optax adds its start and its update to the loss."""
    with pytest.warns(nl.FitWarning, match="used all 9 steps"):
        result = nl.fit(valley, np.array([-1.2, 1]), steps=9, optimizer=optimizer)
    assert len(compilations) <= programs
    assert (result.converged, len(result.history)) == (False, 10)


@pytest.mark.parametrize("start", [[-1.2, 1], [0, 0], [1e-12, 3]])
def test_units_change_nothing(start):
    def fitted(units):
        found = nl.fit(lambda p: valley(p / units), units * start)
        assert found.converged and distance(found.params / units, 1) < 1e-7
        return found.history[:5]

    assert fitted(np.array([1e-27, 1e4])) == pytest.approx(fitted(np.ones(2)), rel=0.01)


@pytest.mark.parametrize("optimizer", [None, optax.sgd(0.2)])
def test_no_trial_leaves_the_bounds(optimizer):
    seen = []

    def loss(params):
        jax.debug.callback(seen.append, params["real"])
        return bowl(params)

    start, bounds = (
        {"complex": np.zeros(2, complex), "real": 0},
        {"real": (0, 1), "complex": (-9, 1.5)},
    )
    found = nl.fit(loss, start, bounds=bounds, optimizer=optimizer)
    assert found.converged and (min(seen), max(seen)) == (0, 1)
    assert distance(found.params["complex"], [1 + 1.5j, -0.5j]) < 1e-8
    assert found.at_bounds == ("complex[0].imag", "real") and "and real" in repr(found)


@pytest.mark.parametrize("optimizer", [lambda _: None, optax.sgd])
def test_another_fit_sees_new_values_and_compiles_nothing(optimizer, compilations):
    data, settings = np.array([1.0, 9.0]), {"shift": 0.5, "most": 5}

    def loss(p):
        return jnp.sum((p - settings["shift"] - jnp.clip(data, 0, settings["most"])) ** 2)

    assert distance(nl.fit(loss, np.zeros(2), optimizer=optimizer(0.3)).params, [1.5, 5.5]) < 1e-8
    compilations.clear()
    data[0], settings["shift"], settings["most"] = 3, 2, 7
    found = nl.fit(loss, np.ones(2), optimizer=optimizer(0.4))
    assert not compilations
    assert distance(found.params, [5, 9]) < 1e-8


@pytest.mark.thorough
def test_the_package_does_not_import_optax():
    script = (
        "import sys, jaxnlse as nl; nl.fit(lambda a: a * a, 1.0); sys.exit('optax' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_nan_gives_the_best_point():
    with pytest.warns(nl.FitWarning, match="NaN"):
        result = nl.fit(jnp.sqrt, 1.0, optimizer=optax.sgd(0.5))
    assert not result.converged
    assert result.loss == np.nanmin(result.history) == np.sqrt(result.params) < 1


def test_a_wrong_gradient_stalls():
    with pytest.warns(nl.FitWarning, match="stalled"):
        result = nl.fit(lambda p: jax.lax.stop_gradient(p**2 + p) - p, 1.0)
    assert (result.converged, result.params) == (False, 1)


@pytest.mark.thorough
def test_it_backs_away_from_points_that_would_be_refused():
    @jax.jit
    def loss(nu):
        return 100 * (abs(nl.darboux_at(1j * nu, 0, 0)) - 0.2) ** 2

    assert nl.fit(loss, 0.3).params == pytest.approx(0.1)
    with pytest.raises(Exception, match="Im λ > 0"):
        loss(-0.3).block_until_ready()
    with pytest.raises(ValueError, match="Im λ > 0"):
        nl.fit(loss.__wrapped__, -0.3)


@pytest.mark.parametrize("loss", [lambda p: p * jnp.ones(2), lambda p: 1j * p, lambda p: (p, p)])
def test_a_loss_that_is_no_real_scalar(loss):
    with pytest.raises((TypeError, ValueError), match="loss must return a real scalar"):
        nl.fit(loss, 1.0)


@pytest.mark.parametrize("offset", [0, -1.0, 5])
def test_a_slope_that_is_only_rounding_tells_no_scale(offset):
    """The first number turns all the phases, and the second starts at its best."""
    t = np.linspace(-1, 1, 21)

    def loss(p):
        return offset - abs(jnp.exp(1j * (p[0] + p[1] * t + (p[2] - 1) * t**2)).mean()) ** 2

    found = nl.fit(loss, np.zeros(3))
    assert found.converged and distance(found.params, [0, 0, 1]) < 1e-6


def test_a_loss_that_starts_at_0():
    assert nl.fit(lambda a: a**2 - 2 * a, 0.0).params == pytest.approx(1)
