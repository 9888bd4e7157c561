"""Where evidence ends, and what is said of it."""

import warnings
from itertools import combinations, pairwise, permutations

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.data.links import Links
from tests.excel.made_curves import LIFE_TABLE
from tests.shared import shared_path


def said(ask):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ask()
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("seed", range(10))
def test_a_link_is_the_best_of_every_chain_of_studies(seed):
    rng, names = np.random.default_rng(seed), list("ABCDEF")
    designs = [*pairwise(names), *(rng.choice(names, 3, replace=False) for _ in range(2))]
    ends = {(j, str(k)): rng.uniform(1, 60) for j, design in enumerate(designs) for k in design}
    links = Links.of(
        pd.DataFrame([(*a, end) for a, end in ends.items()], columns=["study", "treatment", "end"])
    )

    def direct(a, b):
        return max(min(ends.get((j, a), 0), ends.get((j, b), 0)) for j in range(len(designs)))

    def best(a, b):
        rest = [name for name in names if name not in (a, b)]
        routes = [(a, *via, b) for n in range(5) for via in permutations(rest, n)]
        return max(min(direct(*step) for step in pairwise(route)) for route in routes)

    for a, b in combinations(names, 2):
        assert links.pairs.loc[a, b] == links.pairs.loc[b, a] == best(a, b)
    for k in names:
        through = [min(ends[0, arm], np.inf if arm == k else best(arm, k)) for arm in designs[0]]
        assert links.populations.loc[0, k] == max(through)


def test_sixteen_of_melanomas_pairs_end_half_a_year_before_either_treatment():
    arms = pynma.read_network(shared_path("data/melanoma.csv")).arms
    pairs = Links.of(arms.rename(columns={"follow_up": "end"})).pairs
    own = arms.groupby("treatment")["follow_up"].max()
    assert (
        sum(min(own[a], own[b]) - pairs.loc[a, b] > 6 for a, b in combinations(own.index, 2)) == 16
    )


def test_a_ratio_is_held_once_its_link_and_its_own_arm_have_ended(shared_fit):
    curves = shared_fit("nsclc").population("KEYNOTE189", treatments=["PPCT"], comparator="BCP")
    end = curves.evidence_ends["PPCT"]
    assert end == pytest.approx(29.95, abs=0.01)
    held = curves.scenario(past_evidence="hold")
    patients = shared_fit("nsclc").network.patients
    followed = patients.query("study == 'KEYNOTE189' and treatment == 'PPCT'")["time"].max()
    assert followed > 45
    np.testing.assert_allclose(held.hr([end, 45])["q50"], curves.hr([end, 45])["q50"])
    np.testing.assert_allclose(held.hr([followed, 200])["q50"], curves.hr(followed)["q50"][0])
    assert "PPCT at 29.9 months, against BCP" in said(lambda: curves.hr(40))
    assert "PPCT at" not in said(lambda: curves.survival(40))
    assert "PPCT at" not in said(lambda: held.survival(40))
    assert "BCP's, which in KEYNOTE189 is itself past its evidence from 29.9" in said(
        lambda: held.rmst(40)
    )


@pytest.mark.parametrize(
    "ask",
    [
        *(lambda c, t, name=name: getattr(c, name)(t) for name in ("survival", "hazard", "cumhaz")),
        lambda curves, time: curves.hr(time),
        lambda curves, time: curves.rmst([time], per_draw=True),
        lambda curves, time: curves.rank("rmst", time),
        lambda curves, time: curves.league("hr", time),
        lambda curves, time: curves.quantile(0.1 if time == 6 else 0.99),
    ],
)
def test_every_result_in_python_says_when_it_is_extrapolated(example_fit, ask):
    curves = example_fit.population("SIM-1")
    assert said(lambda: ask(curves, 6)) == ""
    assert "Later values are extrapolation" in said(lambda: ask(curves, "40y"))


def test_a_rule_that_changes_nothing_says_so(example_fit, example_ph_fit):
    def idle(fit, time="20y", **rules):
        text = said(lambda: fit.population("SIM-1").scenario(**rules).rmst(time))
        return "changes nothing" in text

    young = {"life_table": LIFE_TABLE, "age": 40, "male_share": 0.5, "smr": 0.001}
    assert idle(example_ph_fit, past_evidence="hold")
    assert idle(example_fit, 12, past_evidence="no-benefit")
    assert idle(example_fit, wane="25y,30y")
    assert idle(example_ph_fit, "3y", **young)
    assert not idle(example_fit, past_evidence="hold")
    assert not idle(example_ph_fit, wane="1y,2y", **young | {"age": 90, "smr": 3})
