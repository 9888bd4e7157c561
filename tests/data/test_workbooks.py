import datetime
import zipfile

import pytest

from pynma import read_network
from tests.data.samples import HEADER, ROWS, assert_clean, refusal, save, save_book

TITLES = HEADER.split(",")
TABLE = [TITLES, *ROWS]
NOTES = [["Read me"], ["Digitised in 2024"]]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Data": TABLE},
        {"Notes": NOTES, "Data": TABLE, "Empty": []},
        {"Data": [["Overall survival"], [], *([None, *row] for row in TABLE)]},
        {"Data": [[str(cell) for cell in row] for row in TABLE]},
        {"Data": [TITLES, ["Alpha", "Placebo", "1,5", True], *ROWS[1:]]},
    ],
    ids=["plain", "other sheets", "title and margin", "numbers as text", "mixed cells"],
)
def test_a_workbook_gives_the_clean_network(tmp_path, sheets):
    assert_clean(read_network(save_book(tmp_path, sheets, "trials.XLSM")))


def test_several_sheets_are_read_only_when_asked(tmp_path):
    path = save_book(tmp_path, {"One": TABLE[:7], "Two": [TITLES, *ROWS[6:]], "Notes": NOTES})
    assert "--sheet all" in refusal(read_network, path)
    assert_clean(read_network(path, sheet="all"))
    assert_clean(read_network(path, sheet=["two", "One"]))
    assert_clean(read_network(f"{path}#Two"), ROWS[6:])
    assert "Did you mean 'Two'" in refusal(read_network, path, sheet="Twoo")
    assert "given twice" in refusal(read_network, path, sheet=["One", "One"])


def test_a_sheet_for_each_arm(tmp_path):
    sheets = {
        name: [["time", "status"], *(row[2:] for row in ROWS[:6] if row[1] == name)]
        for name in ("Placebo", "Drug A")
    }
    path = save_book(tmp_path, sheets, "Alpha.xlsx")
    assert_clean(read_network(path, sheet="all", study="{file}", treatment="{sheet}"), ROWS[:6])


def test_a_sheet_for_each_endpoint_is_refused(tmp_path):
    path = save_book(tmp_path, {"OS": TABLE[:7], "PFS": [TITLES, *ROWS[6:]]})
    assert "more than one endpoint" in refusal(read_network, path, sheet="all")


def test_what_is_hidden_is_said(tmp_path):
    def hide(book):
        book["Old"].sheet_state = "hidden"
        book["Data"].row_dimensions[3].hidden = True

    network = read_network(save_book(tmp_path, {"Data": TABLE, "Old": TABLE}, edit=hide))
    assert_clean(network)
    assert "'Old'" in network.notes[0]
    assert "hidden or filtered rows" in network.warnings[0]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (datetime.date(2024, 5, 1), "looks like a date"),
        ("#DIV/0!", "row 2, column 'time': cannot read '#DIV/0!'"),
        ("=3/2", "C2 has a formula that was never calculated"),
        (None, "the time is missing"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, cell, cause):
    path = save_book(tmp_path, {"Data": [TITLES, ["Alpha", "Placebo", cell, 1], *ROWS[1:]]})
    assert cause in refusal(read_network, path)


def test_text_thousands_among_stored_numbers_are_not_decimals(tmp_path):
    rows = [[s, k, t * 100 if t < 10 else f"{t / 10:.3f}", e] for s, k, t, e in ROWS]
    assert "--decimal" in refusal(read_network, save_book(tmp_path, {"Data": [TITLES, *rows]}))


def test_a_wrong_declared_range_loses_no_row(tmp_path):
    with (
        zipfile.ZipFile(save_book(tmp_path, {"Data": TABLE})) as source,
        zipfile.ZipFile(tmp_path / "short.xlsx", "w") as target,
    ):
        assert b"A1:D13" in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"A1:D13", b"A1:D7"))
    assert_clean(read_network(tmp_path / "short.xlsx"))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    path = save_book(tmp_path, {"Data": TABLE})
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings2.xml", "w") as part,
    ):
        for _ in range(201):
            part.write(b" " * 1_000_000)
    assert "unpacks to 201 MB" in refusal(read_network, path)


def test_a_damaged_workbook(tmp_path):
    content = save_book(tmp_path, {"Data": TABLE}).read_bytes()
    assert "damaged" in refusal(read_network, save(tmp_path, content[:2000], "cut.xlsx"))
