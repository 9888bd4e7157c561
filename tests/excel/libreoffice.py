"""Headless LibreOffice: a second calculation engine that also runs VBA.

    with libreoffice.open("model.xlsm") as book:  # the fixture, or `with LibreOffice() as ...`
        book.set("nma_iteration", 7)
        book.calculate()
        survival = book.numbers("nma_survival")

A place is a defined name or an address with its sheet, such as ``"PFS Curves!B5:E9"``.
"""

import json
import os
import secrets
import select
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
import psutil

UNO_PYTHON = "/usr/bin/python3"
# A dialog that nobody can answer would otherwise hang the whole run.
PATIENCE_SECONDS = 150


@cache
def why_unavailable():
    """The reason that LibreOffice cannot be driven here, or None."""
    if not shutil.which("soffice"):
        return "LibreOffice is not installed (Debian: libreoffice-calc)"
    if not Path(UNO_PYTHON).exists() or (
        subprocess.run([UNO_PYTHON, "-c", "import uno"], capture_output=True).returncode
    ):
        return f"{UNO_PYTHON} cannot import uno (Debian: python3-uno)"
    return None


class LibreOffice:
    """One process, with a profile and a pipe of its own."""

    def __enter__(self):
        self._profile = tempfile.TemporaryDirectory(prefix="pynma-office-")
        pipe = f"pynma{secrets.token_hex(8)}"
        self._office = subprocess.Popen(
            [
                "soffice",
                "--headless",
                "--norestore",
                "--nologo",
                "--nodefault",
                f"-env:UserInstallation={Path(self._profile.name).as_uri()}",
                f"--accept=pipe,name={pipe};urp;",
            ],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._bridge = subprocess.Popen(
            [UNO_PYTHON, "-I", str(Path(__file__).with_name("libreoffice_bridge.py")), pipe],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._bridge.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._office.wait(5)
        self._end()
        self._bridge.stdout.close()
        self._profile.cleanup()

    def open(self, path, macros=True):
        """Open a workbook with macros enabled. It shows cached values until something changes."""
        return Book(self, self.ask("open", Path(path).resolve().as_uri(), macros))

    def cpu_seconds(self):
        launcher = psutil.Process(self._office.pid)
        return sum(sum(p.cpu_times()[:2]) for p in [launcher, *launcher.children(recursive=True)])

    def ask(self, *request):
        print(json.dumps(request), file=self._bridge.stdin, flush=True)
        ready, _, _ = select.select([self._bridge.stdout], [], [], PATIENCE_SECONDS)
        line = self._bridge.stdout.readline() if ready else ""
        if not line:
            self._end()
            raise RuntimeError(f"LibreOffice did not answer {request[0]!r}")
        reply = json.loads(line)
        if "error" in reply:
            raise RuntimeError(f"LibreOffice failed at {str(request)[:200]}:\n{reply['error']}")
        return reply["result"]

    def _end(self):
        if self._office.poll() is None:
            # The launcher leads the group that holds the real process.
            os.killpg(self._office.pid, signal.SIGKILL)
        self._bridge.kill()
        self._office.wait()
        self._bridge.wait()


class Book:
    def __init__(self, office, number):
        self._ask = lambda method, *arguments: office.ask(method, number, *arguments)
        self._earlier = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._ask("close")

    def calculate(self):
        """Recalculate every cell, discarding cached values."""
        self._ask("calculate")

    def names(self):
        return self._ask("names")

    def sheets(self):
        return self._ask("sheets")

    def values(self, where):
        """Rows of numbers and texts. A blank is "", an error None, and TRUE is 1.0."""
        return self._ask("read", where)

    def value(self, where):
        [[value]] = self.values(where)
        return value

    def numbers(self, where):
        """A two-dimensional array. Fails if any cell holds something else than a number."""
        rows = self.values(where)
        others = [value for row in rows for value in row if not isinstance(value, float)]
        assert not others, f"{where} holds {len(others)} cells like {others[0]!r}"
        return np.array(rows)

    def formulas(self, where):
        return self._ask("formulas", where)

    def set(self, where, values):
        """Write a number, a text, a row or rows, from the place's first cell."""
        if self._earlier is not None:
            self._earlier.append((where, self.formulas(where), self.values(where)))
        self._ask("write", where, np.atleast_2d(np.array(values, dtype=object)).tolist())

    @contextmanager
    def undoing(self):
        """Put back, on leaving, whatever ``set`` overwrote, so that tests can share a book."""
        self._earlier = []
        try:
            yield
        finally:
            earlier, self._earlier = self._earlier, None
            for where, formulas, values in reversed(earlier):
                if formulas[0][0].startswith("=") and formulas != values:
                    self._ask("restore", where, formulas)
                else:
                    self.set(where, values)

    def enter(self, where, formula, array=False):
        """Type a formula, in LibreOffice's syntax: ``=SUM(A1;$Other.B2)``."""
        self._ask("enter", where, formula, array)

    def errors(self):
        """The addresses of formulas that give an error. VBA's errors are texts: "Error 2015"."""
        return self._ask("errors")

    def run(self, macro, *arguments):
        """Run a VBA Sub or Function by its bare name, and return its result."""
        return self._ask("run", macro, arguments)

    def to_pdf(self, path):
        self._ask("export", Path(path).resolve().as_uri(), "calc_pdf_Export")
