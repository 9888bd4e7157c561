"""Each table's errors name the row."""

import numpy as np
import pytest

import pynma
from pynma.economics.norms import read_norms
from tests.economics.made_model import everything

BAD = {
    "schedule": [
        ("from,to,cost_treatment|1,2,9|5,,3", "row 3.*a gap before this row, at cycle 3 to 4"),
        ("from,to,cost_treatment|1,2,9|2,,3", "row 3.*given twice for cycle 2"),
        ("cycle,cost_treatment|1,9|2,3", "row 3.*ends at cycle 2, and the model has 16"),
        ("from,to,cost_treatment|1,2,9|3,4,|5,,1", "row 4.*a gap"),
        ("from,to,cost_treatment|0,,9", "row 2.*no cycle 0"),
        ("treatment,from,to,cost_treatment|Z,1,,9", "row 2.*no treatment 'Z'"),
        ("from,to,cost_treatment|1,,-9", "row 2.*negative"),
        ("from,to,price|1,,9", "has no costs"),
        ("from,to,cost_treatment (a month)|1,,9", "says month, but a schedule counts cycles"),
        ("from (weeks),to,cost_treatment|1,,9", "says weeks"),
        ("from,to,cost_treatment (%)|1,,9", "states a scale"),
        ("from,to,cost_treatment,unit|1,,9,per year", "'unit' cannot be obeyed"),
    ],
    "utility_norms": [
        ("age,utility|85-99,0.7", "row 2.*start at age 85.*from 80 to 88"),
        ("age,utility|70-79,0.8|80-84,0.7", "row 3.*end at age 84.*from 80 to 88"),
        ("age,utility|70-79,0.8|81+,0.7", "row 3.*age 80 is missing"),
        ("age,utility|70-80,0.8|80+,0.7", "row 3.*age 80 is given twice"),
        ("age,utility|70+,78", "row 2.*cannot be 78"),
        ("age,sex,utility|70+,male,0.7", "no female rows"),
        ("age,utility_a,utility_b|70+,0.7,0.8", "--norms-column"),
    ],
    "scenarios": [
        ("scenario,parameter,value|a,discont,0", "row 2.*Unknown input 'discont'.*'discount'"),
        ("scenario,parameter,value|a,discount,0|b,,3", "row 3.*parameter is missing"),
        ("scenario,parameter,value|a,horizon,5", "row 2.*with its unit"),
        ("scenario,parameter,value|a,horizon,50y", "row 2.*cycles end at 8 years"),
        ("scenario,parameter,value|a,model,gompertz", "row 2.*'Mixture cure'"),
        ("scenario,parameter,value|a,discount,0|a,discount_costs,0.1", "row 3.*twice"),
        ("scenario,parameter,value|a,age,40", "row 2.*do not cover|row 2.*before the start"),
        ("scenario,parameter,value|a,time_on_treatment,curve", "row 2.*b. has no curve"),
        ("scenario,parameter,value|a,utility_progressed,60", "row 2.*from -1 to 1"),
    ],
    "inputs": [
        ("parameter,mean,low,high|cost_death,5,6,7", "row 2.*each side of its mean"),
        ("parameter,mean,low|cost_death,5,1", "row 2.*both a low and a high"),
        ("parameter,mean (£000)|cost_death,5", "states a scale"),
        ("parameter,mean,unit|cost_death,5,£000", "row 2.*states a scale"),
        (
            "parameter,mean,unit|cost_progressed,5,per dose",
            "row 2.*not the unit of cost_progressed",
        ),
        ("parameter,mean|half_cycle,0.5", "row 2.*1 or 0"),
        ("parameter,mean|price_discount,20", "row 2.*from 0 to 1"),
        ("parameter,mean|time_on_treatment,fix", "row 2.*Did you mean 'fixed'"),
        ("parameter,mean|age,60", "given as 60 and 80.5"),
    ],
    "tot": [
        ("treatment,years,tot|B*,1,0.5|B*,9,0.6", "row 3.*rises to 0.6"),
        ("treatment,years,tot|B*,1,0.5|B*,2,0.4", "row 3.*ends at 2 years"),
        ("treatment,years,tot|Z,9,0.5", "Spell them alike"),
        ("treatment,tot|B*,0.5", "time or cycle"),
    ],
}


@pytest.fixture(scope="module")
def options():
    return everything() | {"iterations": 2, "scenarios": None}


@pytest.mark.parametrize(
    ("name", "text", "message"), [(name, *row) for name in BAD for row in BAD[name]]
)
def test_a_bad_table(options, name, text, message, tmp_path):
    (path := tmp_path / "table.csv").write_text(text.replace("|", "\n"))
    with pytest.raises(pynma.InputError, match=message):
        pynma.cea(**options | {name: path}, path=tmp_path / "cea.xlsx")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"endpoint_correlation": 1.5}, "from -1 to 1"),
        ({"currency": '"'}, "Cannot use the currency"),
        ({"intervention": "=1+1"}, "Unknown --intervention"),
        ({"utility_norms": None, "norms_column": "x"}, "Give that too"),
    ],
)
def test_a_bad_option(options, given, message):
    with pytest.raises(pynma.InputError, match=message):
        pynma.cost_effectiveness(**options | given)


def test_norms_in_bands_with_the_sexes_side_by_side(tmp_path):
    (path := tmp_path / "norms.csv").write_text(
        "Age group;Men;Women\n55-64;0,78;0,81\n65+;0,75;0,71"
    )
    found = read_norms(path, None, 60, 0.25, 50, None).mixed(0.25)
    np.testing.assert_allclose(found[[54, 55, 64, 65, 99]], [np.nan, 0.8025, 0.8025, 0.72, 0.72])
