"""The kernel's C++ on its own: under the sanitisers, on Arm, and without warnings."""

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
)

import jaxnlse as nl
from jaxnlse._darboux.kernel.solitons import table_of
from jaxnlse._darboux.problem import Problem
from jaxnlse._model.box import exact_grid
from jaxnlse._native import library
from jaxnlse._scattering.cells import at_gauss_nodes
from jaxnlse._scattering.kernel.transfer import NativeTransfer
from jaxnlse._simulation.digits.kernel import DoubledSplitting
from jaxnlse._simulation.kernel.passes import Passes
from jaxnlse._simulation.schedule import Schedule
from jaxnlse._simulation.schemes.precise import precise_recipe

pytestmark = [*ON_THE_KERNEL, pytest.mark.thorough]
SOURCE = ROOT / "jaxnlse" / "_native" / "stepping"
HANDLERS = set((ROOT / "jaxnlse").rglob("handler*.cc"))
CORES = sorted(set((ROOT / "jaxnlse").rglob("*.cc")) - HANDLERS)
FLAGS = ["-std=c++17", "-Wall", "-Wextra", "-Werror", f"-I{SOURCE}", f"-I{ROOT}"]
# A block ends within a row, and a row takes no step.
SCHEDULE = Schedule(np.array([1.0, 0.5]), np.array([1, 12]), np.array([0, 2, 2, 11]))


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
    terms, method, dx = stepping
    passes = Passes(method, terms, dx)
    rows = passes.rows(SCHEDULE, psi)
    tangents = passes.jvp(SCHEDULE, psi, psi.conj(), passes.tables[2])
    first, _ = passes.vjp(SCHEDULE, rows, tangents, True)
    native = method.fastest(terms, dx)
    last = native.advance(psi, 2) if passes.exponential else native.repeat(psi, 2)[0]
    return last, rows, tangents, first


@jax.jit
def tables_of(stepping):
    terms, method, dx = stepping
    return method.fastest(terms, dx), Passes(method, terms, dx)


def assert_harness_agrees(command, nt, scheme, dx, lanes):
    def stepping_for(lanes):
        if scheme in ("ADAMS8", "ETDRK4"):
            return fibre_stepping(nt, scheme, lanes, dx, FIBRE if scheme == "ADAMS8" else DRIVEN)
        return kernel_stepping(nt, scheme, dx, lanes)

    psi, stepping, widest = (
        noise(nt) / 2,
        stepping_for(lanes),
        stepping_for(min(lanes, library._load())),
    )
    last, *swept = from_the_library(widest, psi)
    native, passes = tables_of(stepping)
    task = "exponential" if passes.exponential else "splitting"
    found = printed(command, (task, lanes, passes.parts), psi, *passes.tables, *SCHEDULE)
    found = found.view(complex)
    if not passes.exponential:
        found = np.append(
            found, printed(command, ("advance", lanes), psi, *native.tables).view(complex)
        )
    expected = np.concatenate([np.ravel(part) for part in (*swept, last)])
    assert distance(found, expected) < 1e-11 * abs(expected).max()


def assert_doubled_harness_agrees(command, nt, scheme, lanes):
    box, dx = nl.Box((0, 1), 0.1 * nt, nt=nt, n_periods=3), Fraction(1, 50)
    psi, recipe = noise(nt)[:, None] * [[1, 1e-17]], precise_recipe(nl.SCHEMES[scheme])
    own = DoubledSplitting(recipe, exact_grid(box), dx, Fraction(5), lanes)
    tables = (table.kept_alive for table in (own._pruned_step, *own._tables, *own._turns))
    found = printed(command, ("doubled", lanes), psi, *tables).view(complex).reshape(nt, 2)
    assert abs((found - own.repeat(psi, 2)[0]).sum(axis=1)).max() < 1e-29


def assert_soliton_and_scattering_harnesses_agree(command, lanes):
    x, t = np.arange(3.0), np.linspace(-400, 10, 77)
    values = np.linspace(-1 + 0.2j, 0.8 + 1j, 11)
    unshifted = dict.fromkeys(("x_shifts", "t_shifts", "multiplicities"))
    table = table_of(Problem(values, seed=nl.Zero(), equation=nl.Equation(), **unshifted))
    for pivoted in (0, 1):
        found = printed(command, ("solitons", lanes, pivoted), x, t, table).view(complex)
        assert distance(found, nl.darboux_at(values, x[:, None], t).ravel()) < 1e-10

    nodes, values = (
        at_gauss_nodes(noise(64), 2),
        np.concatenate([values.real, values]),
    )
    for slopes in (False, True):
        found = printed(command, ("carry", lanes, int(slopes)), nodes, values).view(complex)
        notes = NativeTransfer(nodes, 20.0, 2, 2)._notes(values, 1, 32, slopes)
        assert distance(found, notes.ravel()) < 1e-10


def test_under_the_sanitisers(tmp_path):
    need(shutil.which("g++"), "g++")
    flags = ["-DINLINE=inline", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    harness = built_harness("g++", flags + flags_for_every_width(tmp_path), tmp_path)
    cases = [(64, "T4A_CMP", 0.05), (128, "T4B_TJ", 0.1)]
    cases += [(nt, "T2A", 1e-3) for nt in (72, 1920, 3600, 4096)]
    cases += [(nt, nl.Equation(0.02, 1e-3), 1e-3) for nt in (72, 1024)]
    cases += [(nt, equation, 1e-3) for nt in (72, 1024) for equation in (TRAPPED, "ADAMS8")]
    cases += [(72, "ETDRK4", 1e-3), (72, DRIVEN, 1e-3)]
    for lanes in library.LANES.values() if platform.machine() == "x86_64" else [2]:
        for case in cases:
            assert_harness_agrees([harness], *case, lanes)
        assert_soliton_and_scattering_harnesses_agree([harness], lanes)
        for case in ((120, "T4A_CMP"), (1024, "T2B")) if lanes <= library._load() else ():
            assert_doubled_harness_agrees([harness], *case, lanes)


def test_the_base_runs_on_arm(tmp_path):
    compiler = "aarch64-linux-gnu-g++"
    need(shutil.which(compiler) and shutil.which("qemu-aarch64"), f"{compiler} and qemu-user")
    harness = built_harness(compiler, ["-O3", "-static"], tmp_path)
    for scheme in ("T4A_CMP", nl.Equation(0.02), TRAPPED, "ADAMS8"):
        assert_harness_agrees(["qemu-aarch64", harness], 120, scheme, 0.01, lanes=2)
    assert_doubled_harness_agrees(["qemu-aarch64", harness], 120, "T4A_CMP", lanes=2)
    assert_soliton_and_scattering_harnesses_agree(["qemu-aarch64", harness], lanes=2)


def test_the_handlers_compile_without_warnings():
    need(shutil.which("g++"), "g++")
    headers = ["-isystem", jax.ffi.include_dir()]
    subprocess.run(["g++", *FLAGS, *headers, "-fsyntax-only", *HANDLERS], check=True)
