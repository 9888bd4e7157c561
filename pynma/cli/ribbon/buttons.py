"""What the ribbon's Python buttons do: check and fit a table, export, and open the report.

Options live on a sheet of the user's workbook, and files in a folder beside it.
"""

import contextlib
import csv
import io
import tempfile
import webbrowser
from dataclasses import replace
from pathlib import Path
from typing import Any

from xlwings import XlwingsError

from pynma.cli.ribbon.commands import NOT_SYNCED, Outcome, as_text, flags_from, run_command
from pynma.errors import InputError
from pynma.files import write_bytes
from pynma.settings.evidence import READING
from pynma.settings.model import FITTING
from pynma.settings.outputs import REPORT, WORKBOOK
from pynma.settings.population import LONG_TERM, POPULATION

SETTINGS, LOG = "pynma settings", "pynma log"
TABLE_NAME = "nma_table"
_LONG_TERM = "population extrapolation life_table age male_share plateau cure_at"
_OFFERED = {
    "data": "time_unit columns where contrasts counts baseline_study weighted",
    "fit": "endpoint classes expert hazards effects reference n_knots",
    "export": f"{_LONG_TERM} horizon cycle prefix",
    "report": f"{_LONG_TERM} backtest",
}
_DECLARED = READING | FITTING | POPULATION | LONG_TERM | WORKBOOK | REPORT
_OPTIONS = [
    ["Step", "Option", "Value", "Any flag of that step's command can be added as a row"],
    *(
        [step, _DECLARED[name].flag.removeprefix("--"), None, _DECLARED[name].advice]
        for step, names in _OFFERED.items()
        for name in names.split()
    ),
]
_STEPS = tuple(_OFFERED)


def press(button: str, book: Any = None) -> None:
    """Do what a button asks in the calling workbook, and show what happened on the log sheet."""
    if book is None:
        import xlwings as xw

        book = xw.Book.caller()
    try:
        outcome = _act(button, book)
        lines = [*outcome.messages.splitlines(), "", *outcome.results.splitlines()]
    except InputError as error:
        lines = [f"Error: {error}"]
    log = _sheet(book, LOG)
    log.clear()
    cells = log.range((1, 1), (len(lines), 1))
    # Under the text format, a name such as =1+1 is not taken for a formula.
    cells.number_format, cells.font.name = "@", "Courier New"
    cells.value = [[line] for line in lines]
    log.activate()


def _act(button: str, book: Any) -> Outcome:
    try:
        home = Path(book.fullname)
    except XlwingsError as error:
        raise InputError(NOT_SYNCED) from error
    if not home.is_file():
        raise InputError("Save the workbook on this computer first. Results go beside it.")
    if button == "send":
        return _copy_to_send(book, home)
    folder = home.with_name(f"{home.stem} results")
    data, fit = folder / "data.csv", folder / "fit.pynma"
    if button in ("check", "fit"):
        write_bytes(data, _as_csv(_table(book)))
    elif not fit.exists():
        raise InputError(f"There is no fit in {folder}. Select the table and press Fit first.")
    flags = _flags(book)
    # Files named in the options are looked for beside the workbook.
    with contextlib.chdir(home.parent):
        if button == "check":
            return run_command("check", str(data), *flags["data"])
        if button == "fit":
            return run_command("fit", str(data), f"--out={fit}", *flags["data"], *flags["fit"])
        if button == "export":
            return run_command("excel", str(fit), f"--out={folder}/model.xlsx", *flags["export"])
        report = folder / "report.html"
        outcome = run_command("report", str(fit), f"--out={report}", *flags["report"])
    if outcome.done:
        webbrowser.open(report.as_uri())
    return outcome


def _copy_to_send(book: Any, home: Path) -> Outcome:
    """From the workbook as it stands. Its own file may be out of date, or locked by Excel."""
    out = f"--out={home.with_name(f'{home.stem} to send.xlsm')}"
    try:
        save_copy = book.api.SaveCopyAs
    except AttributeError:  # AppleScript has no such command
        outcome = run_command("addin", "embed", str(home), out)
        return replace(
            outcome, messages=f"This is of the workbook as last saved.\n{outcome.messages}"
        )
    with tempfile.TemporaryDirectory(prefix="pynma-") as folder:
        copy = Path(folder, home.name)
        try:
            save_copy(str(copy))
        except Exception as error:  # COM's errors have no class outside Windows
            raise InputError(
                f"Excel could not save a copy ({error}). Finish editing any cell, and try again."
            ) from error
        outcome = run_command("addin", "embed", str(copy), out)
    return replace(outcome, messages=outcome.messages.replace(str(copy), str(home)))


def _table(book: Any) -> list[list[Any]]:
    """The selected table. From pynma's own sheets, the one that was selected last."""
    chosen = book.selection
    if chosen is None or chosen.sheet.name in (SETTINGS, LOG):
        if TABLE_NAME not in book.names:
            raise InputError(
                "Select the table, or one of its cells. It holds patients, counts or hazard ratios."
            )
        chosen = book.names[TABLE_NAME].refers_to_range
    else:
        quoted = chosen.sheet.name.replace("'", "''")
        book.names.add(TABLE_NAME, f"='{quoted}'!{chosen.address}")
    if chosen.count == 1:
        chosen = chosen.current_region
    rows = chosen.options(ndim=2, err_to_str=True).value
    while rows and not any(map(as_text, rows[-1])):
        rows.pop()
    return rows


def _as_csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(as_text, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _flags(book: Any) -> dict[str, list[str]]:
    sheet = _sheet(book, SETTINGS)
    if sheet.range((1, 1)).value is None:
        cells = sheet.range((1, 1), (len(_OPTIONS), 4))
        cells.number_format, cells.value, cells.column_width = "@", _OPTIONS, 18
    last = max(2, sheet.used_range.last_cell.row)
    rows = sheet.range((2, 1), (last, 3)).options(ndim=2, err_to_str=True).value
    steps: dict[str, list[Any]] = {step: [] for step in _STEPS}
    for number, (step, *option) in enumerate(rows, 2):
        if as_text(option[1]).strip():
            if (step := as_text(step).strip().lower()) not in steps:
                raise InputError(f"Row {number} of '{SETTINGS}' needs a step: {', '.join(_STEPS)}.")
            steps[step].append(option)
    return {step: flags_from(options) for step, options in steps.items()}


def _sheet(book: Any, name: str) -> Any:
    if name in book.sheet_names:
        return book.sheets[name]
    return book.sheets.add(name, after=book.sheet_names[-1])
