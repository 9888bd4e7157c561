"""A target population has the background mortality of its own age and sex."""

import numpy as np
import pandas as pd
import pytest

import pynma
from tests import simulate as sim
from tests.families.mspline.kinds import BACKGROUND

AGES = np.arange(30, 111)
RATES = {"male": 3e-5 * np.exp(0.097 * AGES), "female": 1.2e-5 * np.exp(0.103 * AGES)}
TABLE = pd.concat(pd.DataFrame({"sex": sex, "age": AGES, "mx": mx}) for sex, mx in RATES.items())
FRAME = sim.simulate(sim.humped, {"S": ["A", "B"]}, size=60, covariates=sim.people)
QUICK = {"n_knots": 1, "chains": 1, "warmup": 80, "draws": 40, "progress": False, "cure": True}


def fitted(prognostic, frame=FRAME, **more):
    options = {"background": TABLE, "demographics": (58, 0.5)} | more
    return pynma.fit(pynma.Network(frame), prognostic=prognostic, **QUICK | options)


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "fit.pynma"
    fitted("age,male").save(path)
    return pynma.load_fit(path)


def late_survival(curves):
    """From 20 to 30 years, in a draw in which only the cured are left: others add hazard."""
    values = curves.cumhaz(["20y", "30y"], per_draw=True)["value"].to_numpy().reshape(-1, 2)
    return np.exp(-np.diff(values).min())


def expected(sex, age):
    return pytest.approx(np.exp(-RATES[sex][age - 10 : age].sum()), rel=1e-4)


@pytest.mark.parametrize(("age", "sex"), [(70, "male"), (45, "female")])
def test_each_kind_of_target_gets_its_own(fit, age, sex):
    male = float(sex == "male")
    for target in (
        {"profile": {"age": str(age), "male": male}},
        {"target_patients": pd.DataFrame({"age": [age - 1, age + 1], "male": male})},
        {"target_summaries": pd.DataFrame({"age_mean": [age], "age_sd": 1, "male": male})},
    ):
        assert late_survival(fit.population("S", **target)) == expected(sex, age)


def test_sex_in_words_and_an_age_that_the_model_lacks():
    frame = FRAME.assign(Sex=np.where(FRAME["male"], "M", "F"))
    curves = fitted("Sex", frame).population("S", profile={"Sex": "F", "age": 66})
    assert late_survival(curves) == expected("female", 66)


@pytest.mark.parametrize(
    ("column", "values", "value"),
    [
        ("age_group", np.where(FRAME["age"] > 60, "old", "young"), "old"),
        ("age", FRAME["age"] / 10, 7),
        ("sex", FRAME["male"] + 1, 2),
    ],
)
def test_a_covariate_that_cannot_be_read_as_age_or_sex_is_refused(column, values, value):
    fit = fitted(column, FRAME.assign(**{column: values}))
    with pytest.raises(pynma.InputError, match=f"cannot tell the target's from '{column}'"):
        fit.population("S", profile={column: value})


def test_a_fit_with_no_life_table_refuses_another_age():
    fit = fitted("age", background=BACKGROUND, demographics=None)
    with pytest.raises(pynma.InputError, match=r"target's age is 70.*life table as --background"):
        fit.population("S", profile={"age": 70})
    own = fit.population("S", profile={"age": FRAME["age"].mean()})
    assert late_survival(own) == pytest.approx(np.exp(-0.02 * 120), rel=1e-4)


def test_a_floor_at_another_age_is_pointed_out(fit):
    curves = fit.population("S", profile={"age": 70, "male": 1})
    with pytest.warns(pynma.PynmaWarning, match="starts at age 58, but the target's age is 70"):
        curves.scenario(life_table=TABLE, age=58, male_share=1).survival(1)
