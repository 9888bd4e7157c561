"""A build equals its separate commands and a build from nothing, and it loses nothing."""

import errno
import os
import random
import re
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from urllib.parse import unquote

import docx
import openpyxl
import pandas as pd
import psutil
import pytest
from filelock import FileLock
from lxml import html

import pynma
from pynma.economics.quantities import SHARED
from pynma.project.plans import economics, models
from pynma.project.work import publishing, saved_work
from tests.cli.command import pynma_command
from tests.economics.made_model import made
from tests.project.made_project import (
    PATIENTS,
    QUICK,
    SETTINGS,
    build,
    differences,
    fits_in,
    make,
    set_key,
    snapshot,
    substitute,
    tables,
)

ONE_ENDPOINT = {
    "analysis": QUICK | {"population": "S1"},
    "endpoints": {"os": {"data": "os.csv", "models": ["exponential", "weibull"]}},
}


def named_cell(path, name):
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    ((sheet, address),) = book.defined_names[name].destinations
    return book[sheet][address.replace("$", "")].value


def test_it_gives_the_numbers_of_the_separate_commands(built, tmp_path, monkeypatch):
    monkeypatch.chdir(make(tmp_path / "commands"))
    sampler = "--chains 2 --draws 200"
    shared = (
        "--population S1 --comparator A --extrapolation learned --life-table norms.csv --age 60 "
        "--male-share 0.5"
    )
    *_, means, model = (
        pynma_command(*line.split())
        for line in (
            "reconstruct --curve curves.csv --at-risk risk.csv --out s3.csv",
            f"fit pfs.csv s3.csv --family weibull {sampler} --out pfs.pynma",
            f"fit os.csv --contrasts ratio.csv --family weibull {sampler} --out os.pynma",
            f"predict os.pynma --what rmst --times 6y {shared}",
            f"cea --pfs pfs.pynma --os os.pynma --inputs inputs.csv {shared} --horizon 6y "
            "--cycle 12m --iterations 10 --json",
        )
    )
    (analysis,) = built[1]["analyses"]
    years = {k: 12 * row["mean"] for k, row in analysis["endpoints"]["os"]["results"].items()}
    assert years == pytest.approx(means.table.set_index("treatment")["mean"].to_dict(), rel=1e-12)
    for row in model.json["probabilistic"]:
        ours = analysis["economics"]["results"][row["treatment"]]
        assert (ours["cost"], ours["qalys"]) == pytest.approx(
            (row["cost"], row["qalys"]), rel=1e-12
        )
    assert (built[0] / "outputs/fits/pfs-patients.csv").read_text("utf-8-sig").split() == (
        Path("s3.csv").read_text().split()
    )


def test_every_output_has_the_identifier_and_the_page_leads_to_each(built):
    outputs, identifier = built[0] / "outputs", built[1]["analyses"][0]["identifier"]
    page = html.fromstring((outputs / "index.html").read_bytes())
    links = {unquote(address) for address in page.xpath("//a/@href")}
    assert links == {x.name for x in outputs.iterdir()} - {"index.html", "build.json", "fits"}
    assert page.findtext(".//h1") == "Made <up>" and len(links) == 10
    for name in ("os", "pfs", "economic"):
        assert identifier in (outputs / f"{name}-report.html").read_text("utf-8")
        paragraphs = docx.Document(outputs / f"{name}-report.docx").paragraphs
        assert any(identifier in paragraph.text for paragraph in paragraphs)
    assert named_cell(outputs / "os-curves.xlsx", "OS_nma_analysis") == identifier
    assert named_cell(outputs / "economic-model.xlsm", "nma_analysis") == identifier


def test_nothing_is_redone_after_a_move_or_an_edit_that_changes_nothing(built, project):
    assert pynma_command("build", project, "--check").status == 0
    with (project / "analysis.toml").open("a") as file:
        file.write("# A remark\n")
    os.utime(project / "os.csv", (0, 0))
    assert build(project, "--check")["steps"] == build(project)["steps"] == {}
    assert differences(built[0], project) == []


