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
def test_importing_changes_only_the_precision_and_loads_nothing_heavy():
    printed = run_python(
        "-c",
        "import sys, jax; before = dict(jax.config.values); import jaxnlse;"
        "print(jax.config.values == before | {'jax_enable_x64': True});"
        "print('matplotlib' in sys.modules);"
        "jax.config.update('jax_num_cpu_devices', 3); print(jax.device_count())",
    )
    assert printed.split() == ["True", "False", "3"]


@pytest.mark.thorough
def test_the_environment_may_choose_single_precision():
    script = "import jax, jaxnlse; print(jax.numpy.ones(1).dtype)"
    assert run_python("-c", script, JAX_ENABLE_X64="0") == "float32\n"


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


SWITCHING = """
import warnings, jax, jax.numpy as jnp, numpy as np, jaxnlse as nl
from jaxnlse import optics
warnings.simplefilter("ignore", nl.PrecisionWarning)
box, grid = nl.Box((0, 1), 6, nt=64, nx=2), optics.Grid(center_nm=1550, window_ps=8, nt=256)
fiber = optics.Fiber(length_m=1, gamma_per_w_m=1e-3, betas_ps_m=[-0.02], raman="blow_wood")
link = [fiber, optics.Absorber(modulation_depth=0.3, saturation_power_w=100, recovery_ps=0.2)]
wave = np.ones(64)
for double in (False, True, False):
    jax.config.update("jax_enable_x64", double)
    pulse = optics.sech(grid, fwhm_ps=0.3, energy_pj=99)
    light = optics.propagate(pulse, link, repeat=2, nz=2).output
    plane = nl.solve(wave, box, equation=lambda x: nl.Generalized(nonlinearity=jnp.exp(x))).psi
    print(light.field.dtype, light.peak_power_w, abs(plane[-1, 0] - np.exp(1j * (np.e - 1))))
"""


@pytest.mark.thorough
def test_the_precision_may_be_switched_either_way():
    types, peaks, errors = zip(
        *map(str.split, run_python("-c", SWITCHING).splitlines()), strict=True
    )
    assert types == ("complex64", "complex128", "complex64")
    np.testing.assert_allclose(np.array(peaks, float), float(peaks[1]), rtol=1e-3)
    assert float(errors[1]) < 1e-12 and float(errors[2]) < 1e-4
