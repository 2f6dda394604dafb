"""The programs on disk: they spare compiling, and nothing that befalls them changes a result."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from helpers import ROOT, distance
from jax.experimental.compilation_cache.compilation_cache import reset_cache

import jaxnlse as nl
from jaxnlse._tracing.compiling import folder, naming
from jaxnlse._tracing.compiling.compiled import compiled

pytestmark = pytest.mark.skipif(
    jax.__version_info__ < (0, 10, 2) or jax.default_backend() != "cpu",
    reason="nothing is kept on disk with this release of JAX, or for a GPU",
)

VALUES = np.arange(4.0)
BOX = nl.Box((0, 0.5), 40, nt=256, nx=2)
SOLITON = 1 / np.cosh(BOX.t)
# It prints whether the soliton is right, and how many programs were compiled.
SCRIPT = """
import jax, numpy as np
import jaxnlse as nl
settings, events = dict(jax.config.values), []
jax.monitoring.register_event_duration_secs_listener(lambda event, _, **__: events.append(event))
box = nl.Box((0, 1), 40, nt=256, nx=2)
found = np.asarray(nl.solve(1 / np.cosh(box.t), box).psi)[-1]
assert jax.config.values == settings
print(abs(found - np.exp(0.5j) / np.cosh(box.t)).max() < 1e-6)
print(sum(event.endswith("backend_compile_duration") for event in events))
"""


@compiled(static=["exponent"])
def raised(values, exponent=2):
    return values**exponent


@pytest.fixture
def cache(tmp_path, monkeypatch, compilations):
    """An empty folder for it. JAX's own cache, which the other tests use, is off."""
    monkeypatch.delenv("JAXNLSE_CACHE")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "jaxnlse")
    jax.config.update("jax_enable_compilation_cache", False)
    reset_cache()
    jax.clear_caches()
    yield tmp_path / "jaxnlse"
    jax.config.update("jax_enable_compilation_cache", True)
    reset_cache()


@pytest.fixture
def compiles_anew(cache, compilations, capfd):
    """Whether a process that has nothing in memory compiles. Its result is right, and silent."""

    def answer():
        raised.clear_cache()
        compilations.clear()
        assert np.asarray(raised(VALUES)).tolist() == [0, 1, 4, 9]
        assert capfd.readouterr() == ("", "")
        return bool(compilations)

    return answer


def in_a_new_process(home, preamble=""):
    settings = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-W", "error", "-c", preamble + SCRIPT]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)


def compiled_by(process):
    assert (process.returncode, process.stderr) == (0, "")
    is_right, count = process.stdout.split()
    assert is_right == "True"
    return int(count)


