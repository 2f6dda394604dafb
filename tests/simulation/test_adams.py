"""The exponential Adams method, and its kernel."""

import dataclasses

import jax
import numpy as np
import pytest
from helpers import distance, relative_error, thorough
from kernel_tools import DRIVEN, FIBRE, ON_THE_KERNEL, each_instruction_set, fibre_stepping, noise

import jaxnlse as nl
from jaxnlse._simulation.control.record import RecordedSteps
from jaxnlse._simulation.derivatives.passes import KernelPasses
from jaxnlse._simulation.derivatives.rows import Rows
from jaxnlse._simulation.wording import SOLVE

pytestmark = ON_THE_KERNEL


@pytest.mark.thorough
@pytest.mark.parametrize("backend", ["jax", "native"])
def test_it_meets_rtol_on_hirotas_equation_for_less_work_than_etdrk4(backend):
    box, hirota = nl.Box((0, 4), 48, nt=640, nx=3), nl.Equation(0.05)
    exact = nl.darboux([0.2 + 0.6j, 0.5j], box, equation=hirota).psi
    adams, etdrk4 = (
        nl.solve(exact[0], box, equation=hirota, scheme=name, rtol=1e-7, backend=backend)
        for name in ("ADAMS8", "ETDRK4")
    )
    assert relative_error(adams.psi, exact) < 1e-7
    # The fastest wave limits both to like steps here, and one of Adams's costs half as much.
    assert 2 * adams.provenance["steps"] < 4 * etdrk4.provenance["steps"]


@pytest.mark.thorough
@pytest.mark.parametrize(("phase", "tightest"), [(100, 1e-11), (600, 2e-9)])
def test_a_long_nonlinear_phase_keeps_within_a_tight_rtol(phase, tightest):
    box = nl.Box((0, phase), 0.1, nt=64, nx=11)
    for rtol in (1e-4, 1e-7, 4e-10 * phase / 100, tightest):
        found = nl.solve(
            np.ones(64), box, scheme="ADAMS8", rtol=rtol, equation=nl.Generalized(dispersion=0)
        )
        assert distance(found.psi, np.exp(1j * box.x[:, None])) < rtol


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["ADAMS8", "ETDRK4"])
def test_a_faint_fast_wave_does_not_slip_between_the_steps(scheme):
    """A splitting follows such a wave whatever it turns by in a step."""
    box, equation = nl.Box((0, 2), 8 * np.pi, nt=512, nx=5), nl.Generalized(loss=0.01)
    for omega in (36, 44, 52):
        psi0 = 1 / np.cosh(box.t) + 1e-3 * np.exp(1j * omega * box.t)
        expected = nl.solve(psi0, box, equation=equation, substeps=500, check=False).psi
        found = nl.solve(psi0, box, equation=equation, scheme=scheme, rtol=1e-4, check=False)
        assert relative_error(found.psi, expected) < 1e-4


def test_it_needs_rtol():
    with pytest.raises(ValueError, match=r"'ADAMS8' needs rtol.*'ETDRK4'"):
        nl.solve(np.ones(16), nl.Box((0, 1), 6, nt=16, nx=2), scheme="ADAMS8", dx=0.1)


@pytest.mark.parametrize(
    ("scheme", "equation"),
    [("ADAMS8", FIBRE), thorough("ADAMS8", DRIVEN), thorough("ETDRK4", DRIVEN)],
    ids=["fibre", "driven", "ETDRK4"],
)
def test_the_kernels_steps_are_those_of_pure_jax(scheme, equation, monkeypatch):
    psi = noise(72) / 2

    def outcome(stepping, kind):
        integrator = getattr(stepping, kind)(stepping.spacing)
        state, _ = integrator.repeat(integrator.repeat(integrator.enter(psi), 5)[0], 9)
        return integrator.leave(state), getattr(state, "corrections", 0)

    field, corrections = jax.jit(outcome, static_argnums=1)(
        fibre_stepping(72, scheme, equation=equation), "pure"
    )
    for lanes in each_instruction_set(monkeypatch):
        found = jax.jit(outcome, static_argnums=1)(
            fibre_stepping(72, scheme, lanes, equation=equation), "fastest"
        )
        assert distance(found[0], field) < 1e-12
        assert float(found[1]) == pytest.approx(float(corrections), rel=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize("nt", [64, 96, 640, 1024, 2048, 2880])
def test_a_delay_leaves_out_only_the_modes_that_mirror_others(nt, monkeypatch):
    @jax.jit
    def stepped(stepping):
        return stepping.fastest(stepping.spacing).advance(noise(nt) / 2, 1)

    expected = stepped(
        dataclasses.replace(fibre_stepping(nt, "ETDRK4", equation=FIBRE), lanes=None)
    )
    for lanes in each_instruction_set(monkeypatch):
        assert (
            distance(stepped(fibre_stepping(nt, "ETDRK4", lanes, equation=FIBRE)), expected) < 1e-13
        )


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["ADAMS8", "ETDRK4"])
def test_the_kernels_derivatives_are_those_of_pure_jax(scheme, monkeypatch):
    """Blocks begin on a row and between two, one is too short to start, and a row is empty."""
    plans = np.outer([1, 0.5, 0.7, 0.9], np.ones(4))
    table = jax.device_put((plans, np.array([12, 23, 26, 40]), np.array([0, 5, 12, 12, 30, 39])))
    steps, psi = RecordedSteps(5, *table, np.True_, 32, False, SOLVE), noise(72) / 2

    def direction(point):
        return jax.tree.map(
            lambda leaf: (np.cos(leaf) + 0.1 * leaf).astype(np.result_type(leaf)), point
        )

    def pure(point, change):
        rows = Rows(None, steps).plain
        return *jax.jvp(rows, (point,), (change,)), jax.vjp(rows, point)[1](noise(6, 72))[0]

    def native(point, change, known):
        passes, moving = KernelPasses(steps, point[0]), jax.tree.map(lambda _: True, point[0])
        return passes.jvp(point[1], *change[::-1]), passes.vjp(known, noise(6, 72), moving)

    point = fibre_stepping(72, scheme), psi
    known, *expected = jax.jit(pure)(point, direction(point))
    for lanes in each_instruction_set(monkeypatch):
        point = fibre_stepping(72, scheme, lanes), psi
        found = jax.jit(native)(point, direction(point), known)
        for own, plain in zip(*map(jax.tree.leaves, (found, expected)), strict=True):
            assert distance(own, plain) <= 1e-10 * np.max(abs(plain))
