"""One arm alone, and studies that share no arm, from the data through to every output."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import pynma
from pynma.fitting.candidates import candidates
from pynma.fitting.jobs import plan_job
from pynma.project.work import workers
from pynma.report.figures.network import network_plot
from tests import simulate as sim
from tests.cli.command import pynma_command
from tests.excel.reading import Cached, stale_cells
from tests.project.made_project import QUICK as SMALL
from tests.project.made_project import build, make
from tests.report.reading import Page, numbers
from tests.shared import shared_path

QUICK = {"chains": 2, "draws": 300, "progress": False}
SPLINE = QUICK | {"n_knots": 1}
MEN = {"I": 0.3, "T": 0.7, "R": 0.5}


def hazard(t, study, treatment, x):
    return 0.05 * np.exp(1.2 * x["male"] - 0.4 * (treatment == "A")) + 0 * t


def people(random, study, size):
    return {"male": 1.0 * (np.arange(size) < MEN[study] * size)}


def true_mean(treatment, study, end=20):
    rates = 0.05 * np.exp(np.array([0, 1.2]) - 0.4 * (treatment == "A"))
    return quad(lambda t: np.exp(-rates * t) @ [1 - MEN[study], MEN[study]], 0, end)[0]


WHOLE = (
    sim.simulate(hazard, {"I": ["A"], "T": ["B"]}, 600, covariates=people)
    .round(1)
    .query("time > 0")
)
FRAME = WHOLE.assign(male=WHOLE["male"].mask(WHOLE["study"] == "T"))
SUMMARY = pd.DataFrame({"study": ["T"], "male": [0.7]})
TRIAL = sim.simulate(hazard, {"R": ["B", "C"]}, 80, covariates=people)
ARM = FRAME.query("study == 'T'").drop(columns="male")[:200]


def fitted(frame=FRAME, unanchored="I,T", weighted=False, **options):
    network = pynma.Network(frame, unanchored=unanchored, weighted=weighted)
    return pynma.fit(network, **SPLINE | options)


@pytest.fixture(scope="module")
def fits():
    weights = pynma.match(FRAME, summaries=SUMMARY, to="T", covariates="male", bootstrap=0)
    return {
        "naive": fitted(),
        "matched": fitted(weights.patients, weighted=True, summaries=SUMMARY),
        "regression": fitted(prognostic="male", summaries=SUMMARY),
    }


def test_the_adjustments_find_the_truth_and_the_naive_comparison_does_not(fits):
    def distance(method, study, treatment):
        row = fits[method].population(study).rmst(20).set_index("treatment").loc[treatment]
        return abs(row["mean"] - true_mean(treatment, study)) / row["sd"]

    assert distance("naive", "T", "A") > 5
    assert max(distance("matched", "T", k) for k in "AB") < 3
    assert max(distance("regression", study, k) for study in "IT" for k in "AB") < 3
    for fit in fits.values():
        assert fit.studies == fit.network.studies == ("I", "T")
        assert fit.population().population == "T" or fit is fits["naive"]


def test_it_is_the_fit_of_one_study_with_those_arms(fits):
    one = pynma.fit(pynma.Network(FRAME.assign(study="S")), **SPLINE)
    other_order = fitted(FRAME[::-1], ["T", "I"])
    for fit in (fits["naive"], other_order):
        np.testing.assert_allclose(fit.summary()["mean"], one.summary()["mean"])


@pytest.mark.parametrize("method", ["naive", "regression"])
def test_every_output_marks_the_link(fits, method, tmp_path, monkeypatch, text_only):
    monkeypatch.chdir(tmp_path)
    fits[method].save("a.pynma")
    pd.testing.assert_frame_equal(
        *(x.population("I").rmst(9) for x in (fits[method], pynma.load_fit("a.pynma")))
    )
    small = "--horizon 3y --cycle 6m --iterations 10"
    for line in (
        "summary a.pynma",
        "predict a.pynma --population I",
        "rank a.pynma --time 6",
        f"excel a.pynma {small} --out a.xlsx",
        f"cea --pfs a.pynma --os a.pynma {small} --out b.xlsx --report b.html",
    )[3 * (method != "naive") :]:
        result = pynma_command(*line.split())
        assert result.status == 0 and "was not randomised" in result.err + result.out, result.err
    for text in (
        *(Cached(tmp_path / f"{x}.xlsx").text("About") for x in "ab"),
        (tmp_path / "b.html").read_text("utf-8"),
    ):
        assert "was not randomised" in text and f"unanchored comparison ({method})" in text


def test_the_workbook_has_each_population(fits, libreoffice, tmp_path):
    curves = [
        fits["regression"].population(study).scenario(extrapolation="learned") for study in "IT"
    ]
    pynma.to_excel(curves, tmp_path / "a.xlsx", horizon="5y", cycle="6m", iterations=5)
    with libreoffice.open(tmp_path / "a.xlsx") as book:
        assert stale_cells(tmp_path / "a.xlsx", book) == []
        for study, expected in zip("IT", curves, strict=True):
            book.set("nma_population", study)
            exact = expected.survival(12).set_index("treatment")["q50"][
                book.values("nma_treatments")[0]
            ]
            np.testing.assert_allclose(book.numbers("nma_survival")[2], exact, atol=0.01)


@pytest.mark.parametrize("given", [["matched"], ["regression"], ["naive", "regression", "matched"]])
def test_the_report_sets_the_methods_side_by_side(fits, given, tmp_path, text_only):
    pynma.write_report([fits[name] for name in given], tmp_path / "a.html", horizon="5y")
    page = Page((tmp_path / "a.html").read_bytes())
    (grid,) = (grid for grid in page.grids if grid[0][:2] == ["Comparison", "Method"])
    assert [(row[1].partition(" ")[0].lower(), row[2]) for row in grid[1:]] == [
        ("naive", "None"),
        ("matched", "T"),
        ("regression", "T"),
        ("regression", "I"),
    ]
    for row in grid[1:]:
        draws = (
            fits[row[1].partition(" ")[0].lower()]
            .population(row[2].replace("None", "T"))
            .rmst(24, per_draw=True)
        )
        a, b = (draws["value"][draws["treatment"] == k].to_numpy() for k in "AB")
        assert numbers(row[3])[0] == pytest.approx(np.median(a - b), abs=0.05 + 0.3 * np.std(a - b))
    assert "was not randomised" in page.first_page and "E-value" in page.text
    assert [
        f"{float(x):.2g}" if x[0] == "0" else x
        for x in next(g for g in page.grids if "Before" in g[0])[1][:5]
    ] == ["I", "male, share", "0.3", "0.7", "0.7"]


def test_a_single_arm_joins_a_network_and_can_be_tested_against_a_trial():
    index = WHOLE.query("study == 'I'")[:150]
    network = pynma.Network(pd.concat([index, TRIAL]), unanchored="I,R")
    assert "The link of I with R is unanchored" in repr(network)
    lines = network_plot(network).figure().axes[0].lines
    assert sum(line.get_color() == "#C1272D" for line in lines) == 2
    both = pd.concat([index, TRIAL, WHOLE[::6].assign(study="Both")])
    found = pynma.inconsistency(
        pynma.Network(both, unanchored="I,R"), family="exponential", **QUICK
    )
    assert found.models["converged"].all() and "unrelated mean effects" not in found.concerns


def test_counts_opinions_and_a_backtest_keep_the_studies_own_names():
    rows = [("T", "B", 0, 6, 90, 50), ("T", "B", 6, 12, 40, 20), ("I", "A", 0, 12, 90, 40)]
    counts = pd.DataFrame(rows, columns=["study", "treatment", "start", "end", "at_risk", "events"])
    opinion = {"study": ["I"], "treatment": "A", "time": 48, "survival": 0.1, "sd": 0.02}
    network = pynma.Network(counts=counts, unanchored="I,T")
    fit = pynma.fit(network, family="weibull", expert=pd.DataFrame(opinion), **QUICK)
    means = fit.population("T").survival([6, 48]).set_index(["treatment", "time"])["mean"]
    assert [means["B", 6], means["A", 48]] == pytest.approx([4 / 9, 0.1], abs=0.05)
    with pytest.raises(pynma.InputError, match="counts of 'T' with patients"):
        pynma.Network(FRAME.query("study == 'I'"), counts=counts[:2], unanchored="I,T")
    network = pynma.Network(FRAME[::4], unanchored="I,T")
    scores = pynma.backtest(network, 12, family="weibull", cut_study="I", **QUICK).scores
    assert set(scores["treatment"]) == {"A", "B"}


@pytest.mark.parametrize(
    ("frame", "unanchored", "said"),
    [
        (FRAME, None, 'single arm.*--unanchored "I,T"'),
        (
            pd.concat([TRIAL, WHOLE.assign(study="S").replace({"B": "D"})]),
            None,
            "disconnected.*--unanchored",
        ),
        (FRAME, "I", "'I' alone"),
        (FRAME, "I,U", "--unanchored.*'U'"),
        (pd.concat([FRAME, TRIAL]), "T,R", "both have 'B'"),
        (pd.concat([FRAME, TRIAL]), ["I,T", "I,R"], "two groups"),
    ],
)
def test_it_is_never_the_default_and_bad_groups_are_refused(frame, unanchored, said):
    with pytest.raises(pynma.InputError, match=said):
        pynma.Network(frame, unanchored=unanchored)


def test_a_regression_names_a_missing_covariate_and_poor_overlap():
    with pytest.raises(pynma.InputError, match=r"study 'T'.*'male'"):
        fitted(prognostic="male", summaries=pd.DataFrame({"study": ["T"], "other": [0.5]}))
    ages = FRAME[::6].assign(age=lambda x: (50 + x.index % 11).where(x["study"] == "I"))
    old = pd.DataFrame({"study": ["T"], "age_mean": 70, "age_sd": 2})
    with pytest.warns(pynma.PynmaWarning, match="goes beyond its patients.*age"):
        plan_job(pynma.Network(ages, unanchored="I,T"), {"prognostic": "age", "summaries": old})


def test_the_published_regression_on_two_arms_of_myeloma():
    rows = pd.read_csv(shared_path("data/myeloma.csv"))
    is_kept = (rows["study"] + rows["treatment"]).isin(["McCarthy2012Len", "Morgan2012Thal"])
    fit = fitted(
        rows[is_kept],
        "McCarthy2012,Morgan2012",
        prognostic="age,iss_stage3,response_cr_vgpr,male",
        summaries=shared_path("data/myeloma_summaries.csv"),
        integration_points=32,
        n_knots=7,
        hazards="stratified",
    )
    for study, (published, sd) in {
        "McCarthy2012": (3.063, 2.4688),
        "Morgan2012": (3.9101, 2.6685),
    }.items():
        means = fit.population(study).rmst(64.8).set_index("treatment")["mean"]
        assert means["Len"] - means["Thal"] == pytest.approx(published, abs=0.4 * sd)


def test_a_project_estimates_the_weights_itself(tmp_path, monkeypatch, text_only):
    monkeypatch.setattr(workers, "core_count", lambda: 1)
    os = {
        "data": "arms.csv",
        "unanchored": ["I", "T"],
        "to": "T",
        "covariates": "male",
        "summaries": "t.csv",
    }
    analysis = SMALL | {"family": "exponential", "hazards": "ph"}
    folder = make(tmp_path / "project", {"analysis": analysis, "endpoints": {"os": os}})
    FRAME.to_csv(folder / "arms.csv", index=False)
    SUMMARY.to_csv(folder / "t.csv", index=False)
    (done,) = build(folder)["analyses"]
    weights = pynma.match(FRAME, summaries=SUMMARY, to="T", covariates="male", bootstrap=0)
    network = pynma.Network(weights.patients, unanchored="I,T", weighted=True)
    fit = pynma.fit(network, family="exponential", **QUICK)
    expected = fit.population("T").rmst("6y").set_index("treatment")
    assert "M-spline for its baseline" in (folder / "outputs/os-report.html").read_text("utf-8")
    for name, row in done["endpoints"]["os"]["results"].items():
        assert 12 * row["mean"] == pytest.approx(
            expected["mean"][name], abs=0.3 * expected["sd"][name]
        )
    assert "unanchored" in [notice["kind"] for notice in done["notices"]]
    SUMMARY.assign(male=0.5).to_csv(folder / "t.csv", index=False)
    assert build(folder, "--check")["steps"]["os: fit of exponential"] == "the evidence changed"


@pytest.mark.parametrize("family", pynma.settings.model.FAMILY_NAMES)
def test_one_arm_alone_in_every_family(family):
    fit = pynma.fit(pynma.Network(ARM), family=family, **QUICK)
    observed = (ARM["time"] > 6).mean()  # nobody is censored by then
    curves = fit.population().scenario(extrapolation="learned")
    assert curves.survival(6)["mean"].item() == pytest.approx(observed, abs=0.06)
    assert 4.5 < curves.rmst("40y")["mean"].item() < 8.5  # the truth is 6


def test_one_arm_alone_in_every_command(tmp_path, monkeypatch, libreoffice):
    monkeypatch.chdir(tmp_path)
    ARM.to_csv("arm.csv", index=False)
    quick = "arm.csv --chains 2 --draws 300"
    for line in (
        "check arm.csv --out plots",
        f"run {quick} --family weibull --cycle 12m --iterations 10 --backtest 9 --out run",
        f"select {quick} --family gompertz --out select",
        f"backtest {quick} --family weibull --cut 9",
        "summary run/fit.pynma",
    ):
        result = pynma_command(*line.split())
        assert result.status == 0, result.err
    assert pd.read_csv("select/selection.csv")["name"].tolist() == ["gompertz"]
    assert len(candidates({}, True)) == 56
    with libreoffice.open(tmp_path / "run/model.xlsx") as book:
        assert stale_cells(tmp_path / "run/model.xlsx", book) == [] == book.errors()
    text = Page((tmp_path / "run/report.html").read_bytes()).first_page
    assert "one arm of 200 patients" in text and "hazard ratio" not in text
    assert (
        pynma_command("cea", "--pfs", "run/fit.pynma", "--os", "run/fit.pynma", "--json").status
        == 2
    )
