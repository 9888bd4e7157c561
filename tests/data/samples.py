"""A small network, and ways to save it."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pynma
from pynma.cli.main import main

CASES = Path(__file__).with_name("cases")
CLEAN = """\
study,treatment,time,status
Alpha,Placebo,1.5,1
Alpha,Placebo,4.25,0
Alpha,Placebo,7,1
Alpha,Drug A,2.5,1
Alpha,Drug A,9.75,1
Alpha,Drug A,12,0
Beta,Placebo,0.5,1
Beta,Placebo,6.5,1
Beta,Placebo,8,0
Beta,Drug B,3.5,1
Beta,Drug B,10.5,0
Beta,Drug B,11,1
"""
HEADER, *LINES = CLEAN.splitlines()
ROWS = [[s, k, float(t), int(e)] for s, k, t, e in (line.split(",") for line in LINES)]


def frame(**columns):
    return pd.DataFrame(ROWS, columns=HEADER.split(",")).assign(**columns)


def save(folder, content, name="trials.csv"):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def save_book(folder, sheets, name="trials.xlsx", edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(folder / name)
    return folder / name


def assert_clean(network, rows=ROWS):
    """Compares with the rows as typed above, so nothing of the reader is on both sides."""
    found = network.patients[["study", "treatment", "time", "status"]].to_numpy().tolist()
    assert found == [[s, k, pytest.approx(t, rel=1e-14), e] for s, k, t, e in sorted(rows)]


def refusal(call, *args, **options):
    with pytest.raises(pynma.InputError) as caught:
        call(*args, **options)
    return str(caught.value)


def command(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()
