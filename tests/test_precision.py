import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, run_python

import jaxnlse as nl

BOX = nl.Box((0, 0.5), 30, nx=3)
SOLITON = np.exp(0.5j * BOX.x[:, None]) / np.cosh(BOX.t)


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
    with jax.enable_x64(False):
        with pytest.warns(nl.PrecisionWarning, match="jax_enable_x64"):
            psi = nl.solve(SOLITON[0], BOX, dx=0.05).psi
        asked = nl.solve(SOLITON[0], BOX, dx=0.05, dtype=jnp.complex64).psi
        with pytest.raises(ValueError, match="jax_enable_x64"):
            nl.solve(SOLITON[0], BOX, dtype=jnp.complex128)
    assert psi.dtype == asked.dtype == np.complex64
    assert distance(psi, SOLITON) < 1e-4
