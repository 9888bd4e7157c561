"""Any input gives a valid result or pynma's own error."""

import os
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pynma import InputError, Network, read_network, reconstruct
from pynma.data.graph import components
from pynma.data.side.background import read_background
from pynma.data.side.covariate_table import read_covariates
from pynma.data.side.external import read_external
from pynma.data.side.summaries import read_summaries
from tests.data.figures import at_risk
from tests.data.samples import CLEAN, HEADER, ROWS, assert_clean, frame, save, save_book

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(
    max_examples=int(os.environ.get("PYNMA_EXAMPLES", "120")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
AWKWARD = st.sampled_from(
    [*',;\t"\n\r -.012%', "", "NA", "1e400", "1e300", "1e-320", "1,234", "\0", "é", "left", "time"]
)
CELLS = AWKWARD | st.text(max_size=5) | st.floats() | st.integers() | st.booleans() | st.none()
NAMES = st.sampled_from(
    ["time2", "entry", "weight", "CNSR", "outcome", "unit", "id", "time", "Status", "x", "", "arm"]
)


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(AWKWARD) + text[at + draw(st.integers(0, 8)) :]
    return text


LAYOUTS = [
    CLEAN,
    "study,trt,left,right\nS,A,0,2\nS,A,3,\nS,A,,4\nS,B,1,1\nS,B,2,Inf\nS,B,2,5\n",
    "study,trt,PARAM,AVAL\nS,A,OS (days),2\nS,A,OS (days),3+\nS,B,OS (days),4\n",
    "study,trt,time,n.risk,status,surv\n"
    + "".join(f"S,{k},{t},{9 - t},1,.{9 - t}\n" for k in "AB" for t in (1, 2, 3)),
]


def assert_valid(network):
    patients = network.patients
    assert np.isfinite(patients[["time", "entry"]]).all(axis=None)
    assert patients["entry"].between(0, patients["time"]).all()
    assert patients["status"].isin([0, 1, 2, 3]).all()
    assert ((patients["time2"] > patients["time"]) == (patients["status"] == 3)).all()
    assert all(name and name == name.strip() for name in network.studies + network.treatments)
    assert network.arms.groupby("study").size().min() >= 2
    assert len(components(network.arms)) == 1
    assert "Connected" in repr(network)


@seeded
@given(st.sampled_from(LAYOUTS).flatmap(damaged).map(str.encode) | st.binary(max_size=200))
def test_any_bytes(tmp_path, content):
    with suppress(InputError):
        assert_valid(read_network(save(tmp_path, content)))


@seeded
@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 4), CELLS), max_size=3), NAMES, CELLS)
def test_any_frame_keeps_every_row(changes, name, filler):
    data = frame(extra=[filler] * 12).astype(object).set_axis([*HEADER.split(","), name], axis=1)
    for row, column, cell in changes:
        data.iloc[row, column] = cell
    with suppress(InputError):
        network = Network(data)
        assert_valid(network)
        assert len(network.patients) == 12


