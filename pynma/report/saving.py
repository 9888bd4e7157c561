"""Figures and tables as files of their own."""

import pandas as pd

from pynma.report.content import Document, Picture, TextTable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def separate_files(document: Document) -> dict[str, bytes]:
    """By file name: each figure as PNG and SVG, and each table as CSV, unrounded."""
    files = {}
    for block in document.blocks:
        if isinstance(block, Picture):
            part = f"-{block.part}" if block.part > 1 else ""
            stem = f"figure-{block.number:02}-{block.name}{part}"
            files[f"{stem}.png"] = block.png
            files |= {f"{stem}.svg": block.svg} if block.svg else {}
        elif isinstance(block, TextTable) and block.part == 1:
            files[f"table-{block.number:02}-{block.name}.csv"] = as_csv(block.data)
    return files


def as_csv(data: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel misreads accents."""
    table = data.map(_kept_as_text).rename(columns=_kept_as_text)
    return table.to_csv(index=False, lineterminator="\n").encode("utf-8-sig", "replace")


def _kept_as_text(value: object) -> object:
    """An apostrophe stops a spreadsheet running a name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
