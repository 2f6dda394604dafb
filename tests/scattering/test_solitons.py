"""From a row to its solitons and back, and derivatives in the row."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, thorough

import jaxnlse as nl

BOX = nl.Box((0, 1), 50, nt=256, nx=2)
SECH = 1 / np.cosh(BOX.t)


@pytest.mark.parametrize(("count", "seed"), [(1, 0), (5, 1), (16, 2), (16, 3), (16, 4)])
def test_the_round_trip(count, seed):
    generator = np.random.default_rng(seed)
    values = generator.uniform(-1, 1, count) * (seed % 2) + 1j * generator.uniform(0.3, 1.5, count)
    (x_shifts, t_shifts), x = generator.uniform(-2, 2, (2, count)), generator.uniform(-3, 3)
    box = nl.Box.from_grid((-6, 6), np.linspace(-70, 90, 4096), nx=5)
    shifts = {"x_shifts": x_shifts, "t_shifts": t_shifts}
    found = nl.find_solitons(nl.darboux_at(values, x, box.t, **shifts), box, x=x)
    again = nl.darboux(found.eigenvalues, box, x_shifts=found.x_shifts, t_shifts=found.t_shifts)
    assert distance(again.psi, nl.darboux(values, box, **shifts).psi) < 1e-8
    assert np.all(abs(found.x_shifts - x) * abs(found.eigenvalues) ** 2 <= np.pi / 2)


@pytest.mark.parametrize("options", [{}, thorough({"rtol": 1e-9}), thorough({"backend": "jax"})])
def test_guesses_are_polished_in_their_order(options):
    found = nl.find_solitons(3.2 * SECH, BOX, near=[0.75j, 0.05 + 2.6j, 1.6j], **options)
    assert distance(found.eigenvalues, [0.7j, 2.7j, 1.7j]) < 1e-9
    assert distance(found.norming_constants, [1j, 1j, -1j]) < 1e-8
    assert distance(found.t_shifts, 0) < 1e-8


def test_a_soliton_far_from_the_origin_is_still_placed():
    box = nl.Box.from_grid((0, 1), BOX.t + 2000)
    _, x_shift, t_shift, b = nl.find_solitons(SECH * np.exp(0.25j), box, x=1)
    assert distance([x_shift, t_shift], [[0.5], [2000]]) < 1e-9
    assert np.isinf(b)


def test_no_solitons_and_no_guesses():
    for found in (nl.find_solitons(0.3 * SECH, BOX), nl.find_solitons(SECH, BOX, near=[])):
        assert [part.shape for part in found] == [(0,)] * 4


def test_bad_guesses_are_named():
    with pytest.warns(nl.FitWarning, match=r"near\[1\] = 4\+0\.1j led to no eigenvalue"):
        found = nl.find_eigenvalues(SECH, BOX, near=[0.6j, 4 + 0.1j])
    assert distance(found[0], 0.5j) < 1e-9
    assert np.isnan(found[1])
    for guesses, expected in (([1.72j, 1.4j], [1.7j, 0.7j]), ([1.6j, 1.6j], [1.7j, 1.7j])):
        with pytest.warns(nl.FitWarning, match=r"near\[0\] and near\[1\] are guesses at the same"):
            assert distance(nl.find_eigenvalues(2.2 * SECH, BOX, near=guesses), expected) < 1e-9


@pytest.mark.thorough
def test_a_double_eigenvalue_cannot_be_placed():
    with pytest.warns(nl.PrecisionWarning, match="cannot be placed"):
        nl.find_solitons(nl.darboux_at(0.6j, 1, BOX.t, multiplicities=2), BOX)
    wide = nl.Box((0, 1), 200, nt=1024)  # twins so far apart that nothing splits their eigenvalue
    with pytest.warns(nl.PrecisionWarning, match="cannot be placed"):
        nl.find_solitons(1 / np.cosh(wide.t - 50) + 1 / np.cosh(wide.t + 50), wide)


@pytest.mark.thorough
def test_under_jit_and_vmap_a_lost_member_is_named():
    find = jax.jit(jax.vmap(lambda height: nl.find_solitons(height * SECH, BOX, near=0.6j)))
    with pytest.warns(nl.FitWarning, match=r"no eigenvalue in member \[2\]"):
        found = jax.block_until_ready(find(np.array([1, 1.2, 0.3])))
    assert distance(found.eigenvalues[:2], [0.5j, 0.7j]) < 1e-9
    assert all(np.isnan(part[2]) for part in found)


@pytest.mark.thorough
@pytest.mark.parametrize("derivative", [jax.jacrev, jax.jacfwd])
def test_derivatives_are_those_of_the_closed_form(derivative):
    """Of A·sech(t − c)·e^{i(kt + φ)} on a box of any width."""

    def flat(eigenvalue, x_shift, t_shift, b):
        return jnp.stack([eigenvalue.real, eigenvalue.imag, x_shift, t_shift, b.real, b.imag])

    def found(point):
        height, centre, carrier, phase, width = point
        box = nl.Box((0, 1), width, nt=256)
        psi = height / jnp.cosh(box.t - centre) * jnp.exp(1j * (carrier * box.t + phase))
        return flat(*nl.find_solitons(psi, box, near=-0.2 + 0.8j))

    def expected(point):
        height, centre, carrier, phase, _ = point
        nu, xi = height - 0.5, -carrier / 2
        b = 1j * jnp.exp(2 * nu * centre - 1j * phase)
        x_shift = -(phase - 2 * xi * centre) / (2 * (nu**2 + xi**2))
        return flat(xi + 1j * nu, x_shift, centre - 2 * xi * x_shift, b)

    point = np.array([1.3, 0.4, 0.5, 0.3, 50])
    assert distance(jax.jit(derivative(found))(point), jax.jit(derivative(expected))(point)) < 1e-7


@pytest.mark.thorough
def test_a_second_derivative_of_an_eigenvalue():
    def height(root):
        return nl.find_eigenvalues(root**3 * SECH, BOX, near=0.8j).imag

    assert jax.jit(jax.jacfwd(jax.jacfwd(height)))(1.1) == pytest.approx(6.6, abs=1e-7)
