"""Writing ``analysis.toml`` for one fit: every setting, under the name of its flag."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pynma import __version__

if TYPE_CHECKING:
    from pynma.fitting.posterior import Posterior

from pynma.settings.analysis_file import AUTO, FILE_SETTINGS, TUNED

RUN_FORMAT = 1


def analysis_text(
    posterior: "Posterior",
    sections: Mapping[str, Mapping[str, Any]] | None = None,
    folder: Path | None = None,
) -> str:
    """The file that repeats a fit, with more ``sections`` and paths relative to ``folder``."""
    import tomli_w

    from pynma.data.network import separate, settings_of

    design = posterior.model
    network = separate(design.network)
    priors = {name: str(prior) for name, prior in design.spec.parsed_priors.items()}
    sampler = asdict(posterior.sampler)
    settings = {
        "data": {
            "time_unit": network.time_unit,
            **settings_of(network),
            **design.evidence.settings,
        },
        "model": asdict(design.spec) | {"priors": priors},
        "sampler": sampler | {name: AUTO for name in TUNED if sampler[name] is None},
        **(sections or {}),
    }
    document: dict[str, Any] = {
        "format": RUN_FORMAT,
        "pynma": __version__,
        "checksum": network.checksum,
    }
    for name, section in settings.items():
        kept = {key: _plain(key, value) for key, value in section.items() if value is not None}
        document[name] = _with_paths(kept, lambda path: _as_written(path, folder))
    heading = "# Repeat this analysis with: pynma run --config analysis.toml --out DIR\n"
    return heading + tomli_w.dumps(document)


def paths_from_here(settings: Mapping[str, Any], file: Path) -> dict[str, Any]:
    """A file's paths are from its own folder."""
    return _with_paths(settings, lambda given: _from_here(given, file.resolve().parent))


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
