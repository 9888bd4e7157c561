"""The docs' commands run, and their flags and links are real."""

import argparse
import re
from pathlib import Path

import docx
import pandas as pd
import pytest

import pynma
from pynma.cli.main import COMMANDS, command_module
from tests import worked_case
from tests.cli.command import pynma_command
from tests.data import make_worked_case

ROOT = Path(__file__).parents[1]
PAGES = {p: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
TUTORIAL = PAGES[ROOT / "docs/tutorial.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / page], re.DOTALL)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return worked_case.run_steps(TUTORIAL, tmp_path_factory.mktemp("docs"))


def test_the_cases_data_come_from_their_script():
    for name, table in make_worked_case.tables().items():
        pd.testing.assert_frame_equal(pd.read_csv(make_worked_case.FOLDER / name), table)


def test_the_case_prints_what_the_page_shows(case):
    def words(text):
        """Numbers, and so the order of rows, differ between processors."""
        return sorted(re.findall(r"[A-Za-z_]{2,}", text))

    assert len(case[0]) == 2
    for step, shown in case[0]:
        assert words(shown) == words(step["shown"]), "run python -m tests.worked_case"


def test_the_case_writes_what_the_page_mentions(case):
    mentioned = re.findall(r"`([\w/-]+\.(?:png|docx|xls[xm]|csv|html|toml))`", TUTORIAL)
    pictures = [source for source, *_ in worked_case.PICTURE.findall(TUTORIAL)]
    assert len(pictures) == TUTORIAL.count("![") > 3
    assert [name for name in mentioned + pictures if not list(case[1].glob(name))] == []


def test_what_the_page_says_to_look_for_is_there(case):
    def saved(name):
        return pynma.load_fit(case[1] / f"outputs/fits/os-{name}.pynma")

    table = pynma.compare({name: saved(name) for name in ("mspline", "loglogistic", "weibull")})
    clear = table["difference"] > 2 * table["difference_se"]
    assert clear[clear].index.tolist() == ["weibull"]
    omega = saved("split-immuno-vs-chemo").summary().loc["omega"]
    assert omega["q2.5"] < 0 < omega["q97.5"]
    curves = saved("mspline").population("SIM-1", treatments=["Immuno+Chemo"])
    constant, learned = (
        curves.scenario(extrapolation=rule).rmst("40y").iloc[0] for rule in ("constant", "learned")
    )
    assert constant["mean"] > 1.2 * constant["q50"] and constant["q97.5"] > learned["q97.5"]


def test_the_cases_report_credits_the_methods_of_its_other_fits(case):
    text = " ".join(
        line.text for line in docx.Document(case[1] / "outputs/os-report.docx").paragraphs
    )
    assert "doi:10.1002/sim.3767" in text and "doi:10.1002/jrsm.25" in text


def test_the_example_never_overwrites_a_users_file(tmp_path):
    (tmp_path / "inputs.csv").write_text("mine")
    assert pynma_command("example", "--out", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks("docs/python.md", "python")), {})
    assert {"fit.pynma", "model.xlsx", "report.html"} == {path.name for path in tmp_path.iterdir()}
    assert [name for name in pynma.__all__ if name not in PAGES[ROOT / "docs/python.md"]] == []


def test_every_flag_is_documented_and_every_documented_flag_exists():
    real = {"--version"}
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        command_module(name).add_arguments(parser)
        real |= {flag for action in parser._actions for flag in action.option_strings} - {"-h"}
    ours = [line for text in PAGES.values() for line in text.splitlines() if "pip " not in line]
    assert set(re.findall(r"(?<![\w|-])--[a-z][a-z-]+", "\n".join(ours))) == real


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[path], re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
