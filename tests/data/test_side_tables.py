import numpy as np
import pandas as pd
import pytest

from pynma import PynmaWarning
from pynma.data.piecewise import PiecewiseHazard
from pynma.data.side.background import read_background
from pynma.data.side.covariate_table import read_covariates
from pynma.data.side.external import read_external
from pynma.data.side.life_table import LifeTable, read_life_table
from pynma.data.side.summaries import read_summaries
from tests.data.samples import refusal, save, save_book
from tests.shared import shared_path

EXTERNAL = "study,treatment,start,stop,at_risk,survivors\nS,A,6,7,80,70\nS,A,5,6,100,90\n"
MEN, WOMEN = (0.1, 0.2, 0.4), (0.05, 0.1, 0.3)
TABLE = LifeTable((60, 61, 62), MEN, WOMEN)


def test_summaries_in_other_spellings(tmp_path):
    text = "Trial;trt;N;Mean age;age (SD);male (%);stage3\nS;B;90;61,5;8;55;25%\nS;A;80;60;9;60;\n"
    found = read_summaries(save(tmp_path, text))
    assert found.fillna(-1).to_dict("list") == {
        "study": ["S", "S"],
        "treatment": ["A", "B"],
        "sample_size": [80, 90],
        "age_mean": [60, 61.5],
        "age_sd": [9, 8],
        "male": [0.6, 0.55],
        "stage3": [-1, 0.25],
    }


def test_summaries_of_a_target_population(tmp_path):
    found = read_summaries(save(tmp_path, "age_mean,age_sd,male\n64,9,0.6\n"))
    assert found.to_dict("records") == [{"age_mean": 64, "age_sd": 9, "male": 0.6}]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("study,age\nS,64\n", "'age_mean'"),
        ("study,age_mean,age_sd\nS,64,-1\n", "negative"),
        ("study,treatment,male\nS,A,0.5\nS,A,0.6\n", "row 3: 'S', 'A' has an earlier row"),
        ("study,treatment,male\nS,Pbo,0.5\nT,PBO,0.6\n", "letter case"),
        ("study,male (%)\nS,0.6\n", "says per cent"),
    ],
)
def test_bad_summaries(tmp_path, text, cause):
    assert cause in refusal(read_summaries, save(tmp_path, text))


def test_covariate_rows(tmp_path):
    found = read_covariates(save(tmp_path, "Study,age,male,stage\n1,60,TRUE,II\n2,NA,FALSE,III\n"))
    expected = {"study": ["1", "2"], "age": [60, -1], "male": [1, 0], "stage": ["II", "III"]}
    assert found.fillna(-1).to_dict("list") == expected
    assert read_covariates(save(tmp_path, "bmi\n21.5\n30\n"))["bmi"].tolist() == [21.5, 30]


def test_a_first_row_without_numbers_is_not_the_header(tmp_path):
    found = read_covariates(save(tmp_path, "stage,bmi\nII,NA\nIII,22\nII,23\nII,24\n"))
    assert found["bmi"].fillna(-1).tolist() == [-1, 22, 23, 24]


def test_external_counts_are_sorted_and_converted(tmp_path, caplog):
    path = save(tmp_path, EXTERNAL.replace("start", "Start (years)"))
    with caplog.at_level("INFO", "pynma"):
        rows = read_external(path, "months").to_numpy().tolist()
    assert "in years, and was converted" in caplog.text
    assert rows == [["S", "A", 60, 72, 100, 90], ["S", "A", 72, 84, 80, 70]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("80,70", "70,80", "row 2, column 'survivors': there are more survivors (80)"),
        ("6,7", "6,6", "not after the start"),
        ("100", "99.5", "not a whole number"),
        ("5,6,100,90", "6,7,80,70", "repeats"),
        ("survivors", "deaths", "no column 'survivors'"),
    ],
)
def test_bad_external_counts(tmp_path, old, new, cause):
    assert cause in refusal(read_external, save(tmp_path, EXTERNAL.replace(old, new)), "years")


def test_background_hazards(caplog):
    rows = pd.DataFrame({"time": [1, 0, 0], "hazard": [0.24, 0.12, 0.6], "study": list("AAB")})
    assert read_background(rows, "years") == {
        "A": PiecewiseHazard((0, 1), (0.12, 0.24)),
        "B": PiecewiseHazard((0,), (0.6,)),
    }
    yearly = rows[:2].drop(columns="study").rename(columns={"time": "Time (years)"})
    with caplog.at_level("INFO", "pynma"):
        monthly = read_background(yearly, "months")[None]
    assert "converted from per year" in caplog.text
    assert monthly.cumhaz(24) == pytest.approx(0.12 + 0.24)
    assert "starts after time 0" in refusal(read_background, rows[:1], "years")
    assert "earlier row" in refusal(read_background, rows.drop(columns="study"), "years")


