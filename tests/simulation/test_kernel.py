import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, quick_only, thorough
from jax.sharding import Mesh, PartitionSpec
from kernel_tools import ON_THE_KERNEL, each_instruction_set, kernel_stepping, noise

import jaxnlse as nl
from jaxnlse._native.layout import SIZES, in_vectors, layout
from jaxnlse._native.stepping.binding import Kernel, Schedule, Task, Walker

pytestmark = ON_THE_KERNEL
BOX = nl.Box((0, 0.2), 20, nt=64, nx=3, n_periods=2)


@functools.partial(jax.jit, static_argnames="kind")
def repeated(stepping, psi, steps, kind):
    """The last field, and the worst."""
    integrator = getattr(stepping, kind)(stepping.spacing)
    last, worst = integrator.repeat(integrator.enter(psi), steps)
    return integrator.leave(last), worst._replace(state=integrator.leave(worst.state))


def assert_equals_pure(monkeypatch, psi0, box, tolerance=1e-11, **options):
    expected = nl.solve(psi0, box, backend="jax", **options)
    for _ in each_instruction_set(monkeypatch):
        found = nl.solve(psi0, box, backend="native", **options)
        assert distance(found.psi, expected.psi) < tolerance
    assert "backend='native'" in repr(found)
    assert "backend='jax'" in repr(expected)


@pytest.mark.parametrize("scheme", quick_only(nl.SCHEMES, "T4B_CMP", "T6A_BMs11"))
def test_every_scheme_with_pruning(scheme, monkeypatch):
    psi = jnp.asarray(noise(64))
    expected, _ = repeated(kernel_stepping(64, scheme), psi, 3, "pure")
    for _ in each_instruction_set(monkeypatch):
        assert (
            distance(repeated(kernel_stepping(64, scheme), psi, 3, "fastest")[0], expected) < 1e-11
        )


@pytest.mark.thorough
@pytest.mark.parametrize("nt", [*2 ** np.arange(6, 18), 120, 1000, 1536])
def test_sizes_with_pruning(nt, monkeypatch):
    box = nl.Box((0, 0.05), 0.1 * nt, nt=nt, nx=2, n_periods=3)
    options = {"substeps": 3, "scheme": "T4A_TJ", "prune": 50, "check": nt <= 128}
    assert_equals_pure(monkeypatch, noise(nt), box, **options)


@pytest.mark.thorough
def test_every_shape_of_transform_against_numpy(monkeypatch):
    """Straight through the library, since compiling a run for each of these sizes is slow."""
    program, lengths = np.array([0, 0, 2, 0, 1, 0, 0, 0], np.int32), np.array([2e-3])
    for nt in [nt for nt in SIZES if nt <= 3000] + [2**3 * 5**5, 2**4 * 3**7, 2**9 * 15]:
        expected = psi = noise(nt)
        propagator = np.exp(1j * np.arange(nt) ** 1.5)
        for _ in range(2):
            expected = np.fft.ifft(propagator * np.fft.fft(expected))
            expected = expected * np.exp(1j * lengths * abs(expected) ** 2)
        for lanes in each_instruction_set(monkeypatch):
            modes = layout(nt, lanes).modes
            change = in_vectors((propagator[modes] - 1) / nt, lanes)
            gain = np.append(np.zeros(2 * len(modes)), 1)
            tables = {"program": program, "constants": lengths, "coefficients": gain}
            kernel = Kernel(tables, Walker.SPLITTING, lanes, (nt,), ("periodic",), stride=2)
            wanted, given = ("last", "worst", "notes"), {"first": psi, "flows": change}
            found, _, notes = kernel.call(Task.ADVANCE, Schedule.between(0, 2), *wanted, **given)
            assert distance(found, expected) < 1e-13, (nt, lanes)
            assert np.asarray(notes)[0] == pytest.approx(sum(abs(psi) ** 4), rel=1e-12)


@pytest.mark.parametrize(
    ("equation", "nt"),
    [
        (nl.Equation(0.02), 72),
        thorough(nl.Equation(), 64),
        thorough(nl.SasaSatsuma(0.02), 1000),
        thorough(nl.Equation(0, 1e-3, 0, [0, 1e-7]), 256),
    ],
    ids=repr,
)
def test_etdrk4_with_pruning(equation, nt, monkeypatch):
    box = nl.Box((0, 0.05), 0.1 * nt, nt=nt, nx=3, n_periods=3)
    options = {"substeps": 5, "scheme": "ETDRK4", "prune": 50, "check": False}
    assert_equals_pure(monkeypatch, noise(2, nt) / 3, box, equation=equation, **options)


