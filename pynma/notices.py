"""What pynma has to say of an analysis: to the analyst, and to a report's reader."""

import re
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, Self


class Weight(IntEnum):
    NOTE = 0  # for a log or an appendix
    WARNING = 1  # it could change this analysis's result
    GRAVE = 2  # the result cannot be relied on, so it heads the first page


class Kind(NamedTuple):
    weight: Weight
    label: str  # for a table's cell


_NOTE, _WARNING, _GRAVE = Weight
# docs/notices.md says what each means.
KINDS = {
    "not-converged": Kind(_GRAVE, "NOT CONVERGED"),
    "refit": Kind(_GRAVE, "needs a refit"),
    "placeholders": Kind(_GRAVE, "placeholders"),
    "unanchored": Kind(_WARNING, "unanchored"),
    "imprecise": Kind(_WARNING, "imprecise"),
    "integration": Kind(_WARNING, "integration"),
    "misfit": Kind(_WARNING, "misfit"),
    "reading": Kind(_WARNING, "reading"),
    "data": Kind(_WARNING, "data"),
    "time-unit": Kind(_WARNING, "time unit"),
    "counted-twice": Kind(_WARNING, "counted twice"),
    "reconstruction": Kind(_WARNING, "reconstruction"),
    "weights": Kind(_WARNING, "weights"),
    "prior": Kind(_WARNING, "prior"),
    "assumption": Kind(_WARNING, "assumption"),
    "endpoints": Kind(_WARNING, "endpoints"),
    "inconsistency": Kind(_WARNING, "inconsistency"),
    "capping": Kind(_WARNING, "capping"),
    "analyses-disagree": Kind(_WARNING, "analyses disagree"),
    "monte-carlo": Kind(_WARNING, "Monte Carlo error"),
    "workbook-error": Kind(_WARNING, "workbook's error"),
    "severity": Kind(_WARNING, "severity"),
    "extrapolation": Kind(_WARNING, "extrapolation"),
    "immortal": Kind(_WARNING, "immortal"),
    "cut-off": Kind(_WARNING, "cut off"),
    "survivors": Kind(_WARNING, "survivors"),
    "below-population": Kind(_WARNING, "below population"),
    "lasting-effect": Kind(_WARNING, "lasting effect"),
    "vague": Kind(_WARNING, "vague"),
    "population": Kind(_WARNING, "population"),
    "left-out": Kind(_WARNING, "left out"),
    "output": Kind(_WARNING, "output"),
    "no-effect": Kind(_WARNING, "no effect"),
    "method": Kind(_NOTE, "method"),
    "loo": Kind(_NOTE, "LOO"),
    "normal-approximation": Kind(_NOTE, "normal approximation"),
    "earlier": Kind(_WARNING, "from an earlier pynma"),
}
CONVERGENCE = ("not-converged", "imprecise")


class Notice(str):
    """As text it is what the analyst reads: the fact, and then its remedy.

    Attributes:
        fact: The limitation, in prose for a report's reader, with no flag or cell name.
        remedy: What the analyst can do.
        subjects: The endpoints or fits that it is about, where there are several.
        setting: The one that mends it, if there is one, as a keyword: ``life_table``.
    """

    kind: str
    fact: str
    remedy: str
    weight: Weight
    subjects: tuple[str, ...]
    setting: str

    def __new__(
        cls,
        kind: str,
        fact: str,
        remedy: str = "",
        weight: int | None = None,
        subjects: Iterable[str] = (),
        setting: str = "",
    ) -> Self:
        names = tuple(subjects)
        notice = super().__new__(cls, f"{_lead(names)}{fact} {remedy}".strip())
        notice.kind, notice.fact, notice.remedy, notice.subjects = kind, fact, remedy, names
        notice.weight = KINDS[kind].weight if weight is None else Weight(weight)
        notice.setting = setting
        return notice

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.kind, self.fact, self.remedy, self.weight, self.subjects, self.setting

    def changed(self, **parts: Any) -> "Notice":
        return Notice(**vars(self) | parts)

    @property
    def limitation(self) -> str:
        """What a report's reader is told."""
        return _lead(self.subjects) + self.fact

    def of(self, subject: str) -> "Notice":
        """Said of one endpoint or fit among several."""
        subjects = [f"{subject}, {name}" for name in self.subjects] or [subject]
        return self.changed(subjects=subjects) if subject else self

    def record(self) -> dict[str, Any]:
        """For JSON."""
        return vars(self) | {"weight": self.weight.name.lower(), "subjects": list(self.subjects)}

    @classmethod
    def restored(cls, stored: str | Mapping[str, Any]) -> Self:
        """From a record, or from the text that fit files of formats 1 to 3 hold."""
        if isinstance(stored, str):
            # The advice begins with the first later sentence that has a flag.
            fact, *advice = re.split(r"(?<=\.) (?=(?:(?!\. ).)*--\w)", stored, maxsplit=1)
            return cls("earlier", fact, "".join(advice))
        return cls(**{**stored, "weight": Weight[stored["weight"].upper()]})


def said_once(notices: Iterable[Notice]) -> list[Notice]:
    """Gravest first. One that holds of several subjects names them together."""
    groups: dict[tuple[str, str, str, Weight], list[Notice]] = {}
    for notice in notices:
        key = notice.kind, notice.fact, notice.remedy, notice.weight
        groups.setdefault(key, []).append(notice)
    merged = (
        alike[0].changed(subjects=dict.fromkeys(name for x in alike for name in x.subjects))
        for alike in groups.values()
    )
    return sorted(merged, key=lambda notice: -notice.weight)


def warnings_among(notices: Iterable[Notice]) -> list[Notice]:
    return [notice for notice in said_once(notices) if notice.weight > Weight.NOTE]


def notes_among(notices: Iterable[Notice]) -> list[Notice]:
    return [notice for notice in said_once(notices) if notice.weight == Weight.NOTE]


def of_a_rival(notice: Notice) -> Notice:
    """Of a fit that is only a scenario or a comparison, and so cannot change the main result."""
    return notice.changed(weight=Weight.WARNING if notice.weight == Weight.GRAVE else Weight.NOTE)


def _lead(subjects: tuple[str, ...]) -> str:
    return f"{'; '.join(subjects)}: " if subjects else ""
