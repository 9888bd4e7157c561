"""Making Excel load the add-in, for the current user, and undoing that."""

import os
import re
import shlex
import sys
from contextlib import suppress
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

from pynma.errors import InputError
from pynma.excel.addin.build import build_addin, interpreter_of, is_current, xlwings_folder
from pynma.files import write_bytes

_FILE = "pynma.xlam"
# Every Excel from 2016 on is version 16.0.
_OPTIONS_KEY = r"Software\Microsoft\Office\16.0\Excel\Options"
_MAC_STARTUP = "Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel"
_LAUNCHER = ".pynma/python"
_MAC_SCRIPTS = "Application Scripts/com.microsoft.Excel"


def install(platform: str = sys.platform) -> Path:
    """Install or update the add-in, tied to this Python. Returns where it is."""
    path = _home(platform)
    _refuse_store_python(platform)
    interpreter = _interpreter(platform)
    write_bytes(path, build_addin(str(interpreter)))
    if interpreter != Path(sys.executable):
        write_bytes(interpreter, _launcher())
        interpreter.chmod(0o755)
    if platform == "win32":
        _list_in_registry(path)
    else:
        # Excel for Mac is sandboxed, and starts Python through this script.
        for script, place in _mac_scripts().items():
            write_bytes(place, script.read_bytes())
    return path


def remove(platform: str = sys.platform) -> Path | None:
    """Returns the file that was deleted, if any. xlwings' script stays: others may use it."""
    path = _home(platform)
    _refuse_store_python(platform)
    present = path.exists()
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot delete {path}: close Excel and try again.") from error
    if platform == "win32":
        _list_in_registry(None)
    else:
        (Path.home() / _LAUNCHER).unlink(missing_ok=True)
    return path if present else None


def check_installed(platform: str = sys.platform) -> str:
    """How the add-in stands, or else an error that says what to mend."""
    if platform not in ("win32", "darwin"):
        return "it is for Excel on Windows and macOS. An .xlsm has the same functions."
    _refuse_store_python(platform)
    path = _home(platform)
    if not path.exists():
        return "it is not installed. To have it, run: pynma addin install"
    interpreter = _interpreter(platform)
    faults = {
        "is from another version of pynma or xlwings": lambda: not is_current(path),
        "is tied to another Python": lambda: (
            interpreter_of(path) != str(interpreter)
            or (interpreter != Path(sys.executable) and not _holds(interpreter, _launcher()))
        ),
        "is not in Excel's list of add-ins": lambda: (
            platform == "win32"
            and not any(_is_ours(value) for value, _ in _listed(import_module("winreg")))
        ),
        "lacks xlwings' script": lambda: (
            platform == "darwin" and not all(place.exists() for place in _mac_scripts().values())
        ),
    }
    for fault, is_so in faults.items():
        if is_so():
            raise InputError(f"{path} {fault}. Close Excel, and run: pynma addin install")
    return f"{path} is up to date."


def _holds(path: Path, content: bytes) -> bool:
    return path.exists() and path.read_bytes() == content


def _refuse_store_python(platform: str) -> None:
    if platform == "win32" and "windowsapps" in f"{sys.base_prefix} {sys.executable}".lower():
        raise InputError(
            "This Python is from the Microsoft Store. Windows keeps its files and settings apart, "
            "where Excel cannot see them. Install Python from python.org, and pynma in that. Or "
            "run `pynma addin build --out pynma.xlam` in your Documents folder, and load that file "
            "in Excel: File > Options > Add-ins > Go > Browse."
        )


def _interpreter(platform: str) -> Path:
    """On a Mac, xlwings gives the shell this path without quotes."""
    if platform != "darwin" or shlex.quote(sys.executable) == sys.executable:
        return Path(sys.executable)
    launcher = Path.home() / _LAUNCHER
    if shlex.quote(str(launcher)) != str(launcher):
        raise InputError(
            f"Excel for Mac cannot start {sys.executable}. Install pynma in a virtual environment "
            "whose path has only letters, digits and slashes, such as /Users/Shared/pynma."
        )
    return launcher


def _launcher() -> bytes:
    return f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n'.encode()


def _mac_scripts() -> dict[Path, Path]:
    scripts = xlwings_folder().glob("xlwings*.applescript")
    return {script: Path.home() / "Library" / _MAC_SCRIPTS / script.name for script in scripts}


def _home(platform: str) -> Path:
    if platform == "win32":
        roaming = os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming"
        return Path(roaming, "Microsoft", "AddIns", _FILE)
    if platform == "darwin":
        return Path.home() / "Library" / _MAC_STARTUP / _FILE
    raise InputError(
        "Excel add-ins can be installed only on Windows and macOS. Here, make the file with "
        "'pynma addin build --out pynma.xlam' and load it in Excel's Add-ins dialog. "
        "LibreOffice loads no add-in, but has the functions in any .xlsm that pynma writes."
    )


def _list_in_registry(path: Path | None) -> None:
    """Excel loads the values OPEN, OPEN1, OPEN2 and so on, and stops at the first gap."""
    winreg = import_module("winreg")
    try:
        with winreg.CreateKey(winreg.HKEY_CURRENT_USER, _OPTIONS_KEY) as key:
            listed = _listed(winreg)
            wanted = [entry for entry in listed if not _is_ours(entry[0])]
            if path:
                wanted.append((f'/R "{path}"', winreg.REG_SZ))
            for place, (value, kind) in enumerate(wanted):
                winreg.SetValueEx(key, _value_name(place), 0, kind, value)
            for place in range(len(wanted), len(listed)):
                winreg.DeleteValue(key, _value_name(place))
    except OSError as error:
        raise InputError(
            f"Cannot change Excel's list of add-ins in the registry: {error}. Tick or untick "
            "pynma in Excel, under File > Options > Add-ins > Go."
        ) from error


def _listed(winreg: Any) -> list[tuple[str, int]]:
    listed = []
    with (
        winreg.CreateKey(winreg.HKEY_CURRENT_USER, _OPTIONS_KEY) as key,
        suppress(FileNotFoundError),
    ):
        for place in count():
            listed.append(winreg.QueryValueEx(key, _value_name(place)))
    return listed


def _value_name(place: int) -> str:
    return f"OPEN{place or ''}"


def _is_ours(value: str) -> bool:
    return re.search(rf'(^|[\\/"]){re.escape(_FILE)}"?$', value.strip(), re.IGNORECASE) is not None
