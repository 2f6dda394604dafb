"""Several components: closed forms, an independent integrator, and derivatives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generalized_tools import integrated, pulse, right_side, xp
from helpers import assert_derivatives, distance, relative_error
from scipy.linalg import expm
from scipy.special import ellipj

import jaxnlse as nl

BOX = nl.Box((0, 1), 24, nt=128, nx=3)
PAIR = [nl.Generalized(), nl.Generalized()]
THREE = np.array([[1], [0.5j], [-0.7]]) * pulse(BOX) * np.exp(0.3j * np.outer([0, 1, -2], BOX.t))
CROSS = np.array([[0, 0.5, -1], [2, 0, 0.3], [0.4, 1, 0]])
COUPLING = np.array([[0.3, 1j, 0.2], [-1j, 0, 0.5 + 0.5j], [0.2, 0.5 - 0.5j, -0.6]])
OWN = (
    {"dispersion": (1, 0.1), "potential": lambda t: t**2 / 30},
    {"dispersion": -0.5, "nonlinearity": lambda i: i / (1 + i), "loss": 0.3},
    {"dispersion": lambda omega: omega**2 / 3 + 0.4 * omega, "nonlinearity": -1, "potential": 2},
)


def four_wave_mixing(psi, _):
    a, b, c = psi
    return 0.4j * xp(psi).stack([2 * a.conj() * b * c, a**2 * c.conj(), a**2 * b.conj()])


def both(psi0, given, box=BOX, breaks=(), **options):
    """From a dict of `Coupled`'s arguments, with dicts for its equations, or a function of x."""

    def equation(x):
        own = given(x) if callable(given) else given
        return nl.Coupled(
            **own | {"equations": [nl.Generalized(**each) for each in own["equations"]]}
        )

    def slope(x, psi):
        own = {"cross": 0 * CROSS, "coupling": 0 * CROSS, "term": lambda *_: 0}
        own |= given(x) if callable(given) else given
        alone = [
            right_side(row, box, each) for row, each in zip(psi, own["equations"], strict=True)
        ]
        shared = (own["cross"] @ abs(psi) ** 2) * psi + own["coupling"] @ psi
        return alone + 1j * shared + own["term"](psi, None)

    found = nl.solve(psi0, box, equation=equation if callable(given) else equation(0), **options)
    return found, integrated(slope, psi0, box, breaks)


def test_a_manakov_soliton_with_any_exchange_costs_no_more_steps():
    box, jones, steps = nl.Box((0, 3), 40, nt=256, nx=4), np.array([0.6, 0.8j]), []
    soliton = 1.2 / np.cosh(1.2 * box.t) * np.exp(0.72j * box.x)[:, None, None]
    for kappa in (0.5, 1e4):
        turns = np.array([expm(1j * kappa * x * (1 - np.eye(2))) @ jones for x in box.x])
        exact, equation = turns[..., None] * soliton, nl.Coupled(PAIR, cross=1, coupling=kappa)
        found = nl.solve(exact[0], box, equation=equation, rtol=1e-7)
        assert relative_error(found.psi, exact) < 1e-7
        steps.append(found.provenance["steps"])
    assert steps[1] < 1.5 * steps[0]


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", [None, "ETDRK4", "ADAMS8", "T4B_CMP"])
def test_a_nonlinear_coupler(scheme):
    box, powers = nl.Box((0, 4), 1, nt=8, nx=9), np.array([1, 3.9, 4.1, 9])
    equation = nl.Coupled([nl.Generalized(dispersion=0)] * 2, coupling=1)
    psi0 = np.sqrt(powers)[:, None, None] * np.array([[1], [0]]) * np.ones(8)
    found = nl.observe(
        lambda row: abs(row[0, 0]) ** 2, psi0, box, equation=equation, scheme=scheme, rtol=1e-9
    )
    for own, p in zip(found, powers, strict=True):
        k = p / 4
        cn = ellipj(2 * box.x, k**2)[1] if k < 1 else ellipj(2 * k * box.x, k**-2)[2]
        assert distance(own, p / 2 * (1 + cn)) < 1e-6


@pytest.mark.thorough
def test_dark_and_bright():
    box, d = nl.Box((0, 3), 160, nt=640, nx=3), 0.7
    left, right, x = d * (box.t + 40), d * (box.t - 40), box.x[:, None]
    dark = np.tanh(left) * np.tanh(right) * np.exp(-1j * x)
    bright = (1 - d**2) ** 0.5 * (1 / np.cosh(left) + 1 / np.cosh(right))
    exact = np.stack([dark, bright * np.exp(-1j * (1 - d**2 / 2) * x)], axis=1)
    equation = nl.Coupled([nl.Generalized(nonlinearity=-1)] * 2, cross=-1)
    assert relative_error(nl.solve(exact[0], box, equation=equation).psi, exact) < 1e-6


