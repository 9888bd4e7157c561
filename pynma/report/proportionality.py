"""The test of proportional hazards of Grambsch and Therneau (1994), within one study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, softmax

from pynma.arrays import Floats
from pynma.data.kaplan_meier import kaplan_meier
from pynma.data.network import Network
from pynma.data.status import CENSORED, EVENT

_NEWTON_STEPS = 30
_ENDLESS = 12  # a log hazard ratio this large is on its way to infinity


@dataclass(frozen=True)
class ProportionalityTest:
    """``why_not`` says why a study could not be tested, and is empty where it was."""

    chi_squared: float = np.nan
    df: int = 0
    why_not: str = ""

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.df, self.chi_squared)) if self.df else np.nan


def proportionality_tests(network: Network) -> dict[str, ProportionalityTest]:
    tests = {name: score_test(rows) for name, rows in network.patients.groupby("study")}
    return {study: tests[study] for study in network.studies}


def combined(tests: list[ProportionalityTest]) -> ProportionalityTest:
    """Studies are independent, so their statistics and degrees of freedom add."""
    done = [test for test in tests if test.df]
    if not done:
        return ProportionalityTest(why_not="no study could be tested")
    return ProportionalityTest(sum(t.chi_squared for t in done), sum(t.df for t in done))


def score_test(patients: pd.DataFrame) -> ProportionalityTest:
    """The score test for adding treatment × g(t) to a Cox model, with Efron's rule for ties.

    g is 1 minus the study's Kaplan-Meier curve just before t.
    """
    if not patients["status"].isin([CENSORED, EVENT]).all():
        return ProportionalityTest(why_not="left- or interval-censored times")
    events = patients.groupby("treatment")["status"].sum()
    if not events.all():
        return ProportionalityTest(why_not="an arm has no events")
    log_at_risk, failed, g = _risk_sets(patients)
    effects = _cox(log_at_risk, failed)
    terms = np.column_stack([np.ones(len(g)), g - g.mean()])
    score, information = _score(log_at_risk + effects, failed, terms)
    spread = np.linalg.eigvalsh(information)
    if np.abs(effects).max() > _ENDLESS or spread[0] <= 1e-10 * spread[-1]:
        return ProportionalityTest(why_not="too few events")
    return ProportionalityTest(float(score @ np.linalg.solve(information, score)), len(events) - 1)


def schoenfeld_residuals(patients: pd.DataFrame) -> tuple[Floats, Floats]:
    """The event times, and events × later arms of scaled residuals plus the log hazard ratios.

    For a study that could be tested. Their local mean is the log hazard ratio at that time.
    """
    log_at_risk, failed, g = _risk_sets(patients)
    effects = _cox(log_at_risk, failed)
    information = _score(log_at_risk + effects, failed, np.ones((len(g), 1)))[1]
    events = patients[patients["status"] == EVENT].sort_values("time", kind="stable")
    arms = np.equal.outer(events["treatment"].to_numpy(), np.unique(patients["treatment"]))
    residuals = (arms - softmax(log_at_risk + effects, axis=1))[:, 1:]
    return events["time"].to_numpy(), effects[1:] + len(g) * residuals @ np.linalg.inv(information)


def _cox(log_at_risk: Floats, failed: Floats) -> Floats:
    effects = np.zeros(failed.shape[1])
    for _ in range(_NEWTON_STEPS):
        score, information = _score(log_at_risk + effects, failed, np.ones((len(failed), 1)))
        step = np.linalg.lstsq(information, score)[0]
        effects[1:] += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-10:
            break
    return effects


def _risk_sets(patients: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """For each event: the log numbers at risk by arm, each arm's share of the event, and g."""
    curve = kaplan_meier(patients)
    eventful = curve["events"].to_numpy() > 0
    times = curve["time"].to_numpy()[eventful]
    g = 1 - np.append(1, curve["survival"].to_numpy()[:-1])[eventful]
    at_risk, failed = [], []
    for _, arm in patients.groupby("treatment"):
        entries, exits = np.sort(arm["entry"]), np.sort(arm["time"])
        entered = np.maximum(np.searchsorted(entries, times), np.count_nonzero(entries == 0))
        at_risk.append(entered - np.searchsorted(exits, times))
        own = arm["time"][arm["status"] == EVENT]
        failed.append(np.bincount(np.searchsorted(times, own), minlength=len(times)))
    ties = np.sum(failed, axis=0)
    time = np.repeat(np.arange(len(times)), ties)
    earlier = np.arange(len(time)) - np.repeat(np.cumsum(ties) - ties, ties)
    shares = np.transpose(failed)[time] / ties[time, None]
    with np.errstate(divide="ignore"):
        return np.log(np.transpose(at_risk)[time] - earlier[:, None] * shares), shares, g[time]


def _score(log_risks: Floats, failed: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """The score and information of the later arms' effects, times each function of time."""
    expected = softmax(log_risks, axis=1)[:, 1:]
    arms = expected.shape[1]
    variance = expected[:, :, None] * (np.eye(arms) - expected[:, None, :])
    information = np.einsum("ea,eb,ejk->ajbk", terms, terms, variance)
    score = (terms.T @ (failed[:, 1:] - expected)).ravel()
    return score, information.reshape(len(score), len(score))