def test_a_new_price_refits_nothing_and_moves_the_icer(built, project):
    substitute(project / "inputs.csv", "B,2000", "B,4000")
    before = snapshot(project)
    stale = pynma_command("build", project, "--check")
    assert stale.status == 1 and "(inputs.csv changed)" in stale.out and snapshot(project) == before
    done = build(project)
    assert done["steps"] == {"economic model and report": "inputs.csv changed"}
    assert re.fullmatch(r"ICER against A: B £[\d,]+ \(was £[\d,]+\)\.", done["changes"][0])
    identifier = done["analyses"][0]["identifier"]
    assert identifier != built[1]["analyses"][0]["identifier"]
    assert named_cell(project / "outputs/pfs-curves.xlsx", "PFS_nma_analysis") == identifier


def test_a_new_data_cut_refits_its_endpoint_and_says_what_moved(project):
    longer = PATIENTS["time"].mask(PATIENTS["study"] == "S1", 1.2 * PATIENTS["time"])
    PATIENTS.assign(time=longer).round(3).to_csv(project / "os.csv", index=False)
    done = build(project)
    assert {step: done["steps"][step] for step in fits_in(done)} == dict.fromkeys(
        ["os: fit of weibull", "os: fit of exponential"], "the evidence changed"
    )
    assert done["changes"][0] == "os: S1 has 28.8 months of follow-up (was 24)."
    assert done["changes"][1].startswith("os: life-years of A ")
    assert "pfs: workbook and report" not in done["steps"]


def edits(draw):
    def cut(folder):
        table = pd.read_csv(folder / "os.csv")
        table.drop(draw.sample(range(len(table)), 5)).to_csv(folder / "os.csv", index=False)

    def renamed(folder):
        shutil.copy(folder / "ratio.csv", folder / "other name.csv")
        set_key(folder, "endpoints", "os", "contrasts", to="other name.csv")

    def key(*keys, values):
        return lambda folder: set_key(folder, *keys, to=draw.choice(values))

    return [
        cut,
        renamed,
        lambda folder: substitute(folder / "inputs.csv", "threshold,,", "threshold,,1"),
        lambda folder: substitute(folder / "risk.csv", "S3,A,0.0,8", "S3,A,0.0,9"),
        lambda folder: substitute(folder / "norms.csv", "0.00", "0.01"),
        lambda folder: (folder / "outputs/os-report.docx").unlink(),
        key("analysis", "title", values=["Another", None]),
        key("analysis", "population", values=["S2", None]),
        key("analysis", "comparator", values=["B", "C"]),
        key("analysis", "wane", values=["2y,4y", "1y,3y"]),
        key("analysis", "horizon", values=["4y", "5y"]),
        key("endpoints", "os", "models", values=[["exponential", "weibull"], ["weibull"]]),
        key("endpoints", "pfs", "endpoint", values=["Time to progression"]),
        key("endpoints", "pfs", "seed", values=[2, 3]),
        key("economics", "currency", values=["€"]),
        key("economics", values=[None]),
    ]


@pytest.mark.parametrize("seed", range(int(os.environ.get("PYNMA_EDIT_SERIES", "1"))))
def test_after_any_edits_a_build_equals_one_from_nothing(project, tmp_path, seed):
    draw = random.Random(f"{seed} {os.environ.get('PYNMA_TEST_SEED')}")
    series = draw.sample(edits(draw), 6)
    for pair in (series[:2], series[2:5], series[5:]):
        for edit in pair:
            edit(project)
        build(project)
    fresh = shutil.copytree(project, tmp_path / "fresh", ignore=lambda *_: ["outputs"])
    build(fresh)
    assert differences(project, fresh) == []


