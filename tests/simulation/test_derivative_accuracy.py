"""With `rtol`, a derivative is right to a hundred times that, or says that it is not."""

import functools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import relative_error, with_warnings
from hypothesis import given, settings
from hypothesis import strategies as st
from linearised import tangent_at_end

import jaxnlse as nl
from jaxnlse._simulation.derivatives import refinement

BOX, RTOL = nl.Box((0, 3), 4 * np.pi, nt=64, nx=3), 1e-7
T, ENERGY = BOX.t, np.fft.ifftshift(BOX.omega) ** 2 / 2
STEADY = 0.8 * (1 + 1j * (0.5 - 0.64))  # the pump that holds ψ = 0.8 at a detuning of 0.5
# The field, and the dispersion, the loss, g, V and the pump.
STATES = {
    "zero": (0 * T, (1, 0.2, 1, T**2 / 2, 0)),
    "plane wave": (1 + 0 * T, (1, 0, -1, 0, 0)),
    "steady state": (0.8 + 0 * T, (1, 2, 1, 0.5, STEADY)),
    "no nonlinearity": (np.exp(3j * T - T**2), (1, 0, 0, 0, 0)),
    "soliton": (1 / np.cosh(T), (1, 0, 1, 0, 0)),
}


def last_row(psi0, numbers, ripple, backend):
    """`ripple` makes each number change along x, or is None."""

    def equation(x):
        d, loss, g, potential, *pump = jax.tree.map(
            lambda steady, moved: steady + (0 if ripple is None else moved * jnp.sin(ripple * x)),
            *numbers,
        )
        arguments = {"dispersion": d, "loss": loss, "nonlinearity": g, "potential": potential}
        return nl.Generalized(**arguments, pump=sum(pump))

    equation = equation(0) if ripple is None else equation
    options = {"rtol": RTOL, "backend": backend, "check": False}
    return nl.solve(psi0, BOX, equation=equation, **options).psi[-1]


@functools.partial(jax.jit, static_argnames=("varies", "backend"))
def both_modes(psi0, numbers, direction, cotangent, varies, backend):
    """The tangent of the last row, and the cotangent's pairing with the direction."""
    still = jax.tree.map(jnp.zeros_like, numbers)

    def run(psi0, moved):
        pair = (numbers, moved) if varies else (jax.tree.map(jnp.add, numbers, moved), still)
        return last_row(psi0, pair, 9.0 if varies else None, backend)

    pulled = jax.vjp(run, psi0, still)[1](cotangent)
    products = jax.tree.map(lambda a, b: (a * b).real.sum(), pulled, direction)
    return jax.jvp(run, (psi0, still), direction)[1], sum(jax.tree.leaves(products))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("pumped", "varies", "backend"),
    [
        (True, False, "auto"),
        (False, False, "auto"),
        (True, True, "auto"),
        (False, True, "auto"),
        (False, False, "jax"),
    ],
)
@settings(max_examples=12)
@given(st.sampled_from(list(STATES)), st.integers(0, 5), st.integers(0, 31), st.integers(0, 99))
def test_both_modes_follow_the_linearised_equation(pumped, varies, backend, state, which, k, seed):
    """One thing moves at a time: a mode of the field, of V or of the pump, or a number."""
    (psi0, numbers), wave = STATES[state], np.exp(0.5j * k * T)
    numbers = (*map(float, numbers[:3]), numbers[3] + 0 * T, (numbers[4] + 0j * T) * pumped)
    shapes = (1.0, 1.0, 1.0, wave.real, wave * pumped, wave)
    *moved, tangent = (shape * (i == which) for i, shape in enumerate(shapes))

    def slopes(x):
        return [
            (np.sin(9 * x) if varies else 1) * change for change in (moved[0] * ENERGY, *moved[1:])
        ]

    expected = tangent_at_end(
        BOX, psi0, tangent, lambda x: (numbers[0] * ENERGY, *numbers[1:]), slopes
    )
    size = np.linalg.norm(expected)
    cotangent = expected.conj() + size / 20 * np.random.default_rng(seed).normal(size=BOX.nt)
    count = 4 + pumped
    direction = tangent, tuple(moved[:count])
    found, pairing = both_modes(psi0 + 0j, numbers[:count], direction, cotangent, varies, backend)
    assert np.linalg.norm(found - expected) <= 100 * RTOL * size + 1e-11
    assert pairing == pytest.approx((cotangent * expected).real.sum(), rel=100 * RTOL, abs=1e-11)


def pumped_trap(force, nx=11, **options):
    box = nl.Box((0, 10), 20, nt=128, nx=nx)
    trap = nl.Generalized(potential=box.t**2 / 2, loss=0.2, pump=force * np.exp(-(box.t**2)))
    return nl.solve(np.zeros(128), box, equation=trap, **options).psi[-1, 64].real


