"""Reading counts, hazard ratios, weights, baseline studies and classes."""

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.data.kaplan_meier import kaplan_meier
from pynma.data.network import outcomes_of
from pynma.data.published.multi_arm import against_first
from pynma.data.side.classes import read_classes
from tests.families.mspline.kinds import CONTRASTS, COUNTS, PLAIN
from tests.shared import shared_path

RATIOS = "study,treatment,comparator,"
COUNTED = "study,treatment,start,end,at_risk,events\n"


@pytest.fixture
def read(tmp_path):
    def network(flag, text, *paths, **options):
        (tmp_path / "given.csv").write_text(text, encoding="utf-8")
        if flag == "data":
            return pynma.read_network(tmp_path / "given.csv", **options)
        return pynma.read_network(*paths, **{flag: tmp_path / "given.csv"}, **options)

    return network


@pytest.mark.parametrize("flag", ["contrasts", "data"])
@pytest.mark.parametrize(
    "text",
    [
        RATIOS + "hr,lower,upper\nS,B,A,0.75,0.6,0.9375",
        RATIOS + "log_hr,se\nS,B,A,-0.28768,0.11385",
        RATIOS + "HR (log),SE\nS,B,A,-0.28768,0.11385",
        RATIOS + "HR,SE(log HR)\nS,B,A,0.75,0.11385",
        RATIOS + "HR (95% CI)\nS,B,A,0·75 (0·60–0·9375)",
        RATIOS + "HR,95% CI\nS,B,A,0.75,0.60 to 0.9375",
        RATIOS + "HR,Lower 90% CI,Upper 90% CI\nS,B,A,0.75,0.62192,0.90446",
        RATIOS + "hr,lower,upper,level\nS,B,A,0.75,0.55937,1.00559,0.99",
        RATIOS + 'HR\nS,B,A,"0.75 (99% CI 0.55937, 1.00559)"',
        "Trial;Intervention;Control;Hazard ratio;LCL;UCL\nS;B;A;0,75;0,6;0,9375",
        "TE,seTE,treat1,treat2,studlab\n-0.28768,0.11385,B,A,S",
    ],
)
def test_a_hazard_ratio_as_people_write_it(read, flag, text):
    [row] = read(flag, text).contrasts.to_dict("records")
    assert (row["treatment"], row["comparator"]) == ("B", "A")
    assert (row["log_hr"], row["se"]) == pytest.approx((np.log(0.75), 0.11385), abs=2e-5)