def test_a_variant_is_the_whole_analysis_again_and_goes_when_it_is_taken_out(built, project):
    set_key(project, "variants", "No <S2>", to={"exclude_study": ["S2"]})
    set_key(project, "variants", "In S3", to={"population": "S3"})
    done = build(project)
    assert all(step.startswith("No <S2>, ") for step in fits_in(done))
    base, without, elsewhere = done["analyses"]
    assert base == built[1]["analyses"][0]
    assert list(without["economics"]["results"]) == ["A", "B"]
    assert {part["population"] for part in elsewhere["endpoints"].values()} == {"S3"}
    workbook = project / "outputs/variants/no-s2/os-curves.xlsx"
    assert named_cell(workbook, "OS_nma_analysis") == f"{without['identifier']} (No <S2>)"
    page = html.fromstring((project / "outputs/index.html").read_bytes())
    rows = [[cell.text for cell in row] for row in page.xpath("//table[caption]")[0].iter("tr")]
    assert rows[0] == ["Treatment", "Base case", "No <S2>", "In S3"]
    assert rows[3][2] == "–" and rows[1][3].startswith(
        f"{elsewhere['endpoints']['os']['results']['A']['mean']:.2f} ("
    )
    assert all((project / "outputs" / unquote(x)).is_file() for x in page.xpath("//a/@href"))
    set_key(project, "variants", to=None)
    build(project)
    assert differences(built[0], project) == [] and not (project / "outputs/variants").exists()


def test_an_edited_output_is_never_overwritten(project):
    report = project / "outputs/economic-report.html"
    report.write_text("mine")
    assert "has been edited" in pynma_command("build", project).err
    substitute(project / "inputs.csv", "B,2000", "B,4000")
    assert "economic-report (new).html" in pynma_command("build", project).err
    assert report.read_text() == "mine"
    assert "economic-report%20%28new%29.html" in (project / "outputs/index.html").read_text("utf-8")
    report.unlink()
    assert fits_in(build(project)) == []
    assert [x.name for x in report.parent.glob("economic-report*.html")] == [report.name]


def test_an_open_output_is_refused_before_any_work(project):
    (project / "outputs/~$economic-model.xlsm").touch()
    set_key(project, "analysis", "seed", to=2)
    result = pynma_command("build", project)
    assert result.status == 2 and "open in Excel" in result.err and "fit of" not in result.err


