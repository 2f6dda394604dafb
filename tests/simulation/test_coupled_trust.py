"""What is said of a coupled run that cannot be trusted, and of bad input."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray
from helpers import quick_only, with_warnings

import jaxnlse as nl

BOX = nl.Box((0, 2), 40, nt=256, nx=5)
SECH, PAIR = 1 / np.cosh(BOX.t), [nl.Generalized(), nl.Generalized()]
FAULTS = {
    "spectrum": (1e-6 / np.cosh(8 * BOX.t), {}, "highest modes at x = 0 in component 1"),
    "edges": (1e-6 * SECH * np.exp(10j * BOX.t), {}, "reached them by x = .* in component 1"),
    "steps": (3 * SECH, {"dx": 0.004, "scheme": "T2A"}, "too long .* in component 1"),
}


@pytest.mark.parametrize("fault", quick_only(list(FAULTS), "spectrum"))
def test_a_warning_names_the_component(fault):
    second, options, message = FAULTS[fault]
    with pytest.warns((nl.ResolutionWarning, nl.StepWarning)) as caught:
        nl.solve([SECH / 3, second], BOX, equation=nl.Coupled(PAIR), **options)
    assert any(re.search(message, str(own.message)) for own in caught)
    assert not any("component 0" in str(own.message) for own in caught)


@pytest.mark.thorough
def test_and_the_member_under_a_transformation():
    psi0 = np.array([[SECH, SECH], [SECH, SECH], [SECH, FAULTS["edges"][0]]]) + 0j
    run = jax.jit(jax.vmap(lambda own: nl.solve(own, BOX, equation=nl.Coupled(PAIR, cross=0.1))))
    (warning,) = with_warnings(run, psi0)[1]
    assert "in component 1 of member [2]" in str(warning.message)


def circular(psi, _):
    """It leaves only rounding in a second component that is 0."""
    turn = np.array([[0.6, 0.8j], [0.8, -0.6j]])
    return 0.1j * jnp.linalg.inv(turn) @ (turn @ psi)


NOISE = 1e-3 * np.random.default_rng(0).normal(size=256)
QUIET = {
    "unlit": ([SECH, 0 * SECH], {"cross": 1}),
    "emptied": ([SECH, 0 * SECH], {"cross": 1, "coupling": np.pi / 2}),
    "beside a plane wave": ([SECH, 0.3 + 0 * SECH], {"coupling": 0.3}),
    "beside noise": ([SECH + NOISE, SECH], {"cross": 2}),
    "fed with noise": ([SECH + NOISE, 0 * SECH], {"coupling": 0.5}),
    "fed with rounding": ([SECH, 0 * SECH], {"term": circular}),
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", QUIET)
def test_no_false_alarm(name):
    psi0, arguments = QUIET[name]
    found, caught = with_warnings(nl.solve, psi0, BOX, equation=nl.Coupled(PAIR, **arguments))
    assert not caught and found.provenance["steps"] < 3000


@pytest.mark.thorough
def test_convergence_holds_each_component_to_its_own_size():
    equation = nl.Coupled([nl.Generalized(), nl.Generalized(potential=SECH)], cross=0.5)
    psi0 = np.array([[SECH, 1e-9 * SECH], [SECH, 1e-9 / np.cosh(6 * BOX.t)]])
    good = nl.check_convergence(psi0[0], BOX, equation=equation, substeps=40)
    with pytest.warns(nl.ResolutionWarning, match="in component 1"):
        bad = nl.check_convergence(psi0[1], BOX, equation=equation, substeps=40)
    assert good.converged and good.grid_error.shape == (5, 2)
    assert not bad.converged and "Doubling the modes moves component 1" in repr(bad)


@pytest.mark.parametrize(
    ("psi0", "message"),
    [
        (SECH, r"shape \(\.\.\., 2, 256\) for 2 components, got \(256,\); stack"),
        (np.ones((2, 5, 256)), r"jnp.moveaxis\(psi0, 0, -2\)"),
        (np.ones((256, 2)), "t along the last axis"),
        (
            xarray.DataArray(np.ones((2, 2, 256)), dims=("component", "member", "t")),
            "just before t",
        ),
    ],
)
def test_a_missing_or_misplaced_axis_is_refused(psi0, message):
    with pytest.raises(ValueError, match=message):
        nl.solve(psi0, BOX, equation=nl.Coupled(PAIR))


def second(**arguments):
    return {"equations": [nl.Generalized(), nl.Generalized(**arguments)]}


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"equations": nl.Generalized()}, TypeError, "a list with a Generalized for each"),
        ({"equations": [lambda x: nl.Generalized()]}, TypeError, "lambda x: Coupled"),
        ({"equations": PAIR * 33}, ValueError, "the limit is 64"),
        ({"cross": [1, 2]}, ValueError, r"cross must be one number or a matrix of shape \(2, 2\)"),
        ({"coupling": np.nan}, ValueError, "coupling must be finite"),
        ({"coupling": lambda x: x}, TypeError, "got a function; for a change along x"),
        ({"term": lambda psi, _: psi[0]}, ValueError, r"psi's shape \(2, 256\)"),
        (second(potential=np.ones(3)), ValueError, "in component 1, potential must have shape"),
        (second(pump=lambda t: 1 / t), ValueError, "pump of component 1 must be finite"),
        (second(term=lambda psi, s: psi / s.t), ValueError, "term of component 1 must be finite"),
    ],
)
def test_bad_input(arguments, kind, message):
    with pytest.raises(kind, match=message):
        nl.solve([SECH, SECH], BOX, equation=nl.Coupled(**{"equations": PAIR} | arguments))


def test_a_diagonal_that_would_be_lost_is_told():
    nl.Coupled(PAIR, cross=[[1, 2], [2, 0]])
    with pytest.warns(nl.InputWarning, match=r"cross\[1, 1\] is 3"):
        nl.Coupled(PAIR, cross=[[1, 2], [2, 3]])
