"""Columns which show that a table is not one row a patient, for one endpoint."""

from pathlib import Path

import numpy as np

from pynma.data.roles import is_body_weight
from pynma.data.selection import Part
from pynma.data.status_words import is_status
from pynma.data.tables.columns import aliases, matching
from pynma.data.tables.numbers import is_missing
from pynma.data.tables.words import fold, header_key, tokens
from pynma.errors import InputError, argument, listed
from pynma.notices import Notice

_ENDPOINT_COLUMNS = aliases("paramcd param endpoint endpoints outcome outcometype outcomename")
_ENDPOINTS = {
    **{name: name.upper() for name in aliases("os pfs dfs efs rfs ttp ttd ttf dor mfs rpfs idfs")},
    "overallsurvival": "OS",
    "progressionfreesurvival": "PFS",
    "diseasefreesurvival": "DFS",
    "eventfreesurvival": "EFS",
}


def refuse_several_endpoints(parts: list[Part]) -> None:
    found: dict[str, str] = {}  # each endpoint, and a table that has it
    for part in parts:
        for column, levels in _endpoint_columns(part).items():
            if len(levels) > 1:
                raise InputError(
                    f"{part.table.source} holds more than one endpoint: '{column}' has "
                    f"{listed(levels.values())}. Analyse one at a time, as in "
                    f"--where {argument(f'{column}={next(iter(levels.values()))}')}. If the column "
                    "is not the endpoint, rename it."
                )
        if endpoint := _endpoint_of(part):
            found.setdefault(endpoint, part.table.source)
    if len(found) > 1:
        (first, one), (second, other), *_ = found.items()
        raise InputError(
            f"The data hold more than one endpoint: {first} in {one}, and {second} in {other}. "
            "Analyse one at a time: give only its files or sheets, or use --where."
        )


def _endpoint_columns(part: Part) -> dict[str, dict[str, str]]:
    """The columns that name the endpoint, each with its distinct values."""
    table = part.table
    by_name = matching(table, _ENDPOINT_COLUMNS)
    found = {}
    for column in dict.fromkeys([*by_name, *table.columns]):
        if column in part.roles.values() or table.columns[column].dtype != object:
            continue
        texts = table.distinct(column)[1]
        if len(texts) > 200:
            continue
        levels = {endpoint_code(text): text for text in sorted(texts) if not is_missing(text)}
        known = set(levels) & set(_ENDPOINTS.values())
        # An `outcome` of dead or alive describes the patient, not the endpoint.
        named = column in by_name and (known or not any(map(is_status, levels.values())))
        if levels and (named or len(known) >= min(2, len(levels))):
            found[column] = levels
    return found


def endpoint_code(text: str) -> str:
    return _ENDPOINTS.get(header_key(text), fold(text))


def _endpoint_of(part: Part) -> str | None:
    """A table's endpoint, from a column, the time's header, or the name of its sheet or file."""
    table = part.table
    for levels in _endpoint_columns(part).values():
        if known := set(levels) & set(_ENDPOINTS.values()):
            return known.pop()
    for name in (part.roles.get("time", ""), table.sheet, Path(table.file).stem):
        words = {word.rstrip("0123456789") for word in tokens(name)} | {header_key(name)}
        if len(known := {_ENDPOINTS[word] for word in words if word in _ENDPOINTS}) == 1:
            return known.pop()
    return None


def check_weights(part: Part) -> None:
    """Refuse case weights that were not asked for. Keep a body weight as a covariate."""
    table, column = part.table, part.roles.get("weight")
    if column is None:
        return
    weights, unreadable = table.try_numbers(column)
    given = weights[~np.isnan(weights)]
    if (given == 1).all() and not unreadable.any():
        return
    del part.roles["weight"]
    if not len(given) or {"kg", "lb", "lbs"} & set(tokens(table.heading(column))):
        return
    if is_body_weight(table, column):
        table.warnings.append(
            Notice(
                "reading",
                f"'{column}' is not all 1. It looks like body weight, and was "
                "kept as a covariate: patients are not weighted.",
                "To confirm that, give --columns weight=.",
                setting="columns",
            ).of(table.source)
        )
        return
    table.refuse(
        (weights != 1) & ~np.isnan(weights),
        column,
        "the weight is {}, not 1",
        "If these are weights from a matching-adjusted comparison, give --weighted. To ignore "
        "them, give --columns weight=.",
    )
