"""The add-in's Python side, through xlwings' own classes and converters."""

from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

import pynma
from pynma.cli.ribbon.buttons import LOG, SETTINGS, press
from pynma.cli.ribbon.commands import Outcome
from pynma.cli.ribbon.functions import answer
from pynma.excel.vba import module_source
from tests.cli.xlwings_engine import call_function, open_book


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.setattr("xlwings.Book.activate", lambda _: None)  # it asks for a running Excel
    rng = np.random.default_rng(1)
    rows = [
        [2001.0, arm, rng.exponential(mean), float(rng.random() < 0.8)]
        for arm, mean in (("=1+1", 8), ("Café", 12))
        for _ in range(60)
    ]
    return open_book(tmp_path / "trials.xlsx", [["Study", "Treatment", "Time", "Status"], *rows])


def pressed(button, book):
    press(button, book)
    return "\n".join(line or "" for line in book.sheets[LOG].used_range.options(ndim=1).value)


def add_options(book, *rows):
    sheet = book.sheets[SETTINGS]
    sheet.range((sheet.used_range.last_cell.row + 1, 1)).value = list(rows)


def test_check_fit_export_and_report(book, tmp_path, monkeypatch):
    assert "press Fit first" in pressed("export", book)
    assert "Select the table" in pressed("check", book)
    book.sheets["Trial data"].activate()
    assert "=1+1 vs Café" in pressed("check", book)

    add_options(
        book,
        ["data", "time unit", "weeks"],
        ["fit", "n-knots", 1.0],
        ["fit", "hazards", "ph"],
        ["fit", "cure", False],
        ["export", "prefix", "OS"],
        ["export", "horizon", "2y"],
    )
    assert "LOOIC" in pressed("fit", book)
    results = tmp_path / "trials results"
    fit = pynma.load_fit(results / "fit.pynma")
    assert (fit.network.time_unit, len(fit.knots["2001"])) == ("weeks", 3)
    times = [row[2] for row in book.sheets["Trial data"].used_range.value[1:]]
    np.testing.assert_allclose(np.sort(fit.network.patients["time"]), np.sort(times), rtol=1e-15)

    assert "Wrote" in pressed("export", book)
    assert "OS_nma_survival" in openpyxl.load_workbook(results / "model.xlsx").defined_names
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    pressed("report", book)
    assert opened == [(results / "report.html").as_uri()]
    assert "Café" in (results / "report.html").read_text(encoding="utf-8")


def test_mistakes_are_explained_on_the_log_sheet(book, tmp_path):
    book.sheets["Trial data"].range((5, 3)).value = [[-2.0]]
    assert "negative" in pressed("check", book)
    add_options(book, ["data", "colour", "red"])
    assert "Error: unrecognized arguments: --colour=red" in pressed("check", book)
    add_options(book, ["sample", "seed", 1.0])
    assert "needs a step" in pressed("fit", book)
    (tmp_path / "trials.xlsx").unlink()
    assert "Save the workbook" in pressed("check", book)


def ask(fit, function, what="", times="", options=""):
    assert f'FromPython("{function}"' in module_source("NmaRibbon")
    place = str(fit.path.parent), fit.path.name
    return call_function(answer, function, *place, what, times, options)


def test_predictions_are_the_fits_own(example_fit):
    study = example_fit.studies[1]
    options = (("population", study), ("wane", "1y,2y"))
    heading, *rows = ask(example_fit, "NMA_PREDICT", "Survival", ((6.0,), ("50y",)), options)
    curves = example_fit.population(study).scenario(wane=("1y", "2y"))
    expected = curves.survival([6, 600])
    assert heading == list(expected.columns)
    assert rows[: len(expected)] == expected.to_numpy().tolist()
    assert "extrapolation" in rows[len(expected)][0]

    heading, *rows, note = ask(example_fit, "NMA_DRAWS", "rmst", 6.0, options)
    assert "Waning changes nothing" in note[0]
    draws = curves.rmst(6, per_draw=True)["value"].to_numpy().reshape(-1, len(curves.treatments))
    assert heading[2:] == [f"{study} | {name} | 6" for name in curves.treatments]
    np.testing.assert_array_equal(np.array(rows)[:, 2:], draws)


def test_summaries_are_the_fits_own(example_fit):
    assert ask(example_fit, "NMA_LOOIC")[-1] == ["Total", example_fit.loo.looic]
    _, first, *_ = ask(example_fit, "NMA_SUMMARY")
    assert first == example_fit.summary().reset_index().iloc[0].tolist()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("survival", ((6.0, None),)), "none may be blank"),
        (("median", 6.0), "invalid choice"),
        (("hr", 6.0, (("population", "Nowhere"),)), "Unknown population"),
        (("hr", 6.0, "population"), "has no value"),
    ],
)
def test_a_bad_argument_gives_a_message_and_no_number(example_fit, arguments, words):
    [[message]] = ask(example_fit, "NMA_PREDICT", *arguments)
    assert message.startswith("Error: ")
    assert words in message


def test_no_text_is_too_long_for_a_returned_array(example_fit, monkeypatch):
    warning = "Warning: " + "a long word " * 60
    outcome = Outcome(0, f"population,mean\n{'x' * 300},1\n", warning)
    monkeypatch.setattr("pynma.cli.ribbon.functions._run", lambda *_: outcome)
    _, row, *notes = ask(example_fit, "NMA_PREDICT", "hr", 6.0)
    assert (len(row[0]), max(len(note[0]) for note in notes) <= 255) == (255, True)
    assert " ".join(note[0] for note in notes) == warning.strip()


@pytest.mark.parametrize(
    ("url", "local"),
    [
        ("https://d.docs.live.net/0a1b/Our%20models", "OneDrive - Firm/Our models"),
        ("https://firm-my.sharepoint.com/personal/a_b/Documents/Models", "OneDrive - Firm/Models"),
        ("https://firm.sharepoint.com/sites/HTA/Shared Documents", "Firm/HTA - Documents"),
    ],
)
def test_a_fit_beside_a_workbook_in_the_cloud(example_fit, tmp_path, monkeypatch, url, local):
    for variable in ("OneDriveConsumer", "OneDriveCommercial"):
        monkeypatch.setenv(variable, str(tmp_path / "OneDrive - Firm"))
    example_fit.save(tmp_path / local / "results" / "os.pynma")
    rows = call_function(answer, "NMA_LOOIC", url, "results/os.pynma", "", "", "")
    assert rows[-1] == ["Total", example_fit.loo.looic]
    [[message]] = call_function(answer, "NMA_LOOIC", f"{url}/other", "os.pynma", "", "", "")
    assert "Sync its folder" in message


def test_copy_to_send(book, tmp_path):
    openpyxl.Workbook().save(tmp_path / "trials.xlsx")
    assert "as last saved" in pressed("send", book)

    unsaved = openpyxl.Workbook()
    unsaved.active["A1"] = "not yet saved"
    (tmp_path / "trials.xlsx").write_bytes(b"locked by Excel")
    book.impl.api = SimpleNamespace(SaveCopyAs=unsaved.save)
    assert "Unblock" in pressed("send", book)
    sent = openpyxl.load_workbook(tmp_path / "trials to send.xlsm")
    assert sent.active["A1"].value == "not yet saved"
