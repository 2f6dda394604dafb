"""What a run in two or three dimensions says when it cannot be trusted, or cannot be made."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from grid_tools import gaussian, place_of_growth, trap
from helpers import with_warnings

import jaxnlse as nl

BOX = nl.Box((0, 1), (16, 12), nt=(48, 40), nx=3)
LINEAR = nl.Generalized(nonlinearity=0)


def messages(function, *arguments, **options):
    return [str(own.message) for own in with_warnings(function, *arguments, **options)[1]]


@pytest.mark.thorough
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_an_edge_and_a_spectrum_are_named_by_their_axis(axis):
    box = nl.Box((0, 1), 16, nt=(48, 48, 48), nx=5, names=("y", "z", "depth"))
    named, unit = f"along axis {axis} ({box.names[axis]})", np.eye(3)[axis]

    def run(psi0):
        return nl.solve(psi0, box, equation=LINEAR, substeps=2).psi

    assert not messages(run, gaussian(box))
    (edge,) = messages(run, gaussian(box, 1.5 * unit, 3 * unit))
    assert f"edges {named} by x = 0.75 " in edge or f"edges {named} by x = 1 " in edge
    (tail,) = messages(run, gaussian(box) * (1 + 0.002 * np.cos(3 * np.pi * box.t[axis])))
    assert f"modes {named} at x = 0," in tail and "from 48 to 96" in tail


@pytest.mark.thorough
def test_an_axis_that_the_field_fills_and_seeded_noise_are_no_alarm():
    generator = np.random.default_rng(0)
    stripe = np.exp(-(BOX.t[0] ** 2) / 2) + 1e-4 * generator.normal(size=BOX.nt)
    assert not messages(nl.solve, stripe, BOX, rtol=1e-5)


@pytest.mark.thorough
def test_a_rotating_field_must_be_clear_of_the_edges_from_the_start():
    found = messages(nl.solve, np.ones(BOX.nt), BOX, equation=nl.Generalized(rotation=0.1))
    assert sum("has reached the box's edges" in own for own in found) == 2


@pytest.mark.thorough
@pytest.mark.parametrize("how", ["rtol", "dx", "jit", "vmap", "pair", "loss"])
def test_a_collapse_is_reported_with_its_place(how):
    box = nl.Box((0, 0.5), 12, nt=(128, 128), nx=2)
    psi0 = 3 * gaussian(box)
    runs = {
        "rtol": lambda: nl.solve(psi0, box, rtol=1e-4),
        "dx": lambda: nl.solve(psi0, box),
        "jit": lambda: jax.jit(lambda psi: nl.solve(psi, box, rtol=1e-4).psi)(psi0),
        "vmap": lambda: jax.vmap(lambda s: nl.solve(s * psi0, box, rtol=1e-4).psi)(
            jnp.array([0.2, 1])
        ),
        "pair": lambda: nl.solve(
            [psi0 / 5, psi0], box, equation=nl.Coupled([nl.Generalized()] * 2), rtol=1e-4
        ),
        "loss": lambda: nl.solve(
            psi0, box, equation=nl.Generalized(nonlinearity=1 + 1e-5j), rtol=1e-3
        ),
    }
    (message,) = messages(runs[how])
    first, last = map(float, re.search(r"between x = (\S+) and ([\d.]+)", message).groups())
    assert message.startswith("the field collapses") and "axis 0 (a)" in message
    # Fixed steps are looked at only every 512.
    assert first < place_of_growth(100) and place_of_growth(2) < last
    assert how == "dx" or last < place_of_growth(100)
    assert ("member [1]" in message) == (how == "vmap") and ("component 1" in message) == (
        how == "pair"
    )


@pytest.mark.thorough
def test_a_collapse_is_given_up_and_the_other_members_go_on():
    box = nl.Box((0, 0.7), 12, nt=(128, 128), nx=8)
    starts = np.stack([1.2 * gaussian(box), 3 * gaussian(box)])
    with pytest.warns(nl.ResolutionWarning, match=r"member \[1\].* beyond x = 0.2[56]\d* are NaN"):
        found = nl.solve(starts, box, rtol=1e-5)
    assert np.isfinite(found.psi[1, :3]).all() and np.isnan(found.psi[1, 3:]).all()
    assert np.allclose(found.psi[0], nl.solve(starts[0], box).psi, atol=1e-6)
    assert found.provenance["steps"] < 2000


@pytest.mark.thorough
def test_a_collapse_after_a_quench_of_the_interaction_is_one_too():
    box = nl.Box((0, 1), 14, nt=(128, 128), nx=3)

    def quenched(x):
        return nl.Generalized(nonlinearity=jnp.where(x < 0.3, -0.1, 1), potential=trap)

    (message,) = messages(nl.solve, 3 * gaussian(box), box, equation=quenched, rtol=1e-4)
    assert re.match(r"the field collapses, and the grid loses it between x = 0\.5", message)


@pytest.mark.thorough
@pytest.mark.parametrize("term", [None, lambda psi, _: -0.1j * abs(psi) ** 2 * psi])
def test_a_focus_that_the_nonlinearity_did_not_make_is_no_collapse(term):
    box = nl.Box((0, np.pi / 2), 40, nt=(96, 96), nx=3)
    equation = nl.Generalized(nonlinearity=1e-4, potential=trap, term=term)
    (message,) = messages(nl.solve, gaussian(box, width=3), box, equation=equation, rtol=1e-4)
    assert message.startswith("the spectrum reaches")


@pytest.mark.thorough
def test_convergence_is_checked_on_every_axis():
    box = nl.Box((0, 0.3), 16, nt=(64, 61), nx=3)
    equation = nl.Generalized(nonlinearity=lambda i: -i / (4 + i), potential=trap(*box.t))
    assert nl.check_convergence(gaussian(box), box, equation=equation, dx=0.02).converged
    coarse = nl.Box((0, 0.3), 16, nt=(64, 21), nx=3)
    with pytest.warns(nl.ResolutionWarning, match="along axis 1"):
        verdict = nl.check_convergence(gaussian(coarse), coarse, dx=0.02)
    assert not verdict.converged and verdict.step_error.max() < 1e-6 < verdict.grid_error.max()


def test_a_result_that_cannot_fit_is_refused_before_anything_is_made(monkeypatch):
    monkeypatch.setattr("jaxnlse._simulation.room.machine_memory", lambda: 64e9)
    monkeypatch.setattr("jaxnlse._support.memory.machine_memory", lambda: 64e9)
    equation = nl.Generalized(potential=lambda *t: pytest.fail("the equation was read"))
    box = nl.Box((0, 1), 20, nt=(512, 512, 512), nx=501)
    with pytest.raises(ValueError, match=r"1,075.9 GB.*lower nx to 11 or less.*observe\(lambda"):
        nl.solve(np.broadcast_to(0j, box.nt), box, equation=equation)
    box = nl.Box((0, 1), 20, nt=(2048, 2048, 2048))
    with pytest.raises(ValueError, match=r"137.4 GB each.*lower nt"):
        nl.observe(jnp.sum, np.broadcast_to(0j, box.nt), box, equation=equation)


def solved(psi0=None, box=BOX, options=None, **arguments):
    psi0 = np.ones(box.nt) if psi0 is None else psi0
    return nl.solve(psi0, box, **({"equation": nl.Generalized(**arguments)} | (options or {})))


LINE, SQUARE = nl.Box((0, 1), 16, nt=48), nl.Box((0, 1), 16, nt=(48, 48))
FAULTS = [
    (lambda: solved(potential=lambda t: t), "potential must take one .* 2 axes.* takes 1"),
    (lambda: solved(potential=lambda t, k=2: k * t), "potential must take one .* takes 1"),
    (lambda: solved(pump=lambda a, b, c: a), r"pump must take one .* lambda a, b: .* takes 3"),
    (lambda: solved(dispersion=lambda w: w), r"dispersion must take one .* lambda p, q:"),
    (lambda: solved(box=LINE, potential=lambda a, b: a), "potential.*missing 1 required"),
    (lambda: solved(potential=np.ones((40, 48))), r"potential .* \(48, 40\).* transposed"),
    (lambda: solved(potential=lambda a, b: (a + b).T), "potential .* transposed"),
    (lambda: solved(box=SQUARE, potential=np.ones(48)), r"potential must have shape \(48, 48\)"),
    (lambda: solved(box=LINE, potential=np.ones((48, 48))), "the box has one axis"),
    (lambda: solved(np.ones((40, 48))), r"psi0 .* \(\.\.\., 48, 40\).* transposed"),
    (lambda: solved(np.ones(48), SQUARE), "psi0 .* a, b along the last axes"),
    (lambda: solved(options={"equation": nl.Coupled([LINEAR] * 2)}), r"\(\.\.\., 2, 48, 40\)"),
    (lambda: solved(dispersion=(1, -1)), "a coefficient on each axis"),
    (lambda: solved(box=LINE, rotation=1), "rotation needs a box with two"),
    (lambda: solved(rotation=1j), "rotation must be one real number"),
    (lambda: solved(rotation=np.cos), "rotation .* for a change along x"),
    (lambda: solved(rotation=1, dispersion=trap, options={"scheme": "T2A"}), "a rotation, and"),
    (lambda: solved(options={"prune": 1, "dx": 0.1}), "one dimension"),
    (lambda: solved(options={"equation": nl.Equation(0.1)}), "one dimension"),
    (lambda: solved(options={"equation": nl.SasaSatsuma(0.1)}), "one dimension"),
    (lambda: solved(options={"digits": 30}), "digits= is for one dimension"),
    (lambda: nl.darboux([1j], BOX), "one dimension"),
    (lambda: nl.rogue_wave(1, BOX), "one dimension"),
    (lambda: nl.cosine_wave(BOX, [0.1]), "one dimension"),
    (lambda: nl.find_eigenvalues(np.ones(BOX.nt), BOX), "one dimension"),
    (lambda: nl.scattering_coefficients(np.ones(BOX.nt), BOX, 0.1), "one dimension"),
    (lambda: nl.fit_coefficients(np.ones(BOX.nt), BOX, [0.1]), "one dimension"),
    (lambda: nl.residual(lambda x, t: t, 0, 0, equation=nl.Generalized(rotation=1)), "one dim"),
    (lambda: BOX.precise_t, "one dimension"),
]


@pytest.mark.parametrize(("call", "message"), FAULTS)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.thorough
def test_the_box_alone_tells_an_ensemble_of_rows_from_a_plane():
    line, square = nl.Box((0, 0.1), 16, nt=48, nx=2), nl.Box((0, 0.1), 16, nt=(48, 48), nx=2)
    phases = np.exp(2j * np.pi * np.arange(48) / 48)[:, None] + np.zeros(48)
    rows, plane = (nl.solve(phases, box, substeps=2).psi for box in (line, square))
    assert np.allclose(rows[:, -1], phases * np.exp(0.1j))
    assert np.allclose(plane[-1], phases * np.exp(0.1j * (1 - (np.pi / 8) ** 2 / 2)))
