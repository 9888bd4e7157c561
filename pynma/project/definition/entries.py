"""What a project says, wherever it was written, and which of that is in force."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from pynma.errors import InputError, require_one_of
from pynma.settings.declaration import Form, Settings, is_set, keywords_of
from pynma.settings.evidence import DIGITISED
from pynma.settings.model import FITTING
from pynma.settings.outputs import ECONOMICS, ENDPOINTS
from pynma.settings.population import COHORT, POPULATION
from pynma.settings.project import PROJECT
from pynma.settings.values import assignments

BASE_CASE = "Base case"
ECONOMIC_KEYS = (*ECONOMICS, "pfs", "os", "tot")
FIGURE_KEYS = (*DIGITISED, "treatment", "time_unit")
_SAID_ONCE = (*POPULATION, *COHORT, "horizon", "cycle", "title", *ECONOMICS, *ENDPOINTS)
# A narrower section adds to these. It replaces any other.
_ADDED_TO = ("exclude_study", "rename", "where", "columns", "status_codes")
_ALTERNATIVES = (("family", "models"), ("knots", "knot_rule"), ("knots", "n_knots"))
_ENDPOINT_NAME = re.compile(r"[a-z][a-z0-9_]{0,19}")
_LONGEST_VARIANT, _MOST_SECTIONS = 60, 50


class Scope(NamedTuple):
    """An empty name stands for all."""

    variant: str = ""
    endpoint: str = ""
    study: str = ""  # whose digitised curves these are


@dataclass(frozen=True)
class Entry:
    """With no key it only opens a section. A value of None takes back a wider section's."""

    scope: Scope
    key: str
    value: Any
    place: str  # "analysis.toml, line 7"
    is_unfilled: bool = False  # it names only tables that ``init`` made, and that are still empty

    @classmethod
    def read(cls, scope: Scope, key: str, stored: Any, place: str) -> Self:
        name = key_of(key)
        try:
            require_one_of("setting", name, FIGURE_KEYS if scope.study else PROJECT)
            if scope.endpoint and name in _SAID_ONCE:
                raise InputError(
                    f"{name} holds in every output, so it is said once. Move it out of the "
                    f"endpoint '{scope.endpoint}'."
                )
            return cls(scope, name, _value(name, stored), place)
        except InputError as error:
            # A hundred choices would bury the suggestion.
            text = str(error) if scope.study or name in PROJECT else _without_choices(str(error))
            raise InputError(f"{place}: {text}") from None


def key_of(typed: str) -> str:
    """A flag's spelling serves too."""
    name = typed.strip().lstrip("-").lower().replace("-", "_").replace(" ", "_")
    return "priors" if name == "prior" else name


def _without_choices(message: str) -> str:
    return message.partition(" Choose from")[0] + " The keys are the flags' names."


def _value(name: str, stored: Any) -> Any:
    setting = PROJECT[name]
    is_optional = setting.form in (Form.FILE, Form.TIME) or name == "weights"
    if stored in ("", [], {}) or (is_optional and stored in ("none", ["none"])):
        return None
    if name in ("warmup", "target_accept", "draws", "iterations") and stored == "auto":
        return None
    if name == "models":
        return [_model(item) for item in (stored if isinstance(stored, list) else [stored])]
    return setting.given(stored, name)


def _model(stored: Any) -> str | dict[str, Any]:
    """A name, or a model's own settings."""
    if not isinstance(stored, Mapping):
        return str(stored)
    for key in stored:
        require_one_of("setting of a model:", key, FITTING)
    return {key: FITTING[key].given(value, key) for key, value in stored.items()}


