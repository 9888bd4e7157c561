"""``run`` and ``fit``: their outputs, their settings, and what a failure leaves behind."""

import re
import shutil
import signal
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import psutil
import pytest

import pynma
from pynma.api.example_model import example_run_flags
from pynma.fitting import jobs as fitting
from pynma.project.run import OUTPUTS
from tests import simulate as sim
from tests.cli.command import pynma_command

FRAME = sim.simulate(sim.humped, size=40, covariates=sim.people)
SMALL = ("--n-knots", 2, "--chains", 2, "--draws", 300, "--horizon", "5y", "--iterations", 50)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A project folder with data.csv and the results of a run that was given relative paths."""
    folder = tmp_path_factory.mktemp("project")
    FRAME.to_csv(folder / "data.csv", index=False)
    flags = ("--hazards", "ph", "--prior", "d=normal(0, 2)", "--seed", 7, "--wane", "1y,3y")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        result = pynma_command("run", "data.csv", "--out", "results", "--compare", *flags, *SMALL)
    assert result.status == 0, result.err
    (folder / "printed.txt").write_text(f"{result.out}\0{result.err}", encoding="utf-8")
    return folder


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    """A copy of that folder, moved elsewhere, as the working directory."""
    monkeypatch.chdir(shutil.copytree(finished, tmp_path / "moved"))
    return Path()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def named_values(book, name):
    ((sheet, cells),) = book.defined_names[name].destinations
    return [[cell.value for cell in row] for row in book[sheet][cells]]


def test_run_writes_outputs_that_agree_with_the_fit(finished):
    assert set(contents(finished / "results")) == set(OUTPUTS)
    fit = pynma.load_fit(finished / "results/fit.pynma")
    book = openpyxl.load_workbook(finished / "results/model.xlsx", data_only=True)
    assert tuple(named_values(book, "nma_treatments")[0]) == fit.treatments
    # At its starting iteration the book has the curve of the mean θ, and it was asked to wane.
    fitted = fit.population("S1")._curves.fitted
    at_six = np.exp(-np.exp(fitted.theta.mean(axis=0)) @ fitted.basis.i(6)[0])
    assert named_values(book, "nma_survival")[6] == pytest.approx(at_six)
    assert named_values(book, "nma_hr")[48] == pytest.approx([1, 1, 1])
    report = (finished / "results/report.html").read_text(encoding="utf-8")
    assert f"{fit.loo.looic:.1f}" in report.replace(",", "")
    assert all(words in report for words in ("more knots", "Stratified", "split C vs. B"))


def test_run_ends_with_the_answer_its_warnings_and_the_file_to_open(finished):
    out, err = (finished / "printed.txt").read_text(encoding="utf-8").split("\0")
    study = re.search(r"population of (\w+), in months", out)[1]
    curves = pynma.load_fit(finished / "results/fit.pynma").population(study).scenario(wane="1y,3y")
    times = np.linspace(0, 60, 601)
    survival = curves.survival(times).pivot(index="time", columns="treatment", values="mean")
    means = survival.apply(np.trapezoid, x=times)
    medians = curves.quantile(0.5).set_index("treatment")["q50"]
    for name in "ABC":
        shown = re.findall(r"(\S+) \(", re.search(f"(?m)^{name} .*", out)[0])
        expected = [medians[name], means[name], *[means[name] - means["A"]] * (name != "A")]
        assert list(map(float, shown)) == pytest.approx(expected, abs=0.06)
    assert "mu[" not in out and "EVPI" not in out
    before, _, ending = err.partition("Wrote fit.pynma")
    *warned, last = ending.splitlines()[2:]
    assert "Warning" not in before and len(set(warned)) == len(warned)
    assert last == f"Open {Path('results/report.html')}"


def test_the_examples_assumptions_give_way_to_flags():
    network = pynma.example_network()
    assert example_run_flags(network, {})["population"] == ["SIM-1"]
    assert not {"age", "endpoint"} & set(example_run_flags(network, {"age": 70, "endpoint": "x"}))
    assert "male_share" not in example_run_flags(network, {"life_table": ["men.csv"]})
    without = pynma.Network(network.patients, exclude_study="SIM-1")
    assert "population" not in example_run_flags(without, {})


def test_the_analysis_file_repeats_the_fit_after_the_folder_has_moved(project):
    result = pynma_command("fit", "--config", "results/analysis.toml", "--out", "again.pynma")
    assert "Warning: The data are not" not in result.err
    first, again = map(pynma.load_fit, ("results/fit.pynma", "again.pynma"))
    pd.testing.assert_frame_equal(first.draws(), again.draws())


def test_flags_override_the_analysis_file_and_the_rest_carries_over(project):
    path = Path("results/analysis.toml")
    path.write_text(path.read_text().replace("compare = true", "compare = false"))
    flags = ("--seed", 0, "--prior", "sigma=half_normal(2)")
    assert pynma_command("run", "--config", path, "--out", "second", *flags).status == 0
    first, second = (
        tomllib.loads(Path(f"{x}/analysis.toml").read_text()) for x in ("results", "second")
    )
    first["sampler"]["seed"], first["model"]["priors"]["sigma"] = 0, "half_normal(2)"
    assert second == first
    assert second["data"]["data"] == ["../data.csv"]


def test_changed_data_are_pointed_out(project):
    FRAME[1:].to_csv("data.csv", index=False)
    result = pynma_command("fit", "--config", "results/analysis.toml", "--out", "again.pynma")
    assert "The data are not those that" in result.err


def test_the_first_format_of_the_analysis_file_still_runs(project):
    shutil.copy(Path(__file__).with_name("analysis-format1.toml"), "old.toml")
    assert pynma_command("run", "--config", "old.toml", "--out", "old").status == 0
    fit = pynma.load_fit("old/fit.pynma")
    assert (fit.reference, fit.studies, fit.knots["S1"]) == ("B", ("S1", "S2", "S4"), [0, 6, 24])
    assert {"beta[male:active]", "tau"} <= set(fit.summary().index)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 3", "later pynma"),
        ("format = '1'", "without quotes"),
        ("", "holds no settings"),
        ("[model]\nhazrds = 'ph'", "Did you mean 'hazards'"),
        ("[model]\ndegree = 'cubic'", "bad.toml, line 2: degree must be a whole number"),
        ("[model]\ncure = 'no'", "must be true or false"),
        ("[model\n", "not valid TOML"),
    ],
)
def test_a_bad_analysis_file(project, text, words):
    Path("bad.toml").write_text(text)
    result = pynma_command("run", "data.csv", "--config", "bad.toml", "--out", "results")
    assert result.status == 2
    assert words in result.err


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        (lambda f: f.drop(columns="status"), (), "status"),
        (lambda f: f.assign(time=f["time"].mask(f.index == 3, -1)), (), "row 5"),
        (lambda f: f.assign(time=f["time"].mask(f.index == 3)), (), "row 5"),
        (lambda f: f.assign(status=f["status"].mask(f.index == 3, 7)), (), "7"),
        (lambda f: f[(f["study"] != "S1") | (f["treatment"] == "A")], (), "S1"),
        (lambda f: f.assign(treatment=f["treatment"] + f["study"]), (), "connected"),
        (lambda f: f, ("--population", "S9"), "Unknown population 'S9'"),
        (lambda f: f, ("--knots", "0,5,10"), "past the last knot"),
        (lambda f: f, ("--comparator", "Z"), "Unknown comparator 'Z'"),
        (lambda f: f, ("--ume",), "defines no curves"),
        (lambda f: f, ("--wane", "5y"), "waning period"),
        (lambda f: f, ("--cycle", "0.001d"), "Lengthen --cycle"),
        (lambda f: Path("results/~$model.xlsx").touch() or f, (), "open in Excel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_stops_before_sampling_and_destroys_nothing(
    project, monkeypatch, change, flags, words
):
    change(FRAME).to_csv("data.csv", index=False)
    before = contents(Path("results"))
    monkeypatch.setattr(fitting, "sample_posterior", lambda *_, **__: pytest.fail("it sampled"))
    result = pynma_command("run", "data.csv", "--out", "results", *flags)
    assert (result.status, result.out, result.err.count("Error: ")) == (2, "", 1)
    assert words in result.err.partition("Error: ")[2]
    assert contents(Path("results")) == before


def test_a_fit_never_replaces_its_data(project):
    assert "one of the inputs" in pynma_command("fit", "data.csv", "--out", "data.csv").err


def test_a_poor_fit_says_so_in_every_output(project):
    result = pynma_command("run", "data.csv", "--out", "poor", *SMALL, "--warmup", 5, "--draws", 12)
    assert result.status == 3
    texts = [result.out, result.err, Path("poor/report.html").read_text(encoding="utf-8")]
    for name in ("model.xlsx", "model.xlsm", "report.docx"):
        with zipfile.ZipFile(f"poor/{name}") as package:
            texts.append(b"".join(map(package.read, package.namelist())).decode("latin-1"))
    for command in ("summary", "predict", "compare"):
        result = pynma_command(command, "poor/fit.pynma")
        assert result.status == 3
        texts.append(result.err)
    assert all("did not converge" in text for text in texts)


@posix_only
@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_run_leaves_earlier_outputs_and_no_process(project, stop, status):
    before = contents(Path("results"))
    command = [sys.executable, "-m", "pynma", "run", "data.csv", "--out", "results"]
    with subprocess.Popen(
        [*command, "--warmup", "100000"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        seen = b""
        while b"Sampling" not in seen:
            seen += process.stderr.read1() or pytest.fail(seen.decode())
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        assert not psutil.Process(process.pid).children(recursive=True)
        process.send_signal(getattr(signal, stop))
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == status
    assert contents(Path("results")) == before


@posix_only
@pytest.mark.parametrize(
    "arguments",
    [
        ("fit", "data.csv", "--draws", "200", "--out", "results/fit.pynma"),
        ("excel", "results/fit.pynma", "--horizon", "3y", "--out", "results/model.xlsx"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_full_disk_leaves_earlier_outputs_whole(project, arguments):
    import resource

    before = contents(Path("results"))
    result = subprocess.run(
        [sys.executable, "-B", "-m", "pynma", *arguments],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert (result.returncode, "Traceback" in result.stderr) == (2, False), result.stderr
    assert "the disk is full" in result.stderr
    assert contents(Path("results")) == before
