"""Against multinma 0.8.0 and the published results, on real data."""

import argparse
from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats

import pynma
from pynma.cli.fit import add_fitting_arguments
from pynma.cli.options.model import model_options
from tests.chance import SURE, by_chain, moments
from tests.shared import reference, shared_path

WITH_CURVES = [
    "nsclc_nph",
    "nsclc_nph_11_knots",
    "nsclc_ph",
    "nsclc_ph_common_knots",
    "nsclc_piecewise",
    "nsclc_random",
    "nsclc_stratified",
    "myeloma_ph",
    "myeloma_nph",
    "melanoma_ph",
    "melanoma_nph",
]


def fit_like(shared_fit, name, **more):
    parser = argparse.ArgumentParser()
    add_fitting_arguments(parser)
    options = model_options(parser.parse_args(reference(name)["flags"]))
    return shared_fit(name.split("_")[0], **options | more)


def assert_fits_as_well(fit, expected):
    for study, looic in expected["by_study"].items():
        assert fit.loo.by_study[study] == pytest.approx(looic, abs=1.5), study


def effective_size(theirs):
    return theirs["cost"]["cpu_seconds"] * theirs["cost"]["ess_per_cpu_second"]


def assert_same_spread(draws, sd, theirs):
    """Within the Monte Carlo error of both fits. multinma's is ours, scaled to its sample size."""
    variance, error = moments(draws)[1]
    ours = array_stats.ess(draws, chain_axis=0, draw_axis=1)
    error = error * np.sqrt(1 + np.maximum(ours / effective_size(theirs), 1))
    assert np.all(np.abs(variance - np.square(sd)) < SURE * error)


def has_a_sound_sd(fit, theirs, curve):
    """Where over 1% of multinma's draws diverged, stuck ones sway the curves that no arm shows."""
    observed = set(fit.network.arms[["study", "treatment"]].itertuples(index=False, name=None))
    arm = curve["population"], curve["treatment"]
    return theirs["cost"]["divergences"] <= 40 or arm in observed


def assert_same_limits(draws, summary, theirs):
    error = np.sqrt(0.025 * 0.975 * (1 / effective_size(theirs) + 1 / 1000))
    for beyond in (draws < summary["q2.5"], draws > summary["q97.5"]):
        assert np.all(np.abs(beyond.mean(axis=(0, 1)) - 0.025) < SURE * error)


def assert_same_effects(fit, reference, within=0.2):
    summary, expected, draws = fit.summary(), reference["parameters"], fit.draws()
    effects = {k: v for k, v in expected.items() if k.startswith(("d[", "omega", "tau", "delta["))}
    assert effects
    for name, theirs in effects.items():
        assert abs(summary.loc[name, "mean"] - theirs["mean"]) < within * theirs["sd"], name
        assert_same_spread(draws[name].to_numpy().reshape(4, -1, 1), theirs["sd"], reference)


@pytest.mark.parametrize("name", WITH_CURVES)
def test_matches_multinma(shared_fit, name):
    theirs, fit = reference(name), fit_like(shared_fit, name)
    # multinma itself mixed poorly on this one.
    within = 0.35 if name == "melanoma_nph" else 0.2
    assert fit.diagnostics.converged
    assert_fits_as_well(fit, theirs["loo"])
    assert_same_effects(fit, theirs)
    for study, knots in theirs["knots"].items():
        np.testing.assert_allclose(fit.knots[study], knots, atol=1e-8)
    for baseline, mean in theirs["prior_mean"].items():
        basis = fit._posterior.model.bases[
            fit.studies[0] if baseline == "common" else baseline.split(":")[0]
        ]
        np.testing.assert_allclose(basis.prior_mean, mean, atol=1e-8)
        sqrt_weights = theirs["prior_sqrt_weights"][baseline]
        np.testing.assert_allclose(np.sqrt(basis.walk_weights), sqrt_weights, atol=1e-8)
    if name == "nsclc_random":
        # multinma predicts from μ + d, which depends on the reference. That tests the parameters.
        draws = fit._posterior.draws
        fit = pynma.Fit(
            replace(fit._posterior, draws=draws.replacing(arm_effects=0 * draws["arm_effects"]))
        )
    for curve in theirs["survival"]:
        curves = fit.population(curve["population"], treatments=[curve["treatment"]])
        draws = by_chain(curves.survival(theirs["times"], per_draw=True))
        gaps = draws.mean(axis=(0, 1)) - curve["mean"]
        assert np.all(np.abs(gaps) < within * np.array(curve["sd"])), curve["treatment"]
        # Later, a few draws sway the SD, and multinma's chains lingered on some: compare limits.
        seen = np.array(theirs["times"]) <= curves.follow_up
        if has_a_sound_sd(fit, theirs, curve):
            assert_same_spread(draws[..., seen], np.array(curve["sd"])[seen], theirs)
        assert_same_limits(draws, curve, theirs)
    for row in theirs["rmst"]:
        curves = fit.population(row["population"], treatments=[row["treatment"]])
        draws = by_chain(curves.rmst(row["horizon"], per_draw=True))
        assert abs(draws.mean() - row["mean"]) < within * row["sd"]
        if row["horizon"] <= curves.follow_up and has_a_sound_sd(fit, theirs, row):
            assert_same_spread(draws, row["sd"], theirs)