LAYOUTS = {
    "long": "Sex,Age,mx\n"
    + "".join(f"{s},{60 + i},{r[i]}\n" for s, r in (("F", WOMEN), ("M", MEN)) for i in (2, 0, 1)),
    "side by side": "National life tables\n\nMales,,,,Females,,\nage,mx,lx,,age,mx,lx\n"
    + "".join(f"{60 + i},{MEN[i]},9,,{60 + i},{WOMEN[i]},9\n" for i in range(3))
    + "Source: a statistical office\n",
    "named columns": "age,qx_female,Male q(x)\n"
    + "".join(f"{60 + i},{1 - np.exp(-WOMEN[i])},{1 - np.exp(-MEN[i])}\n" for i in range(3)),
    "open last age": "Age,male mx,female mx\n60-61,.1,.05\n61-62,.2,.1\n62+,.4,.3\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_life_table_layouts(tmp_path, layout):
    table = read_background(save(tmp_path, LAYOUTS[layout]), "months")
    assert (table.ages, table.last_age) == ((60, 61, 62), 62)
    assert table.male + table.female == pytest.approx(MEN + WOMEN)


def test_a_life_table_of_one_sex(tmp_path):
    text = "age,qx\n60,0.5\n61,1\n"
    women = read_life_table(save(tmp_path, "Life table for females\n" + text))
    assert (women.male, women.female) == (None, pytest.approx((np.log(2),) * 2))
    assert "--male-share 0" in refusal(women.cohort_hazard, 60, 0.5, "years")
    with pytest.warns(PynmaWarning, match="does not say which sex"):
        either = read_life_table(save(tmp_path, text))
    assert either.male == either.female == women.female


def test_a_life_table_on_one_of_several_sheets(tmp_path):
    sheets = {
        name: [["age", "male_mx", "female_mx"], [60, r, r]] for name, r in (("a", 1), ("b", 2))
    }
    path = save_book(tmp_path, sheets)
    assert "xlsx#a" in refusal(read_life_table, path)
    assert read_life_table(f"{path}#b").male == (2,)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,mx\n60,0.1\n65,0.2\n", "gap before the age 65"),
        ("age,mx\n60-64,0.1\n70-74,0.2\n", "gap before the age 70-74"),
        ("age,mx\n60,0.1\n60,0.2\n", "earlier row"),
        ("age,qx\n60,8.1\n61,9.2\n", "per 1,000"),
        ("age,mx\n60,0.1\n61,\n", "missing"),
        ("age,ex\n60,22\n", "not a life table"),
        ("age,mx,mx\n60,0.1,0.2\n", "which for women"),
    ],
)
def test_bad_life_tables(tmp_path, text, cause):
    assert cause in refusal(read_life_table, save(tmp_path, text))


def test_a_cohort_steps_at_birthdays_and_loses_its_men_first():
    cohort = TABLE.cohort_hazard(60.5, 0.7, "months", smr=2)
    assert cohort.starts == (0, 6, 18)
    men, women = 0.7 * np.exp(-2 * 0.1 * 0.5), 0.3 * np.exp(-2 * 0.05 * 0.5)
    second = 2 * (men * 0.2 + women * 0.1) / (men + women)
    assert 12 * cohort.hazard([0, 6]) == pytest.approx([2 * (0.07 + 0.015), second])
    assert TABLE.cohort_hazard(62, 0, "years").hazard(50) == 0.3
    assert hash(TABLE) == hash(LifeTable((60, 61, 62), MEN, WOMEN))


@pytest.mark.parametrize(
    ("age", "share", "smr", "cause"),
    [
        (63, 0.5, 1, "past the end"),
        (59, 0.5, 1, "before"),
        (60, 55, 1, "0 to 1"),
        (60, 1, 0, "ratio"),
    ],
)
def test_an_impossible_cohort(age, share, smr, cause):
    assert cause in refusal(TABLE.cohort_hazard, age, share, "years", smr)


def test_englands_tables_give_their_published_life_expectancy():
    path = shared_path("data/life_table_england.csv")
    both, men = (
        read_life_table(path),
        read_life_table(shared_path("data/as_saved/ons_lt_male_1719.csv")),
    )
    assert (men.male, men.female) == (both.male, None)
    published = pd.read_csv(path).query("age == 60")["ex"].mean()
    years = np.linspace(0, 70, 7001)
    survival = np.exp(-both.cohort_hazard(60, 0.5, "years").cumhaz(years))
    assert np.trapezoid(survival, years) == pytest.approx(published, abs=0.05)


def test_real_side_tables():
    assert len(read_external(shared_path("data/cetuximab_registry.csv"), "years")) == 21
    background = read_background(shared_path("data/cetuximab_background.csv"), "years")
    assert background[None].hazard(1.5) == 0.010171
    path = shared_path("data/myeloma_summaries.csv")
    pd.testing.assert_frame_equal(read_summaries(path), pd.read_csv(path), check_dtype=False)
