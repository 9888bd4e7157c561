"""``summary``, ``predict``, ``rank``, ``compare`` and ``inconsistency``."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.cli.main import COMMANDS, main
from pynma.fitting.analysis_file import analysis_text
from tests import simulate as sim
from tests.cli.command import pynma_command
from tests.data.samples import CASES

SUMMARIES = ["mean", "sd", "q2.5", "q50", "q97.5"]


def test_help_needs_nothing_heavy():
    code = (
        "import sys, contextlib; from pynma.cli.main import main, COMMANDS\n"
        "for name in COMMANDS:\n"
        "    with contextlib.suppress(SystemExit): main([name, '--help'])\n"
        "sys.exit(' '.join({'numpy', 'pandas', 'openpyxl'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.count("usage: pynma") == len(COMMANDS)


def test_summary_json_has_the_documented_keys(example_fit):
    result = pynma_command("summary", example_fit.path, "--json")
    summary, name = result.json, f"d[{example_fit.treatments[1]}]"
    assert result.status == 0
    assert summary["reference"] == example_fit.reference
    assert summary["knots"] == example_fit.knots
    assert summary["parameters"][name]["sd"] == pytest.approx(example_fit.draws()[name].std())
    assert sum(summary["loo"]["by_study"].values()) == pytest.approx(summary["loo"]["looic"])
    assert {"divergences", "max_rhat", "min_ess_bulk"} <= set(summary["diagnostics"])


def test_d_is_called_a_hazard_ratio_only_where_it_is_one(example_fit, example_ph_fit):
    assert "It is not a hazard ratio" in pynma_command("summary", example_fit.path).out
    assert "d is the log hazard ratio" in pynma_command("summary", example_ph_fit.path).out
    assert pynma_command("rank", example_fit.path, "--by", "hr", "--league").status == 2
    league = pynma_command("rank", example_ph_fit.path, "--by", "hr", "--league").table.iloc[0]
    ratios = np.exp(example_ph_fit.draws()[f"d[{league['treatment']}]"])
    assert league["mean"] == pytest.approx(ratios.mean())


@pytest.mark.parametrize(
    ("what", "at", "keys"),
    [
        ("survival", "--times", ["time"]),
        ("hazard", "--times", ["time"]),
        ("cumhaz", "--times", ["time"]),
        ("hr", "--times", ["comparator", "time"]),
        ("rmst", "--times", ["time"]),
        ("quantile", "--probabilities", ["probability"]),
    ],
)
def test_predict_summarises_the_draws_that_it_prints(example_fit, what, at, keys):
    ask = ("predict", example_fit.path, "--what", what, at, "0.25,0.5")
    every = pynma_command(*ask).table
    assert list(every) == ["population", "treatment", *keys, *SUMMARIES]
    assert tuple(every["population"].unique()) == example_fit.studies
    draws = pynma_command(*ask, "--per-draw", "--population", example_fit.studies[0]).table
    assert list(draws) == ["chain", "draw", "population", "treatment", *keys, "value"]
    assert draws[["chain", "draw"]].agg(["min", "max"]).values.tolist() == [[1, 1], [4, 1000]]
    grouped = draws.groupby(["treatment", *keys], sort=False)["value"]
    expected = pd.concat(
        [grouped.mean(), grouped.std(), *map(grouped.quantile, (0.025, 0.5, 0.975))], axis=1
    )
    np.testing.assert_allclose(every[SUMMARIES][: len(expected)], expected)


def test_predict_says_where_evidence_ends(example_fit):
    assert pynma_command("predict", example_fit.path, "--times", "6").err == ""
    late = pynma_command("predict", example_fit.path, "--times", "30y")
    assert set(late.table["time"]) == {360}
    assert all(name in late.err for name in (*example_fit.treatments, *example_fit.studies))


def test_scenario_flags_reach_the_curves(example_fit):
    comparator = example_fit.treatments[-1]
    flags = ("--what", "hr", "--times", "3y", "--wane", "1y,2y", "--comparator", comparator)
    table = pynma_command("predict", example_fit.path, *flags).table
    assert set(table["comparator"]) == {comparator}
    np.testing.assert_allclose(table["mean"], 1)


def test_ranks_keep_to_the_chosen_treatments(example_fit):
    chosen = example_fit.treatments[1:3]
    flags = ("--time", "2y", "--treatments", ",".join(chosen))
    table = pynma_command("rank", example_fit.path, *flags).table
    assert set(table["treatment"]) == set(chosen)
    np.testing.assert_allclose(table.groupby("population")["sucra"].sum(), 1)


def test_compare_puts_the_best_first(example_fit, example_ph_fit):
    paths = (example_ph_fit.path, example_fit.path)
    best, other = pynma_command("compare", *paths, "--json").json["models"]
    assert (best["fit"], best["difference"]) == (str(example_fit.path), 0)
    assert other["difference"] == pytest.approx(example_ph_fit.loo.looic - example_fit.loo.looic)
    assert all(study in pynma_command("compare", *paths).out for study in example_fit.studies)


@pytest.mark.parametrize("loop", [True, False])
def test_inconsistency(loop, tmp_path):
    studies = dict(list(sim.TRIANGLE.items())[: 2 + loop])
    sim.simulate(sim.humped, studies, size=60).to_csv(tmp_path / "data.csv", index=False)
    flags = ("--n-knots", 1, "--chains", 2, "--draws", 300, "--json")
    result = pynma_command("inconsistency", tmp_path / "data.csv", *flags).json
    assert [split["treatments"] for split in result["splits"]] == loop * [
        ["A", "B"],
        ["A", "C"],
        ["B", "C"],
    ]
    for split in result["splits"]:
        gap = split["direct"]["mean"] - split["indirect"]["mean"]
        assert split["omega"]["mean"] == pytest.approx(gap)
        assert 0.05 < split["p_value"] <= 1
    assert (result["ume"]["looic"] is not None) == loop
    assert ("no loops" in result["findings"][0]) != loop
    assert set(result["stratified_by_study"]) == set(studies)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--population", "SIM-1,Nowhere"), "Unknown population 'Nowhere'"),
        (("--times", "6,soon"), "Cannot read the time 'soon'"),
        (("--what", "quantile", "--times", "6"), "takes --probabilities"),
        (("--what", "quantile", "--probabilities", "half"), "Give numbers"),
        (("--profile", "age=60"), "no covariates"),
        (("--profile", "age"), "NAME=VALUE"),
    ],
)
def test_bad_predictions_print_one_message_and_no_results(example_fit, flags, words):
    result = pynma_command("predict", example_fit.path, *flags)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert words in result.err


@pytest.mark.parametrize("command", [("predict", "--times", "6"), ("rank", "--league", "--time=6")])
def test_names_stay_text_in_a_saved_table(fit_once, tmp_path, capsys, command):
    named = pynma.example_network().patients.query("study == 'SIM-1'").replace("Chemo", "=A1")
    fit = fit_once("formula", lambda: pynma.Network(named), family="exponential", draws=200)
    arguments = [command[0], str(fit.path), *command[1:]]
    main(arguments)
    printed, said = capsys.readouterr()
    assert "would take '=A1' for a formula" in said
    expected = pd.read_csv(io.StringIO(printed))
    for name in ("a.csv", "a.xlsx"):
        main([*arguments, "--out", str(tmp_path / name)])
        assert "formula" not in "".join(capsys.readouterr())
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), expected.replace("=A1", "'=A1"))
    saved = pd.read_excel(tmp_path / "a.xlsx", engine="openpyxl")
    pd.testing.assert_frame_equal(saved, expected, check_dtype=False)
    assert main([*arguments, "--out", str(tmp_path / "a.txt")]) == 2


def test_a_life_table_for_each_sex_goes_through_the_analysis_file(tmp_path, capsys):
    folder = CASES / "life-table-years-and-two-files"
    tables = [f"{folder / 'm_all_years.txt'}#Year=2031", str(folder / "f.txt")]
    flags = ["--example", "--family", "exponential", "--age", "70", "--male-share", "0.5"]
    flags += [f"--background={table}" for table in tables]
    main(["fit", *flags, "--draws", "50", "--out", str(tmp_path / "a.pynma")])
    fit = pynma.load_fit(tmp_path / "a.pynma")._posterior
    (tmp_path / "analysis.toml").write_text(analysis_text(fit, folder=tmp_path))
    main(["fit", "--config", str(tmp_path / "analysis.toml"), "--out", str(tmp_path / "b.pynma")])
    again = pynma.load_fit(tmp_path / "b.pynma")._posterior.model.evidence.background
    assert round(again["SIM-1"].rates[0], 5) == 0.00256
    capsys.readouterr()
    floor = [*(f"--life-table={table}" for table in tables), "--age=70", "--male-share=.5"]
    main(["predict", str(tmp_path / "a.pynma"), "--what=hazard", "--times=1", "--smr=900", *floor])
    hazards = pd.read_csv(io.StringIO(capsys.readouterr().out))["mean"]
    np.testing.assert_allclose(hazards, 900 * 0.00256, rtol=0.002)
