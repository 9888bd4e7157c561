"""Limits on size, far above any real network, so that a wrong file is refused at once."""

from pynma.errors import InputError

MAX_BYTES = 200_000_000  # of a file, and of a workbook once unpacked
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
MAX_STUDIES = 500
MAX_TREATMENTS = 200
MAX_NAME_LENGTH = 200


def check_bytes(source: str, size: int, verb: str = "is") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{source} {verb} {size / 1e6:,.0f} MB, past the limit of {MAX_BYTES / 1e6:,.0f} MB. "
            "Check that it is the right file, or save only the columns that you need as CSV."
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{source} is past the limit of {limit:,} {what}. Check that it is the right "
                "file, or save only the rows and columns that you need."
            )
