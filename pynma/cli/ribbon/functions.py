"""The spreadsheet functions that ask Python for exact results from a saved fit."""

import contextlib
import csv
import io
import json
import textwrap
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import xlwings as xw
from xlwings.utils import fullname_url_to_local_path

from pynma.cli.ribbon.commands import NOT_SYNCED, Outcome, as_text, flags_from, run_command
from pynma.errors import InputError

Rows = list[list[Any]]
_LONGEST = 255  # a longer text turns the whole of a returned array into #VALUE!
_NAMES = ["population", "treatment", "comparator"]


# xlwings would take annotations for converters.
@xw.func
def answer(function, folder, fit, what, times, options):  # type: ignore[no-untyped-def]
    """What ``NMA_PREDICT`` and its kin show: a table with headings, or one message."""
    try:
        home = local_folder(as_text(folder), as_text(fit))
        path = str(Path(home, as_text(fit)).absolute())
        # Files named in the options are looked for beside the workbook too.
        with contextlib.chdir(home if home.is_dir() else Path()):
            if function in ("NMA_SUMMARY", "NMA_LOOIC"):
                outcome = _run("summary", path, "--json")
                table = _description(json.loads(outcome.results), function == "NMA_LOOIC")
            else:
                outcome, table = _prediction(path, what, times, options, function == "NMA_DRAWS")
    except InputError as error:
        return [[line] for line in textwrap.wrap(f"Error: {error}", _LONGEST)]
    # A cell cannot hold infinity, which is the quantile of a curve that never falls so far.
    cells = table.astype(object).replace(float("inf"), "never")
    warned = [line for line in outcome.messages.splitlines() if line.startswith("Warning")]
    notes = [line for each in warned for line in textwrap.wrap(each, _LONGEST)]
    padding = [""] * (table.shape[1] - 1)
    rows = [list(table.columns), *cells.to_numpy().tolist(), *([n, *padding] for n in notes)]
    return [[_within_limit(cell) for cell in row] for row in rows]


def _within_limit(cell: Any) -> Any:
    """A heading ends with its time, so a long one loses its middle."""
    if isinstance(cell, str) and len(cell) > _LONGEST:
        return f"{cell[: _LONGEST // 2]}…{cell[-(_LONGEST // 2) :]}"
    return cell


def local_folder(folder: str, fit: str) -> Path:
    """The workbook's folder, for which Excel gives a URL if it is on OneDrive or SharePoint."""
    if "://" not in folder or Path(fit).is_absolute():
        return Path(folder)
    steps = Path(fit.replace("\\", "/")).parts
    for url in dict.fromkeys([folder, unquote(folder)]):
        # Where the fit is not found, xlwings can fail in several ways.
        with contextlib.suppress(xw.XlwingsError, OSError, NameError, TypeError):
            found = Path(fullname_url_to_local_path("/".join([url.rstrip("/"), *steps])))
            # Its last resort is any file of that name, which could be another analysis.
            if _within_library(url, steps) == found.parts[-len(_within_library(url, steps)) :]:
                return found.parents[len(steps) - 1]
    raise InputError(f"{NOT_SYNCED} Or give the full path of '{fit}'.")


def _within_library(url: str, steps: tuple[str, ...]) -> tuple[str, ...]:
    """How the file's path must end. A library has another name on disk, but its folders do not."""
    folders = url.rstrip("/").split("/")[4 if "d.docs.live.net" in url else 6 :]
    return (*folders[-1:], *steps)


def _run(*arguments: str) -> Outcome:
    outcome = run_command(*arguments)
    if not outcome.done:
        raise InputError(outcome.messages.rpartition("Error: ")[2].strip())
    return outcome


def _prediction(
    path: str, what: Any, times: Any, options: Any, per_draw: bool
) -> tuple[Outcome, pd.DataFrame]:
    points = [as_text(cell) for row in _rows(times) for cell in row]
    if not all(point.strip() and "," not in point for point in points):
        raise InputError("Each time must be in a cell of its own, and none may be blank.")
    quantity = as_text(what).strip().lower()
    at = "--probabilities" if quantity == "quantile" else "--times"
    flags = [f"--what={quantity}", f"{at}={','.join(points)}", *flags_from(_rows(options))]
    outcome = _run("predict", path, *flags, *(["--per-draw"] if per_draw else []))
    heading, *rows = csv.reader(io.StringIO(outcome.results))
    table = pd.DataFrame(rows, columns=heading, dtype=object)
    for column in table.columns.difference(_NAMES):
        table[column] = [float(text or "nan") for text in table[column]]
    if not per_draw:
        return outcome, table
    keys = [column for column in table if column not in ("chain", "draw", "value", "comparator")]
    table["heading"] = [" | ".join(map(as_text, row)) for row in table[keys].to_numpy().tolist()]
    wide = table.pivot_table("value", ["chain", "draw"], "heading", "first", sort=False)
    return outcome, wide.reset_index()


def _description(summary: dict[str, Any], looic: bool) -> pd.DataFrame:
    if looic:
        rows = [*summary["loo"]["by_study"].items(), ("Total", summary["loo"]["looic"])]
        return pd.DataFrame(rows, columns=["study", "looic"])
    table = pd.DataFrame.from_dict(summary["parameters"], orient="index")
    return table.rename_axis("parameter").reset_index()


def _rows(value: Any) -> Rows:
    """xlwings gives one cell as a value, and one row or one column as a flat list."""
    row = value if isinstance(value, list) else [value]
    return row if isinstance(row[0], list) else [row]