@pytest.mark.parametrize(
    ("text", "covariance", "said"),
    [
        ("log_hr,se,covariance\nS,B,A,-0.5,0.3,0.05\nS,C,A,-0.2,0.4,", 0.05, ""),
        ("log_hr,se\nS,B,A,-0.5,0.3\nS,C,A,-0.2,0.4\nS,B,C,-0.31,0.41231056", 0.04, "third"),
        ("log_hr,se\nS,B,A,-0.5,0.3\nS,A,C,0.2,0.4", 0.06, "equal size"),
        (
            "log_hr,se,patients,comparator_patients\nS,B,A,-0.5,0.3,200,100\nS,C,A,-0.2,0.4,50,100",
            0.12 * np.sqrt(2 / 9),
            "sizes of its arms",
        ),
    ],
)
def test_a_three_arm_trials_covariance(read, text, covariance, said):
    network = read("contrasts", RATIOS + text)
    log_hr, found = against_first(network.contrasts, ["A", "B", "C"])
    np.testing.assert_allclose(log_hr, [-0.5, -0.2])
    np.testing.assert_allclose(found, [[0.09, covariance], [covariance, 0.16]], atol=1e-8)
    assert said in " ".join(network.notes + network.warnings)


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        ("contrasts", RATIOS + "hr,lower,upper\nS,B,A,.8,.6,1\nT,B,A,.5,.6,.9", "row 3.*bracket"),
        ("contrasts", RATIOS + "hr,lower,upper\nS,B,A,-0.3,-0.6,0.1", "row 2.*not a ratio"),
        ("contrasts", RATIOS + "hr,se\nS,B,A,0.8,0.1", "row 2.*no uncertainty"),
        ("contrasts", RATIOS + "hr,log_hr,se\nS,B,A,0.8,0.22,0.1", "row 2.*not the exponential"),
        ("contrasts", RATIOS + "log_hr,se\nS,B,B,0,0.1", "row 2.*with itself"),
        ("contrasts", RATIOS + "log_hr,se\nS,B,A,0,0.1\nS,A,B,0,0.1", "row 3.*twice"),
        ("contrasts", RATIOS + "log_hr,se\nS,B,A,0,0.1\nS,C,D,0,0.1", "row 2.*do not link"),
        (
            "contrasts",
            RATIOS + "log_hr,se,cov\nS,B,A,0,.1,.02\nS,C,A,0,.1,.02",
            "row 2.*impossible",
        ),
        (
            "contrasts",
            RATIOS + "log_hr,se\nS,B,A,0,.1\nS,C,A,0,.1\nS,C,B,0,.3",
            "row 2.*impossible",
        ),
        (
            "contrasts",
            RATIOS + "log_hr,se\nS,B,A,-.5,.1\nS,C,A,0,.1\nS,C,B,-.5,.1",
            "row 4.*contradicts",
        ),
        ("contrasts", "study,t1,t2,log_hr,se\nS,A,B,0,0.1", "no column 'comparator'"),
        ("counts", COUNTED + "S,A,0,3,10,2\nS,B,0,3,10,12", r"row 3.*more events \(12\)"),
        ("counts", COUNTED + "S,A,0,3,10,2\nS,B,0,3,10,2\nS,B,2,6,8,1", "row 4.*overlaps"),
        ("counts", "study,treatment,time,n,r\nS,A,6,9,2\nS,A,12,9,4\nS,B,6,9,2", "row 3.*overlaps"),
        ("counts", COUNTED + "S,A,3,3,10,2\nS,B,0,3,10,2", "row 2.*does not end after"),
        ("counts", COUNTED + "S,A,0,3,10,0.2\nS,B,0,3,10,2", "row 2.*whole number"),
    ],
)
def test_bad_rows_are_named(read, flag, text, words):
    with pytest.raises(pynma.InputError, match=words):
        read(flag, text)


def test_lopsided_limits_warn_and_rounded_ones_do_not(read):
    network = read("contrasts", RATIOS + "hr,lower,upper\nS,B,A,0.2,0.09,0.42\nT,B,A,0.65,0.6,0.94")
    assert ["row 3: the limits are far from symmetric" in text for text in network.warnings] == [
        True
    ]


def test_a_study_cannot_count_twice():
    with pytest.raises(
        pynma.InputError, match=r"row 0: 's1' is given as hazard ratios.*as patients"
    ):
        pynma.Network(PLAIN, contrasts=CONTRASTS.replace("H1", "s1"))


def test_the_layout_of_fractional_polynomials_is_recognised():
    network = pynma.read_network(shared_path("cases/interval-counts/counts.csv"))
    assert network.arms[["patients", "events"]].to_numpy().tolist() == [[50, 24], [50, 32]]
    curves = [kaplan_meier(own) for _, own in outcomes_of(network).groupby("treatment")]
    assert [curve["survival"][0] for curve in curves] == pytest.approx([0.84, 0.72])