@pytest.mark.thorough
def test_two_processes_at_once_leave_programs_for_a_third(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        assert max(map(compiled_by, pool.map(in_a_new_process, [tmp_path] * 2))) > 0
    assert compiled_by(in_a_new_process(tmp_path)) == 0


@pytest.mark.thorough
def test_a_killed_writer_costs_only_time(tmp_path):
    killing = "import os; os.replace = lambda *names: os.kill(os.getpid(), 9) if '.program' in "
    killing += "str(names) else os.rename(*names)"
    assert in_a_new_process(tmp_path, killing).returncode == -9
    assert list(tmp_path.rglob("*.program"))
    assert compiled_by(in_a_new_process(tmp_path)) > 0


@pytest.mark.thorough
def test_a_full_disk_costs_only_time_and_leaves_nothing(tmp_path):
    limit = "import sys; sys.dont_write_bytecode = True\n"
    limit += "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert compiled_by(in_a_new_process(tmp_path, limit)) > 0
    assert not list(tmp_path.rglob("*.program"))


def test_a_program_is_compiled_once_and_kept_in_private(cache, compiles_anew):
    assert compiles_anew()
    assert not compiles_anew()
    assert [path.stat().st_mode & 0o077 for path in (cache, *cache.iterdir())] == [0, 0]


@pytest.mark.parametrize(
    "damaged",
    [lambda data: b"", lambda data: data[:-1], lambda data: data[:99] + b"?" + data[100:][::-1]],
    ids=["empty", "short", "garbled"],
)
def test_a_damaged_entry_is_replaced(cache, compiles_anew, damaged):
    compiles_anew()
    (entry,) = cache.iterdir()
    entry.write_bytes(damaged(entry.read_bytes()))
    assert compiles_anew()
    assert not compiles_anew()


def test_an_entry_under_the_name_of_another_is_not_run(cache, compiles_anew):
    compiles_anew()
    (square,) = cache.iterdir()
    raised(VALUES, 3)
    (cube,) = set(cache.iterdir()) - {square}
    cube.replace(square)
    assert compiles_anew()


@pytest.mark.parametrize("refused", ["os.mkdir", "tempfile.mkstemp"])
def test_a_read_only_home_costs_only_time(compiles_anew, monkeypatch, refused):
    def refuse(*_, **__):  # modes would not stop root, which CI may run as
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr(refused, refuse)
    assert compiles_anew()
    assert compiles_anew()


def test_the_folder_of_another_user_is_neither_read_nor_written(cache, compiles_anew, monkeypatch):
    compiles_anew()
    before = set(cache.iterdir())
    monkeypatch.setattr("os.geteuid", lambda: cache.stat().st_uid + 1)
    assert compiles_anew()
    raised(VALUES, 3)
    assert set(cache.iterdir()) == before


def test_one_variable_turns_it_off(cache, compiles_anew, monkeypatch):
    monkeypatch.setenv("JAXNLSE_CACHE", "off")
    assert compiles_anew()
    assert not cache.exists()


def test_the_entries_that_were_used_longest_ago_make_room(cache, monkeypatch):
    monkeypatch.setattr(folder, "MOST_BYTES", 2**16)
    contents = np.random.default_rng(0).bytes(2**10)
    entries = [folder.private_folder() / f"{index}.program" for index in range(200)]
    for age, entry in enumerate(entries):
        folder.write(entry, contents)
        os.utime(entry, (age, age))
        assert folder.read(entries[0]) == contents
        assert sum(path.stat().st_size for path in cache.iterdir()) <= 2**16
    assert entries[-1].exists()
    assert not entries[1].exists()


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("jaxnlse._tracing.compiling.naming._SOURCE", "another release"),
        ("jax.__version__", "0.0.1"),
        ("jaxnlse._tracing.compiling.naming._processor", lambda: "another processor"),
    ],
    ids=["our version", "JAX", "processor"],
)
def test_machines_and_versions_that_share_a_home_share_no_program(compiles_anew, name, other):
    compiles_anew()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(name, other)
        naming._surroundings.cache_clear()
        assert compiles_anew()
    naming._surroundings.cache_clear()
    assert not compiles_anew()


def test_precisions_and_static_arguments_have_programs_of_their_own(cache):
    for _ in range(2):
        raised.clear_cache()
        assert raised(2, 3).dtype == np.int64
        assert raised(2, 3.0).dtype == np.float64
        with jax.enable_x64(False):
            assert raised(2, 3.0).dtype == np.float32


def test_a_term_that_reads_something_else_is_never_stale(cache):
    """A term of ±iψ only turns a soliton."""
    read = {}
    equation = nl.Generalized(term=lambda psi, space: read["rate"](psi))
    for rate, factor in [(lambda psi: 1j * psi, 0.5j), (lambda psi: -1j * psi, -0.5j)] * 2:
        read["rate"] = rate
        jax.clear_caches()
        found = nl.solve(SOLITON, BOX, equation=equation, dx=0.01).psi[-1]
        assert distance(found, np.exp(0.25j + factor) * SOLITON) < 1e-6
    assert list(cache.iterdir())


def test_a_large_constant_in_a_function_of_the_users_is_never_stale(cache):
    """An inner `jit` makes it a part of the program. The two differ only in their middle."""
    for height in (2.0, 3.0):
        table = np.ones(10**4)
        table[5000] = height
        jax.clear_caches()
        scaled = jax.jit(
            lambda row, table=table: abs(row).max() * jax.numpy.prod(table * row.size / 256)
        )
        assert nl.observe(scaled, SOLITON, BOX, dx=0.01)[0] == pytest.approx(height)


def test_an_ensemble_on_several_devices_runs_again_in_the_next_process(tmp_path):
    preamble = """
import jax, numpy as np
jax.config.update("jax_num_cpu_devices", 2)
import jaxnlse as nl
print(nl.ensemble(lambda value: 2 * value, np.arange(4.0)))
raise SystemExit
"""
    for _ in range(2):
        ran = in_a_new_process(tmp_path, preamble)
        assert (ran.returncode, ran.stdout) == (0, "[0. 2. 4. 6.]\n"), ran.stderr
