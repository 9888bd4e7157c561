"""What the user says about how to read a network."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pynma.data.tables.words import clean
from pynma.errors import InputError, require_one_of
from pynma.units import TIME_UNITS

Names = str | Sequence[str] | None
# A mapping, or text as on the command line: "time=V1,status=V2", or a list of such texts.
Pairs = Mapping[Any, Any] | Names


@dataclass(frozen=True)
class Options:
    time_unit: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    status_codes: dict[str, str] = field(default_factory=dict)
    where: dict[str, list[str]] = field(default_factory=dict)
    exclude_study: list[str] = field(default_factory=list)
    rename: dict[str, str] = field(default_factory=dict)
    study: list[str] = field(default_factory=list)
    treatment: list[str] = field(default_factory=list)
    baseline_study: list[str] = field(default_factory=list)
    weighted: bool = False
    unanchored: list[str] = field(default_factory=list)

    @classmethod
    def parse(
        cls,
        time_unit: str | None,
        columns: Pairs,
        status_codes: Pairs,
        where: Pairs,
        exclude_study: Names,
        rename: Pairs,
        study: Names,
        treatment: Names,
        baseline_study: Names = None,
        weighted: bool = False,
        unanchored: Names = None,
    ) -> "Options":
        if time_unit is not None:
            require_one_of("time unit", time_unit, TIME_UNITS)
        conditions: dict[str, list[str]] = {}
        for column, value in _pairs(where, "--where outcome=PFS", commas=False):
            conditions.setdefault(column, []).append(value)
        return cls(
            time_unit,
            parse_columns(columns),
            parse_mapping(status_codes, "--status-codes 1=event,2=censored"),
            conditions,
            names(exclude_study),
            parse_mapping(rename, "--rename OLD=NEW", commas=False),
            names(study),
            names(treatment),
            names(baseline_study),
            bool(weighted),
            names(unanchored),
        )

    def settings(self) -> dict[str, Any]:
        """The options as argparse stores their flags, without those not given."""
        flags = {
            "columns": [f"{role}={column}" for role, column in self.columns.items()],
            "status_codes": [f"{code}={meaning}" for code, meaning in self.status_codes.items()],
            "where": [f"{column}={v}" for column, values in self.where.items() for v in values],
            "exclude_study": self.exclude_study,
            "rename": [f"{old}={new}" for old, new in self.rename.items()],
            "study": self.study,
            "treatment": self.treatment,
            "baseline_study": self.baseline_study,
            "weighted": self.weighted,
            "unanchored": self.unanchored,
        }
        return {flag: value for flag, value in flags.items() if value}


def names(given: object) -> list[str]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [clean(name) for name in given] if several else [clean(given)]  # type: ignore[attr-defined]


def _pairs(given: Pairs, example: str, *, commas: bool = True) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        return [(clean(key), one) for key, value in given.items() for one in names(value) or [""]]
    pairs: list[tuple[str, str]] = []
    for text in names(given):
        for piece in _split_at_commas(text) if commas else [text]:
            key, equals, value = piece.partition("=")
            if not equals or not key.strip():
                raise InputError(f"Cannot read '{text}'. Write it as in {example}.")
            pairs.append((key.strip(), value.strip()))
    return pairs


def _split_at_commas(text: str) -> list[str]:
    """Split before each NAME=, but not within a header such as ``Status (0=no, 1=yes)``."""
    pieces: list[str] = []
    for piece in text.rstrip(",").split(","):
        if pieces and ("=" not in piece or pieces[-1].count("(") > pieces[-1].count(")")):
            pieces[-1] += f",{piece}"
        else:
            pieces.append(piece)
    return pieces


def parse_columns(given: Pairs) -> dict[str, str]:
    roles = parse_mapping(given, "--columns time=V1,status=V2")
    return {role.casefold(): column for role, column in roles.items()}


def parse_mapping(given: Pairs, example: str, *, commas: bool = True) -> dict[str, str]:
    """``KEY=VALUE`` pairs with each key once. ``example`` shows the flag in use."""
    pairs, flag = _pairs(given, example, commas=commas), example.split()[0]
    mapping = dict(pairs)
    for key, value in pairs:
        if mapping[key] != value:
            raise InputError(
                f"{flag} gives '{key}' as both '{value}' and '{mapping[key]}'. Keep one."
            )
    return mapping


def parse_totals(texts: Sequence[str] | None, flag: str) -> Any:
    """A number for each curve, or one number alone."""
    if texts and len(texts) == 1 and "=" not in texts[0]:
        return texts[0]
    return parse_mapping(texts, f"{flag} Placebo=120,Drug=118") or None
