"""What steps have made, a file for each, so that no build does it again."""

import io
import json
import zipfile
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pynma.errors import InputError
from pynma.files import write_bytes
from pynma.project.work.steps import Product

OUTPUTS = Path("outputs")
FITS = OUTPUTS / "fits"  # all that holds patients' data
SAVED_WORK = FITS / ".saved"
_RESULT = "result.json"
_DAMAGE = (OSError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError)


class SavedWork:
    """Paths are from the project's folder."""

    def __init__(self, is_set_aside: bool = False) -> None:
        """Work that ``is_set_aside`` is done again, and then replaced."""
        self._is_set_aside = is_set_aside
        self._results: dict[str, Mapping[str, Any] | None] = {}

    def result(self, key: str) -> Mapping[str, Any] | None:
        """None if the step is still to do. One whose file is damaged is."""
        if key not in self._results and not self._is_set_aside:
            self._results[key] = None
            with suppress(*_DAMAGE), zipfile.ZipFile(_path(key)) as archive:
                if archive.testzip() is None:
                    self._results[key] = json.loads(archive.read(_RESULT))
        return self._results.get(key)

    def save(self, key: str, product: Product) -> None:
        content, text = io.BytesIO(), json.dumps({**product.result, "files": list(product.files)})
        with zipfile.ZipFile(content, "w") as archive:
            for name, part in {_RESULT: text.encode(), **product.files}.items():
                archive.writestr(zipfile.ZipInfo(name), part)
        write_bytes(_path(key), content.getvalue())
        self._results[key] = json.loads(text)

    def keep_only(self, keys: Collection[str]) -> None:
        """This also clears what a killed build left half written."""
        for path in [*SAVED_WORK.glob("*.step"), *SAVED_WORK.glob(".pynma-*")]:
            if path.stem not in keys:
                with suppress(OSError):
                    path.unlink()


def saved_file(key: str, name: str) -> bytes:
    try:
        with zipfile.ZipFile(_path(key)) as archive:
            return archive.read(name)
    except _DAMAGE as error:
        raise InputError(f"{SAVED_WORK} changed during the build. Build again.") from error


def _path(key: str) -> Path:
    return SAVED_WORK / f"{key}.step"
