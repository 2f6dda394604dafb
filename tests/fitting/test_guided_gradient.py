"""In a fit, one change of the few numbers chooses the steps of their gradient."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import relative_error
from linearised import tangent_at_end

import jaxnlse as nl
from jaxnlse._fitting.bounds import Bounds
from jaxnlse._fitting.objective import Objective
from jaxnlse._fitting.parameters import Parameters
from jaxnlse._simulation.derivatives.passes import KernelPasses
from jaxnlse._tracing.primitives.guided_gradient import value_and_guided_gradient

BOX, RTOL = nl.Box((0, 3), 4 * np.pi, nt=64, nx=3), 1e-7
T, ENERGY = BOX.t, np.fft.ifftshift(BOX.omega) ** 2 / 2


def guided(loss):
    return jax.jit(lambda *point: value_and_guided_gradient(loss, point)[1])


def exact_gradient(psi0, shapes):
    """Of Re ψ at one point of the last row, in the amounts of these shapes."""
    coefficients, slopes = lambda x: (ENERGY, 0, 1, 0, 0), lambda x: [0] * 5
    return [tangent_at_end(BOX, psi0, shape, coefficients, slopes)[20].real for shape in shapes]


def at_a_point(psi0):
    return nl.solve(psi0, BOX, rtol=RTOL, check=False).psi[-1, 20].real


@pytest.mark.thorough
def test_numbers_that_seed_an_instability_or_break_a_symmetry_in_any_unit():
    """A plane wave is exact at any step, and the soliton is even."""
    shapes, units = np.array([np.cos(T), np.sin(7 * T), 1j * T / np.cosh(T)]), [1, 1e-9, 1e3]

    @jax.jit
    def gradient(psi0):
        def loss(amounts):
            return at_a_point(psi0 + jnp.stack(amounts) * np.array(units) @ shapes)

        return value_and_guided_gradient(loss, [jnp.zeros(())] * 3)[1]

    for psi0 in (1 + 0 * T, 1 / np.cosh(T)):
        found = np.divide(gradient(psi0), units)
        np.testing.assert_allclose(found, exact_gradient(psi0, shapes), rtol=100 * RTOL)


@pytest.mark.thorough
def test_numbers_of_the_input_and_the_equation_in_a_loop_and_a_batch():
    def loss(point, **steps):
        amounts, g = point

        def member(height):
            def span(psi, _):
                equation = nl.Generalized(nonlinearity=g, potential=amounts[1] * np.sin(2 * T))
                return nl.solve(psi, BOX, equation=equation, check=False, **steps).psi[-1], None

            return jax.lax.scan(span, height + amounts[0] * np.exp(3j * T), length=2)[0][20].real

        return jax.vmap(member)(np.array([0.3, 0.5])).sum()

    point = np.zeros(2), np.array(-1.0)
    found = guided(functools.partial(loss, rtol=RTOL))(*point)
    expected = jax.jit(jax.grad(functools.partial(loss, dx=2e-3)))(point)
    assert relative_error(np.hstack(found), np.hstack(expected)) < 100 * RTOL


@pytest.mark.thorough
def test_a_faint_number_that_the_loss_makes_much_of_has_its_part():
    """A ripple on a plane wave beats at Bogoliubov's frequency, whatever its unit."""
    box, unit = nl.Box((0, 4), 2 * np.pi, nt=64, nx=2), 1e-6

    def contrast(amounts):
        psi0 = 1 + amounts[1] + unit * amounts[0] * np.cos(20 * box.t)
        power = abs(nl.solve(psi0, box).psi[-1]) ** 2
        return (power[32] - power.mean()) / unit

    parameters = Parameters(np.zeros(2), "params")
    gradient = Objective(contrast, parameters, Bounds.of(None, parameters)).first().gradient
    assert relative_error(gradient, [2 * np.cos(4 * np.sqrt(200 * 198)), 0]) < 1e-4


def in_a_fit(loss, point):
    with pytest.warns(nl.FitWarning):
        nl.fit(loss, point, steps=0)


@pytest.mark.thorough
@pytest.mark.usefixtures("kernel")
@pytest.mark.parametrize(
    ("differentiate", "count"),
    [
        (in_a_fit, 100),
        (lambda loss, point: jax.grad(loss)(point), 2),
        (lambda loss, point: jax.jit(jax.grad(loss))(point), 3),
    ],
    ids=["fit", "grad", "under jit"],
)
def test_smooth_changes_go_back_over_the_fields_own_steps(differentiate, count, monkeypatch):
    """A gradient in the whole field takes far more, since a single point feels every mode."""
    box, passes, vjp = nl.Box((0, 1), 40, nt=1024, nx=2), [], KernelPasses.vjp
    shapes = np.cos(np.linspace(0, 1, count)[:, None] * box.t) / np.cosh(box.t)

    def counted(self, *arguments):
        jax.debug.callback(passes.append, self.steps.bounds[-1])
        return vjp(self, *arguments)

    def run(amounts):
        return nl.solve(1.2 / np.cosh(box.t) + amounts @ shapes, box, check=False)

    monkeypatch.setattr(KernelPasses, "vjp", counted)
    found = differentiate(lambda amounts: abs(run(amounts).psi[-1, 512]), np.zeros(count))
    jax.block_until_ready(found)
    assert max(passes) == pytest.approx(run(np.zeros(count)).provenance["steps"], abs=2)


@pytest.mark.thorough
@pytest.mark.parametrize("by_callback", [False, True])
def test_a_rule_of_the_users_own_is_followed(by_callback):
    def twice(cotangent):
        if by_callback:
            return jax.pure_callback(lambda change: 2 * change, cotangent, cotangent)
        return 2 * cotangent

    doubled = jax.custom_vjp(lambda amount: 2 * amount)
    doubled.defvjp(lambda amount: (2 * amount, None), lambda _, change: (twice(change),))
    found = guided(lambda point: at_a_point(1 + doubled(point[0]) * np.cos(T)))(0.0)
    assert found == pytest.approx(exact_gradient(1 + 0 * T, [2 * np.cos(T)]), rel=100 * RTOL)
