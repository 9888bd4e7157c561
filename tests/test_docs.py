"""The docs' commands run, and their flags and links are real."""

import argparse
import re
import shlex
import shutil
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pynma
from pynma.cli.main import COMMANDS
from pynma.curves.integrals import restricted_mean
from tests import make_tutorial_data
from tests.cli.command import pynma_command
from tests.excel.reading import stored_draws

ROOT = Path(__file__).parents[1]
PAGES = {p: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / page], re.DOTALL)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = shutil.copytree(ROOT / "docs/tutorial", tmp_path_factory.mktemp("docs") / "tutorial")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for line in "".join(blocks("docs/tutorial.md", "sh")).splitlines():
            result = pynma_command(*shlex.split(line)[1:])
            assert result.status == 0, f"{line}\n{result.err}"
    return folder


def test_the_tutorials_data_come_from_their_script():
    for name, table in make_tutorial_data.tables().items():
        pd.testing.assert_frame_equal(pd.read_csv(make_tutorial_data.FOLDER / name), table)


def test_the_tutorial_writes_what_it_mentions_and_repeats_itself(tutorial):
    text = PAGES[ROOT / "docs/tutorial.md"]
    mentioned = re.findall(r"`([\w/-]+\.(?:png|html|xls[xm]|csv))`", text)
    assert len(mentioned) > 5
    assert [name for name in mentioned if not (tutorial / name).exists()] == []
    first, again = (pynma.load_fit(tutorial / x) for x in ("results/fit.pynma", "again.pynma"))
    pd.testing.assert_frame_equal(first.draws(), again.draws())


def test_the_tutorials_psa_gives_the_posteriors_life_years(tutorial, libreoffice):
    # Choosing the outputs takes a dialog. All that it does is to define this name.
    outputs = b'<definedName name="nma_psa_outputs">%s</definedName></definedNames>'
    path, chosen = tutorial / "results/model.xlsm", tutorial / "chosen.xlsm"
    cells = openpyxl.load_workbook(path, read_only=True).defined_names["nma_discounted_life_years"]
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(chosen, "w") as new:
        for member in old.namelist():
            named = old.read(member).replace(b"</definedNames>", outputs % cells.value.encode())
            new.writestr(member, named)
    with libreoffice.open(chosen) as book:
        book.set("nma_iterations", 40)
        book.run("NMA_RUN_PSA")
        runs = book.numbers("PSA run 1!B7:D46")
    curves = pynma.load_fit(tutorial / "results/fit.pynma").population("SIM-1")
    hazards = curves.scenario(wane="3y,6y")._curves.hazards
    exact = restricted_mean(hazards, np.array([240.0]), np.log(1.035) / 12)[..., 0] / 12
    # The workbook integrates by the trapezoid rule, in months.
    np.testing.assert_allclose(runs, exact[stored_draws(path, 1000)[:40]], atol=0.002)


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks("docs/python.md", "python")), {})
    assert {"fit.pynma", "model.xlsx", "report.html"} == {path.name for path in tmp_path.iterdir()}
    assert [name for name in pynma.__all__ if name not in PAGES[ROOT / "docs/python.md"]] == []


def test_every_flag_is_documented_and_every_documented_flag_exists():
    real = {"--version"}
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"pynma.cli.{name}").add_arguments(parser)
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
