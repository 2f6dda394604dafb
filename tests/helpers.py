import json
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"


def data(name):
    return json.loads((DATA / name).read_text())


def distance(a, b):
    return float(np.max(np.abs(np.asarray(a) - np.asarray(b))))


def relative_error(found, exact):
    """The largest of any row, as a share of that row's root-mean-square size."""
    found, exact = np.asarray(found), np.asarray(exact)
    return np.max(np.linalg.norm(found - exact, axis=-1) / np.linalg.norm(exact, axis=-1))


def with_warnings(function, *arguments, **options):
    """The finished result, and every warning that it gave, from compiled code too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = jax.block_until_ready(function(*arguments, **options))
    return result, caught


def named_x(warning):
    return float(re.search(r"x = ([-\d.e+]*\d)", str(getattr(warning, "message", warning)))[1])


def thorough(*values):
    """One case of a parametrised test, which only the full suite runs."""
    return pytest.param(*values, marks=pytest.mark.thorough)


def finite_differences(function, point, step=1e-4):
    """The Jacobian in a real vector (its last axis), by fourth-order central differences."""
    point = np.asarray(point, dtype=float)

    def slope(h):
        near = function(point + h) - function(point - h)
        far = function(point + 2 * h) - function(point - 2 * h)
        return (8 * near - far) / (12 * step)

    return np.stack([slope(h) for h in step * np.eye(len(point))], axis=-1)


def assert_derivatives(function, point, tolerance=1e-7, step=1e-4):
    """Both modes of autodiff give the finite differences of a real scalar function."""
    point = np.asarray(point, dtype=float)
    expected = finite_differences(jax.jit(function), point, step)
    assert np.all(np.abs(expected) > 100 * tolerance), f"nothing to compare with: {expected}"
    for derivative in (jax.grad, jax.jacfwd):
        found = jax.jit(derivative(function))(point)
        np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


def run_python(*arguments, cwd=None, **environment):
    """What a fresh interpreter prints. It must succeed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def need(available, what):
    """Skip for want of something, except in CI, where nothing may go untested."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this test needs {what}")


def code_blocks(page, title=None):
    fence = f'```python title="{title}"' if title else "```python"
    return re.findall(rf"^{fence}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def quick_only(cases, *chosen):
    """The cases of a test, with all but the chosen ones left to the full suite."""
    assert all(case in cases for case in chosen)
    return [case if case in chosen else thorough(case) for case in cases]