DRIVEN = OWN[0] | {"pump": lambda t: 0.3 * np.exp(-(t**2))}, OWN[1], {"loss": lambda w: w**2 / 9}
SYSTEMS = {
    "unequal": {"equations": OWN, "cross": CROSS, "coupling": COUPLING},
    "not Hermitian": {"equations": OWN, "coupling": COUPLING * (0.8 + 0.3j)},
    "alike": {"equations": ({}, {"loss": 0.4}, {"potential": 1}), "coupling": COUPLING},
    "driven": {"equations": DRIVEN, "cross": CROSS * (1 + 0.1j), "coupling": COUPLING},
    "mixing": {"equations": OWN, "cross": CROSS, "term": four_wave_mixing},
    "changing cross": lambda x: {"equations": OWN, "cross": CROSS * x, "coupling": COUPLING},
    "changing coupling": lambda x: {
        "equations": (OWN[0], OWN[1] | {"dispersion": 1 - x}, OWN[2]),
        "coupling": COUPLING * xp(x).where(x < 0.4, x, -1),
    },
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", SYSTEMS)
def test_three_components_against_an_independent_integrator(name):
    found, expected = both(THREE, SYSTEMS[name], breaks=[0.4], rtol=1e-7, check=False)
    assert relative_error(found.psi, expected) < 1e-7


@pytest.mark.thorough
@pytest.mark.parametrize("term", [None, four_wave_mixing], ids=["split", "mixing"])
def test_a_faint_fast_probe_is_right_on_its_own_scale(term):
    psi0 = np.array(
        [0.9 + 0 * BOX.t + 0.1 * np.cos(np.pi * BOX.t / 12), 1e-9 * THREE[0], 0 * BOX.t]
    )
    given = {"equations": ({}, {"dispersion": 3}, {}), "cross": 6 * CROSS} | (
        {"term": term} if term else {}
    )
    found, expected = both(psi0, given, check=False)
    assert relative_error(found.psi[:, 1], expected[:, 1]) < 1e-6


@pytest.mark.thorough
def test_a_chain_that_is_lit_from_one_end_and_a_row_at_a_null():
    box, chain = (
        nl.Box((0, np.pi), 1, nt=8, nx=3),
        np.diag(np.sqrt(np.arange(1, 8) * np.arange(7, 0, -1)), 1),
    )
    psi0 = np.eye(8)[0][:, None] * np.ones(8)
    equation = nl.Coupled(
        [nl.Generalized(nonlinearity=0)] * 8, term=lambda psi, _: 1j * (chain + chain.T) @ psi
    )
    found = nl.solve(psi0, box, equation=equation)
    expected = [expm(1j * x * (chain + chain.T)) @ psi0 for x in box.x]
    assert distance(found.psi, expected) < 1e-6 and found.provenance["steps"] < 20_000


@pytest.mark.thorough
def test_one_equation_alone_is_that_equation():
    own = nl.Generalized(loss=0.2, pump=0.1)
    alone, plain = (
        nl.solve(THREE[:1], BOX, equation=nl.Coupled([own], cross=5)),
        nl.solve(THREE[0], BOX, equation=own),
    )
    assert alone.psi.shape == (3, 1, 128) and distance(alone.component(0).psi, plain.psi) == 0
    assert nl.observe(lambda row: row[0, :2], THREE[:1], BOX, equation=alone.equation).shape == (
        3,
        2,
    )


def loss(point, dispersions=(1, 1), **options):
    kappa, cross, gain, height = point
    equations = [
        nl.Generalized(dispersion=d, loss=s * gain)
        for d, s in zip(dispersions, (1, -1), strict=True)
    ]
    equation = nl.Coupled(equations, cross=cross, coupling=kappa)
    psi = nl.solve(
        THREE[:2, ::2] * height,
        nl.Box((0, 1), 24, nt=64, nx=3),
        equation=equation,
        check=False,
        **options,
    ).psi
    return (psi[-1, 0, 32] * psi[1, 1, 33]).real


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("point", "options"),
    [
        ([0, 0.7, 0, 0.8], {"rtol": 1e-9}),
        ([0.4, 0.7, 0.8, 0.8], {"substeps": 20, "scheme": "ETDRK4"}),
        ([3, 0.7, 0.1, 0.8], {"substeps": 10, "dispersions": (1, -2)}),
    ],
    ids=["degenerate", "exceptional point", "unlike"],
)
def test_derivatives(point, options):
    assert_derivatives(lambda at: loss(at, **options), point, 1e-6)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("derivative", "steps"), [(jax.jacfwd, {"rtol": 1e-8}), (jax.grad, {"substeps": 40})]
)
def test_the_derivative_in_the_length_of_a_coupler(derivative, steps):
    def crossed(end):
        def equation(x):
            return nl.Coupled([nl.Generalized()] * 2, cross=1, coupling=jnp.where(x < end, 1.5, 0))

        box, psi0 = nl.Box((0, 1), 1, nt=8, nx=2), np.outer([1, 0], np.ones(8))
        return abs(nl.solve(psi0, box, equation=equation, **steps).psi[-1, 1, 0]) ** 2

    assert derivative(crossed)(0.37) == pytest.approx(1.5 * np.sin(3 * 0.37), rel=1e-5)


@pytest.mark.thorough
def test_a_stepper_pruning_and_single_precision():
    box, equation = (
        nl.Box((0, 1), 12, nt=128, nx=3, n_periods=2),
        nl.Coupled(PAIR, cross=2, coupling=0.5),
    )
    options = {"equation": equation, "prune": 0.1, "scheme": "T4B_TJ"}
    step = nl.stepper(box, 0.01, **options)
    psi0 = np.array([[0.7], [0.4j]]) + 0.1 * np.cos(np.pi * box.t / 12)
    stepped = jax.lax.fori_loop(0, 100, lambda _, psi: step(psi), psi0)
    found = nl.solve(psi0, box, dx=0.01, dtype=jnp.complex64, **options).psi[-1]
    assert found.dtype == jnp.complex64 and relative_error(found, stepped) < 1e-4
