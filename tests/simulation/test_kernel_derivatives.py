"""Derivatives from the kernel, against those of pure JAX."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, finite_differences, quick_only
from jax.sharding import Mesh, PartitionSpec
from kernel_tools import ON_THE_KERNEL, each_instruction_set, kernel_stepping, noise

import jaxnlse as nl
from jaxnlse._native.stepping.binding import Task
from jaxnlse._simulation.control import adaptive
from jaxnlse._simulation.control.fixed import EvenSteps
from jaxnlse._simulation.derivatives import rows as kept
from jaxnlse._simulation.derivatives.passes import KernelPasses

pytestmark = ON_THE_KERNEL
EQUATIONS = [nl.Equation(0.02), nl.SasaSatsuma(0.02), nl.Equation(0.02, -1e-3, 1e-4, [1e-6])]
POINT = np.array([0.1, 6.0, 0.8, 0.1])


def assert_close(found, expected, tolerance=1e-10):
    assert distance(found, expected) < tolerance * np.abs(expected).max()


def direction_at(point):
    """The field moves at random, and every other number by a part of itself or by 1."""
    stepping, psi = eqx.filter(point, eqx.is_inexact_array)
    return jax.tree.map(lambda leaf: 0.3 * leaf + (leaf == 0).all(), stepping), noise(2, len(psi))[
        1
    ]


@eqx.filter_jit
def by_pure_jax(steps, point, direction):
    return eqx.filter_jvp(kept.Rows(None, steps).plain, (point,), (direction,))


@eqx.filter_jit
def by_the_kernel(steps, rows, point, direction, cotangent):
    """The tangent of the rows, and the pairing of the direction with the cotangent pulled back."""
    passes = KernelPasses(steps, point[0])
    pulled = passes.vjp(rows, cotangent, jax.tree.map(eqx.is_inexact_array, point[0]))
    products = jax.tree.map(lambda a, b: jnp.sum(a * b).real, pulled, direction)
    return passes.jvp(point[1], *direction[::-1]), sum(jax.tree.leaves(products))


@pytest.mark.parametrize(
    "scheme", quick_only([*nl.SCHEMES, *EQUATIONS], "T4B_CMP", "T6A_BMs11", EQUATIONS[0]), ids=str
)
def test_every_scheme_in_every_table(scheme, monkeypatch):
    steps, psi, cotangent = EvenSteps(2, 2), noise(72) / 2, noise(4, 72)[1:]
    for prune in (0, 5):  # with and without, a symplectic scheme goes back in different ways
        point = kernel_stepping(72, scheme, 0.02, 2, prune), psi
        rows, expected = by_pure_jax(steps, point, direction_at(point))
        for lanes in each_instruction_set(monkeypatch):
            point = kernel_stepping(72, scheme, 0.02, lanes, prune), psi
            tangent, pairing = by_the_kernel(steps, rows, point, direction_at(point), cotangent)
            assert_close(tangent, expected)
            assert_close(pairing, np.sum(cotangent * expected).real)


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["T4A_CMP", "T2B", EQUATIONS[0]], ids=str)
def test_a_row_too_long_for_the_tape(scheme):
    steps, point = EvenSteps(1300, 1), (kernel_stepping(4096, scheme, 0.3), noise(4096) / 4)
    rows, expected = by_pure_jax(steps, point, direction_at(point))
    cotangent = noise(3, 4096)[1:]
    tangent, pairing = by_the_kernel(steps, rows, point, direction_at(point), cotangent)
    assert_close(tangent, expected)
    assert_close(pairing, np.sum(cotangent * expected).real)


def loss(point, backend, nx=4, observed=False, **options):
    height, period, length, bump = point
    box = nl.Box((0, length), period, nt=64, nx=nx)
    psi0 = nl.cosine_wave(box, [height]) + 1j * bump * np.sin(np.pi * np.arange(64) / 32)
    options |= {"backend": backend, "check": False}
    if not observed:
        return (nl.solve(psi0, box, **options).psi[:, 20] ** 3).imag.sum()

    def function(row):
        return {"cube": (bump * row[20] ** 3).imag, "crest": abs(row).argmax()}

    return nl.observe(function, psi0, box, **options)["cube"] @ np.arange(1, nx + 1)


def assert_both_modes_agree(**options):
    """With rtol, a gradient chooses its own refinement, and goes back from the run's own rows."""
    expected = jax.jit(jax.jacfwd(lambda point: loss(point, "jax", **options)))(POINT)
    for derivative, tolerance in ((jax.jacfwd, 1e-10), (jax.grad, options.get("rtol", 1e-10))):
        traced = jax.jit(derivative(lambda point: loss(point, "native", **options))).lower(POINT)
        assert_close(traced.compile()(POINT), expected, tolerance)
        task = Task.VJP if derivative is jax.grad else Task.JVP
        assert f"task = {task.value}" in traced.as_text()


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"rtol": 1e-9},
        {"rtol": 1e-7, "equation": EQUATIONS[0]},
        {"substeps": 3, "observed": True, "scheme": "T4B_TJ"},
    ],
    ids=repr,
)
def test_through_solve_and_observe(options):
    assert_both_modes_agree(**options)


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{"substeps": 2, "nx": 17}, {"rtol": 1e-6, "nx": 12}], ids=repr)
def test_rows_too_many_to_keep(options, monkeypatch):
    monkeypatch.setattr(kept, "_MOST_POINTS_KEPT", 100)
    assert_both_modes_agree(observed=True, scheme="T4A_TJ", **options)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("outer", "inner", "options"),
    [
        (jax.jacrev, jax.grad, {"substeps": 4, "observed": True, "scheme": "T2A", "nx": 6}),
        (jax.jacfwd, jax.jacfwd, {"rtol": 1e-6, "scheme": "T4A_TJ"}),
        (jax.jacrev, jax.jacfwd, {"substeps": 20, "equation": EQUATIONS[0]}),
    ],
)
def test_second_derivatives(outer, inner, options, monkeypatch):
    monkeypatch.setattr(kept, "_MOST_POINTS_KEPT", 100)
    slopes = jax.jit(inner(lambda point: loss(point, "native", **options)))
    assert_close(jax.jit(outer(slopes))(POINT), finite_differences(slopes, POINT), 1e-5)


