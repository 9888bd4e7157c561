import numpy as np
import pytest
from scipy import optimize, stats

import pynma
from pynma.report.proportionality import combined, proportionality_tests, score_test
from tests import simulate as sim


def by_definition(patients):
    """The score statistic from numerical derivatives of Efron's partial likelihood."""
    time, entry = patients["time"].to_numpy(), patients["entry"].to_numpy()
    event = patients["status"].to_numpy() == 1
    names = sorted(set(patients["treatment"]))[1:]
    x = np.column_stack([patients["treatment"] == name for name in names]).astype(float)

    def log_likelihood(effects):
        total, survival = 0.0, 1.0
        for t in np.unique(time[event]):
            risk = np.exp(x @ (effects[: len(names)] + effects[len(names) :] * (1 - survival)))
            at_risk, failed = (entry < t) & (time >= t), event & (time == t)
            left = risk[at_risk].sum() - np.arange(failed.sum()) / failed.sum() * risk[failed].sum()
            total += np.log(risk[failed]).sum() - np.log(left).sum()
            survival *= 1 - failed.sum() / at_risk.sum()
        return total

    def gradient(function, at):
        return (
            np.array([function(at + h) - function(at - h) for h in 1e-3 * np.eye(len(at))]) / 2e-3
        )

    zeros = np.zeros(len(names))
    best = optimize.minimize(lambda b: -log_likelihood(np.append(b, zeros)), zeros, tol=1e-8).x
    at = np.append(best, zeros)
    score = gradient(log_likelihood, at)
    return score @ np.linalg.solve(-gradient(lambda b: gradient(log_likelihood, b), at), score)


@pytest.mark.parametrize("arms", [["A", "B"], ["A", "B", "C"]])
def test_the_statistic_with_ties_and_delayed_entry(arms):
    frame = sim.simulate(sim.humped, {"S": arms}, size=50)
    patients = pynma.Network(sim.delay(frame.assign(time=np.ceil(frame["time"])))).patients
    test = score_test(patients)
    assert test.df == len(arms) - 1
    assert test.chi_squared == pytest.approx(by_definition(patients), rel=1e-4)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.chi_squared, test.df))


def test_p_values_are_uniform_under_proportional_hazards_and_small_when_hazards_cross():
    def crossing(t, study, treatment, x):
        return 0.06 * np.exp((treatment == "B") * (1 - t / 6))

    studies = {f"S{number}": ["A", "B"] for number in range(100)}
    tests = proportionality_tests(pynma.Network(sim.simulate(sim.humped, studies, size=60)))
    assert stats.kstest([test.p_value for test in tests.values()], "uniform").pvalue > 0.05
    assert combined(list(tests.values())).df == 100
    assert score_test(pynma.Network(sim.simulate(crossing, {"S": "AB"})).patients).p_value < 1e-4


def test_studies_that_cannot_be_tested_say_why():
    patients = pynma.Network(sim.simulate(sim.humped, {"S": "AB"}, size=30)).patients
    second = patients["treatment"] == "B"
    no_events = score_test(patients.assign(status=patients["status"].mask(second, 0)))
    apart = score_test(patients.assign(time=patients["time"] + 100 * second))
    assert (no_events.why_not, apart.why_not) == ("an arm has no events", "too few events")
    assert np.isnan(combined([no_events, apart]).p_value)
