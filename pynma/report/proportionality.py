"""The test of proportional hazards of Grambsch and Therneau (1994), within one study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pynma.arrays import Floats
from pynma.data.cox import Cox
from pynma.data.kaplan_meier import kaplan_meier
from pynma.data.kinds import PATIENTS
from pynma.data.network import Network
from pynma.data.status import CENSORED, EVENT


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
    """For each study that compares treatments."""
    patients = dict(list(network.patients.groupby("study")))
    return {
        study: score_test(patients[study])
        if kind == PATIENTS
        else ProportionalityTest(why_not=kind)
        for study, kind in network.evidence.items()
        if study not in network.baseline_studies and network.treatments[1:]
    }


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
    cox, curve = Cox.of(patients), kaplan_meier(patients)
    g = 1 - np.append(1, curve["survival"])[np.searchsorted(curve["time"], cox.times)]
    score, information = cox.score(cox.effects, np.column_stack([np.ones(len(g)), g - g.mean()]))
    spread = np.linalg.eigvalsh(information)
    if not cox.finite or spread[0] <= 1e-10 * spread[-1]:
        return ProportionalityTest(why_not="too few events")
    return ProportionalityTest(float(score @ np.linalg.solve(information, score)), len(events) - 1)


def schoenfeld_residuals(patients: pd.DataFrame) -> tuple[Floats, Floats]:
    """The event times, and events × later arms of scaled residuals plus the log hazard ratios.

    For a study that could be tested. Their local mean is the log hazard ratio at that time.
    """
    cox = Cox.of(patients)
    events = patients[patients["status"] == EVENT].sort_values("time", kind="stable")
    arms = np.equal.outer(events["treatment"].to_numpy(), np.array(cox.arms, object))
    residuals = (arms - cox.expected(cox.effects))[:, 1:]
    scaled = len(events) * residuals @ np.linalg.inv(cox.score(cox.effects)[1])
    return cox.times, cox.effects[1:] + scaled
