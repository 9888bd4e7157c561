"""Opening ``analysis.toml``. Format 1 is one run's settings, and format 2 is a project."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pynma import __version__
from pynma.errors import InputError
from pynma.settings.declaration import Form
from pynma.settings.project import CLINICAL

FORMAT = 2
AUTO = "auto"  # TOML has no null
TUNED = ("warmup", "target_accept")
FILE_SETTINGS = tuple(name for name, setting in CLINICAL.items() if setting.form is Form.FILE)
_MOST_BYTES = 200_000


def read_document(path: Path) -> tuple[str, dict[str, Any]]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise InputError(f"{path} is over {_MOST_BYTES:,} bytes. Check that it is the file.")
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
        document = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Correct that line. Text goes in straight double "
            'quotes, and a path has forward slashes, as in "data/os.csv".'
        ) from error
    version, writer = format_of(document), document.get("pynma", "unknown")
    if not isinstance(version, int):
        raise InputError(f"format in {path} must be a whole number, without quotes: format = 2.")
    if version > FORMAT:
        raise InputError(
            f"{path} was written by a later pynma ({writer}, format {version}) than this one "
            f"({__version__}). Upgrade pynma to use it."
        )
    return text, document


def format_of(document: Mapping[str, Any]) -> Any:
    return document.get("format", FORMAT if "endpoints" in document else 1)


def run_settings(document: Mapping[str, Any]) -> dict[tuple[str, ...], Any]:
    """Of format 1, whose headings mean nothing: each value, by its heading and its key."""
    settings: dict[tuple[str, ...], Any] = {}
    for name, section in document.items():
        holds_pairs = name in CLINICAL and CLINICAL[name].form is Form.PAIRS
        if isinstance(section, dict) and not holds_pairs:
            settings |= {(name, key): value for key, value in section.items()}
        elif name not in ("format", "pynma"):
            settings[name,] = section
    return {keys: x for keys, x in settings.items() if not (keys[-1] in TUNED and x == AUTO)}
