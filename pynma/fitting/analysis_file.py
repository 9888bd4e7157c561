"""``analysis.toml``: every setting of an analysis, under the names of its flags."""

import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pynma import __version__
from pynma.errors import InputError
from pynma.files import PathLike
from pynma.settings.model import SIDE_TABLES

if TYPE_CHECKING:
    from pynma.fitting.posterior import Posterior

FORMAT = 1
AUTO = "auto"  # TOML has no null
_TUNED = ("warmup", "target_accept")
FILE_SETTINGS = (
    "data",
    "counts",
    "contrasts",
    *SIDE_TABLES,
    "life_table",
    "target_patients",
    "target_summaries",
    "template",
)


def analysis_text(
    posterior: "Posterior",
    sections: Mapping[str, Mapping[str, Any]] | None = None,
    folder: Path | None = None,
) -> str:
    """The file that repeats a fit, with more ``sections`` and paths relative to ``folder``."""
    import tomli_w

    from pynma.data.network import settings_of

    design = posterior.model
    network = design.network
    priors = {name: str(prior) for name, prior in design.spec.parsed_priors.items()}
    sampler = asdict(posterior.sampler)
    settings = {
        "data": {
            "time_unit": network.time_unit,
            **settings_of(network),
            **design.evidence.settings,
        },
        "model": asdict(design.spec) | {"priors": priors},
        "sampler": sampler | {name: AUTO for name in _TUNED if sampler[name] is None},
        **(sections or {}),
    }
    document: dict[str, Any] = {
        "format": FORMAT,
        "pynma": __version__,
        "checksum": network.checksum,
    }
    for name, section in settings.items():
        kept = {key: _plain(key, value) for key, value in section.items() if value is not None}
        document[name] = _with_paths(kept, lambda path: _as_written(path, folder))
    heading = "# Repeat this analysis with: pynma run --config analysis.toml --out DIR\n"
    return heading + tomli_w.dumps(document)


def read_analysis(path: PathLike) -> dict[str, Any]:
    """The settings by flag name, and ``checksum``. Paths are taken from the file's own folder."""
    try:
        content = Path(path).read_bytes()
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        document = tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check --config.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from error
    version, writer = document.pop("format", FORMAT), document.pop("pynma", "unknown")
    if not isinstance(version, int):
        raise InputError(f"format in {path} must be a whole number, without quotes: format = 1.")
    if version > FORMAT:
        raise InputError(
            f"{path} was written by a later pynma ({writer}, format {version}) than this one "
            f"({__version__}). Upgrade pynma to use it."
        )
    settings: dict[str, Any] = {}
    for name, section in document.items():
        is_section = isinstance(section, dict) and name not in (
            "priors",
            "marginals",
            "profile",
            "learned",
        )
        for key, value in section.items() if is_section else [(name, section)]:
            if not (key in _TUNED and value == AUTO):
                settings[key.replace("-", "_")] = value
    if not settings:
        raise InputError(f"{path} holds no settings. Check --config.")
    return _with_paths(settings, lambda given: _from_here(given, Path(path).resolve().parent))


def _plain(key: str, value: Any) -> Any:
    """As TOML can hold it. A frame is recorded as the file that it would have to be saved as."""
    if hasattr(value, "columns"):
        return f"{key}.csv"
    if isinstance(value, Mapping):
        return {name: _plain(name, each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(key, each) for each in value]
    return value.item() if hasattr(value, "item") else value


def _from_here(path: str, folder: Path) -> str:
    """A relative path stays relative, so that the next analysis file can be moved too."""
    return path if Path(path).is_absolute() else _relative(str(folder / path), Path())


def _with_paths(settings: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    changed = dict(settings)
    for key in set(FILE_SETTINGS) & set(settings):
        value = settings[key]
        many = isinstance(value, list | tuple)
        changed[key] = [change(str(each)) for each in value] if many else change(str(value))
    return changed


def _as_written(path: str, folder: Path | None) -> str:
    if folder is None or Path(path).is_absolute():
        return Path(path).as_posix()
    return _relative(path, folder)


def _relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive on Windows
        return Path(path).resolve().as_posix()
