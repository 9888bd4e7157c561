"""``select`` and ``average``."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pynma
from pynma.cli.main import main
from pynma.fitting import candidates
from pynma.report.figures.rivals import smoothed_hazard
from pynma.report.proportionality import schoenfeld_residuals
from tests import simulate as sim
from tests.excel.reading import Cached, stored_draws
from tests.report.reading import Page

QUICK = {"chains": 2, "draws": 250, "progress": False}


@pytest.fixture(scope="module")
def network():
    """Log-normal times, which the exponential fits badly."""
    rng = np.random.default_rng(4)
    arms = [("S1", "A", 2.0), ("S1", "B", 2.5), ("S2", "B", 2.2), ("S2", "C", 2.4)]
    frame = pd.concat(
        pd.DataFrame({"study": j, "treatment": k, "time": rng.lognormal(m, 0.6, 150)})
        for j, k, m in arms
    )
    return pynma.Network(
        frame.assign(status=1 * (frame["time"] < 24), time=frame["time"].clip(upper=24))
    )


@pytest.fixture(scope="module")
def three(network, fit_once):
    kinds = [{"family": "lognormal", "hazards": "ph"}, {"family": "exponential"}, {"n_knots": 3}]
    return [fit_once("lognormal", lambda: network, chains=2, draws=250, **each) for each in kinds]


def test_the_candidates_are_the_whole_set():
    families = pd.Series(
        [each["family"] for each in candidates.candidates({}).values()]
    ).value_counts()
    assert families.to_dict() == {
        "fp": 44,
        "royston-parmar": 6,
        "mspline": 3,
        "exponential": 1,
    } | dict.fromkeys(
        ("weibull", "gompertz", "weibull-aft", "lognormal", "loglogistic", "gamma", "gengamma"), 2
    )


def test_select_ranks_resumes_and_names_a_failure(network, tmp_path, monkeypatch):
    every, sample, sampled = candidates.candidates, candidates.sample_posterior, []
    kept = ("lognormal-ph", "exponential", "gompertz-ph", "fp1_0", "weibull-ph")

    def watched(job, progress):
        sampled.append(job.model.spec.family)
        if sampled[-1] == "weibull":
            raise RuntimeError("the engine fell over")
        return sample(job, progress)

    monkeypatch.setattr(
        "pynma.api.select.candidates", lambda *given: {n: every(*given)[n] for n in kept}
    )
    monkeypatch.setattr(candidates, "sample_posterior", watched)
    monkeypatch.setattr("pynma.report.figures.bands.FIGURE_DRAWS", 100)  # tables must use them all
    with pytest.warns(pynma.PynmaWarning, match="Left out weibull-ph. the engine fell over"):
        table = pynma.select(network, tmp_path, horizon="30y", **QUICK)
    assert (table.index[0], table.index[-1], len(table)) == ("lognormal-ph", "exponential", 4)
    assert table.loc["exponential", "difference"] > 5 * table.loc["exponential", "difference_se"]

    # The exponential's maximum is known: here every arm has a rate of its own.
    arms = network.patients.groupby(["study", "treatment"])[["status", "time"]].sum()
    deviance = -2 * (arms["status"] * (np.log(arms["status"] / arms["time"]) - 1)).sum()
    assert table.loc["exponential", ["aic", "bic"]].tolist() == pytest.approx(
        [deviance + 8, deviance + 4 * np.log(600)], abs=0.01
    )
    rate = arms["status"] / arms["time"]
    assert table.loc["exponential", "life_years[A]"] == pytest.approx(
        1 / rate["S1", "A"] / 12, rel=0.03
    )

    fit = pynma.load_fit(tmp_path / "lognormal-ph.pynma")
    means = fit.population(table["population"].iloc[0]).rmst("30y").set_index("treatment")["mean"]
    assert table.loc["lognormal-ph", "life_years[A]"] == pytest.approx(means["A"] / 12, rel=1e-9)

    text = Page((tmp_path / "report.html").read_bytes()).text
    for words in ("Choice of model", "Schoenfeld", "Mean life-years", "Ouwens", "log time ratio"):
        assert words in text
    assert len(pd.read_csv(tmp_path / "selection.csv")) == 4

    (tmp_path / "fp1_0.pynma").write_bytes(b"cut short")
    sampled.clear()
    pd.testing.assert_frame_equal(pynma.select(network, tmp_path, horizon="30y", **QUICK), table)
    assert sampled == ["fp", "weibull"]


def test_a_saved_fit_of_other_settings_is_not_reused(network, tmp_path):
    for seed in (1, 2):
        pynma.select(network, tmp_path, family="exponential", seed=seed, **QUICK)
        assert pynma.load_fit(tmp_path / "exponential.pynma")._posterior.sampler.seed == seed


def test_the_command_prints_json(tmp_path, capsys):
    flags = ["--family", "loglogistic", "--chains", "2", "--draws", "400", "--json"]
    assert main(["select", "--example", "--out", str(tmp_path), *flags]) == 0
    models = json.loads(capsys.readouterr().out)["models"]
    assert {
        "name",
        "family",
        "hazards",
        "looic",
        "difference",
        "difference_se",
        "converged",
    } <= set(models[0])
    assert (models[0]["difference"], len(models)) == (0, 2)
    assert pynma.load_fit(tmp_path / f"{models[1]['name']}.pynma").loo.looic == models[1]["looic"]


def test_stacking_maximises_the_log_score(three):
    both = pynma.average(three)
    weights = np.array(list(both._posterior.model.weights.values()))
    densities = np.exp([fit._posterior.pointwise.elpd for fit in three])
    trials = stats.dirichlet([0.5] * 3).rvs(3000, random_state=0)
    assert both.loo.looic == pytest.approx(-2 * np.log(weights @ densities).sum())
    assert both.loo.looic <= -2 * np.log(trials @ densities).sum(axis=1).max() + 1e-3
    assert weights[1] < 0.1


def test_an_average_works_wherever_a_fit_does(three, libreoffice, tmp_path, capsys):
    path, paths = tmp_path / "both.pynma", [str(fit.path) for fit in three]
    assert main(["average", *paths, "--weights", "0.5,0.3,0.2", "--out", str(path)]) == 0
    curves = pynma.load_fit(path).population("S1").scenario(wane=(24, 48))
    draws = curves.rmst(120, per_draw=True).query("treatment == 'C'")["value"]
    own = [
        fit.population("S1")
        .scenario(wane=(24, 48))
        .rmst(120, per_draw=True)
        .query("treatment == 'C'")["value"]
        for fit in three
    ]
    source = [np.abs(draws.to_numpy()[:, None] - each.to_numpy()).min(axis=1) for each in own]
    assert np.min(source, axis=0).max() < 1e-5
    assert np.bincount(np.argmin(source, axis=0)).tolist() == pytest.approx([250, 150, 100], abs=3)

    result = curves.to_excel(tmp_path / "both.xlsx", horizon="10y", iterations=20)
    plain = curves.scenario().to_excel(tmp_path / "plain.xlsx", horizon="10y", iterations=20)
    assert plain.projection_error < 0.001
    with libreoffice.open(tmp_path / "both.xlsx") as book:
        book.set("nma_iteration", 3)
        exact = curves._curves.hazards.survival(np.arange(121.0))[
            stored_draws(tmp_path / "both.xlsx", 250)[2]
        ]
        np.testing.assert_allclose(
            book.numbers("nma_survival"),
            exact.T,
            atol=1.05 * (result.projection_error + result.scenario_error),
        )
        assert book.value("nma_checks_pass") == 1
    assert "Average of 3 models" in Cached(tmp_path / "both.xlsx").text("About")

    small = ["--horizon", "5y", "--iterations", "5"]
    for command in (
        ["summary", path, "--json"],
        ["rank", path, "--time", "24"],
        ["compare", path, paths[0]],
        ["average", path, paths[0], "--weights", "equal", "--out", tmp_path / "again.pynma"],
        ["predict", tmp_path / "again.pynma", "--what", "quantile"],
        ["excel", paths[0], path, "--out", tmp_path / "two.xlsx", *small],
        ["cea", "--pfs", path, "--os", paths[0], "--out", tmp_path / "cea.xlsx", *small],
        ["report", path, "--out", tmp_path / "report.html"],
    ):
        assert main(list(map(str, command))) == 0, capsys.readouterr().err
    assert "weighted average" in Page((tmp_path / "report.html").read_bytes()).text


@pytest.mark.parametrize("weights", ["0.5,0.5", "0.9,0.9,0.9", "1.5,-0.5,0", "best"])
def test_bad_weights_are_refused(three, weights):
    with pytest.raises(pynma.InputError, match="adding up to 1"):
        pynma.average(three, weights)


def test_unlike_fits_are_not_averaged(three, example_fit):
    with pytest.raises(pynma.InputError, match="different patients"):
        pynma.average([three[0], example_fit])


def test_the_smoothed_hazard_and_the_residuals_follow_the_truth():
    def hazard(t, study, k, x):
        return 0.06 * np.exp((k == "B") * (0.05 * t - 0.6))

    patients = pynma.Network(sim.simulate(hazard, {"S": "AB"}, 6000)).patients
    times, smooth = smoothed_hazard(patients[patients["treatment"] == "B"])
    np.testing.assert_allclose(smooth[5:-5], hazard(times, "S", "B", {})[5:-5], rtol=0.25)
    times, residuals = schoenfeld_residuals(patients)
    np.testing.assert_allclose(np.polyfit(times, residuals[:, 0], 1), [0.05, -0.6], rtol=0.2)
