"""A term that only turns the phase is split, and a term's energy is counted."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl
from jaxnlse._model.on_grid import on_grid

BOX, SIGMA = nl.Box((0, 2), 50, nt=256, nx=3), 0.8
SOLITON = 3 / (8**0.5 * SIGMA) / np.cosh(BOX.t / (2 * SIGMA)) ** 2


def nonlocal_medium(sigma):
    def term(psi, space):
        return 1j * psi * space.filter(abs(psi) ** 2, lambda w: 1 / (1 + (sigma * w) ** 2))

    return nl.Generalized(nonlinearity=0, term=term)


@pytest.mark.thorough
def test_a_nonlocal_medium_is_split_and_keeps_its_energy():
    found = nl.solve(SOLITON, BOX, equation=nonlocal_medium(SIGMA))
    assert found.provenance["scheme"] == "T6A_BMs11" and found.provenance["steps"] < 100
    assert distance(found.psi, SOLITON * np.exp(0.5j * BOX.x[:, None] / SIGMA**2)) < 1e-6

    breathing = nl.solve(1.5 * SOLITON, BOX, equation=nonlocal_medium(SIGMA))
    omega = np.fft.ifftshift(BOX.omega)
    intensity = np.fft.fft((1.5 * SOLITON) ** 2) / BOX.nt
    potential = -np.sum(abs(intensity) ** 2 / (1 + (SIGMA * omega) ** 2)) / 2
    assert breathing.invariants.potential[0] == pytest.approx(potential, rel=1e-12)
    assert abs(breathing.errors.energy).max() < 1e-7 * abs(potential)


@pytest.mark.thorough
def test_its_derivative_is_right_where_the_field_is_zero():
    def potential(psi, space):
        return -1j * (space.t**2 / 2 + abs(psi) ** 2) * psi

    def last(psi0):
        return nl.solve(psi0, BOX, equation=nl.Generalized(term=potential), dx=0.01).psi[-1]

    mode = np.exp(-(BOX.t**2) / 2) + 0j
    assert distance(jax.jvp(last, (0 * mode,), (mode,))[1], np.exp(-1j) * mode) < 1e-8


@pytest.mark.thorough
def test_four_wave_mixing_has_an_energy():
    def mixing(psi, space):
        return 1j * psi.conj() * psi[::-1] ** 2 / 3

    pair = nl.Coupled([nl.Generalized(term=lambda psi, _: 0.3j * psi.conj())] * 2, term=mixing)
    found = nl.solve(np.outer([0.6, 0.5 + 0.3j], SOLITON), BOX, equation=pair, rtol=1e-8)
    assert abs(found.errors.energy).max() < 1e-8 < 1e-3 < abs(found.errors.kinetic).max()


TURNING = [
    lambda psi, space: 1j * psi * space.derivative(psi.real**2 + psi.imag**2),
    lambda psi, space: (psi * psi.conj()) * psi / 2j - 1j * jnp.cos(space.t) * psi,
    lambda psi, space: jnp.where(abs(psi) > 1, 1j * psi, -2j * psi),
    lambda psi, space: 1j * space.integral(abs(psi)).sum() * psi,
    lambda psi, space: jnp.stack([1j * abs(psi[1]) * psi[0], 1j * abs(psi[0]) * psi[1]]),
]
OTHERS = [
    lambda psi, space: -abs(psi) * psi,
    lambda psi, space: jnp.where(abs(psi) > 50, -psi, 1j * psi),
    lambda psi, space: (1j + 1e-9) * psi,
    lambda psi, space: 1j * psi.conj(),
    lambda psi, space: 1j * psi[::-1],
    lambda psi, space: 1j * jnp.roll(psi, 1),
    lambda psi, space: 1j * psi + 1j,
    lambda psi, space: 1j * psi * psi.real**2,
    lambda psi, space: 1j * psi * (psi[0] * psi[1].conj()).real,
    lambda psi, space: 1j * psi * abs(psi[0] + psi[1]),
    lambda psi, space: 1j * psi * abs(space.derivative(psi)),
    lambda psi, space: 1j * psi * space.filter(abs(psi), lambda w: 1 / (2 + jnp.tanh(w))),
    lambda psi, space: 1j * jnp.stack([psi[1], psi[0]]),
    lambda psi, space: 1j * jnp.broadcast_to(psi[0], psi.shape),
    lambda psi, space: 1j / psi,
    lambda psi, space: 1j * jax.lax.complex(2 * psi.real, 3 * psi.imag),
    lambda psi, space: (1j * abs(psi) + 1e-9) * psi,
]


@pytest.mark.parametrize("term", TURNING + OTHERS)
def test_only_what_is_proven_to_turn_is_split(term):
    with jax.numpy_rank_promotion("allow"):
        read = on_grid(nl.Coupled([nl.Generalized()] * 2, term=term), BOX)
    assert read.term.only_turns == (term in TURNING)