DERIVATIVES = {
    "grad": jax.grad,
    "jacfwd under jit": lambda function: jax.jit(jax.jacfwd(function)),
    "grad under vmap": lambda function: (
        lambda at: jax.vmap(jax.grad(function))(np.array([at, 0.1]))[0]
    ),
    "grad of vmap": lambda function: jax.grad(
        lambda at: jax.vmap(function)(at + np.zeros(2)).mean()
    ),
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", DERIVATIVES)
def test_the_answer_of_an_empty_trap_to_a_pump(name):
    assert DERIVATIVES[name](pumped_trap)(0.0) == pytest.approx(-0.27098683, abs=1e-7)


@pytest.mark.thorough
def test_a_second_derivative_takes_the_steps_of_the_first():
    found = jax.jacfwd(
        jax.grad(lambda force: pumped_trap(force, scheme="ETDRK4", check=False) ** 2)
    )
    assert found(0.0) == pytest.approx(2 * 0.27098683**2, rel=1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize("name", list(DERIVATIVES)[:3])
def test_one_that_needs_too_many_steps_says_so(name, monkeypatch):
    monkeypatch.setattr(refinement, "_FINEST", 2)
    found, caught = with_warnings(DERIVATIVES[name](lambda force: pumped_trap(force, nx=7)), 0.0)
    assert [warning.category for warning in caught] == [nl.StepWarning]
    assert caught[0].filename == __file__
    amount = re.search(r"derivative may be wrong by (any|\S+)", str(caught[0].message))[1]
    assert amount == "any" or abs(found / -0.27098683 - 1) < float(amount)
    assert "pass a dx" in str(caught[0].message)


@pytest.mark.thorough
def test_a_derivative_that_a_symmetry_makes_zero_is_no_alarm():
    def norm(numbers):
        equation = nl.Generalized(
            dispersion=numbers[0], nonlinearity=numbers[1], potential=numbers[2]
        )
        return nl.solve(np.exp(-(T**2)), BOX, equation=equation, rtol=1e-9).invariants.norm[-1]

    assert abs(jax.grad(norm)(np.array([0.1, 0.2, 0.0]))).max() < 1e-9


@pytest.mark.thorough
def test_a_fast_packet_that_crosses_a_soliton_between_two_rows():
    box = nl.Box((0, 1), 40, nt=640, nx=2)
    psi0, packet = 1 / np.cosh(box.t) + 0j, np.exp(25j * box.t - (box.t + 12) ** 2)
    coefficients = np.fft.ifftshift(box.omega) ** 2 / 2, 0, 1, 0, 0
    expected = tangent_at_end(box, psi0, packet, lambda x: coefficients, lambda x: [0] * 5)
    found = jax.jvp(lambda field: nl.solve(field, box, rtol=1e-7).psi[-1], (psi0,), (packet,))[1]
    assert relative_error(found, expected) < 1e-5


@pytest.mark.thorough
def test_a_gradient_in_one_number_whether_or_not_it_moves_only_the_fields_own_modes():
    box = nl.Box((0, 1), 40, nt=640, nx=2)
    psi0, packet = 1.5 / np.cosh(box.t) + 0j, np.exp(25j * box.t - (box.t + 12) ** 2)
    coefficients = np.fft.ifftshift(box.omega) ** 2 / 2, 0, 1, 0, 0

    def reading(amount, shape, place):
        return nl.solve(psi0 + amount * shape, box, rtol=RTOL).psi[-1, place].real

    for shape, place in ((psi0 * np.tanh(box.t), 330), (psi0 * 1j * box.t**2, 320), (packet, 528)):
        expected = tangent_at_end(box, psi0, shape, lambda x: coefficients, lambda x: [0] * 5)
        found = jax.grad(reading)(0.0, shape, place)
        assert abs(found - expected[place].real) < 100 * RTOL * abs(expected).max()


@pytest.mark.thorough
def test_a_second_derivative_follows_modes_that_the_first_does_not_move():
    """A plane wave only turns, and its second derivative is a fast ripple."""
    ripple, coefficients = np.exp(9j * T), (ENERGY, 0, -1, 0, 0)

    def reading(amount):
        psi0 = jnp.exp(1j * amount) * (1 + amount**2 * ripple)
        equation = nl.Generalized(nonlinearity=-1)
        last = nl.solve(psi0, BOX, equation=equation, rtol=RTOL, check=False).psi[-1, 20]
        return (jnp.exp(-1j * amount) * last).real

    expected = tangent_at_end(BOX, 1 + 0 * T, 2 * ripple, lambda x: coefficients, lambda x: [0] * 5)
    assert jax.jacfwd(jax.grad(reading))(0.0) == pytest.approx(expected[20].real, abs=200 * RTOL)
