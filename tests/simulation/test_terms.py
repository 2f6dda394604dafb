"""A term that the engine has never seen, and what must hold wherever a run is placed."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, thorough
from jax.sharding import AxisType, NamedSharding, PartitionSpec

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse._model.terms.term import Term
from jaxnlse._simulation.arguments import choose
from jaxnlse._simulation.solve import observations

BOX = nl.Box((0, 1), 20, nt=64, nx=3)
PSI0 = 1 + 0.3 * np.cos(2 * np.pi * BOX.t / 20)


class ThreePhotonAbsorption(Term):
    strength: jax.Array

    def share(self, field):
        return -self.strength / 4 * abs(field.psi) ** 4 * field.psi


def absorbed(strength, equation, scheme=None, backend="auto"):
    amend = jax.tree_util.Partial(lambda own, terms: (*terms, own), ThreePhotonAbsorption(strength))
    options = {"scheme": scheme, "prune": 0, "dtype": None, "backend": backend, "rtol": 1e-9}
    choices = choose(BOX, equation=equation, amend=amend, **options)
    return observations(None, PSI0, choices, False, dx=None, substeps=None, rtol=1e-9)[0]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("equation", "scheme"),
    [
        (nl.Generalized(dispersion=0), "ETDRK4"),
        (nl.Generalized(dispersion=0), None),
        (lambda x: nl.Generalized(dispersion=0, nonlinearity=1 + x), None),
    ],
    ids=["ETDRK4", "ADAMS8", "varying"],
)
def test_a_new_term_runs_and_has_derivatives(equation, scheme):
    def last(strength):
        return abs(absorbed(strength, equation, scheme)[-1]) ** -4

    found, slope = jax.jit(lambda s: jax.jvp(last, (s,), (1.0,)))(0.7)
    assert distance(found, PSI0**-4 + 0.7) < 1e-7 and distance(slope, 1) < 1e-7


@pytest.mark.parametrize("options", [{"scheme": "T2A"}, {"backend": "native"}], ids=str)
def test_what_cannot_take_a_new_term_names_it(options):
    with pytest.raises(ValueError, match="an equation with the term ThreePhotonAbsorption"):
        absorbed(np.float64(1), nl.Generalized(), **options)


@pytest.mark.thorough
def test_a_sweep_over_python_floats_compiles_once(compilations):
    pulse = optics.continuous_wave(optics.Grid(center_nm=1550, window_ps=1, nt=16), power_w=1)

    def by_solve(a):
        def equation(x):
            return nl.Generalized(nonlinearity=lambda i: a * x * i**a, potential=a, loss=0.0)

        return nl.solve(np.ones(64), BOX, equation=equation).psi[-1, 0], np.exp(-0.5j * a)

    def by_propagate(a):
        taper = optics.Fiber(
            length_m=a, gamma_per_w_m=lambda z: jnp.where(z < a / 2, a, 0.0), betas_ps_m=[0.01 * a]
        )
        return optics.propagate(pulse, taper, nz=2).output.field[0], np.exp(0.5j * a**2)

    for run in (by_solve, by_propagate):
        run(0.3)
        compilations.clear()
        for a in (0.4, 1.7):
            assert distance(*run(a)) < 1e-6
        assert not compilations


@pytest.mark.parametrize("split", [("m",), thorough((None, "m"))], ids=str)
def test_an_input_on_a_mesh_with_explicit_axes(split):
    mesh = jax.make_mesh((2,), ("m",), axis_types=(AxisType.Explicit,), devices=jax.devices("cpu"))
    heights = np.array([[0.5], [1], [1.5], [2]])
    psi0 = jax.device_put(heights * np.ones(64), NamedSharding(mesh, PartitionSpec(*split)))
    found = nl.solve(psi0, BOX, dx=0.5).psi
    assert distance(np.asarray(found)[:, -1], heights * np.exp(1j * heights**2)) < 1e-12
    assert jax.typeof(found).sharding.spec[0] == split[0]


@pytest.mark.thorough
def test_functions_may_close_over_arrays_on_an_explicit_mesh():
    with jax.set_mesh(jax.make_mesh((2,), ("m",), axis_types=(AxisType.Explicit,))):
        ones = jnp.ones(64)
        seen = nl.observe(
            lambda row: (row * ones).mean(),
            ones,
            BOX,
            equation=lambda x: nl.Generalized(potential=x * ones),
        )
        assert distance(seen, np.exp(1j * (BOX.x - BOX.x**2 / 2))) < 1e-6


@pytest.mark.thorough
def test_a_gradient_on_a_mesh_with_explicit_axes():
    def phase(g, psi0):
        return jnp.angle(
            nl.solve(psi0, BOX, equation=nl.Generalized(nonlinearity=g)).psi[:, -1]
        ).mean()

    with jax.set_mesh(jax.make_mesh((2,), ("m",), axis_types=(AxisType.Explicit,))):
        psi0 = jax.device_put(np.array([[0.5], [1]]) * np.ones(64), PartitionSpec("m"))
        assert float(jax.jit(jax.grad(phase))(1.0, psi0)) == pytest.approx(0.625)
        strengths = jax.device_put(np.array([0.5, 1]), PartitionSpec("m"))
        swept = jax.jit(jax.vmap(lambda g: phase(g, np.ones((1, 64)))))(strengths)
        assert distance(swept, [0.5, 1]) < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize(
    "function",
    [
        lambda a: (
            nl.solve(nl.cosine_wave(BOX, [a]), BOX, scheme="ADAMS8", rtol=1e-6, backend="jax").psi
        ),
        lambda a: nl.darboux([1j + a], BOX, seed=nl.Dnoidal(0.5)).psi,
        lambda a: (
            optics.propagate(
                optics.sech(
                    optics.Grid(center_nm=1550, window_ps=8, nt=64), fwhm_ps=1, energy_pj=a
                ),
                optics.Fiber(length_m=1, gamma_per_w_m=0, dispersion_ps_nm_km=([1e3, 2e3], [a, 2])),
            ).field
        ),
    ],
    ids=["solve", "darboux", "propagate"],
)
def test_every_matrix_product_asks_for_full_precision(function):
    text = jax.jit(jax.jacfwd(function)).lower(0.1).as_text()
    products = re.findall(r"stablehlo\.(?:dot_general|convolution).*", text)
    assert products and all("HIGHEST" in line for line in products)