@dataclass(frozen=True)
class InForce:
    """The entries that hold for one part of one analysis, from the widest section on."""

    entries: Sequence[Entry]
    scope: Scope
    place: str  # of the narrowest section

    @property
    def values(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for entry in self.entries:
            rivals = [key for pair in _ALTERNATIVES if entry.key in pair for key in pair]
            for earlier in self.entries:
                if earlier.key in set(rivals) - {entry.key} and earlier.scope != entry.scope:
                    values.pop(earlier.key, None)
            values[entry.key] = _combined(entry, values.get(entry.key))
        return {key: value for key, value in values.items() if key and value is not None}

    def keywords(self, settings: Settings, known: Iterable[str] = ()) -> dict[str, Any]:
        return keywords_of(self.values, settings, list(known))

    def only(self, *keys: str) -> "InForce":
        return replace(self, entries=[entry for entry in self.entries if entry.key in keys])

    def without(self, *keys: str) -> "InForce":
        return replace(self, entries=[entry for entry in self.entries if entry.key not in keys])


def _combined(entry: Entry, wider: Any) -> Any:
    if not (is_set(wider) and is_set(entry.value)):
        return entry.value
    if PROJECT[entry.key].form is Form.PAIRS:
        return [*wider, *entry.value]  # of which the later wins
    if entry.key not in _ADDED_TO:
        return entry.value
    if entry.key in ("columns", "status_codes"):
        pairs = assignments([*wider, *entry.value], entry.key)
        return [f"{key}={value}" for key, value in pairs.items()]
    replaced = {item.partition("=")[0].strip() for item in entry.value}
    return [*(x for x in wider if x.partition("=")[0].strip() not in replaced), *entry.value]


@dataclass(frozen=True)
class Project:
    file: Path
    entries: Sequence[Entry]
    is_run: bool = False  # the file is of format 1, as ``run`` writes it
    checksum: str | None = None  # of the data that such a file recorded

    def __post_init__(self) -> None:
        seen: dict[tuple[Scope, str], Entry] = {}
        for entry in self.entries:
            _check_names(entry)
            first = seen.setdefault((entry.scope, entry.key), entry)
            if entry.key not in ("", "economics") and first is not entry:
                raise InputError(
                    f"{entry.place}: {entry.key} is given twice. It is also at {first.place}. "
                    "Keep one."
                )
        folders: dict[str, str] = {}
        for name in self.variants:
            if (other := folders.setdefault(folder_name(name), name)) != name:
                raise InputError(
                    f"{self.section(Scope(name)).place}: the variants '{other}' and '{name}' "
                    "would share a folder. Rename one."
                )
        for kind, names in (("variants", self.variants), ("endpoints", self.endpoints(None))):
            if len(names) > _MOST_SECTIONS:
                raise InputError(f"{self.file.name} has over {_MOST_SECTIONS} {kind}. Keep fewer.")

    @property
    def variants(self) -> list[str]:
        return list(dict.fromkeys(e.scope.variant for e in self.entries if e.scope.variant))

    def endpoints(self, variant: str | None) -> list[str]:
        """Of one analysis, or of any."""
        scopes = (
            e.scope for e in self.entries if variant is None or e.scope.variant in ("", variant)
        )
        return list(dict.fromkeys(scope.endpoint for scope in scopes if scope.endpoint))

    def studies(self, variant: str, endpoint: str) -> list[str]:
        scopes = (entry.scope for entry in self.entries if entry.scope.study)
        return list(
            dict.fromkeys(s.study for s in scopes if s[:2] in (("", endpoint), (variant, endpoint)))
        )

    def has_economics(self, variant: str) -> bool:
        keys = {entry.key for entry in self.entries if entry.scope.variant in ("", variant)}
        return not keys.isdisjoint(["economics", *ECONOMIC_KEYS])

    def section(self, scope: Scope) -> InForce:
        """A variant's word is above an endpoint's, and that above the analysis's."""
        entries = [e for wider in _wider(scope) for e in self.entries if e.scope == wider]
        narrowest = [entry.place for entry in entries if entry.scope == entries[-1].scope]
        settings = [entry for entry in entries if entry.key in PROJECT]
        return InForce(settings, scope, next(iter(narrowest), self.file.name))


def _wider(scope: Scope) -> Iterator[Scope]:
    variants = dict.fromkeys(["", scope.variant])
    endpoints = [scope.endpoint] if scope.study else dict.fromkeys(["", scope.endpoint])
    return (Scope(variant, name, scope.study) for variant in variants for name in endpoints)


def _check_names(entry: Entry) -> None:
    variant, endpoint, study = entry.scope
    if endpoint and not _ENDPOINT_NAME.fullmatch(endpoint):
        raise InputError(
            f"{entry.place}: '{endpoint}' cannot name an endpoint's files and cells. Give a short "
            "word such as os, pfs or tot, and put its full name in the setting endpoint."
        )
    if study and not endpoint:
        raise InputError(f"{entry.place}: the curves of '{study}' need an endpoint. Name it.")
    if variant and (variant == BASE_CASE or len(variant) > _LONGEST_VARIANT):
        raise InputError(
            f"{entry.place}: a variant needs a name of at most {_LONGEST_VARIANT} characters, "
            f"other than '{BASE_CASE}'. Rename it."
        )


def folder_name(name: str) -> str:
    """Safe on every system, whatever the name holds."""
    word = re.sub(r"[\W_]+", "-", name.casefold()).strip("-") or "variant"
    return f"{word}-" if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", word) else word
