"""Running pynma's commands for Excel: cells become flags, and what is printed comes back."""

import io
from collections.abc import Iterable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any

from pynma.errors import InputError

NOT_SYNCED = (
    "This workbook is on OneDrive or SharePoint, and its files were not found on this computer. "
    "Sync its folder, and choose 'Always keep on this device'."
)


@dataclass(frozen=True)
class Outcome:
    status: int
    results: str
    messages: str

    @property
    def done(self) -> bool:
        """Whether the outputs were written, converged or not."""
        return self.status in (0, 3)


def run_command(*arguments: str) -> Outcome:
    """Going through the command line gives Excel the same flags, checks and warnings."""
    from pynma.cli.main import main

    results, messages = io.StringIO(), io.StringIO()
    with redirect_stdout(results), redirect_stderr(messages):
        try:
            status = main(arguments)
        except SystemExit:
            complaint = messages.getvalue().rpartition(": error: ")[2]
            return Outcome(2, "", f"Error: {complaint}")
    # A progress bar redraws its line; only the last state is wanted.
    lines = (line.rstrip().rpartition("\r")[2] for line in messages.getvalue().split("\n"))
    return Outcome(status, results.getvalue(), "\n".join(line for line in lines if line.strip()))


def as_text(value: Any) -> str:
    """A cell as it would be typed. Excel hands over every number as a float."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def flags_from(rows: Iterable[Sequence[Any]]) -> list[str]:
    """Rows of a flag's name and its value. A blank value is left out, and TRUE is a switch."""
    flags = []
    for row in rows:
        name, value, *_ = (as_text(cell).strip() for cell in [*row, None])
        if name and len(row) < 2:
            raise InputError(f"The option '{name}' has no value. Give two columns: name, value.")
        if value and not name:
            raise InputError(f"The value '{value}' has no option's name on its left. Add one.")
        if value and value.upper() != "FALSE":
            flag = "--" + name.lstrip("-").lower().replace("_", "-").replace(" ", "-")
            flags.append(flag if value.upper() == "TRUE" else f"{flag}={value}")
    return flags
