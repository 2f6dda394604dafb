"""Builds the optional C++ kernel. Everything else is in pyproject.toml."""

import importlib.util
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("jaxnlse")
FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden"]


class BuildLibrary(build_ext):
    """The kernel is a plain shared library, so its name is one that Python will not import."""

    def finalize_options(self):
        super().finalize_options()
        # A library left in build/ may be for another jaxlib, which its date does not show.
        self.force = True

    def build_extension(self, extension):
        """Setuptools would compile its files one at a time, and each only once."""
        compile_files = self.compiler.compile

        def side_by_side(sources, **options):
            jobs = [(source, options) for source in sources] + newer_handlers(options)
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                made = pool.map(lambda job: compile_files([job[0]], **job[1]), jobs)
                return [name for names in made for name in names]

        self.compiler.compile = side_by_side
        super().build_extension(extension)

    def get_ext_filename(self, name):
        return str(Path(*name.split("."))) + ".native.so"


def xla_headers():
    jaxlib = importlib.util.find_spec("jaxlib")
    return ["-isystem", str(Path(jaxlib.origin).with_name("include"))] if jaxlib else []


def newer_handlers(options):
    """The calls from XLA once more, for the jaxlib in the folder JAXNLSE_NEWER_JAXLIB, if any."""
    if not (jaxlib := os.environ.get("JAXNLSE_NEWER_JAXLIB")):
        return []
    headers = Path(jaxlib, "include")
    if not headers.is_dir():
        raise SystemExit(
            f"JAXNLSE_NEWER_JAXLIB must be a jaxlib's folder, but {headers} is missing"
        )
    newer = {
        "output_dir": str(Path(options["output_dir"], "newer")),
        "extra_preargs": ["-DNEWER_XLA", "-isystem", str(headers)],
    }
    return [(str(source), options | newer) for source in sorted(PACKAGE.rglob("handler*.cc"))]


setup(
    ext_modules=[
        Extension(
            "jaxnlse._native.kernel",
            sources=sorted(map(str, PACKAGE.rglob("*.cc"))),
            depends=sorted(map(str, PACKAGE.rglob("*.h"))),
            extra_compile_args=[*FLAGS, "-Wall", "-Wextra", *xla_headers()],
            include_dirs=["."],
            language="c++",
            optional=True,
            py_limited_api=True,
        )
    ],
    cmdclass={"build_ext": BuildLibrary},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