def test_the_papers_looic(shared_fit):
    paper, fit = (
        reference("published")["nsclc_looic"]["nph_8_knots"],
        fit_like(shared_fit, "nsclc_nph"),
    )
    assert fit.loo.looic == pytest.approx(paper["total"], abs=2)
    assert_fits_as_well(fit, {"by_study": {study: paper[study] for study in fit.studies}})


@pytest.mark.parametrize(
    ("name", "model"), [("melanoma_ume", {"ume": True}), ("melanoma_split", {"split": "DTIC,VM"})]
)
def test_inconsistency_models_match_multinma(shared_fit, name, model):
    fit = fit_like(shared_fit, name, **model)
    assert_fits_as_well(fit, reference(name)["loo"])
    assert_same_effects(fit, reference(name))


@pytest.mark.parametrize("name", ["nsclc", "melanoma"])
def test_default_settings_rarely_diverge(shared_fit, name):
    diagnostics = shared_fit(name).diagnostics
    assert diagnostics.divergences < 0.001 * diagnostics.draws


def test_published_multilevel_regression(shared_fit):
    published = reference("myeloma_published")["fits"]["mlnmr_ph"]
    fit = shared_fit(
        "myeloma",
        summaries=shared_path("data/myeloma_summaries.csv"),
        hazards="ph",
        knot_rule="quantile",
        reference="Pbo",
        modifiers=["age", "iss_stage3", "response_cr_vgpr", "male"],
        shared_modifiers=True,
    )
    summary = fit.summary()
    for name, theirs in published["parameters"].items():
        ours = summary.loc[name.replace(".trtclassActive", "active")]
        # The published figures have two decimals, which is coarser than the SD of age's effects.
        within = 0.03 if name.startswith("d[") else 0.2 * theirs["sd"] + 0.005
        assert ours["mean"] == pytest.approx(theirs["mean"], abs=within), name
    events = fit.network.arms["events"].sum()
    assert fit.loo.looic - 2 * events * np.log(12) == pytest.approx(published["looic"], abs=6)
    for row in fit.population("Attal2012").quantile().itertuples():
        theirs = published["median_survival_years"][f"pred[Attal2012: {row.treatment}]"]
        assert abs(row.mean / 12 - theirs["mean"]) < 0.2 * theirs["sd"]


def test_registry_data_give_the_published_lifetime_means(shared_fit):
    published = reference("published")["cetuximab_rmst_20_years"]["trial_registry"]
    registry = shared_path("data/cetuximab_registry.csv")
    fit = shared_fit("cetuximab", hazards="ph", reference="Control", external=registry)
    curves = fit.population("Bonner2006")
    assert curves.evidence_ends == pytest.approx({"Control": 26, "Cetuximab": 5.525})
    assert curves.rmst(20)["q50"][0] == pytest.approx(published["control"][0], abs=0.25)
    assert curves.league("rmst", 20)["q50"][0] == pytest.approx(published["gain"][0], abs=0.35)


def test_all_six_knot_rules_match_multinma():
    from pynma.effects.evidence import gather_evidence
    from pynma.effects.spec import ModelSpec
    from pynma.families.mspline.knot_choice import choose_knots

    evidence = gather_evidence(pynma.read_network(shared_path("data/myeloma.csv")))
    rules = reference("myeloma_knots")
    assert len(rules) == 6
    for rule, studies in rules.items():
        ours = choose_knots(evidence, ModelSpec(hazards="ph", knot_rule=rule))
        for study, knots in studies.items():
            np.testing.assert_allclose(ours[study], knots, atol=1e-8, err_msg=rule)
