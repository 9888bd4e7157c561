"""What a project may say, in a file or a workbook, and where its faults are said to lie."""

import re
import tomllib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from pynma.project.definition.entries import Scope
from pynma.project.definition.toml_file import read_toml
from pynma.project.definition.workbook_file import read_workbook
from pynma.project.plans import models
from pynma.project.starting.contents import empty_tables
from pynma.settings.project import PROJECT
from tests.cli.command import pynma_command
from tests.excel.audit import audit
from tests.project.made_project import QUICK, build, fits_in, make, snapshot, substitute, tables

# What to put at the end of the file, what its wrong line starts with, and what must be said.
FAULTS = [
    ('[variants.x]\nhorizn = "5y"', "horizn", "Did you mean 'horizon'"),
    ('[variants.x]\ninputs = "gone.csv"', "inputs", "cannot find gone.csv"),
    ('[variants.x]\nexclude_study = ["S1", "S3"]\ntitle = "x"', "exclude", "'S1'"),
    ('[variants.x]\ntitle = "x"\nexclude_study = ["S22"]', "exclude", "Did you mean 'S2'"),
    ('[variants.x]\ntitle = "x"\npopulation = "S4"', "population", "'S4'"),
    ('[variants.x]\ntitle = "x"\ncomparator = "Z"', "comparator", "'Z'"),
    ('[variants.x]\ntitle = "x"\nplateau = 2', "plateau", "from 0 to 1"),
    ('[variants.x]\ntitle = "x"\ncure_at = "1d"', "cure_at", "first event"),
    ('[variants.x]\ndraws = "many"', "draws", "a whole number"),
    ('[variants.x]\ntitle = "x"\nmodels = ["weibul"]', "models", "Did you mean 'weibull'"),
    ('[variants.x]\nseed = 2\nintervention = "Z"', "intervention", "'Z'"),
    ('[variants.x]\nseed = 2\nschedule = "ratio.csv"', "schedule", "ratio.csv"),
    ('[variants.x.endpoints.os]\npopulation = "S2"', "population", "said once"),
    ('[variants.x.endpoints.os]\ncontrasts = "apart.csv"', "contrasts", "connect"),
    ('[variants.x.economics]\nhorizon = "5y"', "horizon", "every output"),
    ('[variants."../x"]\n[variants."X"]', '[variants."X"]', "share a folder"),
    ("[endpoints.tot]", "[endpoints.tot]", "no evidence"),
    ('[endpoints."a b"]\ndata = "os.csv"', "[endpoints", "a short word"),
    ('[variant.x]\ntitle = "x"', "[variant.", "Did you mean 'variants'"),
    ("[variants.x]\ntitle = x", "title", "double quotes"),
]


@pytest.mark.parametrize(("text", "start", "said"), FAULTS)
def test_a_fault_names_its_line_before_any_sampling(project, monkeypatch, text, start, said):
    monkeypatch.setattr(models, "sample_posterior", None)
    (project / "apart.csv").write_text("study,treatment,comparator,log_hr,se\nS9,Y,X,0,1")
    file, before = project / "analysis.toml", snapshot(project)
    file.write_text(f"{file.read_text()}\n{text}\n")
    line = max(n for n, x in enumerate(file.read_text().splitlines(), 1) if x.startswith(start))
    result = pynma_command("build", project)
    assert result.status == 2 and snapshot(project) == before
    assert re.search(rf"analysis.toml.*line {line}\b", result.err) and said in result.err
    assert " --" not in result.err.partition("Error: ")[2]


def test_a_population_that_one_endpoint_lacks_is_refused_with_that_endpoint(project):
    substitute(project / "analysis.toml", '"S1"', '"S2"')
    substitute(project / "pfs.csv", "S2", "Other")
    assert re.search(r"line \d+ \(for pfs\).*'S2'", pynma_command("build", project).err)


def test_a_narrower_section_replaces_a_setting_and_adds_to_an_exclusion(tmp_path):
    (tmp_path / "a.toml").write_text(
        '[analysis]\nfamily = "gamma"\nexclude_study = "A"\nwane = "1y,2y"\nseed = 1\n'
        "[endpoints.os]\nseed = 2\nmodels = ['weibull']\n"
        '[variants.v]\nexclude-study = ["B"]\nwane = "none"\nseed = 3\n'
    )
    project = read_toml(tmp_path / "a.toml")
    assert project.section(Scope("v", "os")).values == {
        "exclude_study": ["A", "B"],
        "seed": 3,
        "models": ["weibull"],
    }
    assert project.section(Scope("", "os")).values["seed"] == 2


def test_the_format_2_that_was_released_still_opens():
    project = read_toml(Path(__file__).with_name("analysis-format2.toml"))
    assert (project.variants, project.endpoints(None)) == (["Without B"], ["os", "pfs"])
    assert project.section(Scope("Without B", "os")).values["exclude_study"] == ["B"]
    assert project.section(Scope("", "pfs", "C")).values["events"] == ["Drug=40"]


def rows_of(table, name):
    header = next(x.header for x in empty_tables() if x.name == name)
    frame = table.rename(columns={"time": "months"}).reindex(columns=list(header))
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


