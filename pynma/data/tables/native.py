"""Files in the formats of SAS, Stata, SPSS, R and other spreadsheets, as tables."""

import io
import os
import pickle
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pynma.data.tables.grid import gather
from pynma.data.tables.header import NoTable, Tabulator
from pynma.data.tables.limits import check_bytes, check_shape
from pynma.data.tables.r_objects import COMPRESSED, SERIALISED
from pynma.data.tables.stored import StoredSheet, Variable
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, fold
from pynma.errors import InputError
from pynma.notices import Notice

_SIGNATURES = {
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*+LIB",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "por": rb"(?s).{40}ASCII SPSS PORT FILE",
    "r": b"|".join([*map(re.escape, COMPRESSED), SERIALISED.pattern]),
    "sheets": rb"\xd0\xcf\x11\xe0",
}
_NAMES = {
    "sas7bdat": "a SAS data set",
    "xport": "a SAS transport file",
    "dta": "a Stata file",
    "sav": "an SPSS file",
    "por": "an SPSS portable file",
    "r": "an R file",
    "sheets": "an .xls or other workbook",
}
_PATIENCE_SECONDS = 300


def native_kind(content: bytes, source: str) -> str | None:
    """By what a file holds, whatever it is called."""
    if content.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile, NotImplementedError, UnicodeError):
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if {"xl/workbook.bin", "content.xml"} & {part.filename for part in parts}:
                check_bytes(source, sum(part.file_size for part in parts), "unpacks to")
                return "sheets"
    return next((kind for kind, start in _SIGNATURES.items() if re.match(start, content)), None)


class NativeFile:
    """The sheets of a workbook, the frames of an R file, or one data set with no name."""

    def __init__(self, kind: str, content: bytes, path: str, encoding: str | None) -> None:
        if kind == "xport":
            _check_transport(content, path)
        self._parts: dict[str, StoredSheet | list[Variable]] = _read_apart(
            kind, content, path, encoding, _catalogue(path) if kind == "sas7bdat" else b""
        )
        self.names = list(self._parts)
        self.visible = [n for n, part in self._parts.items() if getattr(part, "visible", True)]

    def hides_rows(self, name: str) -> bool:
        return False

    def table(self, name: str, source: str, tabulate: Tabulator) -> Table:
        part = self._parts[name]
        if isinstance(part, list):
            return _from_variables(part, source)
        check_shape(source, *part.shape)
        table = tabulate(gather(part.rows, source), source)
        table.notes.append(f"{source}: any hidden or filtered rows were read too.")
        table.may_hide_percent = True
        return table


def _read_apart(
    kind: str, content: bytes, path: str, encoding: str | None, catalogue: bytes
) -> Any:
    # -P keeps the data's folder off the path, so that no file there can pass for a library.
    command = [sys.executable, "-P", "-m", "pynma.data.tables.native_readers"]
    ours = str(Path(__file__).resolve().parents[3])
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), ours]))
    try:
        done = subprocess.run(
            command,
            input=pickle.dumps((kind, content, path, encoding, catalogue)),
            capture_output=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": paths},
            timeout=_PATIENCE_SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    except subprocess.TimeoutExpired:
        done, reason = None, "it took too long"
    if done is None or done.returncode:
        if reason.startswith("ModuleNotFoundError"):
            raise InputError(f"Cannot read {path} ({reason}). Run `pynma doctor`.")
        if kind not in ("sheets", "por") and not encoding and re.search("encoding|codec", reason):
            # These formats often do not name their code page, and Windows wrote most of them.
            return _read_apart(kind, content, path, "cp1252", catalogue)
        raise InputError(
            f"{path} looks like {_NAMES[kind]}, but is damaged, too large or has a password"
            f"{f' ({clean(reason)[:120]})' if reason else ''}. Open it in the program that made "
            "it, and save it as CSV."
        )
    result = pickle.loads(done.stdout)
    if isinstance(result, str):
        raise InputError(result)
    return result


def _check_transport(content: bytes, path: str) -> None:
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{path} holds several SAS data sets. Export the one that you need alone.")
    if len(content) % 80:
        raise InputError(f"{path} is a SAS transport file that was cut short. Copy it again.")


def _catalogue(path: str) -> bytes:
    """SAS keeps the labels of values in a file of their own."""
    for beside in (Path(path).with_suffix(".sas7bcat"), Path(path).with_name("formats.sas7bcat")):
        with suppress(OSError):
            check_bytes(str(beside), beside.stat().st_size)
            return beside.read_bytes()
    return b""


def _from_variables(variables: list[Variable], source: str) -> Table:
    if not variables or not len(variables[0].values):
        raise NoTable(f"{source} has no rows. Check that it was saved in full.")
    if len({len(variable.values) for variable in variables}) > 1:
        raise InputError(f"{source} is damaged: its columns differ in length. Save it again.")
    table = Table(source, {}, np.arange(len(variables[0].values)) + 1)
    for variable in variables:
        texts = None if variable.texts is None else np.array(variable.texts, dtype=object)
        cells = variable.values if texts is None else texts[variable.values]
        column = table.add(clean(variable.name), cells)
        table.labels[column] = clean(variable.label)
        if variable.unit:
            table.units[column] = clean(variable.unit)
        _apply_labels(table, column, variable.value_labels)
    return table


def _apply_labels(table: Table, column: str, value_labels: dict[Any, str]) -> None:
    """Codes become their labels, where every code in use has one."""
    labels = {
        clean(c if isinstance(c, str) else float(c)): clean(t) for c, t in value_labels.items()
    }
    if not labels or {c: fold(t) for c, t in labels.items()} == {"0": "no", "1": "yes"}:
        return
    used = set(table.distinct(column)[1]) - {""}
    labelled = sorted(code for code in used if labels.get(code))
    if len(labelled) == len(used):
        table.columns[column] = table.texts(column, lambda code: labels[code] if code else "")
        table.codes[column] = {labels[code]: code for code in labelled}
    elif labelled:
        table.warnings.append(
            Notice(
                "reading",
                f"in '{column}', {labelled[0]} has the label "
                f"'{labels[labelled[0]]}', but other values have none, so no label was used.",
                "If it stands for a missing value, make it missing.",
            ).of(table.source)
        )
