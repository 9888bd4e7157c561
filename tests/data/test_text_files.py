import subprocess
import sys

import pytest

from pynma import read_network
from pynma.data.tables import limits
from tests.data.samples import CLEAN, HEADER, LINES, ROWS, assert_clean, frame, refusal, save

SEMICOLONS = CLEAN.replace(",", ";")
QUOTED = CLEAN.replace("Drug A", '"Drug A"').replace("Drug B", '"Drug B"')
NUMBERED = "".join(f'"{i}",{line}\n' for i, line in enumerate(LINES, 1))
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": "  " + QUOTED.replace(",", "   "),
    "spaces and decimal commas": QUOTED.replace(",", " ").replace(".", ","),
    "spaces round separators": CLEAN.replace(",", " , "),
    "title": "Table 3: time, status; by study\nExported,2024\n\n" + CLEAN,
    "group names": "Trial,,Outcome,\n" + CLEAN,
    "units row": CLEAN.replace("status\n", "status\n,,months,0/1\n"),
    "footnote": CLEAN + "\nSource: digitised by the authors\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\nBeta", "\n,,,\n  \nBeta") + ",,,\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "trailing separator on rows only": HEADER + "\n" + "".join(f"{line},\n" for line in LINES),
    "write.csv row names": f'"",{HEADER}\n{NUMBERED}',
    "write.table row names": f"{HEADER}\n{NUMBERED}",
    "text row names": frame().rename(index="p{}".format).to_csv(sep="\t", index_label=False),
    "whole lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "byte-order mark saved as text": "ï»¿" + CLEAN,
    "header repeated": CLEAN.replace("Beta,Placebo,0.5", f"{HEADER}\nBeta,Placebo,0.5"),
    "header case and spaces": CLEAN.replace(HEADER, " STUDY ,Treatment\xa0,TIME, Status"),
    "other digits": CLEAN.replace("12", "１２").replace("0.5,", "5E-1,", 1),
    "invisible characters": CLEAN.replace("Alpha", "Alpha\u200b\0", 1),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_gives_the_clean_network(tmp_path, form):
    network = read_network(save(tmp_path, SAME[form]))
    assert_clean(network)
    assert not network.warnings


REFUSED = {
    "empty": ("", "is empty"),
    "header only": (HEADER, "no data rows"),
    "bare decimal commas": (CLEAN.replace("4.25", "4,25"), "row 3 has 5 fields"),
    "all bare decimal commas": (frame().to_csv(index=False).replace(".", ","), "has 5 fields"),
    "names with bare spaces": (CLEAN.replace(",", " "), "row 5 has 5 fields"),
    "mixed decimal marks": (SEMICOLONS.replace("4.25", "4,25"), "one decimal mark"),
    "open quotation mark": (CLEAN.replace("Beta", '"Beta', 1), "row 8: a cell runs on"),
    "totals": (CLEAN + "Total,,77,8\n", "row of totals"),
    "header below data": ("\n".join([*LINES[:3], HEADER, *LINES[3:]]), "row 1 looks like data"),
    "cut short": (CLEAN + "Beta", "row 14, column 'treatment'"),
    "no header": ("\n".join(LINES), "--columns time=V1,status=V2"),
    "a date": (CLEAN.replace("4.25", "04-May"), "looks like a date"),
    "underscore": (CLEAN.replace("4.25", "4_25"), "cannot read '4_25'"),
    "two points": (CLEAN.replace("4.25", "4.2.5"), "cannot read '4.2.5'"),
    "infinity": (CLEAN.replace("4.25", "1e999"), "cannot read '1e999'"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), ".xls"),
    "binary": (bytes(range(256)) * 9, "not a text file"),
    "web page": ("<!DOCTYPE html><p>Sign in", "HTML"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_fault_is_named(tmp_path, fault):
    content, cause = REFUSED[fault]
    message = refusal(read_network, save(tmp_path, content))
    assert cause in message
    assert "trials.csv" in message


@pytest.mark.parametrize(
    ("name", "page"),
    [("Étude Müller", "cp1252"), ("Исследование первое", "cp1251"), ("だい一の臨床試験", "cp932")],
)
def test_a_guessed_code_page_is_said(tmp_path, name, page):
    network = read_network(save(tmp_path, CLEAN.replace("Alpha", name).encode(page)))
    assert name in network.studies
    assert page in network.warnings[0]


def test_the_user_can_name_the_code_page(tmp_path):
    path = save(tmp_path, CLEAN.replace("Alpha", "Łódź").encode("cp1250"))
    network = read_network(path, encoding="cp1250")
    assert "Łódź" in network.studies
    assert not network.warnings
    assert "Unknown encoding" in refusal(read_network, path, encoding="klingon")


def test_accents_stored_in_two_ways_are_one_name(tmp_path):
    text = CLEAN.replace("Beta", "Be\u0301ta", 1).replace("Beta", "Béta")
    assert read_network(save(tmp_path, text)).studies == ("Alpha", "Béta")


@pytest.mark.parametrize(("thousands", "decimal"), [(".", "comma"), (",", "point")])
def test_thousands_that_could_be_decimals_need_the_users_word(tmp_path, thousands, decimal):
    days = [f"{row[2] * 100:,.0f}".replace(",", thousands) for row in ROWS]
    path = save(tmp_path, frame(time=days).to_csv(index=False, sep="\t"))
    assert "--decimal" in refusal(read_network, path)
    assert read_network(path, decimal=decimal).patients["time"].max() == 1200


def test_three_decimal_places_are_not_thousands(tmp_path):
    text = frame(time=[f"{row[2] + 1:.3f}" for row in ROWS]).to_csv(index=False, sep=";")
    for content in (text, text.replace(".", ",")):
        assert read_network(save(tmp_path, content)).patients["time"].max() == 13


def test_a_unit_that_the_title_only_mentions_is_a_clue(tmp_path):
    path = save(tmp_path, "Days survived\n" + CLEAN)
    assert "--time-unit days" in read_network(path).warnings[0]
    assert not read_network(path, time_unit="days").warnings
    assert not read_network(save(tmp_path, "After 5 years\n" + CLEAN)).warnings


def test_a_missing_file_and_a_folder(tmp_path):
    assert "Cannot find" in refusal(read_network, tmp_path / "none.csv")
    assert "is a folder" in refusal(read_network, tmp_path)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    assert "limit of 200 MB" in refusal(read_network, tmp_path / "huge.csv")


def test_too_many_rows_or_columns(tmp_path):
    assert "2,000,000 rows" in refusal(read_network, save(tmp_path, "a,1\n" * 2_000_100))
    assert "1,000 columns" in refusal(read_network, save(tmp_path, "a,1," * 600))


def test_a_clean_file_needs_no_heavy_library(tmp_path):
    script = (
        "import sys, pynma; pynma.read_network(sys.argv[1]);"
        "print({'openpyxl', 'scipy', 'charset_normalizer', 'matplotlib'} & set(sys.modules))"
    )
    arguments = [sys.executable, "-c", script, save(tmp_path, CLEAN)]
    assert subprocess.run(arguments, capture_output=True, text=True).stdout.strip() == "set()"