FILLED = {"os-patients": "os", "os-ratios": "ratio", "pfs-patients": "pfs", "inputs": "inputs"}
FILLED |= {"pfs-curves": "curves", "pfs-at-risk": "risk", "life-table": "norms"}
CHOSEN = QUICK | {"population": "S1", "comparator": "A", "age": 60, "male_share": 0.5}


def filled_workbook(folder):
    assert pynma_command("init", folder, "--workbook").status == 0
    book = openpyxl.load_workbook(folder / "analysis.xlsx")
    for name, source in FILLED.items():
        for row in rows_of(tables()[source], name):
            book[name].append(row)
    settings = book["Project"]
    for _, _, _, key, value, _ in settings.iter_rows(min_row=6):
        if key.value in (*CHOSEN, "models"):
            value.value = None
    for key, value in CHOSEN.items():
        settings.append([None, None, None, key, value])
    settings.append([None, "OS", None, "models", "weibull"])
    settings.append([None, "os", None, "models", "exponential"])
    settings.append([None, "pfs", None, "family", "weibull"])
    book.save(folder / "analysis.xlsx")
    return book


def numbers(done):
    (analysis,) = done["analyses"]
    return [part["results"] for part in (*analysis["endpoints"].values(), analysis["economics"])]


def test_a_workbook_is_the_same_project_and_a_sheet_is_a_table_by_itself(
    built, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    book = filled_workbook(tmp_path)
    assert numbers(build(tmp_path)) == numbers(built[1])
    book["inputs"].append(["cost_once", "B", 50])
    book["Project"]["G5"], book["Project"]["G6"] = "Notes", "Agreed"
    book.save(tmp_path / "analysis.xlsx")
    stale = build(tmp_path, "--check")["steps"]
    assert stale == {"economic model and report": "analysis.xlsx#inputs changed"}
    for address, value, said in (
        ("E7", "S11", "cell E7"),
        ("D6", "titel", "cell D6"),
        ("H6", "stray", "cell H6"),
    ):
        faulty = openpyxl.load_workbook(tmp_path / "analysis.xlsx")
        faulty["Project"]["E6"] = "A title"
        faulty["Project"]["A7"] = "A variant"
        faulty["Project"][address] = value
        faulty.save(tmp_path / "faulty.xlsx")
        assert f"sheet 'Project', {said}" in pynma_command("build", tmp_path / "faulty.xlsx").err
    book["os-curves"].append(["S8", "A", 0, 1])
    next(row for row in book["Project"].rows if row[4].value == "os-curves")[4].value = None
    book.save(tmp_path / "analysis.xlsx")
    with pytest.warns(UserWarning, match="'os-curves' is filled in, but no setting names it"):
        read_workbook(tmp_path / "analysis.xlsx")


def test_the_new_workbook_is_sound_and_offers_every_setting(tmp_path):
    pynma_command("init", tmp_path, "--workbook")
    # A list that depends on its row's setting needs OFFSET. No cell has a formula.
    assert [x for x in audit(tmp_path / "analysis.xlsx") if "uses OFFSET" not in x] == []
    rows = openpyxl.load_workbook(tmp_path / "analysis.xlsx")["Lists"].values
    choices = {row[0]: row[3 : 3 + row[2]] for row in list(rows)[1:] if row[0]}
    assert set(PROJECT) < set(choices)
    assert choices["effects"] == ("fixed", "random") and choices["visits"] == ("TRUE", "FALSE")


def test_a_new_project_builds_from_whichever_tables_are_filled_in(tmp_path):
    assert pynma_command("init", tmp_path).status == 0
    assert "still empty" in pynma_command("build", tmp_path).err
    assert not (tmp_path / "outputs").exists() and pynma_command("init", tmp_path).status == 2
    assert tomllib.loads((tmp_path / "analysis.toml").read_text("utf-8"))["format"] == 2

    def fill(*names):
        for name in names:
            rows = pd.DataFrame(rows_of(tables()[FILLED[name]], name))
            rows.to_csv(tmp_path / f"{name}.csv", mode="a", header=False, index=False)

    fill("os-patients")
    steps = build(tmp_path, "--check")["steps"]
    assert len(fits_in({"steps": steps})) == 5 and not any("pfs" in step for step in steps)
    fill("inputs")
    assert "needs PFS" in pynma_command("build", tmp_path).err
    fill("pfs-patients", "pfs-curves", "pfs-at-risk")
    assert "economic model and report" in build(tmp_path, "--check")["steps"]


def test_how_the_users_tables_are_coded_says_nothing_of_rebuilt_patients(tmp_path):
    pfs = {"data": "pfs.csv", "curve": "curves.csv", "at_risk": "risk.csv", "models": "exponential"}
    coded = pfs | {"status_codes": "0=event,1=censored", "data": "reversed.csv"}
    settings = {
        "analysis": QUICK,
        "endpoints": {"pfs": pfs},
        "variants": {"v": {"endpoints": {"pfs": coded}}},
    }
    folder = make(tmp_path / "project", settings)
    tables()["pfs"].eval("status = 1 - status").to_csv(folder / "reversed.csv", index=False)
    assert fits_in(build(folder, "--check")) == ["pfs: fit of exponential"]
