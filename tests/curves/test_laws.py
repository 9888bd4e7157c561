"""The laws of docs/extrapolation.md, for each long-term rule that they apply to."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.curves.blend import BlendedHazards
from pynma.curves.borrowed_trend import Trend
from pynma.curves.curve_set import CurveSet
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.scenario import Floor, Scenario
from pynma.curves.tails import Tails
from pynma.data.links import Links
from tests import simulate as sim
from tests.excel.made_curves import LIFE_TABLE, PROVENANCE, made_curves

# So low that it never binds by itself, which would change the observed curve as it is meant to.
FLOOR = Floor(LIFE_TABLE, 40, 0.5, 0.01)
LEARNED = Scenario(learned=LearnedRule())
RULES = {
    "learned": LEARNED,
    "plateau": Scenario(floor=FLOOR, plateau=0.5),
    "learned, plateau": replace(LEARNED, floor=FLOOR, plateau=0.5),
    "hold": Scenario(past_evidence="hold"),
    "no-benefit": Scenario(past_evidence="no-benefit"),
    "learned, hold": replace(LEARNED, past_evidence="hold"),
    "wane": Scenario(wane=(70, 130)),
    "cure": replace(LEARNED, floor=FLOOR, cure_at=70),
}
SMOOTH = ["learned", "plateau", "learned, plateau", "hold", "learned, hold", "wane"]
TIMES, WEEKS = np.geomspace(1, 480, 25), np.arange(1, 600) * 12 / 52.18
NAMES, SEEDS = tuple("ABCDEF"), range(4)
KNOTS = (0, 10, 30, 66)


def random_arms(seed):
    """A connected network, in which each arm of a study has its own end."""
    rng = np.random.default_rng(seed)
    designs = [(rng.choice(NAMES[:n]), NAMES[n]) for n in range(1, len(NAMES))]
    designs += [rng.choice(NAMES, 3, replace=False)]
    rows = [(f"S{j}", str(k), rng.uniform(8, 66)) for j, arms in enumerate(designs) for k in arms]
    return pd.DataFrame(rows, columns=["study", "treatment", "end"])


def made(arms, hazards, study, chosen=NAMES, names=NAMES):
    def predict(treatments):
        return hazards.of_treatments([names.index(k) for k in treatments])

    tails = Tails(names, lambda _, end: Trend(max(end, 60), -0.7), predict)
    return CurveSet(
        study, study, chosen, chosen[0], predict(chosen), Links.of(arms), PROVENANCE, tails=tails
    )


def made_hazards(seed, **options):
    return made_curves(treatments=NAMES, knots=KNOTS, draws=21, seed=seed, **options).fitted


def populations(**options):
    for seed in SEEDS:
        arms, hazards = random_arms(seed), made_hazards(seed, **options)
        yield from (made(arms, hazards, study) for study in ("S0", "S3", "S5"))


def trials():
    """S1's control arm is censored early, as at crossover. S2 is long enough to lend a trend."""
    rows = sim.simulate(sim.humped, {"S1": "AB", "S2": "AC"}, 150, {"S1": 24.0, "S2": 36.0})
    late = (rows["study"] == "S1") & (rows["treatment"] == "A") & (rows["time"] > 9)
    return rows.assign(time=rows["time"].mask(late, 9), status=rows["status"].mask(late, 0))


def opinions(time, lower, upper):
    limits = {"time": time, "lower": lower, "upper": upper}
    return pd.DataFrame({"study": "S1", "treatment": ["A", "B"], **limits})


@pytest.fixture(scope="module")
def fits(fit_once):
    """The trials alone, and with evidence that says nothing of S1's tail."""
    registry = sim.simulate(sim.humped, {"Registry": "A"}, 400, 60.0, seed=2)
    counts = pd.DataFrame({"study": "Landmark", "treatment": ["A", "D"], "time": 120})
    ratio = {"study": "Ratio", "treatment": "E", "comparator": "B", "hr": 0.8, "follow_up": 6}

    def everything():
        return pynma.Network(
            pd.concat([trials(), registry]),
            baseline_study="Registry",
            counts=counts.assign(patients=100, events=95),
            contrasts=pd.DataFrame([ratio | {"lower": 0.6, "upper": 1.07}]),
        )

    def fit(name, network=lambda: pynma.Network(trials()), **options):
        return fit_once(f"laws {name}", network, chains=1, draws=60, warmup=100, **options)

    weibull = {"family": "weibull", "hazards": "ph"}
    return {
        "alone": fit("alone", **weibull),
        "cure": fit("cure", cure=True, **weibull),
        "everything": fit(
            "everything", everything, expert=opinions(360, "0.01%", "90%"), **weibull
        ),
        "firm": fit("firm", expert=opinions(48, "2%", "12%"), **weibull),
    }


def curves_of(fit, study="S1", **asked):
    return fit.population(study, **asked)._curves


@pytest.mark.parametrize("rule", RULES)
def test_1_a_followed_arm_is_left_alone(rule, fits):
    average = pynma.average([fits["alone"], fits["cure"]], [0.5, 0.5])
    for curves in (
        *populations(),
        *populations(cure=True),
        *map(curves_of, [*fits.values(), average]),
    ):
        ruled = curves.under(RULES[rule]).hazards
        for k, name in enumerate(curves.treatments):
            times = curves.arm_ends[name] * np.array([0.5, 0.999])
            found, fitted = (hazards.cumhaz(times)[:, k] for hazards in (ruled, curves.fitted))
            np.testing.assert_allclose(found, fitted, rtol=1e-9)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", SEEDS)
