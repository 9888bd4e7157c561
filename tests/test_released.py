"""Every name that has been released is still there."""

import argparse
import inspect
import re
import tomllib
from dataclasses import fields
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pynma
from pynma.api import keywords
from pynma.cli.options.export import EXPORT_FLAGS
from pynma.cli.options.flags import flat
from pynma.cli.options.labels import LABEL_FLAGS
from pynma.cli.options.model import MODEL_FLAGS
from pynma.cli.options.population import POPULATION_FLAGS
from pynma.curves.provenance import Labels
from pynma.effects.spec import SIDE_TABLES, ModelSpec, SamplerSpec
from pynma.excel.options import ExportOptions
from tests.economics.made_model import everything

RATIO_COLUMNS = ["study", "treatment", "comparator", "hr", "lower", "upper"]
HERE = Path(__file__).parent
RELEASED = tomllib.loads((HERE / "released.toml").read_text("utf-8"))


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"pynma.cli.{command}").add_arguments(parser)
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


def test_every_flag_is_a_keyword_and_a_setting():
    def names(*kinds):
        return {field.name for kind in kinds for field in fields(kind)}

    def flags(group):
        return {flag.name for flag in flat(group)}

    assert (
        flags(MODEL_FLAGS)
        == set(keywords.FitKeywords.__annotations__)
        == names(ModelSpec, SamplerSpec, Labels) | set(SIDE_TABLES)
    )
    assert (
        flags(EXPORT_FLAGS) | flags(LABEL_FLAGS)
        == set(keywords.ExportKeywords.__annotations__)
        == names(ExportOptions)
    )
    assert flags(POPULATION_FLAGS) < set(inspect.signature(pynma.run).parameters)
