"""Runs in two and three dimensions, against closed forms and an independent integrator."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from grid_tools import filtered, gaussian, integral, integrated, townes, trap
from helpers import assert_derivatives, distance, thorough
from jax.sharding import AxisType, NamedSharding, PartitionSpec

import jaxnlse as nl

ON_ITS_OWN_GRID = pytest.mark.filterwarnings("ignore::jaxnlse.ResolutionWarning")


@pytest.mark.parametrize(
    ("nt", "axis"), [((8, 128), 1), thorough((128, 3), 0), thorough((8, 128, 8), 1)]
)
def test_a_field_that_is_constant_along_the_other_axes_obeys_the_equation_of_one(nt, axis):
    box = nl.Box((0, 1), [30 if size == 128 else 5 for size in nt], nt=nt, nx=3)
    t = box.t[axis]
    found = nl.solve(nl.exact.soliton(0, t, 0.5) + np.zeros(nt), box, dx=0.02).psi
    line = nl.Box((0, 1), 30, nt=128, nx=3)
    expected = nl.solve(nl.exact.soliton(0, line.t, 0.5), line, dx=0.02).psi
    assert distance(found, np.reshape(expected, (3, *t.shape))) < 1e-13


@pytest.mark.parametrize(
    "nt", [thorough((96, 64)), thorough((75, 61)), thorough((72, 64, 80)), thorough((73, 60, 65))]
)
def test_a_linear_gaussian_diffracts_as_its_closed_form_says(nt):
    box, speeds = nl.Box((0, 1), (27, 22, 24)[: len(nt)], nt=nt, nx=3), (0.8, -0.5, 0.3)
    equation = nl.Generalized(nonlinearity=0, dispersion=0.9)
    found = nl.solve(gaussian(box, speed=speeds), box, equation=equation, substeps=3)
    for x, row in zip(0.9 * box.x, found.psi, strict=True):
        exact = 1
        for t, k in zip(box.t, speeds, strict=False):
            phase = 1j * k * (t - k * x / 2) - (t - k * x) ** 2 / (2 + 2j * x)
            exact = exact * np.exp(phase) / np.sqrt(1 + 1j * x)
        assert distance(row, exact) < 1e-10


@pytest.mark.parametrize(
    ("rotation", "options"),
    [
        thorough(0, {}),
        (0.7, {}),
        thorough(-0.7, {"backend": "jax", "scheme": "T6B_BMs14"}),
        thorough(0.7, {"scheme": "ETDRK4"}),
    ],
)
def test_a_trapped_cloud_breathes_and_its_centre_turns(rotation, options):
    box = nl.Box((0, 2), (18, 17), nt=(80, 72), nx=5)
    (a, b), psi0, g = box.t, gaussian(box, (1, 0.5), width=1.2), -1.5
    equation = nl.Generalized(nonlinearity=g, potential=trap, rotation=rotation)
    solution = nl.solve(psi0, box, equation=equation, rtol=1e-7, **options)
    density, first = abs(np.asarray(solution.psi)) ** 2, abs(psi0) ** 2
    kinetic = (psi0.conj() * filtered(box, trap(*box.omega), psi0)).real
    energy = integral(box, kinetic + trap(a, b) * first - g * first**2 / 2)
    size = integral(box, 2 * trap(a, b) * density)
    assert distance(size, energy + (size[0] - energy) * np.cos(2 * box.x)) < 1e-6 * energy
    centre = integral(box, (a + 1j * b) * density) / integral(box, first)
    assert distance(centre, (1 + 0.5j) * np.cos(box.x) * np.exp(-1j * rotation * box.x)) < 1e-6
    assert distance(solution.invariants.energy * np.prod(box.width), energy) < 1e-6 * energy


@pytest.mark.thorough
def test_the_townes_profile_stands_still():
    box = nl.Box((0, 1), 26, nt=(256, 256), nx=3)
    profile = townes(box)
    assert integral(box, profile**2) == pytest.approx(5.85044826, abs=1e-7)
    solution = nl.solve(profile, box, rtol=1e-8)
    assert distance(solution.psi, np.exp(1j * box.x)[:, None, None] * profile) < 1e-7


def anisotropic():
    box = nl.Box((0, 0.4), (11, 9, 8), nt=(24, 16, 32), nx=3)
    a, b, c = box.t
    potential = (a**2 + 2 * b**2 + 4 * c**2) / 2 + a * c / 3

    def slope(x, psi):
        return -1j * (filtered(box, trap(*box.omega), psi) + (potential + 3 * abs(psi) ** 2) * psi)

    return box, nl.Generalized(nonlinearity=-3, potential=potential), slope, ()


def hyperbolic():
    box = nl.Box((0, -0.5), (12, 10), nt=(32, 24), nx=3)

    def energies(p, q):
        return (p**2 - 0.7 * q**2) / 2 + 0.01 * p**3 + 0.1 * p * q

    def slope(x, psi):
        return -1j * filtered(box, energies(*box.omega), psi) + (1j * abs(psi) ** 2 - 0.1) * psi

    return box, nl.Generalized(dispersion=energies, loss=0.2), slope, ()


def two_components(coupling=0):
    box = nl.Box((0, 0.5), (12, 10), nt=(32, 24), nx=3)
    each = [nl.Generalized(potential=trap), nl.Generalized(dispersion=0.6, nonlinearity=-2)]

    def slope(x, psi):
        (u, v), (p, q) = psi, abs(psi) ** 2
        du, dv = filtered(box, trap(*box.omega), psi)
        first = (p + 0.5 * q - trap(*box.t)) * u - du + coupling * v
        return 1j * np.stack([first, (0.8 * p - 2 * q) * v - 0.6 * dv + coupling * u])

    return box, nl.Coupled(each, cross=[[0, 0.5], [0.8, 0]], coupling=coupling), slope, (2,)


def stirred(nt=(64, 72)):
    """Everything changes along x, and the frame's axis is not at the box's centre."""
    axes = [np.linspace(-8.5, 9.3, nt[0]), np.linspace(-9.1, 8.4, nt[1]), *map(np.arange, nt[2:])]
    box = nl.Box.from_grid((0, 0.5), tuple(axes), nx=3)
    (a, b, *_), (p, q, *_) = box.t, box.omega

    def equation(x):
        def potential(a, b, *_):
            return trap(a, b) + 2 * jnp.exp(-((a - 2 * x) ** 2) - b**2)

        return nl.Generalized(dispersion=1 + x, potential=potential, rotation=1 - 3 * x, loss=x)

    def slope(x, psi):
        turn = a * filtered(box, 1j * q, psi) - b * filtered(box, 1j * p, psi)
        rate = abs(psi) ** 2 - trap(a, b) - 2 * np.exp(-((a - 2 * x) ** 2) - b**2) + 0.5j * x
        kinetic = (1 + x) * filtered(box, trap(*box.omega), psi)
        return 1j * (rate * psi - kinetic) + (1 - 3 * x) * turn

    return box, equation, slope, ()


def driven():
    box = nl.Box((0, 0.5), (12, 10), nt=(32, 24), nx=3)
    (a, b), (p, q) = box.t, box.omega

    def term(psi, space):
        blurred = space.filter(abs(psi) ** 2, lambda p, q: 0.5 / (1 + p**2 + 2 * q**2))
        half = np.fft.ifftshift(0.5 / (1 + p**2 + 2 * q**2))[:, :13]
        blurred += jnp.fft.irfft2(half * jnp.fft.rfft2(abs(psi) ** 2))
        slope = space.derivative(psi, axis=0)
        return (1j * blurred - 0.05 * space.integral(abs(psi) ** 2)) * psi + 0.2 * slope

    def slope(x, psi):
        intensity = abs(psi) ** 2
        rate = filtered(box, 1 / (1 + p**2 + 2 * q**2), intensity) + intensity / (1 + intensity)
        damping = 0.05 * integral(box, intensity) + 0.01 * a**2
        linear = filtered(box, 0.2j * p - 1j * trap(p, q) - 0.05 * q**2, psi)
        return linear + (1j * rate - damping) * psi + np.exp(-(a**2) - b**2)

    equation = nl.Generalized(
        nonlinearity=lambda intensity: intensity / (1 + intensity),
        potential=lambda a, b: -0.01j * a**2,
        loss=lambda p, q: 0.1 * q**2,
        pump=np.exp(-(a**2) - b**2),
        term=term,
    )
    return box, equation, slope, ()


CASES = {
    "anisotropic": anisotropic,
    "hyperbolic": hyperbolic,
    "two components": two_components,
    "a coupling": lambda: two_components(0.7),
    "stirred": stirred,
    "stirred in space": lambda: stirred((64, 64, 8)),
    "driven": driven,
}


@pytest.mark.thorough
@ON_ITS_OWN_GRID
@pytest.mark.parametrize(
    ("case", "backend"),
    [(case, "auto") for case in CASES] + [("anisotropic", "jax"), ("stirred", "jax")],
)
def test_an_independent_integrator_agrees_within_rtol(case, backend):
    box, equation, slope, components = CASES[case]()
    psi0 = gaussian(box, (0.4, -0.3, 0.2), (0.5, 0.2, -0.4))
    psi0 = np.stack([psi0, 0.7j * psi0.conj()]) if components else psi0
    found = nl.solve(psi0, box, equation=equation, rtol=1e-7, backend=backend).psi
    error = np.linalg.norm((found - integrated(slope, psi0, box)).reshape(3, -1), axis=1).max()
    assert error < 1e-7 * np.linalg.norm(psi0)


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["steady", "moving", "with a term"])
def test_derivatives_match_finite_differences(kind):
    def seen(p):
        box = nl.Box((0, 0.5 * p[0]), (14 * p[1], 13), nt=(40, 48), nx=3)
        a, b = box.t

        def equation(x=0.3):
            return nl.Generalized(
                nonlinearity=-p[2],
                potential=lambda a, b: trap(a - p[3] * x, 1.1 * b),
                rotation=0.5 * p[4],
                term=(lambda psi, _: -0.2 * p[2] * psi**2) if kind == "with a term" else None,
            )

        psi0 = jnp.exp(-((a - 0.5) ** 2 + b**2) / 2 + 0.4j * p[5] * b)
        own = equation if kind == "moving" else equation()
        centres = nl.observe(
            lambda psi: ((a + a * b + b**2) * abs(psi) ** 2).mean(),
            psi0,
            box,
            equation=own,
            check=False,
            **({"substeps": 40} if kind == "with a term" else {"rtol": 1e-8}),
        )
        return 100 * centres.sum()

    assert_derivatives(seen, np.linspace(0.9, 1.1, 6), 2e-6, 1e-3)


@pytest.mark.thorough
def test_ensembles_steppers_and_observers_give_the_rows_of_single_runs():
    box = nl.Box((0, 0.2), 16, nt=(48, 40), nx=3)
    options = {"equation": nl.Generalized(nonlinearity=-1, potential=trap), "scheme": "T4A_BMs6"}
    starts = np.stack([gaussian(box, (shift, 0), width=1.2) for shift in (0, 0.3, -0.4)])

    def solve(psi0, **more):
        return nl.solve(psi0, box, substeps=4, **options, **more)

    rows = np.stack([solve(psi0).psi for psi0 in starts])
    assert distance(solve(starts, progress=True).psi, rows) < 1e-14
    assert distance(solve(starts)[1].psi, rows[1]) < 1e-14
    assert distance(jax.vmap(solve)(starts)[2].psi, rows[2]) < 1e-14
    assert distance(nl.ensemble(solve, starts).psi, rows) < 1e-14
    assert distance(solve(starts, dtype=jnp.complex64).psi, rows) < 1e-5
    seen = nl.observe(lambda psi: psi[20], starts, box, substeps=4, **options)
    assert distance(seen, rows[:, :, 20]) < 1e-14
    step, psi = nl.stepper(box, 0.025, **options), starts
    for _ in range(4):
        psi = step(psi)
    assert distance(psi, rows[:, 1]) < 1e-13


@pytest.mark.thorough
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("kind", [AxisType.Auto, AxisType.Explicit])
def test_a_field_that_is_split_among_devices_gives_the_same_numbers(kind, axis):
    box = nl.Box((0, 0.2), 16, nt=(48, 40), nx=3)
    psi0, equation = gaussian(box, (0.3, 0), width=1.2), nl.Generalized(potential=trap)
    mesh = jax.make_mesh((jax.device_count(),), ("parts",), (kind,))
    split = jax.device_put(psi0, NamedSharding(mesh, PartitionSpec(*[None] * axis, "parts")))

    def solve(psi0, **options):
        return nl.solve(psi0, box, equation=equation, **options)

    found, expected = solve(split), solve(psi0).psi
    assert found.provenance["backend"] == "jax" and distance(found.psi, expected) < 1e-10
    assert len(found.psi.sharding.device_set) == jax.device_count() > 1
    assert distance(jax.jit(solve)(split).psi, expected) < 1e-10
    plainly = jax.jit(lambda psi0: solve(psi0, backend="jax", substeps=2, check=False).psi)
    if kind == AxisType.Explicit or axis == 0:  # each device turns its own half of the points
        assert re.search(r"f64\[(960|24,40)\]", plainly.lower(split).compile().as_text())
    with pytest.raises(ValueError, match="split among devices"):
        solve(split, backend="native")
