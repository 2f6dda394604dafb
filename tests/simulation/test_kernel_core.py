"""The kernel's C++ on its own: under the sanitisers, on Arm, and without warnings."""

import dataclasses
import functools
import platform
import re
import shutil
import subprocess
from fractions import Fraction

import jax
import numpy as np
import pytest
from helpers import ROOT, distance, need
from kernel_tools import (
    DRIVEN,
    FIBRE,
    ON_THE_KERNEL,
    TRAPPED,
    fibre_stepping,
    kernel_stepping,
    noise,
    on_a_grid,
)

import jaxnlse as nl
from jaxnlse._darboux.kernel.solitons import table_of
from jaxnlse._darboux.problem import Problem
from jaxnlse._native import library
from jaxnlse._native.layout import layout, places_of, tables_of_axes
from jaxnlse._native.stepping.binding import BUFFERS, Schedule, Task, Walker
from jaxnlse._scattering.cells import at_gauss_nodes
from jaxnlse._scattering.kernel.transfer import NativeTransfer
from jaxnlse._simulation.arguments import choose
from jaxnlse._simulation.derivatives.passes import kernel_of
from jaxnlse._simulation.digits.kernel import DoubledSplitting
from jaxnlse._simulation.schemes.precise import precise_recipe
from jaxnlse._space.box import exact_grid

pytestmark = [*ON_THE_KERNEL, pytest.mark.thorough]
HANDLERS = set((ROOT / "jaxnlse").rglob("handler*.cc"))
CORES = sorted(set((ROOT / "jaxnlse").rglob("*.cc")) - HANDLERS)
FLAGS = ["-std=c++17", "-Wall", "-Wextra", "-Werror", "-pthread", f"-I{ROOT}"]
# A block ends within a row, and a row takes no step.
SCHEDULE = Schedule(np.array([1.0, 0.5]), np.array([1, 12]), np.array([0, 2, 2, 11]))
ONE_BLOCK = Schedule(np.array([1.0]), np.array([11]), SCHEDULE.bounds)
SATURABLE = nl.Generalized(nonlinearity=lambda i: 2 * i / (1 + i), potential=np.cos)
GRIDS = [((120, 216), "varying"), ((8, 8), "pair rotating"), ((24, 40, 32), "hyperbolic pair")]
GRIDS += [((40, 8, 8), "rotating varying"), ((16, 24), "saturable"), ((24, 8), "walls")]
GRIDS += [((8, 24, 40), "walls pair")]


def coupled(coupling):
    return nl.Coupled([TRAPPED] * 3, cross=0.3, coupling=coupling)


def built_harness(compiler, flags, folder):
    harness = ROOT / "tests" / "simulation" / "kernel_harness.cc"
    subprocess.run(
        [compiler, *flags, *FLAGS, *CORES, harness, "-o", folder / "harness"], check=True
    )
    return folder / "harness"


def flags_for_every_width(folder):
    """Where this processor lacks the widest vectors, the compiler makes them of narrow ones."""
    if library._load() == max(library.LANES.values()):
        return []
    header = "jaxnlse/_native/shared/each_width.h"
    (folder / header).parent.mkdir(parents=True)
    (folder / header).write_text(re.sub(r"(BEGIN|END)_TARGET.*", "", (ROOT / header).read_text()))
    return [f"-I{folder}", "-D__builtin_cpu_supports(name)=true", "-Wno-psabi"]


def printed(command, arguments, *tables):
    parts = [np.asarray(table).tobytes() for table in tables]
    packed = b"".join(np.int64(len(part)).tobytes() + part for part in parts)
    return np.frombuffer(subprocess.check_output([*command, *map(str, arguments)], input=packed))


@jax.jit
def from_the_library(stepping, psi):
    """The other tests hold the library to pure JAX."""
    schedule = ONE_BLOCK if stepping.equation.varies else SCHEDULE
    kernel, given = kernel_of(stepping), {"first": psi, "first_tangent": psi.conj()}
    (rows,) = kernel.call(Task.JVP, schedule, "rows", first=psi)
    (tangents,) = kernel.call(Task.JVP, schedule, "tangents", slopes=kernel.coefficients, **given)
    (first,) = kernel.call(Task.VJP, schedule, "first_cotangent", rows=rows, cotangents=tangents)
    last = stepping.fastest(stepping.spacing).advance(psi, 11)
    return rows, tangents, first, last, *[tangents, first] * stepping.equation.varies


def changing(equation):
    """Every part that it has."""

    def at(x):
        parts = {name: getattr(equation, name) for name in ("potential", "loss", "pump")}
        scaled = {
            name: (lambda a, part=part: (1 + 20 * x) * part(a))
            if callable(part)
            else (1 + 20 * x) * part
            for name, part in parts.items()
            if not isinstance(part, int)
        }
        return nl.Generalized(dispersion=1 + 9 * x, nonlinearity=1 - 9 * x, **scaled)

    return at