@pytest.mark.parametrize("scheme", [nl.Equation(0.02), thorough("T2A")], ids=str)
def test_the_kernel_finds_the_same_worst_state(scheme):
    stepping = kernel_stepping(72, scheme, spacing=0.01, prune=0)
    psi = jnp.asarray(1.5 + 0.3j * np.cos(np.arange(72) * np.pi / 2))  # a stable ripple
    expected, found = (repeated(stepping, psi, 20, kind)[1] for kind in ("pure", "fastest"))
    assert 0 < found.step == expected.step < 18
    assert float(found.indicator) == pytest.approx(float(expected.indicator), rel=1e-10)
    assert distance(found.state, expected.state) < 1e-11


def test_the_sizes_are_those_that_the_manual_names():
    multiples = np.arange(64, 2**20 + 1, 8)
    small_factors = np.gcd(multiples, 2**20) * np.gcd(multiples, 15**11)
    assert np.array_equal(SIZES, multiples[small_factors == multiples])


@pytest.mark.thorough
@pytest.mark.parametrize(("phase", "prune"), [(0.03, 0), (0.8, 0), (50, 1e-3), (1e6, 1e9)])
def test_any_phase_and_any_pruning(phase, prune, monkeypatch):
    box = nl.Box((0, phase), 1e4, nt=64, nx=2, n_periods=2)
    psi0, tolerance = np.linspace(0, 1, 64), 1e-14 * (1 + phase)
    assert_equals_pure(monkeypatch, psi0, box, tolerance, substeps=1, scheme="T1B", prune=prune)


@pytest.mark.thorough
def test_nested_vmap_over_fields_and_settings():
    def run(backend):
        def member(psi0, period, prune):
            box = nl.Box((0, 2), period, nt=64, nx=2, n_periods=2)
            return nl.solve(psi0, box, dx=0.02, prune=prune, backend=backend).psi

        over_settings = jax.vmap(member, (None, 0, 0))
        settings = np.array([40.0, 50.0, 60.0]), np.array([0.0, 1.0, 2.0])
        return jax.jit(jax.vmap(over_settings, (0, None, None)))(noise(5, 2, 64) / 3, *settings)

    assert distance(run("native"), run("jax")) < 1e-11


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["T2A", "T4B_CMP"])
def test_under_scan_and_shard_map(scheme):
    def twice(psi0):
        def turn(psi, _):
            return nl.solve(psi, BOX, dx=0.05, scheme=scheme, backend="native").psi[:, -1], None

        return jax.lax.scan(turn, psi0, length=2)[0]

    spread, mesh = PartitionSpec("members"), Mesh(jax.devices(), "members")
    found = jax.jit(jax.shard_map(twice, mesh=mesh, in_specs=spread, out_specs=spread))(
        noise(4, 64)
    )
    box = nl.Box((0, 0.4), 20, nt=64, nx=2, n_periods=2)
    expected = nl.solve(noise(4, 64), box, dx=0.05, scheme=scheme, backend="jax").psi[:, -1]
    assert distance(found, expected) < 1e-11


@pytest.mark.thorough
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_values_that_are_not_finite_are_reported_alike(value):
    reports = set()
    for backend in ("jax", "native"):
        with pytest.raises(ValueError, match="finite") as caught:
            nl.solve(np.append(np.ones(63), value), BOX, dx=0.05, backend=backend)
        reports.add(str(caught.value))
    assert len(reports) == 1


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("nt", "options", "reason"),
    [
        (100, {}, "such as 96 or 120; got 100"),
        (112, {}, "no prime factor above 5"),
        (32, {}, "power of two.*such as 64; got 32"),
        (64, {"dtype": np.complex64}, "complex128"),
        (100, {"scheme": "ETDRK4"}, "got 100"),
    ],
)
def test_native_says_why_it_cannot_and_auto_falls_back(nt, options, reason):
    box = nl.Box((0, 0.002), 20, nt=nt, nx=2)
    with pytest.raises(ValueError, match=reason):
        nl.solve(np.ones(nt), box, backend="native", **options)
    assert nl.solve(np.ones(nt), box, **options).provenance["backend"] == "jax"
