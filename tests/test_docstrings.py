"""Docstrings are read from the source, since doctest skips a class with a public `__module__`."""

import ast
import doctest
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xattrib

PACKAGE = Path(xattrib.__file__).parent
FILES = [path for path in sorted(PACKAGE.rglob("*.py")) if ">>>" in path.read_text("utf-8")]


def doctests(path):
    """One for each docstring in the file."""
    known = {"np": np, "xr": xr, "xattrib": xattrib}
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        can_have_one = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if can_have_one and (text := ast.get_docstring(node)):
            name, line = getattr(node, "name", path.stem), node.body[0].lineno - 1
            yield doctest.DocTestParser().get_doctest(text, known, name, str(path), line)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_example_runs_and_prints_what_it_shows(path):
    runner = doctest.DocTestRunner(verbose=False)
    prompts = 0
    for test in doctests(path):
        prompts += sum(not example.options.get(doctest.SKIP) for example in test.examples)
        runner.run(test)
    assert runner.failures == 0
    assert prompts == path.read_text("utf-8").count(">>>"), "an example was not run"


def test_the_search_reaches_the_public_functions_and_classes():
    searched = {test.name for path in FILES for test in doctests(path) if test.examples}
    shown = {name for name in xattrib.__all__ if ">>>" in (getattr(xattrib, name).__doc__ or "")}
    assert {"risk_ratio", "GEV"} <= shown <= searched