def assert_harness_agrees(command, nt, scheme, dx, lanes, equation=None):
    def stepping_for(lanes):
        if equation is not None:
            stepping = (
                fibre_stepping(nt, scheme, lanes, 11 * dx, equation)
                if scheme
                else kernel_stepping(nt, equation, 11 * dx, lanes)
            )
            return dataclasses.replace(stepping.for_block(0, 1, True), spacing=np.float64(dx))
        if scheme in ("ADAMS8", "ETDRK4"):
            return fibre_stepping(nt, scheme, lanes, dx, FIBRE if scheme == "ADAMS8" else DRIVEN)
        return kernel_stepping(
            nt, scheme, dx, lanes, prune=5 * (not isinstance(scheme, nl.Coupled))
        )

    assert_steps_agree(command, stepping_for, lanes)


def assert_walled_harness_agrees(command, lanes):
    pair = nl.Coupled([nl.Generalized(potential=np.cos)] * 2, cross=0.3, coupling=0.5)
    for nt, equation in ((72, pair), (128, nl.Generalized(pump=1, potential=np.cos))):
        between_walls = functools.partial(
            kernel_stepping, nt, equation, 1e-3, prune=0, boundary="dirichlet"
        )
        assert_steps_agree(command, between_walls, lanes)


def assert_grid_harness_agrees(command, lanes):
    for grid, kinds in GRIDS:

        def stepping_for(lanes, grid=grid, kinds=kinds):
            boundary = "dirichlet" if "walls" in kinds else "periodic"
            box = nl.Box((0, 0.011), 9, nt=grid, nx=2, boundary=boundary)
            options = {"scheme": "T2B", "prune": 0, "dtype": None, "backend": "native"}
            stepping = choose(box, equation=on_a_grid(np.ones(6), kinds), **options).stepping
            stepping = stepping.for_block(0, 1, True)
            return dataclasses.replace(stepping, spacing=np.float64(1e-3), lanes=lanes)

        assert_steps_agree(command, stepping_for, lanes)
        field, every_axis = noise(*grid), 2 ** len(grid) - 1
        found = printed(command, ("grid", lanes, every_axis), field, *tables_of_axes(grid))
        assert distance(found.view(complex), np.fft.fftn(field).ravel()) < 1e-11


def assert_steps_agree(command, stepping_for, lanes):
    psi = noise(*stepping_for(lanes).equation.space.shape) / 2
    kernel = jax.jit(kernel_of)(stepping_for(lanes))
    results = from_the_library(stepping_for(min(lanes, library._load())), psi)
    expected = np.concatenate(results, axis=None)
    kept = {Walker.ADAMS: "history", Walker.SPLITTING: "flows", Walker.COUPLED: "flows"}
    size = kernel.like(kept[kernel.walker]).size if kernel.walker in kept else 0
    settings = np.array([*kernel.settings().values(), size])
    known = kernel.all_tables(ONE_BLOCK if "window" in kernel.tables else SCHEDULE)
    tables = (known.get(name, np.zeros(0)) for name in BUFFERS)
    found = printed(command, ("step", lanes), psi, settings, *tables).view(complex)
    assert distance(found, expected) < 1e-11 * abs(expected).max()


def assert_doubled_harness_agrees(command, nt, scheme, lanes):
    box, dx = nl.Box((0, 1), 0.1 * nt, nt=nt, n_periods=3), Fraction(1, 50)
    psi, recipe = noise(nt)[:, None] * [[1, 1e-17]], precise_recipe(nl.SCHEMES[scheme])
    splitting = DoubledSplitting(recipe, exact_grid(box), dx, Fraction(5), lanes)
    tables = (
        table.kept_alive
        for table in (splitting._pruned_step, *splitting._tables, *splitting._turns)
    )
    found = printed(command, ("doubled", lanes), psi, *tables).view(complex).reshape(nt, 2)
    assert abs((found - splitting.repeat(psi, 2)[0]).sum(axis=1)).max() < 1e-29


