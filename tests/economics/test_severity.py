"""The QALY shortfall is over a lifetime and at 3.5%, whatever a run uses."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import pynma
from tests.economics.made_model import everything

AGE, RATE = 50, np.log(1.035)
NORMS = pd.DataFrame({"age": range(101), "utility": 0.85, "qx": 0.01})


def exponential_model(hazard=0.25, values=(), **options):
    years = np.arange(61.0)
    table = pd.concat(
        pd.DataFrame({"treatment": name, "years": years, "os": np.exp(-own * years)})
        for name, own in (("Usual", hazard), ("New", 0.7 * hazard))
    )
    table["pfs"] = table["os"] ** 2
    inputs = pd.DataFrame({"utility_by_age": 0, **dict(values)}.items(), columns=["input", "mean"])
    cohort = {"utility_norms": NORMS, "age": AGE, "male_share": 0.5, "iterations": 2}
    return pynma.cost_effectiveness(table, table, inputs=inputs, cycle="1m", **cohort | options)


def lifetime_qalys(free, alive):
    """With the placeholders' utilities and loss."""
    years = [quad(lambda t, h=h: np.exp(-(h + RATE) * t), 0, 101 - AGE)[0] for h in (free, alive)]
    return 0.75 * years[0] + 0.6 * (years[1] - years[0]) - 0.01


@pytest.mark.parametrize("horizon", ["2y", "7.96y", "40y", "51y"])
@pytest.mark.parametrize("rate", [0, 0.015, 0.035])
def test_neither_the_rate_nor_the_horizon_moves_it(horizon, rate):
    found = exponential_model(values={"discount": rate}, horizon=horizon).severity().iloc[0]
    alive, later = 0.99 ** np.arange(101 - AGE), 1.035 ** -np.arange(101.0 - AGE)
    assert found["population_qalys"] == pytest.approx(0.85 * 0.995 * alive @ later)
    assert found["qalys"] == pytest.approx(lifetime_qalys(0.5, 0.25), rel=5e-4)
    assert found["weight"] == 1.2


def test_every_discount_and_horizon_scenario_has_the_base_cases_weight():
    model = exponential_model()
    weights = model.scenarios().groupby("scenario")["severity_weight"].first()
    assert len(usual := weights.filter(regex="Base|Discount|Horizon")) == 7
    assert set(usual) == {1.2}
    assert exponential_model(values={"severity_discount": 0}).severity()["weight"][0] == 1.7


def test_after_the_last_cycle_nobody_outlives_the_general_population():
    with pytest.warns(pynma.PynmaWarning, match="100% of the comparator's patients outlive"):
        found = exponential_model(1e-9, horizon="1m").severity()
    natural = -np.log(0.99)
    assert found["qalys"][0] == pytest.approx(lifetime_qalys(natural, natural), rel=2e-3)


def test_the_psas_shortfall_does_not_follow_the_rates_either():
    def shortfall(rate):
        inputs = pd.DataFrame({"parameter": ["discount"], "mean": [rate]})
        return pynma.cost_effectiveness(**everything() | {"inputs": inputs}).severity(True)

    pd.testing.assert_frame_equal(shortfall(0), shortfall(0.06))
