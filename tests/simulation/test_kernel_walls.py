"""The kernel between walls, held to SciPy's sine and cosine transforms and to pure JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.fft
from helpers import distance, thorough
from kernel_tools import ON_THE_KERNEL, each_instruction_set, noise

import jaxnlse as nl
from jaxnlse._model.terms.saturable_gain import SaturableGain
from jaxnlse._native.layout import SIZES, Line, in_vectors
from jaxnlse._native.stepping.binding import Kernel, Schedule, Task, Walker
from jaxnlse._simulation.arguments import choose
from jaxnlse._simulation.solve import observations

pytestmark = ON_THE_KERNEL
P, N, D = "periodic", "neumann", "dirichlet"
POINT = np.linspace(0.9, 1.1, 7)
SERIES = {N: (scipy.fft.dct, scipy.fft.idct), D: (scipy.fft.dst, scipy.fft.idst)}


@pytest.mark.parametrize(
    "sizes", [[64, 72], thorough([nt for nt in SIZES if nt <= 1200] + [3000, 2**13])], ids=len
)
def test_every_shape_of_transform_against_scipy(sizes, monkeypatch):
    """Straight through the library, since compiling a run for each of these sizes is slow."""
    one_flow = {"program": np.array([0, 0, 2, 0, 0, 0], np.int32), "constants": np.ones(1)}
    for count, nt in enumerate(sizes):
        boundary, psi, propagator = (N, D)[count % 2], noise(nt), np.exp(1j * np.arange(nt) ** 1.5)
        there, back = SERIES[boundary]
        for lanes in each_instruction_set(monkeypatch):
            modes = Line(nt, lanes, boundary).modes
            tables = one_flow | {"coefficients": np.zeros(2 * len(modes) + 1)}
            kernel = Kernel(tables, Walker.SPLITTING, lanes, (nt,), (boundary,))
            given = {"first": psi, "flows": in_vectors((propagator[modes] - 1) / nt, lanes)}
            wanted = "last", "worst", "notes"
            found = kernel.call(Task.ADVANCE, Schedule.between(0, 1), *wanted, **given)[0]
            assert distance(found, back(propagator * there(psi))) < 1e-13, (nt, lanes)


def equation_with(p, kinds):
    """Nothing in it is symmetric, and each of the five numbers `p` counts."""

    def at(x=0.1):
        def potential(a, *others):
            return p[0] * (a - x) ** 2 / 9 + sum(b / 3 + a * b / 5 for b in others)

        def quartic(*omegas):
            return p[1] * (1 + x) * sum((k + 1) * w**2 for k, w in enumerate(omegas)) ** 2 / 900

        g = p[2]
        parts = {
            "dispersion": quartic if "quartic" in kinds else p[1] * (1 + x**2),
            "nonlinearity": (lambda i: g * i / (1 + i)) if "saturable" in kinds else -g * (1 + x),
            "potential": potential,
            "loss": p[3] * (0.2 + x),
        }
        if "driven" in kinds:
            parts |= {"loss": lambda w: p[3] * w**2 / 99, "pump": lambda t: p[4] * (1j + t * x)}
        first = nl.Generalized(**parts, rotation=p[4] if "rotating" in kinds else 0)
        if "pair" not in kinds:
            return first
        other = nl.Generalized(dispersion=parts["dispersion"], nonlinearity=p[4])
        coupling = 0.4 * p[4] if "mixed" in kinds else 0
        return nl.Coupled([first, other], cross=[[0, p[4]], [0.4, 0]], coupling=coupling)

    return at if "varying" in kinds else at()


def solution_of(p, grid, boundary, kinds, backend, **options):
    widths = [p[5] * width for width in (14, 12, 13)[: len(grid)]]
    shape = (
        {"nt": grid, "boundary": boundary} if grid[1:] else {"nt": grid[0], "boundary": boundary[0]}
    )
    box = nl.Box((0, 0.1), widths if grid[1:] else widths[0], nx=3, **shape)
    psi0 = p[6] * noise(*[2] * ("pair" in kinds), *grid)
    options |= {"equation": equation_with(p, kinds), "backend": backend, "check": False}
    return nl.solve(psi0, box, **options | ({} if "rtol" in options else {"substeps": 3}))


@pytest.mark.parametrize(
    ("grid", "boundary", "kinds", "scheme"),
    [
        ((72,), (D,), "", "T2A"),
        ((24, 40), (N, D), "", "T2A"),
        thorough((1000,), (N,), "pair mixed", "T4B_TJ"),
        thorough((128,), (D,), "driven", "ETDRK4"),
        thorough((8, 8), (D, P), "pair", "T2B"),
        thorough((360, 72), (P, N), "quartic", "T2B"),
        thorough((40, 24, 32), (D, N, D), "", "T2A"),
        thorough((8, 120, 24), (P, D, P), "quartic pair", "T2B"),
    ],
)
def test_its_steps_in_every_instruction_set(grid, boundary, kinds, scheme, monkeypatch):
    expected = solution_of(POINT, grid, boundary, kinds, "jax", scheme=scheme).psi
    for _ in each_instruction_set(monkeypatch):
        found = solution_of(POINT, grid, boundary, kinds, "auto", scheme=scheme)
        assert found.provenance["backend"] == "native" and distance(found.psi, expected) < 1e-12


def assert_derivatives_agree(loss, tolerance=1e-10):
    value, expected = jax.jit(jax.value_and_grad(lambda p: loss(p, "jax")))(POINT)
    found, gradient = jax.jit(jax.value_and_grad(lambda p: loss(p, "native")))(POINT)
    assert found == pytest.approx(float(value), rel=tolerance)
    assert distance(gradient, expected) < tolerance * abs(expected).max()
    slope = jax.jit(lambda at: jax.jvp(lambda p: loss(p, "native"), (at,), (at,))[1])(POINT)
    assert abs(slope - expected @ POINT) < tolerance * abs(expected).max()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("grid", "boundary", "kinds", "options"),
    [
        ((120,), (D,), "saturable", {"scheme": "T4A_CMP"}),
        ((64,), (N,), "varying quartic", {"scheme": "T2B"}),
        ((72,), (D,), "pair mixed", {"scheme": "T2A"}),
        ((72,), (D,), "driven", {"scheme": "ETDRK4"}),
        ((72,), (N,), "driven", {"scheme": "ADAMS8", "rtol": 1e-8}),
        ((24, 40), (D, N), "pair", {"scheme": "T2A"}),
        ((16, 24, 8), (N, D, D), "varying quartic", {"scheme": "T2B"}),
        ((16, 8, 24), (P, P, D), "rotating", {"scheme": "T2A"}),
    ],
    ids=str,
)
def test_its_derivatives(grid, boundary, kinds, options):
    def loss(p, backend):
        psi = solution_of(p, grid, boundary, kinds, backend, **options).psi
        return jnp.sum(psi * noise(*psi.shape)[::-1]).real

    assert_derivatives_agree(loss, 100 * options.get("rtol", 1e-12))


@pytest.mark.thorough
def test_a_gain_that_saturates_feels_each_sine_at_its_own_size():
    """Other flows are blind to the scale of the modes."""
    box, heights = nl.Box((0, 0.1), 9, nt=72, nx=2, boundary=D), np.linspace(0, 1, 72)

    def loss(p, backend):
        gain = SaturableGain(9 * p[0] * (1 - heights), p[1] * (1 + heights) / 72**2)
        amend = jax.tree_util.Partial(lambda new, terms: (*terms, new), gain)
        options = {"scheme": "T2A", "prune": 0, "dtype": None, "backend": backend}
        choices = choose(box, equation=nl.Generalized(), amend=amend, **options)
        steps = {"dx": None, "substeps": 3, "rtol": None}
        rows, _ = observations(None, p[2] * noise(72), choices, progress=False, **steps)
        return jnp.sum(rows[-1] * noise(2, 72)[1]).real

    assert_derivatives_agree(loss)


@pytest.mark.thorough
@pytest.mark.parametrize("nt", [128, (64, 48)], ids=str)
def test_it_takes_about_as_many_steps_as_pure_jax(nt):
    box = nl.Box((0, 4), 12, nt=nt, nx=2, boundary=N)
    a, *others = box.t if np.ndim(nt) else [box.t]
    psi0 = 1.3 / np.cosh(a + 6) * np.exp(-sum(b**2 for b in others))
    options = {"equation": nl.Generalized(potential=np.cos(np.pi * (a + 6) / 4)), "rtol": 1e-9}
    runs = [nl.solve(psi0, box, backend=backend, **options) for backend in ("native", "jax")]
    native, plain = (run.provenance["steps"] for run in runs)
    assert plain > 80 and abs(native - plain) <= 0.05 * plain


@pytest.mark.parametrize("boundary", ["radial", "spherical"])
def test_a_round_axis_is_left_to_jax(boundary):
    box = nl.Box((0, 1), 10, nt=64, boundary=boundary)
    with pytest.raises(ValueError, match=f"periodic or between walls, got a {boundary} one"):
        nl.solve(np.ones(64), box, backend="native")


def test_a_program_that_was_traced_for_one_boundary_does_not_serve_another():
    for boundary, wave in ((D, np.cos), (P, np.ones_like), (N, np.sin)):
        box = nl.Box((0, 1), np.pi, nt=64, nx=2, boundary=boundary)
        options = {"equation": nl.Generalized(nonlinearity=1e-14), "scheme": "T2A", "substeps": 1}

        def last(psi0, box=box, options=options):
            return nl.solve(psi0, box, check=False, **options).psi[-1]

        turn = np.exp(-0.5j * (boundary != P))
        assert distance(jax.jit(last)(wave(box.t)), turn * wave(box.t)) < 1e-12
