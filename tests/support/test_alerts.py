"""Warnings under transformations, and programs without them."""

import inspect

import jax
import jax.export
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, run_python, thorough, with_warnings

import jaxnlse as nl

BOX = nl.Box((0, 1), 30, nt=128, nx=3)
SECH = 1 / np.cosh(BOX.t)


def last(psi0, box=BOX, **options):
    return nl.observe(lambda row: row[64].real, psi0, box, scheme="T4A_TJ", **options)[-1]


def too_long_a_step(bad):
    return last(jnp.exp(1j * np.pi * BOX.t / 15) * (1 + 0.1 * SECH) * (0.1 + 2 * bad), substeps=5)


def too_coarse_a_grid(bad):
    return last(0.1 / jnp.cosh((1 + 5 * bad) * BOX.t), nl.Box((0, 0.1), 30, nt=128, nx=3), dx=0.01)


def wrapping_around(bad):
    box = nl.Box((0, 8), 60, nt=256, nx=3)
    return last(jnp.exp(4j * bad * box.t) / np.cosh(box.t), box, dx=0.01)


def not_decayed(bad):
    return nl.scattering_coefficients(SECH + 0.1 * bad, BOX, 0.3)[0].real


def close_eigenvalues(bad):
    eigenvalues = 1j * (0.7 + np.arange(4) * 0.3 * 1e-6**bad)
    return nl.darboux_at(eigenvalues, 0.1, BOX.t[60:68]).real.sum()


FAULTS = {
    too_long_a_step: (nl.StepWarning, "too long"),
    too_coarse_a_grid: (nl.ResolutionWarning, "highest modes"),
    wrapping_around: (nl.ResolutionWarning, "wraps around"),
    not_decayed: (nl.ResolutionWarning, "not decayed"),
    close_eigenvalues: (nl.PrecisionWarning, "rounding has spoiled"),
}


def assert_one_warning(caught, fault, *phrases):
    (warning,), (category, phrase) = caught, FAULTS[fault]
    assert warning.category is category
    assert all(part in str(warning.message) for part in (phrase, *phrases))
    assert warning.filename == __file__


@pytest.mark.parametrize("fault", FAULTS)
def test_a_compiled_batch_warns_once_and_names_a_member(fault):
    batched = jax.jit(jax.vmap(fault))
    assert not with_warnings(batched, np.zeros(3))[1]
    for _ in range(2):
        _, caught = with_warnings(batched, np.array([0.0, 1, 1]))
        assert_one_warning(caught, fault, "in member [1] (and 1 more)")


@pytest.mark.parametrize(
    ("fault", "transform"),
    [
        (too_long_a_step, lambda function: jax.jit(jax.grad(function))),
        *(thorough(fault, jax.grad) for fault in FAULTS),
        *(thorough(fault, jax.jacfwd) for fault in (too_long_a_step, close_eigenvalues)),
        thorough(too_coarse_a_grid, jax.jit),
    ],
)
def test_a_transformation_keeps_the_warning(fault, transform):
    assert_one_warning(with_warnings(transform(fault), 1.0)[1], fault)


def test_an_ensemble_counts_its_members_across_batches_and_devices():
    bad = (np.arange(9) == 7) * 1.0
    _, caught = with_warnings(nl.ensemble, too_coarse_a_grid, bad, batch_size=2)
    assert_one_warning(caught, too_coarse_a_grid, "in member [7]")


@pytest.mark.thorough
def test_a_fit_warns_once_of_its_answer_and_not_of_its_trials():
    def loss(bad, goal):
        return (bad - goal) ** 2 + 1e-9 * not_decayed(bad)

    assert nl.fit(lambda bad: loss(bad, 0), 1.0).converged
    assert_one_warning(with_warnings(nl.fit, lambda bad: loss(bad, 1), 0.0)[1], not_decayed)


def test_the_line_is_the_users():
    with pytest.warns(nl.ResolutionWarning) as caught:
        jax.jit(lambda psi: nl.scattering_coefficients(psi, BOX, 0.3))(SECH + 0.1)[0].item()
    assert caught[0].lineno == inspect.currentframe().f_lineno - 1


UNCHECKED = {
    "solve": lambda a: nl.solve(a * SECH, BOX, dx=0.5, backend="jax", check=False).psi,
    "rtol": lambda a: last(a * SECH, rtol=1e-3, backend="jax", check=False),
    "gradient": jax.grad(lambda a: last(a * SECH, rtol=1e-3, backend="jax", check=False)),
    "stepper": lambda a: nl.stepper(BOX, a / 9, check=False)(a * SECH),
    "darboux": lambda a: nl.darboux(1j * a + np.array([0, 1e-7]), BOX, check=False).psi,
    "darboux_at": lambda a: nl.darboux_at(1j * a + np.array([0, 1e-7]), a, a, check=False),
}


@pytest.mark.parametrize(
    "name", ["solve", "darboux_at", *map(thorough, ["stepper", "rtol", "gradient", "darboux"])]
)
def test_without_checks_a_program_is_silent_and_can_be_exported(name):
    function = jax.jit(UNCHECKED[name])
    exported = jax.export.export(function)(3.0)
    assert "callback" not in exported.mlir_module()
    assert distance(exported.call(3.0), function(3.0)) < 1e-6


def test_without_checks_an_error_gives_nan_and_so_does_its_gradient():
    def field(nu):
        return nl.darboux_at(1j * nu, 0.0, 0.5, check=False).real

    assert np.isnan(jax.jit(jax.value_and_grad(field))(-1.0)).all()


@pytest.mark.thorough
def test_without_checks_or_with_a_report_the_persistent_cache_serves_another_process(tmp_path):
    script = """
import logging, sys, jax, numpy as np, jaxnlse as nl
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
logging.basicConfig(stream=sys.stdout)
logging.getLogger("jax._src.compiler").setLevel(logging.DEBUG)
def mine(psi0):
    return nl.solve(psi0, nl.Box((0, 1), 5, nt=64, nx=2), check=False).psi
def checked(psi0):
    return nl.solve(psi0, nl.Box((0, 1), 5, nt=64, nx=2), dx=0.01).psi
jax.jit(mine)(np.ones(64))
print(jax.jit(nl.with_report(checked))(np.full(64, np.nan))[1].messages)
"""
    runs = [run_python("-c", script, JAX_COMPILATION_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    assert ["cache hit for 'jit_mine'" in printed for printed in runs] == [False, True]
    assert ["cache hit for 'jit_checked'" in printed for printed in runs] == [False, True]
    assert all("psi0 must be finite" in printed for printed in runs)
