"""The examples in the public docstrings run, and give what they show."""

import doctest
import inspect
from pathlib import Path

import pandas as pd
import pytest

import pynma

EXCEPTIONS = ("InputError", "PynmaWarning")
WITHOUT_EXAMPLE = (*EXCEPTIONS, "Reconstruction", "Build", "Matching")  # their functions show them


@pytest.mark.parametrize("name", [name for name in pynma.__all__ if name not in WITHOUT_EXAMPLE])
def test_examples(name, example_fit, tmp_path, monkeypatch, text_only):
    monkeypatch.chdir(tmp_path)
    known = {
        "pynma": pynma,
        "pd": pd,
        "Path": Path,
        "fit": example_fit,
        "network": example_fit.network,
    }
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(getattr(pynma, name), name, globs=known):
        runner.run(test)
    assert (runner.failures, runner.tries > 0) == (0, True)


def test_every_public_method_is_documented():
    for kind in (pynma.Fit, pynma.Curves, pynma.Network, pynma.Reconstruction):
        methods = inspect.getmembers(kind, inspect.isfunction)
        assert [name for name, each in methods if name[0] != "_" and not each.__doc__] == []
