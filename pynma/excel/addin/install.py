"""Making Excel load the add-in, for the current user, and undoing that."""

import os
import re
import sys
from contextlib import suppress
from importlib import import_module
from itertools import count
from pathlib import Path

from pynma.errors import InputError
from pynma.excel.addin.build import build_addin, xlwings_folder
from pynma.files import write_bytes

_FILE = "pynma.xlam"
# Every Excel from 2016 on is version 16.0.
_OPTIONS_KEY = r"Software\Microsoft\Office\16.0\Excel\Options"
_MAC_STARTUP = "Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel"
_MAC_SCRIPTS = "Application Scripts/com.microsoft.Excel"


def install(platform: str = sys.platform) -> Path:
    """Install or update the add-in, tied to this Python. Returns where it is."""
    path = _home(platform)
    write_bytes(path, build_addin(sys.executable))
    if platform == "win32":
        _list_in_registry(path)
    else:
        # Excel for Mac is sandboxed, and starts Python through this script.
        for script in xlwings_folder().glob("xlwings*.applescript"):
            write_bytes(Path.home() / "Library" / _MAC_SCRIPTS / script.name, script.read_bytes())
    return path


def remove(platform: str = sys.platform) -> Path | None:
    """Returns the file that was deleted, if any. xlwings' script stays: others may use it."""
    path = _home(platform)
    present = path.exists()
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot delete {path}: close Excel and try again.") from error
    if platform == "win32":
        _list_in_registry(None)
    return path if present else None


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
            listed = []
            with suppress(FileNotFoundError):
                for place in count():
                    listed.append(winreg.QueryValueEx(key, _value_name(place)))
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


def _value_name(place: int) -> str:
    return f"OPEN{place or ''}"


def _is_ours(value: str) -> bool:
    return re.search(rf'(^|[\\/"]){re.escape(_FILE)}"?$', value.strip(), re.IGNORECASE) is not None
