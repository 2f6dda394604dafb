"""What a user can change in a run with no new compilation, and still get the right answer."""

import jax
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl

BOX = nl.Box((0, 0.5), 2 * np.pi, nt=64, nx=3)
WAVE = 0.8 * np.exp(2j * BOX.t)


def plane_wave(dispersion, loss):
    """Of `WAVE` at the box's end, with g = −2."""
    energy = np.dot(dispersion, [2**2 / 2, 2**3 / 6, 2**4 / 24][: len(dispersion)])
    length = -np.expm1(-loss / 2) / loss if loss else 0.5
    return WAVE * np.exp(-0.5j * energy - loss / 4 - 2j * 0.64 * length)


def test_a_loss_and_more_dispersion_need_no_new_program(compilations):
    for turn, (dispersion, loss) in enumerate([((1,), 0), ((1,), 0.3), ((1, 0.2, 0.1), 0)]):
        compilations.clear()
        equation = nl.Generalized(dispersion=dispersion, nonlinearity=-2, loss=loss)
        found = np.asarray(nl.solve(WAVE, BOX, equation=equation).psi)[-1]
        assert distance(found, plane_wave(dispersion, loss)) < 1e-6
        assert not (turn and compilations)


@pytest.mark.parametrize("backend", ["auto", pytest.param("jax", marks=pytest.mark.thorough)])
def test_the_adams_method_has_one_program_for_every_rtol(compilations, backend):
    equation = nl.Generalized(nonlinearity=-2, loss=0.3)
    for turn, rtol in enumerate([1e-3, 1e-6, 1e-8, 1e-10]):
        compilations.clear()
        run = nl.solve(WAVE, BOX, equation=equation, scheme="ADAMS8", rtol=rtol, backend=backend)
        assert distance(np.asarray(run.psi)[-1], plane_wave((1,), 0.3)) < rtol
        assert not (turn and compilations)


@pytest.mark.thorough
@pytest.mark.parametrize(("widths", "nt"), [(5, 16), ((5, 5), (16, 16))], ids=["line", "plane"])
def test_nor_does_a_loss_beside_a_users_functions(compilations, widths, nt):
    box = nl.Box((0, 0.5), widths, nt=nt, nx=2)
    own = {"nonlinearity": lambda power: 0 * power, "term": lambda psi, _: 1j * psi}
    for loss in 0, 0.3:
        compilations.clear()
        found = nl.solve(np.ones(nt), box, equation=nl.Generalized(loss=loss, **own)).psi
        assert distance(np.asarray(found)[-1], np.exp(0.5j - loss / 4)) < 1e-6
    assert not compilations


@pytest.mark.thorough
def test_nor_do_the_numbers_in_an_ensemble(compilations):
    def first_member(loss, rtol):
        def member(psi0):
            equation = nl.Generalized(nonlinearity=-2, loss=loss)
            return nl.solve(psi0, BOX, equation=equation, rtol=rtol).psi[-1]

        mesh = jax.sharding.Mesh(jax.devices()[:1], ("members",))
        return np.asarray(nl.ensemble(member, np.stack([WAVE, -WAVE]), mesh=mesh))[0]

    for loss, rtol in (0.2, 1e-6), (0.3, 1e-8):
        compilations.clear()
        assert distance(first_member(loss, rtol), plane_wave((1,), loss)) < rtol
    assert not compilations
