"""Fits to counts, hazard ratios, baseline studies and classes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pynma
from pynma.effects.observations import gather_observations
from pynma.families.ratios_only import _Normal
from pynma.fitting.jobs import plan_job
from pynma.sampling.embedded import log_density
from tests import simulate as sim
from tests.calibration import overall_p, ranks
from tests.chance import SURE, assert_same_distribution, by_chain, mean_and_error
from tests.families.mspline.kinds import CLASSES, CONTRASTS, COUNTS, EXTERNAL, PLAIN
from tests.families.parametric.oracle import FAMILIES
from tests.shared import reference, shared_path

TRIALS = sim.simulate(sim.humped, size=50, covariates=sim.people)
REGISTRY = sim.simulate(sim.humped, {"R": ["A"]}, 30, covariates=sim.people)
LOOPED = pd.concat([CONTRASTS, CONTRASTS.replace({"H1": "H3", "H2": "H4", "G": "B", -0.6: -0.1})])


def fit(network, **options):
    return pynma.fit(network, progress=False, **options)


def counts(name):
    return pynma.read_network(counts=shared_path(f"data/evidence/{name}.csv"))


def published(name):
    return pd.read_csv(shared_path(f"reference/rivals/{name}.csv"))


def gaps(summary, names, rows):
    return np.abs(summary.loc[names, "mean"].to_numpy() - rows["mean"]) / rows["sd"]


@pytest.mark.parametrize("power", [0, -0.5, -1, -2])
def test_the_published_first_order_polynomials(power):
    found = fit(
        counts("melanoma_intervals"),
        family="fp",
        powers=power,
        interval_time="end",
        reference="DTIC",
    )
    rows = published("melanoma_fp1_effects").query(f"power == {power}")
    names = [
        f"d[{r.treatment}]" if r.term == "intercept" else f"shape_effect[{r.treatment}, β1]"
        for r in rows.itertuples()
    ]
    assert gaps(found.summary(), names, rows).max() < 0.25
    assert found.loo.dic == pytest.approx(
        published("melanoma_fp1_dic").set_index("power")["dic"][power], abs=3
    )


def test_the_published_second_order_polynomials():
    for powers, rows in published("nsclc_fp2_effects").groupby(["power1", "power2"]):
        found = fit(
            counts("nsclc_intervals"),
            family="fp",
            powers=powers,
            interval_time="end",
            reference="PPCT",
        )
        beta = {2: 1, 3: 2} if powers[0] <= powers[1] else {2: 2, 3: 1}
        names = [
            f"shape_effect[{r.treatment}, β{beta[r.term]}]" if r.term > 1 else f"d[{r.treatment}]"
            for r in rows.itertuples()
        ]
        assert gaps(found.summary(), names, rows).max() < 0.25


@pytest.mark.parametrize(("effects", "family"), [("fixed", "mspline"), ("random", "exponential")])
def test_the_diabetes_example_of_tsd_2(effects, family):
    found = fit(
        counts("diabetes_counts"), family=family, effects=effects, reference="Diuretic", draws=3000
    )
    rows, columns = (
        published("diabetes_tsd2_results").query(f"model == '{effects}'"),
        ["mean", "sd", "q2.5", "q97.5"],
    )
    np.testing.assert_allclose(
        found.summary().loc[[f"d[{k}]" for k in rows["treatment"]], columns],
        rows[columns],
        atol=0.02,
    )


def test_multinmas_classes(shared_fit):
    classes = shared_path("data/evidence/melanoma_classes.csv")
    summary = shared_fit(
        "melanoma", family="weibull", hazards="ph", reference="DTIC", classes=classes
    ).summary()
    rows = pd.DataFrame(reference("rivals/melanoma_weibull_classes")["parameters"]).T.filter(
        regex=r"^(d\[|class)", axis=0
    )
    assert len(rows) == 17
    assert gaps(summary, rows.index.str.removesuffix("[All Classes]"), rows).max() < 0.3


@pytest.mark.parametrize("first", [0, 1, None])
def test_cox_hazard_ratios_stand_in_for_patients(shared_fit, first):
    whole = shared_fit("melanoma", hazards="ph", reference="DTIC")
    network, rows = whole.network, whole.summary().filter(regex=r"^d\[", axis=0)
    replaced = network.studies if first is None else network.studies[first::2]
    kept = network.patients.query("study not in @replaced")
    mixed = pynma.Network(
        kept if len(kept) else None, contrasts=network.hazard_ratios().query("study in @replaced")
    )
    assert (
        replaced
        and gaps(fit(mixed, hazards="ph", reference="DTIC").summary(), rows.index, rows).max()
        < 0.25
    )


@pytest.mark.parametrize("family", ["mspline", *FAMILIES])
def test_a_hazard_ratio_under_one_favours_its_treatment(family):
    ratios = pd.DataFrame(
        {"study": ["H1", "H2"], "treatment": ["D", "A"], "comparator": ["A", "E"]}
    )
    ratios = ratios.assign(log_hr=np.log(0.5), se=0.05, follow_up=[24, None])
    trial = TRIALS.query("study == 'S1'")
    found = fit(
        pynma.Network(trial, contrasts=ratios), chains=2, draws=300, **FAMILIES.get(family, {})
    )
    curves = found.population("S1", comparator="A")
    assert curves.rmst(24).set_index("treatment")["mean"][["D", "A", "E"]].is_monotonic_decreasing
    times = np.quantile(
        trial.query("status == 1")["time"], (np.arange(8) + 0.5) / 8, method="inverted_cdf"
    )
    logs = (
        np.log(curves.hr(times, per_draw=True).set_index("treatment")["value"])
        .groupby("treatment")
        .mean()
    )
    np.testing.assert_allclose(logs[["D", "E"]], np.log([0.5, 2]), atol=0.025)
    said = " ".join(found._posterior.notices)
    assert ("E against A" in said) == (family != "exponential")
    assert ("event-weighted average" in said) == (family != "exponential")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"effects": "random", "hazards": "ph"},
        {"family": "royston-parmar"},
        {"family": "fp", "powers": 0.5},
        {"family": "lognormal", "modifiers": "age"},
    ],
    ids=str,
)
def test_a_baseline_study_keeps_its_curve_and_moves_no_effect(options):
    # Longer than the trials, with another shape and another effect of age.
    cohort = sim.simulate(
        lambda t, j, k, x: 0.12 * np.exp(-t / 15 + (x["age"] - 60) / 40),
        {"R": ["B"]},
        500,
        90.0,
        sim.people,
    )
    alone = fit(pynma.Network(TRIALS), **options)
    both = fit(pynma.Network(pd.concat([TRIALS, cohort]), baseline_study="R"), **options)
    assert_same_distribution(
        *(one.population("S1").hr([2, 9, 20], per_draw=True).pipe(_logged) for one in (alone, both))
    )
    curves = both.population()
    assert curves.population == "R"
    if "family" not in options:
        own = curves.survival([6, 30]).query("treatment == 'B'")["mean"]
        np.testing.assert_allclose(own, [(cohort["time"] > t).mean() for t in (6, 30)], atol=0.03)
        # d keeps its meaning: the log ratio of cumulative hazards at the trials' last knot.
        logs = np.log(by_chain(curves.cumhaz(24, per_draw=True))).reshape(-1, 3)
        np.testing.assert_allclose(
            logs[:, 1:] - logs[:, :1], both.draws()[["d[B]", "d[C]"]], atol=1e-9
        )


def _logged(table):
    return table.assign(value=np.log(table["value"]))


def test_the_registry_case():
    network = pynma.read_network(
        shared_path("cases/single-arm-target-population/net.csv"), baseline_study="Registry"
    )
    survival = (
        fit(network, hazards="ph").population("Registry").survival(6).set_index("treatment")["mean"]
    )
    np.testing.assert_allclose(survival[["Usual", "Bexamab"]], [0.37, 0.49], atol=0.05)


@pytest.mark.parametrize("family", ["mspline", "fp"])
def test_a_common_class_has_one_curve(family):
    found = fit(
        pynma.Network(PLAIN),
        family=family,
        classes=CLASSES,
        class_effects="common",
        reference="A",
        draws=50,
    )
    survival = by_chain(found.population("S1").survival(9, per_draw=True))
    np.testing.assert_allclose(survival[..., 1], survival[..., 2])
    assert np.abs(survival[..., 0] - survival[..., 1]).mean() > 0.02


def _by_hand(names):
    """The design, and the covariances of the errors and of the random effects."""
    signs = [
        np.equal.outer(LOOPED[role].to_numpy(object), np.array(list(names), object)) * 1.0
        for role in ("treatment", "comparator")
    ]
    same, unit = np.equal.outer(*[LOOPED["study"].to_numpy(object)] * 2), np.eye(len(LOOPED))
    return signs[0] - signs[1], np.where(unit, LOOPED["se"] ** 2, 0.04 * same), (same + unit) / 2


def test_hazard_ratios_alone_have_their_own_density():
    options = {"effects": "random", "classes": CLASSES, "reference": "A"}
    model = plan_job(pynma.Network(contrasts=LOOPED), options).model
    normal = _Normal.of(model, gather_observations(model, True), 1)
    stan, (design, errors, random) = (
        log_density(normal.program().code, normal.data),
        _by_hand("BCFG"),
    )
    names = ["d[B]", "d[C]", "d[F]", "d[G]", "class_mean[y]", "tau", "class_sd"]

    def values(points):
        return pd.DataFrame(model.named(normal.decode(points)))[names].to_numpy()

    found, step = [], 1e-5 * np.eye(7)
    for point in np.random.default_rng(0).normal(-0.3, 0.5, (3, 7)):
        *d, mean, tau, sd = values(point[None])[0]
        density = stats.multivariate_normal(design @ d, errors + tau**2 * random).logpdf(
            LOOPED["log_hr"]
        )
        density += stats.norm.logpdf(
            [*d, mean, tau, sd], [mean, mean, 0, 0, 0, 0, 0], [sd, sd, 10, 10, 10, 1, 1]
        ).sum()
        jacobian = np.linalg.slogdet((values(point + step) - values(point - step)) / 2e-5)[1]
        found.append(stan(point)[0] - density - jacobian)
    assert np.ptp(found) < 1e-6


def test_the_studies_own_effects_are_those_of_the_closed_form():
    found = fit(
        pynma.Network(contrasts=LOOPED),
        effects="random",
        reference="A",
        priors={"tau": "lognormal(-1.2, 0.0001)"},
    )
    design, errors, random = _by_hand("BCFG")
    prior = 100 * design @ design.T + np.exp(-2.4) * random
    gain = prior @ np.linalg.inv(prior + errors)
    draws = found.draws()
    own = (draws["delta[H1: B]"] - draws["delta[H1: C]"]).to_numpy().reshape(4, -1, 1)
    mean, error = mean_and_error(own)
    assert abs(mean[0] - (gain @ LOOPED["log_hr"])[0]) < SURE * error[0]
    assert own.std() == pytest.approx(np.sqrt((prior - gain @ prior)[0, 0]), rel=0.07)


@pytest.mark.parametrize("model", ["counts", "hazard ratios", "hazard ratios alone"])
def test_ranks_are_uniform(model):
    assert overall_p([ranks(model, seed) for seed in range(25)]) > 0.0005


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({"counts": COUNTS}, {"prognostic": "age"}, "counts of 'N1', 'N2' carry no covariates"),
        ({"contrasts": CONTRASTS}, {"modifiers": "age"}, "cannot be adjusted"),
        ({"contrasts": CONTRASTS}, {"hazards": "stratified"}, "gave only hazard ratios"),
        ({"frame": None, "contrasts": LOOPED}, {"cure": True}, "--cure needs patients"),
        ({}, {"class_effects": "common"}, "needs the classes"),
        (
            {"frame": pd.concat([PLAIN, REGISTRY]), "baseline_study": "R"},
            {"external": EXTERNAL.assign(study="R")},
            "on another treatment than its own",
        ),
    ],
)
def test_what_the_evidence_cannot_do_is_refused(data, options, words):
    with pytest.raises(pynma.InputError, match=words):
        fit(pynma.Network(**{"frame": PLAIN, **data}), **options)