@settings(seeded, max_examples=seeded.max_examples // 4)
@given(st.integers(0, 4500), st.binary(min_size=1, max_size=4))
def test_a_damaged_workbook_is_read_rightly_or_not_at_all(tmp_path, at, junk):
    content = save_book(tmp_path, {"Data": [HEADER.split(","), *ROWS]}).read_bytes()
    with suppress(InputError):
        assert_clean(read_network(save(tmp_path, content[:at] + junk + content[at + len(junk) :])))


@seeded
@given(
    st.sampled_from(",;\t|"),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Survival data, final cut\n", "# Made; by hand\n\n"]),
    st.sampled_from([False, "write.csv", "write.table"]),
    st.permutations(range(12)),
    st.permutations(range(4)),
)
def test_any_mixture_of_ordinary_forms(
    tmp_path, separator, comma, encoding, line_end, title, row_names, rows, columns
):
    data = frame().iloc[list(rows), list(columns)].set_axis(range(1, 13))
    text = title + data.to_csv(
        sep=separator,
        decimal="," if comma else ".",
        index=bool(row_names),
        index_label=False if row_names == "write.table" else None,
        lineterminator="\n",
    )
    assert_clean(read_network(save(tmp_path, text.replace("\n", line_end).encode(encoding))))


SIDE_TABLES = [
    (read_summaries, "study,treatment,n,age_mean,age_sd,male\nS,A,9,60,8,0.5\nS,B,9,61,7,0.4\n"),
    (read_covariates, "study,age,male\nS,60,TRUE\nT,61,FALSE\n"),
    (lambda path: read_external(path, "years"), "study,trt,start,stop,n,r\nS,A,5,6,10,9\n"),
    (lambda path: read_background(path, "years"), "time,hazard\n0,0.1\n1,0.2\n"),
    (lambda path: read_background(path, "years"), "sex,age,qx\nm,0,.1\nm,1,1\nf,0,.1\nf,1,.2\n"),
    (lambda path: reconstruct(path, patients=9).errors, "time,survival\n0,1\n1,.8\n2,.5\n3,.5\n"),
    (
        lambda path: reconstruct(pd.DataFrame({"t": [0, 4], "s": [1, 0.5]}), path).errors,
        "Months,0,3,6\nA,10,5,1\n",
    ),
    *(
        (lambda path: reconstruct(pd.DataFrame({"t": [0, 4], "s": [1, 0.5]}), path).errors, text)
        for text in ("0 3 6\nNo. at risk\nA 10 (0) 5 (1) 1 (2)\n", "1 0 1 1 10\n2 3 2 2 5\n")
    ),
    *(
        (lambda path: reconstruct(path, patients={"A": 9, "B": 9}).errors, text)
        for text in (
            "x,A\n0,1\n2,.5\n\nx,B\n0,1\n3,.4\n",
            "A x,A y,B x,B y\n0,1,0,1\n2,.5,3,.4\n",
            "curve,time,n.risk,n.event,surv\nA,1,9,3,.667\nA,2,4,2,.333\nB,1,9,3,.667\nB,2,2,1,.333\n",
        )
    ),
    *(
        (lambda path: read_background(path, "years"), text)
        for text in (
            "Rates per 1000\nYear Age Female Male\n2031 100 400 500\n2031 101 450 .\n",
            "Age,Male,,Female,\n,qx,ex,qx,ex\n60,.02,9,.01,9\n61,.03,8,.02,8\n",
            "Deaths per 100 PY\ntime,rate,unit\n0,1,days\n9,2,days\n",
        )
    ),
]


@settings(seeded, max_examples=seeded.max_examples * 3)
@given(st.data())
def test_any_side_table(tmp_path, data):
    read, text = data.draw(st.sampled_from(SIDE_TABLES))
    with suppress(InputError):
        result = read(save(tmp_path, data.draw(damaged(text))))
        if isinstance(result, pd.DataFrame):
            assert len(result)
            assert not np.isinf(result.select_dtypes("number")).any(axis=None)
        else:
            hazards = result.values() if isinstance(result, dict) else ()
            rates = [h.rates for h in hazards] or [result.male or result.female]
            assert all(0 <= rate < np.inf for some in rates for rate in some)


TIMES = st.floats(-1, 60) | st.integers(0, 12).map(float)


@seeded
@given(
    st.lists(st.tuples(TIMES, st.floats(-0.05, 1.05)), min_size=2, max_size=25),
    st.booleans(),
    st.integers(1, 400),
    st.lists(
        st.tuples(st.integers(1, 70), st.floats(0, 1)), max_size=6, unique_by=lambda row: row[0]
    ),
    st.none() | st.floats(0, 1),
)
def test_any_curve(points, falling, size, later, event_share):
    time, level = np.array(points).T
    if falling:
        time, level = np.sort(time), np.sort(level)[::-1]
    table = pd.DataFrame(
        {
            "time": [0, *sorted(row[0] for row in later)],
            "n_risk": [size, *sorted((int(size * row[1]) for row in later), reverse=True)],
        }
    )
    events = None if event_share is None else int(size * event_share)
    with suppress(InputError):
        result = reconstruct(pd.DataFrame({"time": time, "survival": level}), table, events=events)
        patients = result.patients
        assert len(patients) == size
        assert (patients["time"] > 0).all()
        assert (patients.query("status == 1")["time"] <= time.max()).all()
        assert np.isfinite(result.errors["max_error"]).all()
        followed = table[table["time"] <= patients["time"].max()]
        assert at_risk(patients, followed["time"]).tolist() == followed["n_risk"].tolist()
