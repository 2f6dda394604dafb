import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, run_python

import jaxnlse as nl
from jaxnlse._tracing.releases import enable_x64

BOX = nl.Box((0, 0.5), 30, nx=3)
SOLITON = np.exp(0.5j * BOX.x[:, None]) / np.cosh(BOX.t)


@pytest.mark.thorough
def test_importing_changes_no_setting_and_loads_nothing_heavy():
    printed = run_python(
        "-c",
        "import sys, jax; before = dict(jax.config.values); import jaxnlse;"
        "print(jax.config.values == before, 'matplotlib' in sys.modules);"
        "jax.config.update('jax_num_cpu_devices', 3); print(jax.device_count())",
    )
    assert printed.split() == ["True", "False", "3"]


@pytest.mark.parametrize("scheme", ["T4A_TJ", "T4B_CMP"])
def test_single_precision_on_request(scheme):
    with jax.numpy_dtype_promotion("strict"):
        psi = nl.solve(SOLITON[0], BOX, dx=0.01, scheme=scheme, dtype=jnp.complex64).psi
    assert psi.dtype == np.complex64
    assert distance(psi, SOLITON) < 1e-4


def test_single_precision_by_default_warns():
    with enable_x64(False):
        with pytest.warns(nl.PrecisionWarning, match="jax_enable_x64"):
            psi = nl.solve(SOLITON[0], BOX, dx=0.05).psi
        asked = nl.solve(SOLITON[0], BOX, dx=0.05, dtype=jnp.complex64).psi
        with pytest.raises(ValueError, match="jax_enable_x64"):
            nl.solve(SOLITON[0], BOX, dtype=jnp.complex128)
    assert psi.dtype == asked.dtype == np.complex64
    assert distance(psi, SOLITON) < 1e-4


@pytest.mark.thorough
def test_under_strict_dtype_promotion():
    def all_three(nu):
        equation = nl.Equation(alpha=0.1)
        row = nl.darboux_at(1j * (nu + 0j), 0, BOX.t, equation=equation)
        last = nl.solve(row, BOX, dx=0.01, equation=equation).psi[-1]
        return abs(last).max() + abs(nl.exact.soliton(0, 0, nu))

    with jax.numpy_dtype_promotion("strict"):
        assert jax.grad(all_three)(0.5) == pytest.approx(4, abs=0.05)


@pytest.mark.thorough
def test_a_periodic_seed_in_single_precision():
    double = nl.darboux_at(0.9j, 0.3, BOX.t, seed=nl.Dnoidal(0.5))
    with enable_x64(False):
        single = nl.darboux_at(0.9j, 0.3, BOX.t, seed=nl.Dnoidal(0.5), dtype=jnp.complex64)
    assert distance(single, double) < 1e-3


def test_a_run_in_single_precision_says_so_once():
    box = nl.Box((0, 0.01), 6, nt=16, nx=2)
    with enable_x64(False), pytest.warns(nl.PrecisionWarning) as caught:
        nl.solve(np.ones(16), box, check=False)
    assert len(caught) == 1
