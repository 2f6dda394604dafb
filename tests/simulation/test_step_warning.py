"""Fixed steps that are too long, single precision, and numbers in the wrong units."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, named_x, thorough, with_warnings

import jaxnlse as nl


def summed_step_errors(psi0, box, steps, scheme):
    """Every step is redone in quarters."""
    dx = box.x[-1] / steps
    whole, quarter = (nl.stepper(box, h, scheme=scheme, check=False) for h in (dx, dx / 4))

    def step(psi, _):
        finer = jax.lax.fori_loop(0, 4, lambda _, psi: quarter(psi), psi)
        psi = whole(psi)
        return psi, jnp.linalg.norm(psi - finer) / jnp.linalg.norm(psi)

    return float(jax.lax.scan(step, psi0 + 0j, length=steps)[1].sum())


@pytest.mark.parametrize(
    ("scheme", "steps", "too_long"),
    [
        ("T6A_BMs11", 24, True),
        ("T6A_BMs11", 150, False),
        thorough("T2B", 300, True),
        thorough("T2B", 50_000, False),
        thorough("T4A_CMP", 100, True),
        thorough("ETDRK4", 70, True),
        thorough("ETDRK4", 3000, False),
    ],
)
def test_it_warns_above_1e_3_and_never_below_1e_6(scheme, steps, too_long):
    box = nl.Box((0, np.pi / 2), 30, nt=512, nx=3)
    psi0 = 2 / np.cosh(box.t)
    total = summed_step_errors(psi0, box, steps, scheme)
    assert total > 1e-3 if too_long else total < 1e-6
    _, caught = with_warnings(nl.solve, psi0, box, substeps=steps // 2, scheme=scheme)
    assert [warning.category for warning in caught] == [nl.StepWarning] * too_long


@pytest.mark.parametrize(
    ("height", "rate", "box"),
    [
        (30, 30, nl.Box((0, 1), 2, nt=512, nx=11)),
        thorough(10, 1, nl.Box((0, np.pi / 2), 40, nt=8192)),
    ],
)
def test_the_step_is_blamed_and_the_one_that_it_names_would_do(height, rate, box):
    psi0 = height / np.cosh(rate * box.t)
    _, (warning,) = with_warnings(nl.solve, psi0, box, dx=1e-3)
    assert (warning.category, warning.filename) == (
        nl.StepWarning,
        with_warnings.__code__.co_filename,
    )
    assert 0 <= named_x(warning) < 0.6
    advised = float(re.search(r"dx=(\S+)", str(warning.message))[1])
    assert distance(abs(nl.solve(psi0, box, dx=advised).psi[-1]), psi0) < 1e-3 * height


@pytest.mark.thorough
def test_single_precision_keeps_a_soliton():
    box = nl.Box((0, 50), 40, nx=3)
    exact = nl.exact.soliton(box.x[:, None], box.t, 0.5)
    solution = nl.solve(exact[0], box, scheme="T4A_TJ", dx=1e-3, dtype=np.complex64)
    assert distance(solution.psi, exact) < 5e-4
    assert abs(solution.errors.norm / solution.invariants.norm).max() < 1e-4


@pytest.mark.thorough
def test_single_precision_warns_where_an_instability_amplifies_it():
    box = nl.Box((0, 40), 5.2, nt=128, nx=41)
    psi0, options = nl.cosine_wave(box, [1e-4]), {"scheme": "T4A_BMs6", "dx": 0.005}
    with pytest.warns(nl.PrecisionWarning, match="complex64") as caught:
        single = nl.solve(psi0, box, dtype=np.complex64, **options).psi
    error = np.abs(single - nl.solve(psi0, box, **options).psi).max(axis=1)
    assert box.x[error > 1e-5][0] < named_x(caught[0]) < box.x[error > 1e-2][0]


@pytest.mark.thorough
@pytest.mark.parametrize("backend", ["jax", "auto"])
def test_rounding_does_not_drift_the_norm(backend):
    """A bias of a tenth of an ulp in each flow would add up to 6e-12."""
    box = nl.Box((0, 50), 40, nt=128, nx=2)
    solution = nl.solve(0.5 / np.cosh(box.t / 2), box, scheme="T4A_TJ", dx=1e-3, backend=backend)
    assert abs(solution.errors.norm / solution.invariants.norm).max() < 2e-13


@pytest.mark.parametrize(
    ("box", "prune", "category", "hint"),
    [
        (nl.Box((0, 1000), 1e-11), 0, nl.StepWarning, "SI units"),
        (nl.Box((0, 2e5), 40, n_periods=2), 1, UserWarning, "long wait; pass dx"),
    ],
)
def test_a_hint_comes_before_the_wait(box, prune, category, hint, compilations):
    with pytest.raises(category, match=hint):  # the tests turn warnings into errors
        nl.solve(np.ones(256), box, prune=prune)
    assert not compilations
