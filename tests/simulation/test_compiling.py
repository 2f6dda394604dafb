"""What a user can change in a run with no new compilation, and still get the right answer."""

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
