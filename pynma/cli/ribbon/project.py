"""The ribbon's Build and Refresh curves. addin/NmaProject.bas is the other side.

Excel's call only starts a process, which answers through a small file that Excel looks at.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
import webbrowser
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from pynma.errors import InputError, listed
from pynma.files import write_bytes
from pynma.project.build import build
from pynma.project.work.publishing import Record
from pynma.project.work.saved_work import OUTPUTS

_PYTHON = (sys.executable, "-P", "-m")  # -P: no file in the working folder can pass for a library
_LONGEST = 1000  # that a message box shows
_PAUSE = 0.5  # seconds
_LAST_TRIES = 20


def start(digits: str) -> None:
    action, reply, *_ = _fields(digits)
    if action == "stop":
        Path(f"{reply}.stop").touch()
    else:
        _spawn([__name__, digits], subprocess.DEVNULL, subprocess.DEVNULL)


def _fields(digits: str) -> list[str]:
    return bytes.fromhex(digits).decode("utf-16-be").split("\t")


def _spawn(arguments: Sequence[str], out: Any, err: Any) -> subprocess.Popen[bytes]:
    """With no window, and free to outlive its caller."""
    return subprocess.Popen(
        [*_PYTHON, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=out,
        stderr=err,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


class _Reply:
    def __init__(self, path: str) -> None:
        self._path, self._stop, self._count = Path(path), Path(f"{path}.stop"), count()

    @property
    def is_stopped(self) -> bool:
        return self._stop.exists()

    def give(self, state: str, message: str, *paths: Path) -> None:
        text = message if len(message) <= _LONGEST else f"{message[: _LONGEST - 1]}…"
        fields = [state, str(next(self._count)), text.replace("\t", " "), *map(str, paths)]
        content = "\t".join(fields).encode("utf-16-be", "replace").hex().encode()
        # Windows will not replace the file at the moment that Excel reads it.
        for _ in range(1 if state == "working" else _LAST_TRIES):
            with contextlib.suppress(InputError):
                write_bytes(self._path, content)
                break
            time.sleep(_PAUSE)
        if state != "working":
            self._stop.unlink(missing_ok=True)


def answer(digits: str) -> None:
    action, path, folder, project, *imported = _fields(digits)
    reply = _Reply(path)
    reply.give("working", "reading the project")
    try:
        if not (file := _local(folder, project)).is_file():
            reply.give(
                "lost", f"{file} is not there. Press the button again, and choose the project."
            )
        elif action == "build":
            reply.give("done", _build(file, reply))
        else:
            _refresh(file, dict(item.split("=", 1) for item in imported), reply)
    except InputError as error:
        reply.give("done", str(error))
    except Exception as error:  # nobody sees this process's own output
        reply.give("done", f"pynma failed: {error!r}. In a terminal, run: pynma doctor")


def _local(folder: str, project: str) -> Path:
    if "://" in project:
        folder, _, project = project.rpartition("/")
    if "://" not in folder:
        return Path(folder, project)
    from pynma.cli.ribbon.functions import local_folder

    return local_folder(folder, project) / project


def _build(file: Path, reply: _Reply) -> str:
    with tempfile.TemporaryDirectory(prefix="pynma-", ignore_cleanup_errors=True) as scratch:
        results, log = Path(scratch, "results"), Path(scratch, "log")
        with results.open("wb") as out, log.open("wb") as err:
            process = _spawn(["pynma", "build", "--json", "--", str(file)], out, err)
        while process.poll() is None:
            if reply.is_stopped:
                process.kill()
                process.wait()
                return "The build was stopped. What it had finished is kept for the next."
            reply.give("working", ["reading the project", *_lines(log)][-1])
            time.sleep(_PAUSE)
        lines = _lines(log)
        if process.returncode not in (0, 3):
            said = "\n".join(lines).partition("Error: ")[2] if process.returncode == 2 else ""
            return said or f"The build ended early. Press Build to go on. {''.join(lines[-1:])}"
        done = json.loads(results.read_bytes())
    webbrowser.open(Path(done["index"]).as_uri())
    warnings = sum(line.startswith("Warning: ") for line in lines)
    lead = (
        f"Built analysis {done['analyses'][0]['identifier']}." if done["steps"] else "Up to date."
    )
    lead += " A FIT DID NOT CONVERGE." * (process.returncode == 3)
    lead += f" Its page is open in your browser{', with warnings to read' * bool(warnings)}."
    return "\n".join(
        [lead, *["", "Since the last build:"] * bool(done["changes"]), *done["changes"]]
    )


def _lines(log: Path) -> list[str]:
    return [line for line in log.read_text("utf-8", "replace").splitlines() if line.strip()]


def _refresh(file: Path, imported: Mapping[str, str], reply: _Reply) -> None:
    """``imported`` has the analysis of each set of curves in the model, by its names' prefix."""
    found = build(file, check=True, progress=False)
    if found.steps:
        raise InputError(
            f"The project is out of date: {listed(found.steps, 3)}. Press Build first."
        )
    wanted = [_curves_for(prefix, stamp, found.analyses) for prefix, stamp in imported.items()]
    wanted = wanted or [(found.analyses[0], name) for name in found.analyses[0]["endpoints"]]
    identifiers = [analysis["identifier"] for analysis, _ in wanted]
    if identifiers == [stamp.partition(" ")[0] for stamp in imported.values()]:
        raise InputError(f"The curves are those of analysis {identifiers[0]} already.")
    with contextlib.chdir(file.parent):
        record = Record.read()
        paths = [record.files[x["endpoints"][name]["workbook"]]["path"] for x, name in wanted]
        edited = [path for path in paths if not record.is_ours(path)]
    if edited:
        raise InputError(
            f"{edited[0]} was edited after it was built. Move it out of outputs and press Build, "
            "or take it as it is with Import curves."
        )
    names = " and ".join(name.upper() for _, name in wanted)
    question = f"Take the curves of {names} from analysis {identifiers[0]}?"
    question += (
        " Their sheets are rewritten. Formulas in their input cells and pasted curves are kept, "
        "and typed settings are reset."
    ) * bool(imported)
    reply.give("curves", question, *(file.parent / OUTPUTS / path for path in paths))


def _curves_for(
    prefix: str, stamp: str, analyses: Sequence[Mapping[str, Any]]
) -> tuple[Mapping[str, Any], str]:
    """The same variant's, if the model has a variant's."""
    variant = stamp.partition(" (")[2].removesuffix(")") or analyses[0]["name"]
    if not (analysis := next((x for x in analyses if x["name"] == variant), None)):
        raise InputError(
            f"The model has the curves of '{variant}', which the project no longer has. Take "
            "others with Import curves."
        )
    for name, endpoint in analysis["endpoints"].items():
        if (endpoint["prefix"] or "").lower() == prefix.removesuffix("_").lower():
            return analysis, name
    raise InputError(
        f"No endpoint of the project writes the names {prefix}nma_… that the model has. Give the "
        f"endpoint that prefix, or take its curves with Import curves."
    )


if __name__ == "__main__":
    answer(sys.argv[1])