def test_a_full_disk_or_a_stop_at_any_write_loses_nothing(tmp_path, monkeypatch):
    start = make(tmp_path / "start", ONE_ENDPOINT)
    build(start)
    set_key(start, "analysis", "horizon", to="5y")
    finished = shutil.copytree(start, tmp_path / "finished")
    build(finished)
    # With the step's work saved, every attempt is quick.
    shutil.copytree(
        finished / saved_work.SAVED_WORK, start / saved_work.SAVED_WORK, dirs_exist_ok=True
    )
    before, move = snapshot(start), Path.replace
    for failing in range(100):
        folder, count = shutil.copytree(start, tmp_path / str(failing)), iter(range(100))

        def full(path, target, failing=failing, count=count):
            if next(count) >= failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            return move(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", full)
            result = pynma_command("build", folder)
        if result.status != 2:
            break
        assert "the disk is full" in result.err and snapshot(folder).keys() == before.keys()
        assert pynma_command("build", folder, "--check").status == 1
        assert "edited" not in pynma_command("build", folder).err
        assert differences(folder, finished) == []
    assert 8 < failing < 99


def test_a_killed_build_leaves_no_process_and_the_next_goes_on(tmp_path):
    folder = make(tmp_path / "project", ONE_ENDPOINT)
    command = [sys.executable, "-m", "pynma", "build", folder]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert any("workbook and report" in line for line in process.stderr)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    while any(x.is_running() and x.status() != psutil.STATUS_ZOMBIE for x in workers):
        time.sleep(0.1)
    assert not (folder / "outputs/index.html").exists()
    assert list(build(folder)["steps"]) == ["os: workbook and report"]


def test_a_second_build_waits_for_the_first(project, capsys):
    (project / "outputs/os-report.html").unlink()
    found, is_held = [], threading.Event()

    def first_build():
        with FileLock(project / saved_work.SAVED_WORK / "lock"):
            is_held.set()
            while "Waiting" not in "".join(found):
                found.append(capsys.readouterr().err)
                time.sleep(0.05)
            found.append((project / "outputs/os-report.html").exists())

    threading.Thread(target=first_build, daemon=True).start()
    is_held.wait()
    assert pynma.build(project).steps == {"os-report.html": "missing or out of date"}
    assert found[-1] is False


def test_damaged_work_and_a_record_that_points_outside_do_no_harm(built, project):
    fit = min((project / saved_work.SAVED_WORK).glob("*.step"), key=lambda x: x.stat().st_size)
    fit.write_bytes(fit.read_bytes()[:-30])
    digest = publishing.file_digest(project / "os.csv")
    entry = f'"files": {{"x": {{"path": "../os.csv", "key": "", "digest": "{digest}"}},'
    substitute(project / "outputs/build.json", '"files": {', entry)
    build(project)
    assert (project / "os.csv").exists() and differences(built[0], project) == []


def test_an_upgrade_refits_nothing_unless_asked(tmp_path, monkeypatch):
    folder = make(tmp_path / "project", ONE_ENDPOINT)
    build(folder)
    for name, module in list(sys.modules.items()):
        if name.startswith("pynma.project") and hasattr(module, "__version__"):
            monkeypatch.setattr(module, "__version__", "9.0.0")
    # As if that release had corrected these fits, which they then say on being opened.
    wrong = pynma.notices.Notice("refit", "It is wrong.", "Fit it again.")
    usual = pynma.fitting.posterior.Posterior.warnings
    with monkeypatch.context() as patch:
        said = property(lambda fit: (wrong, *usual.__get__(fit, type(fit))))
        patch.setattr(pynma.fitting.posterior.Posterior, "warnings", said)
        result = pynma_command("build", folder, "--json")
    assert result.json["steps"] == {"os: workbook and report": "pynma's version changed"}
    assert "It is wrong. Build with --refit." in result.err
    assert len(fits_in(build(folder, "--refit"))) == 2


def test_it_takes_more_draws_up_to_its_limit(tmp_path, monkeypatch):
    settings = {
        "analysis": QUICK | {"models": "exponential"},
        "endpoints": {"os": {"data": "os.csv"}},
    }
    folder = make(tmp_path / "project", settings)
    set_key(folder, "analysis", "draws", to=None)
    monkeypatch.setattr(models, "MOST_DRAWS", 3000)
    enough = models.enough_draws
    monkeypatch.setattr(models, "enough_draws", lambda x: enough(x)._replace(needed=len(x.draws)))
    done = build(folder)
    assert [step.partition(", with ")[2] for step in fits_in(done)] == [
        "",
        "2,000 draws",
        "3,000 draws",
    ]
    assert done["analyses"][0]["endpoints"]["os"]["draws"] == 6000


@pytest.mark.parametrize(("cost", "iterations"), [(50_000, 1500), (90_000, 1000)])
def test_it_takes_more_iterations_only_while_they_could_change_the_decision(cost, iterations):
    """The treatments have one curve, so at one cost no number of iterations settles it."""
    curves = made("os", 2, treatments=("A", "B"))
    theta = curves.fitted.theta[:, [0, 0]]
    same = [replace(curves, fitted=replace(curves.fitted, theta=theta))]
    sourced = {"threshold": 30_000, "discount": 0, "months_treated": 1, "qaly_loss": 0}
    sourced |= {name: 0.5 * ("utility" in name) for name in SHARED}
    sourced |= {"cost_treatment": 0, "cost_later_treatment": 0}
    rows = [(name, None, mean, None) for name, mean in sourced.items()]
    rows += [("cost_once", "A", 50_000, None), ("cost_once", "B", cost, 10_000)]
    inputs = pd.DataFrame(rows, columns=["parameter", "treatment", "mean", "se"])
    options = {"inputs": inputs, "horizon": "2y", "cycle": "12m"}
    appraisal = economics.precise_enough({"PFS": same, "OS": same}, options, [1500])
    assert appraisal.model.count == iterations


def test_fits_go_to_an_executor_and_loops_are_checked(tmp_path):
    folder = make(tmp_path / "project", ONE_ENDPOINT)
    set_key(folder, "endpoints", "os", "models", to=["exponential"])
    set_key(folder, "endpoints", "os", "hazards", to="ph")
    set_key(folder, "endpoints", "os", "contrasts", to="loop.csv")
    (folder / "loop.csv").write_text("study,treatment,comparator,log_hr,se\nS9,C,B,-2,0.1")
    sent = []

    class Watched(ProcessPoolExecutor):
        def submit(self, *task):
            sent.append(task)
            return super().submit(*task)

    with Watched(1, get_context("spawn")) as pool, pytest.warns(pynma.PynmaWarning, match="direct"):
        done = pynma.build(folder, executor=pool, progress=False)
    assert len(sent) == sum("fit of" in step for step in done.steps) > 2
    assert "direct" in (folder / "outputs/index.html").read_text("utf-8")


def test_an_average_a_selection_a_studys_own_figure_and_time_on_treatment(tmp_path, monkeypatch):
    every = models.candidates
    few = ("exponential", "weibull-ph", "lognormal-ph")
    monkeypatch.setattr(models, "candidates", lambda *given: {x: every(*given)[x] for x in few})
    figure = {"curve": "figure.csv", "patients": {"A": 80, "B": 70}}
    weibull = {"data": "pfs.csv", "family": "weibull"}
    endpoints = {
        "os": {"data": "os.csv", "models": ["weibull", "exponential"], "weights": [0.7, 0.3]},
        "pfs": {"data": "pfs.csv", "models": "select", "studies": {"S3": figure}},
        "tot": weibull | {"data": "tot.csv"},
    }
    folder = make(tmp_path / "project", ONE_ENDPOINT | {"endpoints": endpoints, "economics": {}})
    monkeypatch.chdir(folder)
    tables()["curves"].drop(columns="study").to_csv("figure.csv", index=False)
    PATIENTS.assign(time=0.3 * PATIENTS["time"]).round(3).to_csv("tot.csv", index=False)
    (analysis,) = build(folder)["analyses"]
    assert analysis["endpoints"]["pfs"]["evidence"]["S3"]["patients"] == 150
    best = pd.read_csv("outputs/pfs-selection.csv").iloc[0, 0]
    fits = {x.stem: str(x) for x in Path("outputs/fits").glob("*.pynma")}
    means = [
        pynma.load_fit(fits[f"os-{name}"]).population("S1").rmst("6y")["mean"].to_numpy() / 12
        for name in ("weibull", "exponential")
    ]
    found = [row["mean"] for row in analysis["endpoints"]["os"]["results"].values()]
    assert found == pytest.approx(0.7 * means[0] + 0.3 * means[1], rel=0.03)
    flags = ["--population", "S1", "--horizon", "6y", "--cycle", "12m", "--iterations", "10"]
    flags += [
        "--pfs",
        fits[f"pfs-{best}"],
        "--os",
        fits["os-average"],
        "--tot",
        fits["tot-weibull"],
    ]
    for row in pynma_command("cea", *flags, "--json").json["probabilistic"]:
        ours = analysis["economics"]["results"][row["treatment"]]
        assert (ours["cost"], ours["qalys"]) == pytest.approx((row["cost"], row["qalys"]))


def test_the_file_that_run_wrote_is_a_project_too(tmp_path, monkeypatch):
    monkeypatch.chdir(make(tmp_path / "data", SETTINGS))
    flags = [f"--{key}={value}" for key, value in QUICK.items()]
    ran = pynma_command("run", "os.csv", "--family", "weibull", *flags, "--out", "results")
    assert ran.status in (0, 3)
    build("results")
    draws = [
        pynma.load_fit(f"results/{name}.pynma").summary()
        for name in ("fit", "outputs/fits/survival-weibull")
    ]
    pd.testing.assert_frame_equal(*draws)
    assert named_cell("results/outputs/survival-curves.xlsx", "nma_iterations") == 10
    refused = pynma_command("run", "--config", "analysis.toml", "--out", "other")
    assert refused.status == 2 and "pynma build" in refused.err
