"""The spreadsheet functions that ask Python for exact results from a saved fit."""

import csv
import io
import json
from pathlib import Path
from typing import Any

import pandas as pd
import xlwings as xw

from pynma.cli.ribbon.commands import Outcome, as_text, flags_from, run_command
from pynma.errors import InputError

Rows = list[list[Any]]
_NAMES = ["population", "treatment", "comparator"]


# xlwings would take annotations for converters.
@xw.func
def answer(function, folder, fit, what, times, options):  # type: ignore[no-untyped-def]
    """What ``NMA_PREDICT`` and its kin show: a table with headings, or one message."""
    try:
        path = str(Path(as_text(folder), as_text(fit)).absolute())
        if function in ("NMA_SUMMARY", "NMA_LOOIC"):
            outcome = _run("summary", path, "--json")
            table = _description(json.loads(outcome.results), function == "NMA_LOOIC")
        else:
            outcome, table = _prediction(path, what, times, options, function == "NMA_DRAWS")
    except InputError as error:
        return f"Error: {error}"
    # A cell cannot hold infinity, which is the quantile of a curve that never falls so far.
    cells = table.astype(object).replace(float("inf"), "never")
    notes = [line for line in outcome.messages.splitlines() if line.startswith("Warning")]
    padding = [""] * (table.shape[1] - 1)
    return [list(table.columns), *cells.to_numpy().tolist(), *([n, *padding] for n in notes)]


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
