"""SAS, Stata, SPSS, R and other spreadsheets' files, written by other libraries."""

import bz2
import gzip
import lzma
import struct
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt

from pynma import InputError, read_network
from tests.data.samples import HEADER, ROWS, assert_clean, frame, refusal, save

TREATMENTS = {1: "Placebo", 2: "Drug A", 3: "Drug B"}
CODED = frame(treatment=frame()["treatment"].map({name: k for k, name in TREATMENTS.items()}))


def write_xls(data, path):
    book = xlwt.Workbook()
    for name, hidden in (("Old", 1), ("Data", 0)):
        sheet = book.add_sheet(name)
        sheet.visibility = hidden
        for r, row in enumerate([list(data), *data[hidden:].to_numpy().tolist()], 2):
            for c, value in enumerate(row, 1):
                sheet.write(r, c, value)
    book.save(str(path))


def write_xlsb(data, path):
    """The fewest records of [MS-XLSB] that make a workbook."""

    def record(kind, content=b""):
        number = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return number + bytes([len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    cells = record(129) + record(148, struct.pack("<4I", 0, len(data), 0, 3)) + record(145)
    for r, row in enumerate([list(data), *data.to_numpy().tolist()]):
        cells += record(0, struct.pack("<I", r) + bytes(13))
        for c, value in enumerate(row):
            place = struct.pack("<2I", c, 0)
            is_text = isinstance(value, str)
            cells += record(
                6 if is_text else 5, place + (text(value) if is_text else struct.pack("<d", value))
            )
    sheet = record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("Data"))
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    with zipfile.ZipFile(path, "w") as book:
        book.writestr(
            "xl/workbook.bin", record(131) + record(143) + sheet + record(144) + record(132)
        )
        book.writestr("xl/_rels/workbook.bin.rels", link)
        book.writestr("xl/worksheets/sheet1.bin", cells + record(146) + record(130))


WRITERS = {
    "xpt": pyreadstat.write_xport,
    "sas7bdat": pyreadstat.write_sas7bdat,
    "dta": lambda data, path: data.to_stata(path, write_index=False, version=114),
    "new.dta": lambda data, path: data.to_stata(path, write_index=False, version=118),
    "zsav": lambda data, path: pyreadstat.write_sav(data, path, compress=True),
    "rds": lambda data, path: rdata.write_rds(path, data.astype({"treatment": "category"})),
    "rda": lambda data, path: rdata.write_rda(path, {"note": "x", "d": data}, compression="xz"),
    "xls": write_xls,
    "xlsb": write_xlsb,
    "ods": lambda data, path: data.to_excel(path, index=False),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_whole_and_damaged(tmp_path, suffix):
    path = tmp_path / f"trials.{suffix}"
    WRITERS[suffix](frame(dose=0.0).astype({"study": object, "treatment": object}), path)
    network = read_network(path)
    assert_clean(network)
    assert set(network.patients["dose"]) == {0}
    content = path.read_bytes()
    with pytest.raises(InputError):
        read_network(save(tmp_path, content[: len(content) * 3 // 5 + 1], f"cut.{suffix}"))


def test_labels_name_the_treatments_the_status_and_the_unit(tmp_path):
    labels = {"treatment": TREATMENTS, "status": {1: "Censored at cut-off", 0: "PD or death"}}
    pyreadstat.write_sav(
        CODED.assign(status=1 - CODED["status"], male=[0, 1] * 6, age=[999, *range(60, 71)]),
        tmp_path / "a.sav",
        column_labels={"time": "Survival time, weeks"},
        variable_value_labels=labels | {"male": {0: "No", 1: "Yes"}, "age": {999: "Unknown"}},
    )
    network = read_network(tmp_path / "a.sav", where="treatment=1,2,Drug B")
    assert_clean(network)
    assert (network.time_unit, network.patients["male"].mean()) == ("weeks", 0.5)
    assert "999 has the label 'Unknown'" in network.warnings[0]


def test_a_label_that_reverses_the_status_and_statas_short_numbers(tmp_path):
    data = frame(status=1 - frame()["status"], time=(frame()["time"] + 0.1).astype("float32"))
    label = {"status": "Status (1 = censored, 0 = dead)"}
    data.to_stata(tmp_path / "a.dta", write_index=False, variable_labels=label)
    assert_clean(read_network(tmp_path / "a.dta"), [[s, k, t + 0.1, e] for s, k, t, e in ROWS])


def test_a_date_is_not_a_time(tmp_path):
    frame(time=pd.Timestamp("2020-01-02")).to_stata(
        tmp_path / "a.dta", convert_dates={"time": "td"}
    )
    assert "looks like a date" in refusal(read_network, tmp_path / "a.dta")


def r_object(values, **attributes):
    """A vector in R's serialisation, from "R Internals"."""

    def string(text):
        return struct.pack(">2i", 0x8009, len(text.encode())) + text.encode()

    if isinstance(values[0], bytes):
        kind, content = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, content = 16, b"".join(map(string, values))
    else:
        kind, content = 14, np.array(values, ">f8").tobytes()
    pairs = b"".join(
        struct.pack(">2i", 0x402, 1) + string(name) + each for name, each in attributes.items()
    )
    start = struct.pack(">2i", kind | 0x200 * bool(pairs), len(values))
    return start + content + (pairs + struct.pack(">i", 254) if pairs else b"")


def r_file(item):
    return b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300) + item


def r_frame(**columns):
    return r_object(
        list(columns.values()), names=r_object(list(columns)), **{"class": r_object(["data.frame"])}
    )


def test_rs_surv_labels_units_and_lists(tmp_path):
    study, _, time, status = (frame()[name].tolist() for name in HEADER.split(","))
    codes = r_object(list(TREATMENTS), names=r_object(list(TREATMENTS.values())))
    arms = {"study": r_object(study), "trt": r_object(CODED["treatment"].tolist(), labels=codes)}
    surv = {"class": r_object(["Surv"]), "dim": r_object([12, 2]), "type": r_object(["right"])}
    frames = [
        r_frame(**arms, y=r_object(time + status, **surv)),
        r_frame(**arms, time=r_object(time, units=r_object(["days"])), event=r_object(status)),
    ]
    path = save(
        tmp_path, bz2.compress(r_file(r_object(frames, names=r_object(["a", "b"])))), "x.rds"
    )
    assert "'a', 'b'" in refusal(read_network, path)
    assert_clean(read_network(f"{path}#a"))
    assert read_network(path, sheet="b").time_unit == "days"


def test_opening_a_file_runs_no_code_from_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, "raise SystemExit(1)", "pyreadstat.py")
    WRITERS["dta"](frame(), "a.dta")
    assert_clean(read_network("a.dta"))


def test_the_limits_hold(tmp_path):
    pyreadstat.write_dta(pd.DataFrame(np.ones((2, 1001))).add_prefix("v"), tmp_path / "a.dta")
    assert "limit of 1,000 columns" in refusal(read_network, tmp_path / "a.dta")
    large = gzip.compress(r_file(b""), 1) + gzip.compress(bytes(10**7), 1) * 21
    assert "past the limit of 200 MB" in refusal(read_network, save(tmp_path, large, "a.rds"))
    assert "Unpack it" in refusal(read_network, save(tmp_path, lzma.compress(b"a,b"), "a.csv.xz"))
    assert "no data frame" in refusal(
        read_network, save(tmp_path, r_file(r_object([1.0])), "b.rds")
    )