def assert_soliton_and_scattering_harnesses_agree(command, lanes):
    x, t = np.arange(3.0), np.linspace(-400, 10, 77)
    values = np.linspace(-1 + 0.2j, 0.8 + 1j, 11)
    unshifted = dict.fromkeys(("x_shifts", "t_shifts", "multiplicities"))
    table = table_of(Problem(values, seed=nl.Zero(), equation=nl.Equation(), **unshifted))
    for pivoted in (0, 1):
        found = printed(command, ("solitons", lanes, pivoted), x, t, table).view(complex)
        assert distance(found, nl.darboux_at(values, x[:, None], t).ravel()) < 1e-10

    nodes, values = at_gauss_nodes(noise(64), 2), np.concatenate([values.real, values])
    for slopes, changes in ((False, nodes[:0]), (True, nodes[:0]), (True, nodes[::-1].conj())):
        found = printed(command, ("carry", lanes, int(slopes)), nodes, values, changes)
        notes = NativeTransfer(nodes, 20.0, 2, 2)._notes(values, 1, 32, slopes, changes=changes)
        assert distance(found.view(complex), notes.ravel()) < 1e-10
    cotangent = noise(2 * len(values)).reshape(-1, 2, 1)
    found = printed(command, ("pull", lanes), nodes, values, cotangent).view(complex)
    sums = NativeTransfer(nodes, 20.0, 1, 2).pulled(values, (1,), cotangent)
    assert distance(found, sums.ravel()) < 1e-10


def test_under_the_sanitisers(tmp_path):
    need(shutil.which("g++"), "g++")
    flags = ["-DINLINE=inline", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    harness = built_harness("g++", flags + flags_for_every_width(tmp_path), tmp_path)
    cases = [(64, "T4A_CMP", 0.05), (128, "T4B_TJ", 0.1)]
    cases += [(nt, "T2A", 1e-3) for nt in (72, 1920, 3600, 4096)]
    cases += [(nt, nl.Equation(0.02, 1e-3), 1e-3) for nt in (72, 1024)]
    cases += [(nt, equation, 1e-3) for nt in (72, 1024) for equation in (TRAPPED, "ADAMS8")]
    cases += [(72, "ETDRK4", 1e-3), (72, DRIVEN, 1e-3), (72, SATURABLE, 1e-3)]
    cases += [
        (72, coupled(0.5), 1e-3),
        (1024, coupled(1e3j * (2 * np.eye(3) + np.eye(3)[::-1])), 1e-3),
    ]
    for lanes in library.LANES.values() if platform.machine() == "x86_64" else [2]:
        for case in cases:
            assert_harness_agrees([harness], *case, lanes)
        for scheme, equation in ((None, TRAPPED), ("ETDRK4", DRIVEN), ("ADAMS8", DRIVEN)):
            assert_harness_agrees([harness], 72, scheme, 1e-3, lanes, changing(equation))
        for nt in (72, 1024):
            tables = *layout(nt, lanes)[1:], places_of(nt, lanes, inverse=False)
            modes = printed([harness], ("fourier", lanes), noise(nt), *tables).view(complex)
            assert distance(modes, np.fft.fft(noise(nt))) < 1e-12
        assert_walled_harness_agrees([harness], lanes)
        assert_grid_harness_agrees([harness], lanes)
        assert_soliton_and_scattering_harnesses_agree([harness], lanes)
        for case in ((120, "T4A_CMP"), (1024, "T2B")) if lanes <= library._load() else ():
            assert_doubled_harness_agrees([harness], *case, lanes)


def test_the_base_runs_on_arm(tmp_path):
    compiler = "aarch64-linux-gnu-g++"
    need(shutil.which(compiler) and shutil.which("qemu-aarch64"), f"{compiler} and qemu-user")
    harness = built_harness(compiler, ["-O3", "-static"], tmp_path)
    for scheme in ("T4A_CMP", nl.Equation(0.02), TRAPPED, "ADAMS8", SATURABLE, coupled(0.5)):
        assert_harness_agrees(["qemu-aarch64", harness], 120, scheme, 0.01, lanes=2)
    assert_doubled_harness_agrees(["qemu-aarch64", harness], 120, "T4A_CMP", lanes=2)
    assert_walled_harness_agrees(["qemu-aarch64", harness], lanes=2)
    assert_grid_harness_agrees(["qemu-aarch64", harness], lanes=2)
    assert_soliton_and_scattering_harnesses_agree(["qemu-aarch64", harness], lanes=2)


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_all_of_it_compiles_without_warnings(compiler):
    need(shutil.which(compiler), compiler)
    headers = ["-isystem", jax.ffi.include_dir()]
    subprocess.run([compiler, *FLAGS, *headers, "-fsyntax-only", *HANDLERS, *CORES], check=True)


def test_no_exception_passes_into_xla(tmp_path):
    need(shutil.which("g++"), "g++")
    for handler in HANDLERS:
        code = handler.read_text()
        assert "\nHANDLER(" in code and "HANDLER_SYMBOL" not in code  # which would have no guard
    source, headers = ROOT / "tests" / "simulation" / "no_memory.cc", jax.ffi.include_dir()
    subprocess.run(["g++", *FLAGS, "-isystem", headers, source, "-o", tmp_path / "run"], check=True)
    assert subprocess.check_output([tmp_path / "run"], text=True) == "out of memory\n"
