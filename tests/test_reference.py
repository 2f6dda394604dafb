"""Every public name is listed, typed and described, with an example that runs."""

import doctest
import inspect
import re
from typing import Any

import numpy as np
import pytest
from helpers import ROOT, quick_only

import jaxnlse as nl

PUBLIC = {
    f"{room.__name__}.{name}": getattr(room, name)
    for room in (nl, nl.exact, nl.optics, nl.plot)
    for name in room.__all__
    if not name.startswith("_") and not inspect.ismodule(getattr(room, name))
}
CALLABLE = [name for name, own in PUBLIC.items() if callable(own) and "Warning" not in name]


def test_the_reference_lists_each_name_once():
    page = (ROOT / "docs" / "reference.md").read_text()
    assert sorted(re.findall(r"^::: (\S+)", page, re.MULTILINE)) == sorted(PUBLIC)


@pytest.mark.parametrize("name", CALLABLE)
def test_arguments_and_results_are_typed_and_described(name):
    own, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert "\nExample:" in text and (inspect.isclass(own) or "\nReturns:" in text)
    if inspect.isclass(own) and "\nArgs:" not in text:
        return  # a result, which users read and do not build
    for argument in inspect.signature(own).parameters.values():
        assert re.search(rf"^    \**{argument.name}: ", text, re.MULTILINE), argument.name
        assert argument.annotation is not Any or argument.kind is argument.VAR_KEYWORD, argument


@pytest.mark.parametrize("name", quick_only(CALLABLE, "jaxnlse.solve"))
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"nl": nl, "np": np, "optics": nl.optics}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, None)
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples)) != (0, 0)
