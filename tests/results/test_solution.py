import jax
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl


def still(row, box):
    return nl.Solution(np.stack([row] * box.nx), box)


@pytest.mark.parametrize("nt", [16, 15])
def test_spectrum_has_the_sign_and_phase_of_the_convention(nt):
    box = nl.Box((0, 1), 2 * np.pi, nt=nt, nx=2)
    solution = still(0.5j * np.exp(3j * box.t) + 2 * np.exp(-1j * box.t), box)
    expected = 0.5j * np.isclose(box.omega, 3) + 2 * np.isclose(box.omega, -1)
    assert distance(solution.spectrum, expected) < 1e-14


def test_invariants_of_a_moving_soliton():
    box = nl.Box((0, 1), 80, nt=1024, nx=2)
    found = still(np.exp(0.7j * box.t) / np.cosh(box.t), box).invariants
    kinetic, potential = (1 / 3 + 0.49) / 80, -2 / 3 / 80
    expected = [2 / 80, 2.8 / 80, kinetic, potential, kinetic + potential]
    assert distance(np.array(found)[:, 0], expected) < 1e-14


def test_errors_are_relative_to_the_first_row():
    solution = nl.Solution(np.array([[1, 1], [2, 2]], complex), nl.Box((0, 1), 1, nt=2, nx=2))
    np.testing.assert_array_equal(solution.errors.norm, [0, 3])


@pytest.mark.thorough
def test_one_from_vmap_works_like_any_other():
    def run(period):
        box = nl.Box((0, 0.1), period, nt=16, nx=3)
        return nl.solve(nl.cosine_wave(box, [0.1]), box, dx=0.05)

    batch, alone = jax.jit(jax.vmap(run))(np.array([5.0, 6.0])), run(6.0)
    assert distance(batch[1].psi, alone.psi) < 1e-14
    assert distance(batch[1].t, alone.t) == 0
    assert distance(batch.invariants.energy[1], alone.invariants.energy) < 1e-14
    assert repr(batch[1]) == repr(alone)
    assert len(repr(batch)) < 200


def test_indexing_past_the_ensemble():
    box = nl.Box((0, 1), 1, nt=4, nx=2)
    ensemble = nl.Solution(np.ones((3, 2, 4), complex), box)
    assert len(list(ensemble)) == 3
    with pytest.raises(IndexError, match="no member"):
        ensemble[3]
    with pytest.raises(TypeError, match="not an ensemble"):
        ensemble[0][0]