def test_each_table_is_in_its_own_unit():
    counts = COUNTS.assign(start=COUNTS["start"] / 12, end=COUNTS["end"] / 12)
    ratios = CONTRASTS.assign(follow_up=CONTRASTS["follow_up"] / 12)
    stated = {"counts": counts.rename(columns={"end": "end (years)"})}
    stated["contrasts"] = ratios.rename(columns={"follow_up": "follow_up_years"})
    usual = pynma.Network(PLAIN, counts=COUNTS[::-1], contrasts=CONTRASTS[::-1])
    assert pynma.Network(PLAIN, time_unit="months", **stated).checksum == usual.checksum
    assert "time units differ" in " ".join(pynma.Network(PLAIN, counts=counts).warnings)
    assert usual.checksum != pynma.Network(PLAIN, counts=COUNTS).checksum


def test_renaming_and_excluding_reach_every_table():
    network = pynma.Network(
        PLAIN, counts=COUNTS, contrasts=CONTRASTS, rename={"C": "Z"}, exclude_study=["N2", "H2"]
    )
    assert network.treatments == ("A", "B", "D", "F", "Z")
    assert set(network.contrasts["comparator"]) == {"Z", "B"}


def test_cox_hazard_ratios_are_the_published_ones_and_read_back():
    ours = pynma.read_network(shared_path("data/melanoma.csv")).hazard_ratios()
    theirs = pd.read_csv(shared_path("data/evidence/melanoma_cox_hr.csv")).replace(
        "COBRIM", "coBRIM"
    )
    both = ours.merge(theirs, on=["study", "treatment", "comparator"])
    assert len(both) == len(theirs) - 1  # COMBI-v is the other way round
    np.testing.assert_allclose(both[["log_hr_x", "se_x"]], both[["log_hr_y", "se_y"]], atol=1e-4)
    again = pynma.Network(contrasts=ours).contrasts.query("study == 'CheckMate 067'")
    covariance = against_first(again, ["IPI", "NIV", "NIV+IPI"])[1][0, 1]
    assert covariance == pytest.approx(theirs["covariance"].max(), abs=1e-6)


def test_whole_weights_act_as_repeated_patients():
    frame = PLAIN.query("study == 'S1'").assign(weight=lambda rows: 1 + rows.index % 3)
    weighted = pynma.Network(frame, weighted=True)
    repeated = pynma.Network(frame.loc[frame.index.repeat(frame["weight"])].drop(columns="weight"))
    sizes = frame.groupby("treatment")["weight"].agg(lambda w: w.sum() ** 2 / (w**2).sum())
    np.testing.assert_allclose(weighted.arms["effective_size"], sizes)
    curves = [kaplan_meier(one.patients.query("treatment == 'A'")) for one in (weighted, repeated)]
    np.testing.assert_allclose(curves[0]["survival"], curves[1]["survival"], atol=1e-9)
    assert "Effective size" in repr(weighted)
    with pytest.raises(pynma.InputError, match="give --weighted"):
        pynma.Network(weighted.patients)


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (PLAIN, {"weighted": True}, "needs patients with a column 'weight'"),
        (PLAIN.assign(weight=[np.nan, *[2.0] * 125]), {"weighted": True}, "row 0.*missing"),
        (PLAIN.assign(weight=-1), {"weighted": True}, "row 0.*negative"),
        (PLAIN.assign(freq=2), {"weighted": True}, "numbers of patients"),
        (PLAIN, {"baseline_study": "S1"}, "cohort on one treatment"),
        (PLAIN[14:], {}, '--baseline-study "S1"'),
        (
            pd.concat([PLAIN, PLAIN[:5].assign(study="R", treatment="X")]),
            {"baseline_study": "R"},
            "no trial has",
        ),
    ],
)
def test_bad_weights_and_cohorts(frame, options, words):
    with pytest.raises(pynma.InputError, match=words):
        pynma.Network(frame, **options)


@pytest.mark.parametrize(("names", "words"), [("AA", "row 1.*two classes"), ("Ab", "Spell it 'B'")])
def test_bad_classes(names, words):
    with pytest.raises(pynma.InputError, match=words):
        read_classes(pd.DataFrame({"treatment": list(names), "class": ["x", "y"]}), ["A", "B"])