def test_2_names_order_and_what_is_asked_for_change_nothing(rule, seed):
    arms, hazards = random_arms(seed), made_hazards(seed, cure=seed % 2)
    other = dict(zip(NAMES, "ZYXWVU", strict=True))
    renamed = arms.assign(treatment=arms["treatment"].map(other))[::-1]
    asked = [0, 4, 2] if RULES[rule].needs_comparator else [4, 2]
    for study in "S0", "S5":
        whole = made(arms, hazards, study).under(RULES[rule]).hazards
        chosen = tuple(other[NAMES[k]] for k in asked)
        few = (
            made(renamed, hazards, study, chosen, tuple(other.values())).under(RULES[rule]).hazards
        )
        np.testing.assert_allclose(few.hazard(TIMES), whole.hazard(TIMES)[:, asked], rtol=1e-9)
        np.testing.assert_allclose(few.survival(TIMES), whole.survival(TIMES)[:, asked], atol=1e-5)


@pytest.mark.parametrize("rule", RULES)
def test_2_which_arm_is_the_longest_changes_little(rule):
    for seed in SEEDS:
        tied, hazards = random_arms(seed).assign(end=30.0), made_hazards(seed)
        moves = np.random.default_rng(seed).uniform(-0.01, 0.01, len(tied))
        found = [
            made(tied.assign(end=30 + way * moves), hazards, "S5").under(RULES[rule]).hazards
            for way in (1, -1)
        ]
        np.testing.assert_allclose(*(x.survival(TIMES) for x in found), atol=0.002)


@pytest.mark.parametrize("rule", RULES)
def test_3_in_an_average_a_rule_acts_within_each_member(rule, fits):
    members = [curves_of(fits[name]).under(RULES[rule]) for name in ("cure", "alone")]
    draws = np.arange(60)
    blend = BlendedHazards([member.fitted for member in members], draws % 2, draws)
    average = replace(members[0], fitted=blend).hazards.survival(TIMES)
    for number, member in enumerate(members):
        alone = replace(member, provenance=members[0].provenance).hazards.survival(TIMES)
        np.testing.assert_allclose(average[number::2], alone[number::2], atol=1e-6)
    assert (average[::2] >= 0.9 * members[0].fitted.cure[::2, :, None]).all() or rule != "learned"


def log_ratios(hazards, times):
    """Draws × pairs × times."""
    logs, (first, second) = np.log(hazards.hazard(times)), np.triu_indices(hazards.shape[1], 1)
    return logs[:, first] - logs[:, second]


@pytest.mark.parametrize("rule", SMOOTH)
def test_4_hazards_have_no_steps(rule, fits):
    for curves in *populations(), *populations(cure=True), *map(curves_of, fits.values()):
        hazards = curves.under(RULES[rule]).hazards
        # The life table steps at birthdays.
        edges = np.setdiff1d(hazards.breaks[1:], FLOOR.hazard("months").starts)
        np.testing.assert_allclose(*(hazards.hazard(edges + h) for h in (-1e-8, 1e-8)), rtol=1e-5)


@pytest.mark.parametrize("rule", SMOOTH)
def test_4_and_5_a_constant_effect_fades_slowly_and_never_reverses(rule, fits):
    for curves in *populations(proportional=True), curves_of(fits["everything"]):
        logs = log_ratios(curves.under(RULES[rule]).hazards, WEEKS)
        assert np.expm1(abs(np.diff(np.median(logs, axis=0))).max()) < 0.05
        if rule == "learned, hold":  # it holds ratios to the comparator, faded by different amounts
            logs = logs[:, : len(curves.treatments) - 1]
        assert (logs * logs[..., :1] >= -1e-12).all()
        if "plateau" not in rule:  # whose floor steps
            assert np.diff(abs(logs)).max() < 1e-9


def test_5_no_benefit_never_turns_into_harm():
    for curves in populations(proportional=True):
        logs = log_ratios(curves.under(RULES["no-benefit"]).hazards, WEEKS)[:, : len(NAMES) - 1]
        assert np.diff(abs(logs)).max() < 1e-9 and not logs[..., -1].any()


@pytest.mark.parametrize("rule", RULES)
def test_6_what_says_nothing_changes_nothing(rule, fits):
    """In the same draws, so that only what the rule reads of the evidence can differ."""
    alone, more = (
        curves_of(fits[name], treatments=["A", "B", "C"]) for name in ("alone", "everything")
    )
    assert alone.follow_up_of("ABC", LearnedRule()).trend.studies == ("S2",)
    tails = replace(more.tails, treatments=alone.tails.treatments)
    same = replace(alone, links=more.links, tails=tails)
    found = [curves.under(RULES[rule]).hazards.hazard(TIMES) for curves in (alone, same)]
    np.testing.assert_allclose(*found, rtol=1e-12)


def test_6_a_firm_opinion_does_say_something(fits):
    ends = [curves_of(fits[name]).arm_ends["A"] for name in ("everything", "firm")]
    assert ends == [9, 48]
