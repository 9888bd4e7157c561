"""Every name that has been released is still there."""

import argparse
import inspect
import re
import tomllib
from operator import attrgetter
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pynma
from pynma.cli.main import command_module
from pynma.settings.evidence import DIGITISED, READING
from pynma.settings.population import LONG_TERM, POPULATION
from tests.economics.made_model import everything

RATIO_COLUMNS = ["study", "treatment", "comparator", "hr", "lower", "upper"]
HERE = Path(__file__).parent
RELEASED = tomllib.loads((HERE / "released.toml").read_text("utf-8"))


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_flags(command):
    parser = argparse.ArgumentParser()
    command_module(command).add_arguments(parser)
    present = {flag for action in parser._actions for flag in action.option_strings}
    assert set(RELEASED["commands"][command].split()) <= present


@pytest.mark.parametrize("name", RELEASED["python"])
def test_python_names_and_arguments(name):
    owner, _, member = name.rpartition(".")
    if owner and member in getattr(getattr(pynma, owner), "__annotations__", ()):
        return  # a field, which only an instance has
    found, arguments = attrgetter(name)(pynma), RELEASED["python"][name].split()
    if arguments:
        present = inspect.signature(found).parameters
        assert set(arguments) <= set(present)
        placed = [
            n for n, p in present.items() if p.kind == p.POSITIONAL_OR_KEYWORD and n != "self"
        ]
        assert placed == arguments[: len(placed)]


def test_defined_names(tmp_path):
    curves = pynma.load_fit(HERE / "fitting/formats/format1-long-term.pynma").population("S1")
    small, path = {"horizon": 12, "iterations": 3}, tmp_path / "book.xlsx"
    ratio = pd.DataFrame([["S", "B", "A", 0.7, 0.5, 0.98]], columns=RATIO_COLUMNS)
    ratios = pynma.fit(pynma.Network(contrasts=ratio), draws=100, progress=False)
    for kind, write in (
        ("curves workbook", lambda: curves.to_excel(path, lambdas=True, **small)),
        ("curves workbook", lambda: curves.to_excel(path, lambdas=True, lean=True, **small)),
        ("economic model", lambda: pynma.cea(curves, curves, path, **small)),
        ("economic model with every table", lambda: pynma.cea(**everything(), path=path)),
        ("hazard ratios workbook", lambda: ratios.population().to_excel(path, **small)),
    ):
        write()
        assert set(RELEASED[kind].split()) <= set(openpyxl.load_workbook(path).defined_names)


def test_spreadsheet_functions():
    source = "".join(path.read_text() for path in (HERE.parent / "addin").glob("*.bas"))
    present = re.findall(r"^Public (?:Function|Sub) (\w+)", source, re.MULTILINE)
    assert set(RELEASED["spreadsheet functions"].split()) <= set(present)


def test_functions_that_spell_out_their_arguments_take_every_declared_setting():
    for function, settings in (
        (pynma.read_network, READING),
        (pynma.reconstruct, DIGITISED),
        (pynma.Curves.scenario, LONG_TERM),
        (pynma.Fit.population, set(POPULATION) - {"population"}),
    ):
        assert set(settings) <= set(inspect.signature(function).parameters)
