"""Hints at slips, and errors in the words of a fibre."""

import functools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import run_python, thorough, with_warnings
from optics_tools import GRID, fiber, soliton

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse._tracing.releases import enable_x64

NM = np.array([1000, 2000])


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ({"length_m": 80e3, "loss_db_per_m": 0.2}, "dB/km, pass 0.0002"),
        ({"length_m": 1e3, "loss_db_per_m": (NM, [0.3, 0.2])}, "dB/km"),
        ({"length_m": 1e3, "loss_db_per_m": lambda z: 0.2}, "dB/km"),
        ({"betas_ps_m": [-21.7]}, "ps²/km, pass -0.0217"),
        ({"length_m": 10, "gamma_per_w_m": 0, "betas_ps_m": [-21.7, 0.1]}, "ps²/km"),
        ({"length_m": 1e3, "gamma_per_w_m": 1.3}, r"1/\(W·km\), pass 0.0013"),
        ({"loss_db_per_m": lambda wavelength_nm: 1e-4 * wavelength_nm}, r"loss_db_per_m=\(nm, "),
        ({"betas_ps_m": [lambda wl: -0.02]}, r"dispersion_ps_nm_km=\(nm, "),
        ({"gamma_per_w_m": functools.partial(lambda n2, lam: n2, 1e-3)}, "function of `lam`"),
        ({"loss_db_per_m": jax.tree_util.Partial(lambda freq_thz: 0.1)}, "function of `freq_thz`"),
    ],
)
def test_a_slip_gets_a_hint(options, hint):
    with pytest.warns(nl.InputWarning, match=hint):
        fiber(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"length_m": 0.02, "gamma_per_w_m": 300, "betas_ps_m": [-4], "loss_db_per_m": 5000},
        {"length_m": 1.4, "gamma_per_w_m": 1.2, "betas_ps_m": [-2], "loss_db_per_m": 50},
        {"length_m": 0.1, "betas_ps_m": [-200]},
        {"length_m": 5, "betas_ps_m": [2e5]},
        {"length_m": 200e3, "loss_db_per_m": 2e-4},
        {"length_m": 100, "gamma_per_w_m": 1, "betas_ps_m": [-1]},
        {"length_m": 100, "loss_db_per_m": (NM, [0.001, 30])},
        {"loss_db_per_m": lambda length: 0.1, "gamma_per_w_m": jnp.cos},
    ],
    ids=["chip", "spiral", "grating", "long grating", "link", "scaled", "band edge", "functions"],
)
def test_no_false_hint(options):
    assert not with_warnings(fiber, **options)[1]


@pytest.mark.thorough
def test_a_traced_slip_gets_its_hint():
    def energy(loss):
        guide = fiber(length_m=1e3, betas_ps_m=[0], gamma_per_w_m=0, loss_db_per_m=loss)
        return optics.propagate(soliton(), guide, nz=2).output.energy_pj

    _, (warning,) = with_warnings(jax.jit(jax.vmap(energy)), np.array([2e-4, 0.2]))
    assert "loss_db_per_m in member [1] is 0.2" in str(warning.message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma_per_w_m": [1e-3, 2e-3]}, "a function of z.*a table as area_um2"),
        ({"loss_db_per_m": np.ones(5)}, "must be a pair.*two columns"),
        ({"length_m": np.ones(1)}, "take it out of its array"),
        ({"area_um2": ([1500, 1600], [80, np.nan])}, "at least 2 rows with no NaN"),
        ({"betas_ps_m": None, "dispersion_ps_nm_km": (NM, [1e-5, 2e-5])}, "s/m²"),
        ({"breakpoints_m": np.ones((2, 2))}, "list of numbers.*flatten"),
        (
            {"betas_ps_m": None, "dispersion_ps_nm_km": (NM, [1, 2]), "slope_ps_nm2_km": 1},
            "own slope",
        ),
    ],
)
def test_a_refusal_names_the_cure(options, message):
    with pytest.raises((TypeError, ValueError), match=message) as caught:
        fiber(**options)
    assert "vmap" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "rtol", "message"),
    [
        thorough({}, 1e-17, r"rtol is out of reach by z = \S+ m"),
        thorough({"gamma_per_w_m": 1e12}, 1e-2, "the step collapsed at z = .*γ"),
        thorough({"gamma_per_w_m": 0, "loss_db_per_m": -1e4}, 1e-3, "z = .*gain"),
        thorough(
            {"gamma_per_w_m": lambda z: 1e-3 * jnp.sqrt(0.5 - z)},
            None,
            r"gamma_per_w_m must be finite, .* at z = 0\.5",
        ),
        ({"gamma_per_w_m": lambda z: np.exp(z)}, None, "^gamma_per_w_m, a function of z"),
    ],
)
def test_a_runs_errors_speak_of_the_fibre(options, rtol, message):
    with pytest.raises((TypeError, ValueError), match=message) as caught:
        optics.propagate(soliton(), [fiber(**options)] * 2, nz=3, rtol=rtol)
    assert not re.search(r"x_range|scheme|backend|substeps|\bd?x\b|equation", str(caught.value))
    assert "elements[0]" in caught.value.__notes__[-1]


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::jaxnlse.PrecisionWarning")
def test_single_precision_gives_the_rtol_that_was_asked_or_refuses():
    with enable_x64(False):
        assert optics.propagate(soliton(), fiber(), nz=2).provenance["rtol"] == 1e-4
        with pytest.raises(ValueError, match=r"rtol is out of reach.*jax_enable_x64"):
            optics.propagate(soliton(), fiber(), rtol=1e-6)


@pytest.mark.parametrize("transform", [thorough(jax.grad), lambda f: jax.jit(jax.jacfwd(f))])
@pytest.mark.parametrize(
    "make",
    [
        lambda p: optics.sech(GRID, fwhm_ps=0.3, peak_power_w=p),
        thorough(lambda p: optics.gaussian(GRID, fwhm_ps=0.3, energy_pj=p)),
        lambda p: optics.continuous_wave(GRID, power_w=p),
    ],
)
def test_a_derivative_at_zero_power_says_why_it_is_nan(make, transform):
    derivative = transform(lambda p: make(p).energy_pj)
    with pytest.warns(nl.InputWarning, match="is 0, where its square root has no derivative"):
        jax.block_until_ready(derivative(0.0))
    assert derivative(2.0) == pytest.approx(make(1.0).energy_pj)
    assert jax.jit(make)(0.0).energy_pj == 0


@pytest.mark.thorough
def test_no_light_has_derivatives_in_all_else():
    assert jax.grad(lambda w: optics.sech(GRID, fwhm_ps=w, energy_pj=0).energy_pj)(0.3) == 0


@pytest.mark.thorough
def test_compiling_with_large_constants_prints_nothing():
    script = """
import os
os.dup2(1, 2)
import jax, numpy as np, jaxnlse as nl
box = nl.Box((0, 0.01), 40, nt=2**17, nx=3)
psi = np.ones((32, 1)) / np.cosh(box.t)
run = lambda g: nl.solve(psi, box, equation=nl.Generalized(nonlinearity=g)).psi
jax.jit(run).lower(1.0).compile()
"""
    assert run_python("-c", script) == ""
