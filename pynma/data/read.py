"""Reading a network from files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pynma.data.assemble import assemble
from pynma.data.kinds import PATIENTS
from pynma.data.network import Network, Sources, network_of, published_tables
from pynma.data.options import Names, Options, Pairs, names
from pynma.data.roles import recognise
from pynma.data.tables.numbers import MARKS
from pynma.data.tables.reading import LOG
from pynma.data.tables.sources import FileFlags, read_tables
from pynma.data.tables.table import Table
from pynma.errors import InputError, require_one_of, warn
from pynma.files import PathLike
from pynma.settings.evidence import READING


def read_network(
    *paths: PathLike,
    counts: Sources | None = None,
    contrasts: Sources | None = None,
    baseline_study: Names = None,
    weighted: bool = False,
    unanchored: Names = None,
    time_unit: str | None = None,
    columns: Pairs = None,
    status_codes: Pairs = None,
    where: Pairs = None,
    exclude_study: Names = None,
    rename: Pairs = None,
    study: Names = None,
    treatment: Names = None,
    sheet: Names = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read and check a network from text, Excel, SAS, Stata, SPSS or R files, a row a patient.

    The options are those of `Network`, and:

    Args:
        study, treatment: Names for tables that lack the column: one for all of them, or one for
            each, in order. ``{file}`` and ``{sheet}`` stand for the table's own name.
        sheet: The sheets to read from each workbook, or ``"all"``. A path may also name its
            sheet, as in ``"trials.xlsx#OS"``.
        encoding: The code page of text files that are not Unicode, such as ``"cp1250"``.
        decimal: ``"point"`` or ``"comma"``, where numbers such as 1,234 leave it open.

    Example:
        >>> pynma.example_network().patients.to_csv("trials.csv", index=False)
        >>> pynma.read_network("trials.csv", where={"study": "SIM-1"}).treatments
        ('Chemo', 'Immuno')
    """
    if not (paths or counts is not None or contrasts is not None) or not all(
        isinstance(path, str | os.PathLike) for path in paths
    ):
        raise InputError(
            "Give the path of each data file, as in read_network('a.csv', 'b.csv'). "
            "For a data frame, use Network(frame)."
        )
    given = {name: value for name, value in locals().items() if name in READING}
    return network_from_files(paths, given)


def network_from_files(
    paths: Sequence[PathLike], given: Mapping[str, Any], rebuilt: Sequence[Table] = ()
) -> Network:
    """``given`` has any keywords of ``read_network``, and ``rebuilt`` more patients."""
    options, flags = _parsed(given)
    tables = [table for path in paths for table in read_tables(path, recognise, flags)]
    # --sheet chooses among the patients' sheets, if there are any.
    published = published_tables(
        given.get("counts"), given.get("contrasts"), replace(flags, sheets=()) if paths else flags
    )
    _refuse_repeats(tables)
    if flags.sheets and tables and not any(table.sheet for table in tables):
        raise InputError(
            f"--sheet is for workbooks, and {tables[0].source} is not one. Leave it out."
        )
    saved = {"sheet": list(flags.sheets), "encoding": flags.encoding, "decimal": flags.decimal}
    files = [os.fspath(path) for path in paths] + [table.file for table in rebuilt]
    return network_of({PATIENTS: [*tables, *rebuilt], **published}, options, data=files, **saved)


def patients_from(sources: Sequence[Any], given: Mapping[str, Any]) -> tuple[pd.DataFrame, str]:
    """In the order that they were written, whether or not they make a network. With their unit."""
    options, flags = _parsed(given)
    tables = [table for source in sources for table in read_tables(source, recognise, flags)]
    _refuse_repeats([table for table in tables if table.file])
    # A column of weights is then read as any other, for the caller to see.
    options = replace(options, columns={**options.columns, "weight": ""})
    read = assemble({PATIENTS: tables}, options, is_network=False)
    if len(read.counts) or len(read.contrasts):
        raise InputError("Only patients can be weighted. Give counts and hazard ratios to the fit.")
    for note in read.notes:
        LOG.info(note)
    for notice in read.warnings:
        warn(notice)
    return read.patients, read.time_unit


def _parsed(given: Mapping[str, Any]) -> tuple[Options, FileFlags]:
    if (decimal := given.get("decimal")) is not None:
        require_one_of("decimal mark", decimal, MARKS)
    options = Options.parse(*(given.get(item.name) for item in fields(Options)))  # type: ignore[arg-type]
    return options, FileFlags(names(given.get("sheet")), given.get("encoding"), decimal)


def _refuse_repeats(tables: list[Table]) -> None:
    seen = set()
    for table in tables:
        identity = Path(table.file).resolve(), table.sheet
        if identity in seen:
            raise InputError(f"{table.source} is given twice. Give each file or sheet once.")
        seen.add(identity)
