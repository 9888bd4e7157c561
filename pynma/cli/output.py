"""What commands print, and the status that they end with."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from pynma.errors import InputError, listed, warn, warning_once
from pynma.notices import Notice

if TYPE_CHECKING:
    import pandas as pd

    from pynma.fitting.posterior import Posterior

NOT_CONVERGED = 3


def open_fit(path: str, label: str = "") -> "Posterior":
    """Load a fit and repeat its warnings, which hold for whatever is made from it."""
    from pynma.fitting.storage import load_posterior

    fit = load_posterior(path)
    for notice in fit.notices:
        warn(notice.of(label))
    return fit


def open_fits(paths: Sequence[str]) -> dict[str, "Posterior"]:
    """By path. Where there are several, each one's warnings name it."""
    with warning_once():
        return {path: open_fit(path, path if paths[1:] else "") for path in dict.fromkeys(paths)}


def exit_status(*fits: "Posterior") -> int:
    return 0 if all(fit.diagnostics.converged for fit in fits) else NOT_CONVERGED


def warn_of_formulas(names: Iterable[object], advice: str) -> None:
    starts = ("=", "+", "-", "@")
    if risky := dict.fromkeys(n for n in names if isinstance(n, str) and n.startswith(starts)):
        warn(
            Notice("output", f"A spreadsheet would take {listed(risky, 3)} for a formula.", advice)
        )


def refuse_formulas(names: Sequence[str]) -> None:
    """In a file of patients. CSV cannot mark a cell as text, and Excel would run such a name."""
    for name in names:
        if name.startswith(("=", "+", "-", "@")) and any(char in name for char in "=(|!"):
            raise InputError(f"Excel would read the name '{name}' as a formula. Choose another.")
    warn_of_formulas(names, "pynma reads the patients' file rightly, but do not save it from one.")


def print_csv(table: "pd.DataFrame", header: bool = True) -> None:
    texts = table.select_dtypes(exclude="number")
    warn_of_formulas(
        [*table.columns, *(name for _, column in texts.items() for name in column.unique())],
        "To open these results in a spreadsheet, save them with --out FILE.xlsx or FILE.csv.",
    )
    table.to_csv(sys.stdout, index=False, header=header, lineterminator="\n")


def print_json(content: Any) -> None:
    print(json.dumps(_plain(content), indent=2, ensure_ascii=False))


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
