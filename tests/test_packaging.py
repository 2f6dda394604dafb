"""Wheels built from the source archive, and used from another folder."""

import re
import shutil
import sys
import tomllib
import zipfile
from pathlib import Path

import jax
import pytest
from helpers import ROOT, code_blocks, need, run_python

SCRIPT = """
import warnings, jax, jaxnlse as nl
box = nl.Box((0, 0.1), 40, nx=2)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for _ in range(2):
        solution = nl.solve(nl.exact.soliton(0, box.t, 0.5), box, dx=0.01)
assert abs(solution.psi[1] - nl.exact.soliton(0.1, box.t, 0.5)).max() < 1e-7
print(nl.__file__, solution.provenance["backend"], *(w.message for w in caught), sep="\\n")
"""

PAGES = ROOT / "README.md", *ROOT.glob("docs/**/*.md")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_what_users_run_imports_only_what_the_install_brings():
    brought = {
        re.split("[>=]", own)[0].replace("-", "_") for own in PROJECT["project"]["dependencies"]
    }
    brought |= {*sys.stdlib_module_names, "jaxnlse", "mpl_toolkits"}
    of_extras = {"flint": "`digits`", "xarray": "`xarray`"}
    for path in (*ROOT.glob("jaxnlse/**/*.py"), *ROOT.glob("examples/*.py"), *PAGES):
        text = path.read_text()
        code = "\n".join(code_blocks(path)) if path.suffix == ".md" else text
        for name in re.findall(r"^ *(?:import (\w+)[\w., ]*|from (\w+)\S* import .*)$", code, re.M):
            name = "".join(name)
            assert name in brought or of_extras.get(name, "\0") in text, f"{path} imports {name}"


FIRST_USED_IN_A_TRACE = """
import copyreg, sys, jax, jaxnlse as nl
assert not {"diffrax", "optax", "matplotlib", "jaxnlse.optics"} & set(sys.modules)
names, context = [], jax._src.config.trace_context()
jax.make_jaxpr(lambda: names.extend(getattr(nl, name) for name in nl.__all__))()
assert jax._src.config.trace_context() == context
for name, module in list(sys.modules.items()):
    if name.startswith("jaxnlse"):
        assert not any(isinstance(own, jax.Array) for own in vars(module).values()), name
for kind in (*names, *(getattr(nl.optics, name) for name in nl.optics.__all__)):
    if isinstance(kind, type) and not issubclass(kind, tuple | Warning):
        assert kind in copyreg.dispatch_table, f"{kind} is not marked as public"
"""


def test_the_import_leaves_the_rest_for_its_first_use_which_may_be_under_jit():
    run_python("-c", FIRST_USED_IN_A_TRACE)


def copied_source(folder):
    clutter = shutil.ignore_patterns(".*", "*.so", "*.egg-info", "build", "site", "__pycache__")
    return shutil.copytree(ROOT, folder / "source", ignore=clutter)


def installed_wheel(folder, **environment):
    source = copied_source(folder)
    run_python("-m", "build", "--no-isolation", "-x", "-o", folder, source, **environment)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    assert (folder / "site" / "jaxnlse" / "py.typed").exists()
    return folder / "site"


def backend_and_warnings(site, **environment):
    origin, backend, *warnings = run_python("-c", SCRIPT, cwd=site, **environment).splitlines()
    assert origin.startswith(str(site))
    return backend, warnings


def jaxlib_of_any_version(folder):
    """Headers with which each set of handlers claims the version that the environment gives."""
    headers = Path(jax.ffi.include_dir(), "xla", "ffi")
    api = shutil.copytree(headers, folder / "include" / "xla" / "ffi") / "api" / "c_api.h"
    claim = r"""#include <cstdlib>
#ifdef NEWER_XLA
#define XLA_FFI_API_MINOR (std::getenv("NEWER_IS_STALE") ? 0 : \1)
#else
#define XLA_FFI_API_MINOR (std::getenv("OLDER_IS_STALE") ? 0 : \1)
#endif"""
    api.write_text(re.sub(r"#define XLA_FFI_API_MINOR (\d+)", claim, api.read_text()))
    return folder


@pytest.mark.thorough
def test_with_a_compiler_and_then_with_a_jax_that_refuses_the_kernel(tmp_path):
    need(shutil.which("g++"), "g++")
    other = jaxlib_of_any_version(tmp_path / "jaxlib")
    # Unoptimised, it builds in a fraction of the time. `make wheel` builds it in earnest.
    compiler = tmp_path / "compiler"
    compiler.write_text(f'#!/bin/sh\nexec g++ "$@" -O0 -DINLINE=inline -I{other}/include\n')
    compiler.chmod(0o755)
    tools = {"CC": str(compiler), "CXX": str(compiler), "JAXNLSE_NEWER_JAXLIB": str(other)}
    site = installed_wheel(tmp_path, **tools)
    assert backend_and_warnings(site, NEWER_IS_STALE="1") == ("native", [])
    assert backend_and_warnings(site, OLDER_IS_STALE="1") == ("native", [])

    backend, (warning,) = backend_and_warnings(site, OLDER_IS_STALE="1", NEWER_IS_STALE="1")
    assert backend == "jax"
    assert re.search(r"cannot be loaded with jaxlib .*version.* --no-build-isolation", warning)

    (kernel,) = site.rglob("*.so")
    kernel.write_bytes(b"not a library")
    backend, (warning,) = backend_and_warnings(site)
    assert backend == "jax"
    assert "cannot be loaded with jaxlib" in warning


@pytest.mark.thorough
def test_without_a_compiler(tmp_path):
    site = installed_wheel(tmp_path, CC="/no/compiler", CXX="/no/compiler")
    backend, (warning,) = backend_and_warnings(site)
    assert backend == "jax"
    assert "times slower, because the kernel was not built" in warning
    with pytest.raises(AssertionError, match="was not built; install a C"):
        run_python("-c", SCRIPT.replace("dx=0.01", "backend='native'"), cwd=site)


@pytest.mark.thorough
def test_the_tests_run_from_the_source_archive(tmp_path):
    run_python("-m", "build", "--no-isolation", "-x", "-s", "-o", tmp_path, copied_source(tmp_path))
    (archive,) = tmp_path.glob("*.tar.gz")
    shutil.unpack_archive(archive, tmp_path / "unpacked", filter="data")
    (root,) = (tmp_path / "unpacked").iterdir()
    for folder in ("tests", "docs", "examples"):
        wanted = {path.relative_to(ROOT) for path in (ROOT / folder).rglob("*.*")}
        assert all((root / path).exists() for path in wanted if "__pycache__" not in path.parts)
    printed = run_python("-m", "pytest", "tests/space/test_box.py", cwd=root, PYTEST_ADDOPTS="")
    assert "passed" in printed
