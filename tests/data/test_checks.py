import numpy as np
import pandas as pd
import pytest

from pynma import Network, PynmaWarning, read_network
from pynma.data.example import EXAMPLE
from tests.data.samples import CLEAN, ROWS, assert_clean, frame, refusal, save


@pytest.fixture
def trials():
    return pd.read_csv(EXAMPLE)


def only_warning(data, **options):
    with pytest.warns(PynmaWarning) as caught:
        (warning,) = Network(data, **options).warnings
    assert [str(one.message) for one in caught] == [warning]
    return warning


def test_a_single_arm_study():
    message = refusal(Network, frame()[:9])
    assert "'Beta' has a single arm ('Placebo': 3 patients, 2 events)" in message
    assert_clean(Network(frame()[:9], exclude_study="Beta"), ROWS[:6])


def test_a_disconnected_network():
    data = frame()
    data.loc[6:8, "treatment"] = "Sham"
    assert "('Drug A', 'Placebo') with ('Drug B', 'Sham')" in refusal(Network, data)
    assert_clean(Network(data, rename={"Sham": "Placebo"}))


@pytest.mark.parametrize("spelling", ["placebo", "Pla cebo", "Placebo.", "Ｐlacebo"])
def test_two_spellings_of_a_name(spelling):
    data = frame()
    data.loc[0, "treatment"] = spelling
    assert f'--rename "{spelling}=Placebo"' in refusal(Network, data)
    assert_clean(Network(data, rename=f"{spelling}=Placebo"))


def test_names_that_differ_in_punctuation():
    def renamed(first, second):
        return frame().replace({"Drug A": first, "Drug B": second})

    assert "punctuation" in only_warning(renamed("GEM-CAP", "GEMCAP"))
    assert not Network(renamed("1.5 mg", "15 mg")).warnings
    assert not Network(renamed("HER2+", "HER2-")).warnings


def test_treatments_numbered_within_each_trial():
    assert "positions within" in only_warning(frame(treatment=[1, 1, 1, 2, 2, 2] * 2))


@pytest.mark.parametrize("column", ["outcome", "what"])
def test_two_endpoints(column):
    both = pd.concat([frame(**{column: "PFS"}), frame(**{column: "OS"}, time=20.0)])
    assert f'--where "{column}=OS"' in refusal(Network, both)
    assert_clean(Network(both, where={column: "PFS"}))
    assert "Did you mean 'PFS'" in refusal(Network, both, where={column: "PSF"})
    assert "column in --where" in refusal(Network, both, where="endpoint=PFS")


def test_two_endpoints_in_two_files(tmp_path):
    paths = save(tmp_path, frame()[:6], "alpha_OS.csv"), save(tmp_path, frame()[6:], "beta_pfs.csv")
    assert "OS in" in refusal(read_network, *paths)


def test_a_file_given_twice(tmp_path):
    path = save(tmp_path, CLEAN)
    assert "given twice" in refusal(read_network, path, tmp_path / "." / path.name)
    assert "given twice" in refusal(read_network, path, save(tmp_path, frame()[::-1], "copy.csv"))


def test_one_arm_saved_under_two_names(tmp_path, trials):
    arm = trials[:150][["time", "status"]]
    paths = save(tmp_path, arm, "a.csv"), save(tmp_path, arm, "b.csv")
    assert "given twice" in refusal(read_network, *paths, study="S", treatment="{file}")


def test_an_arm_from_two_files(tmp_path):
    network = read_network(
        save(tmp_path, frame()[:2], "a.csv"), save(tmp_path, frame()[2:], "b.csv")
    )
    assert_clean(network)
    assert "put together from" in network.warnings[0]


def test_rows_pasted_twice(trials):
    assert "pasted twice" in only_warning(pd.concat([trials, trials.query("study == 'SIM-2'")]))


def test_a_shared_control_arm(trials):
    control = trials.query("study == 'SIM-1' and treatment == 'Chemo'").assign(study="SIM-2")
    others = trials.query("study != 'SIM-2' or treatment != 'Chemo'")
    assert "exactly the same outcomes" in only_warning(pd.concat([others, control]))


def test_a_patient_with_two_rows(trials):
    trials["USUBJID"] = np.arange(len(trials))
    assert not Network(trials).warnings
    assert "'USUBJID'" in only_warning(pd.concat([trials, trials[:2]]))


@pytest.mark.parametrize(
    ("whole", "part", "shift"), [("Overall", "Men", 0.001), ("≥1%", "≥50%", 0.001), ("x", "y", 0)]
)
def test_overlapping_subgroups(trials, whole, part, shift):
    men = trials.query("male == 1").assign(group=part, time=lambda rows: rows["time"] + shift)
    both = pd.concat([trials.assign(group=whole), men])
    assert "subgroups in 'group'" in only_warning(both)
    assert not Network(both, where={"group": whole}).warnings


def test_separate_subgroups_raise_no_alarm(trials):
    levels = np.resize(["<1%", "1-49%", "≥50%"], len(trials))
    assert not Network(trials.assign(pdl1=levels, time=np.ceil(trials["time"]))).warnings


@pytest.mark.parametrize(("unit", "factor"), [("days", 30.4), ("weeks", 4.35), ("years", 1 / 12)])
def test_one_study_in_another_unit(trials, unit, factor):
    trials.loc[trials["study"] == "SIM-3", "time"] *= factor
    assert f"'SIM-3' may be in {unit}" in only_warning(trials)


def test_one_arm_or_every_study_in_days(trials):
    days = trials.assign(time=trials["time"] * 30.4)
    assert "--time-unit days" in only_warning(days)
    assert not Network(days, time_unit="days").warnings
    warnings = Network(pd.concat([days[:150], trials[150:]])).warnings
    assert any("Times for 'Chemo' in 'SIM-1'" in warning for warning in warnings)


def test_a_stray_long_time(trials):
    trials.loc[0, "time"] = 999
    assert any("'SIM-1' is 999" in warning for warning in Network(trials).warnings)


def test_no_events():
    assert "arm 'Placebo' in 'Alpha' has no events" in only_warning(frame(status=[0] * 3 + [1] * 9))
    assert "study 'Alpha' has no events" in only_warning(frame(status=[0] * 6 + [1] * 6))
    assert "network has no events" in refusal(Network, frame(status=0))


def test_events_at_time_zero_are_kept(trials):
    trials.loc[:1, ["time", "status"]] = 0, 1
    assert "2 events at time 0" in only_warning(trials)
    assert len(Network(trials).patients) == len(trials)


def test_reversed_status(trials):
    flipped = trials.assign(status=1 - trials["status"])
    assert "--status-codes 0=event,1=censored" in only_warning(flipped)
    assert not Network(flipped, status_codes="0=event,1=censored").warnings
    assert "1=event,2=censored" in only_warning(trials.assign(status=2 - trials["status"]))
    assert "reversed in 'SIM-1':" in only_warning(pd.concat([flipped[:300], trials[300:]]))


def test_weights():
    assert not Network(frame(weight=1)).warnings
    weighted = frame(weight=np.linspace(0.2, 2, 12))
    assert "the weight is 0.2, not 1" in refusal(Network, weighted)
    assert "weight" in Network(weighted, columns="weight=").patients
    assert "body weight" in only_warning(frame(weight=np.arange(60, 72)))


def test_too_many_names():
    data = pd.DataFrame({"study": "S", "treatment": range(201), "time": 1.0, "status": 1})
    assert "limit of 200" in refusal(Network, data)
