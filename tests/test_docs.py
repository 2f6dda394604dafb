import doctest

import numpy as np
import pytest
from helpers import ROOT, code_blocks, quick_only

import jaxnlse as nl

PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if code_blocks(page)
]
SLOW_MODULES = "_stationary", "_scattering.inverse", "_scattering.periodic", "_scattering.spectrum"


@pytest.mark.parametrize("page", quick_only(PAGES, ROOT / "README.md"), ids=lambda page: page.name)
def test_the_code_of_a_page_runs_without_warnings(page, tmp_path, monkeypatch):
    """The pages make their own assertions. The cluster script runs in test_ensemble.py."""
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(code_blocks(page)), page, "exec"), {})


def _examples():
    for room in (nl, nl.exact, nl.optics, nl.plot):
        for name in room.__all__:
            if ">>>" in (text := getattr(getattr(room, name), "__doc__", None) or ""):
                is_slow = room in (nl.optics, nl.plot) and name not in ("compress", "waveplate")
                is_slow |= any(part in getattr(room, name).__module__ for part in SLOW_MODULES)
                yield pytest.param(text, id=name, marks=[pytest.mark.thorough] * is_slow)


@pytest.mark.parametrize("docstring", list(_examples()))
def test_the_example_in_a_docstring_prints_what_it_shows(docstring):
    names = {"nl": nl, "np": np, "optics": nl.optics}
    example = doctest.DocTestParser().get_doctest(docstring, names, "Example", None, None)
    assert not doctest.DocTestRunner().run(example).failed