@pytest.mark.thorough
def test_a_hessian_through_a_loop_of_the_users_own():
    box = nl.Box((0, 0.2), 6, nt=64, nx=2)

    def thrice(height):
        def turn(psi, _):
            return nl.solve(psi, box, substeps=2, scheme="T2A", check=False).psi[:, -1], None

        psi0 = 1 + jnp.outer(height[0] * np.array([1, 1j]), np.cos(np.pi * np.arange(64) / 32))
        return (jax.lax.scan(turn, psi0, length=3)[0][:, 3] ** 3).real.sum()

    expected = finite_differences(jax.jit(jax.grad(thrice)), [0.1])
    assert_close(jax.jit(jax.hessian(thrice))(np.array([0.1])), expected, 1e-7)


@pytest.mark.thorough
def test_going_back_through_an_instability_is_as_good_as_storing():
    """A ripple of 1e-4 rises to a peak, sinks and rises again, all between two rows."""
    box = nl.Box((0, 29), 2 * np.pi / 2**0.5, nt=64, nx=2)

    def last(ripple, backend):
        psi0 = 1 + ripple * np.cos(2**0.5 * box.t)
        return nl.solve(psi0, box, dx=0.01, backend=backend, check=False).psi[-1, 5].imag

    found, expected = (jax.grad(last)(1e-4 + 0j, backend) for backend in ("native", "jax"))
    assert abs(expected) > 1e3
    assert_close(found, expected, 1e-5)  # pure JAX's own two modes differ by 2e-7 here


@pytest.mark.thorough
def test_batches_inside_and_outside_a_gradient():
    def total(psi0, period, backend):
        box = nl.Box((0, 0.4), period, nt=64, nx=3)
        options = {"substeps": 3, "scheme": "T2A", "backend": backend, "check": False}
        return jnp.sum(nl.solve(psi0, box, **options).psi.real ** 3)

    def gradients(backend):
        over_periods = jax.vmap(lambda psi0, period: total(psi0, period, backend), (None, 0))
        gradient = jax.grad(lambda *point: over_periods(*point).sum(), (0, 1))
        return jax.jit(jax.vmap(gradient, (1, None)))(noise(2, 3, 64) / 3, np.array([20.0, 30.0]))

    jax.tree.map(assert_close, gradients("native"), gradients("jax"))


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{"substeps": 4}, {"rtol": 1e-9}], ids=repr)
def test_a_gradient_in_what_devices_share(options):
    def total(heights, period):
        box = nl.Box((0, 0.4), period, nt=64, nx=3)
        psi0 = 1 + 1j * jnp.outer(heights, np.cos(np.pi * np.arange(64) / 32))
        return nl.observe(lambda row: row[3].real, psi0, box, check=False, **options).sum()

    spread, mesh = PartitionSpec("members"), Mesh(jax.devices(), "members")
    split = jax.shard_map(
        lambda *point: jax.lax.psum(total(*point), "members"),
        mesh=mesh,
        in_specs=(spread, PartitionSpec()),
        out_specs=PartitionSpec(),
    )
    point = np.array([0.1, 0.2]), 9.0
    found, expected = (jax.jit(jax.grad(function, (0, 1)))(*point) for function in (split, total))
    jax.tree.map(lambda *pair: assert_close(*pair, 1e-6), found, expected)


@pytest.mark.thorough
def test_more_blocks_than_can_be_recorded(monkeypatch):
    monkeypatch.setattr(adaptive, "MOST_BLOCKS", 2)
    box = nl.Box((0, 3), 6, nt=64, nx=13)

    def last(height):
        return nl.solve(nl.cosine_wave(box, [height]), box, rtol=1e-9).psi[-1, 0].real

    with pytest.raises(Exception, match=r"room for 2 changes of step.*raise rtol"):
        jax.grad(last)(0.1).block_until_ready()
