"""The many ways to write whether a patient had the event."""

import re

import numpy as np

from pynma.arrays import Ints
from pynma.data.status import CENSORED, EVENT, INTERVAL, LEFT
from pynma.data.tables.columns import aliases
from pynma.data.tables.table import Table
from pynma.data.tables.words import fold, header_key, tokens
from pynma.errors import InputError, argument, listed, require_one_of

MEANINGS = {"censored": CENSORED, "event": EVENT, "left": LEFT, "interval": INTERVAL}
# Headers under which 1 means censored, and headers that people use both ways round.
REVERSED = aliases("censored cnsr iscensored rightcensored")
EITHER_WAY = aliases("censor cens censoring censorflag censorstatus censoringstatus censind")

_WORDS = {
    word: code
    for code, words in {
        CENSORED: "censored cens censor censoring alive living noevent eventfree right "
        "rightcensored progressionfree notprogressed noprogression survived",
        EVENT: "event dead death died deceased progressed progression relapse relapsed "
        "recurrence recurred failure failed observed exact uncensored notcensored",
        LEFT: "left leftcensored",
        INTERVAL: "interval intervalcensored",
    }.items()
    for word in words.split()
}
_TRUTHS = dict.fromkeys(aliases("true t yes y wahr vrai verdadero ja oui"), 1)
_TRUTHS |= dict.fromkeys(aliases("false f no n falsch faux falso nein non"), 0)
_CODES_FIX = "Say what each value means, as in --status-codes 1=event,2=censored."


def direction(header: str) -> bool | None:
    """Whether 1 means censored under a header, or None where it could be either."""
    words = tokens(re.sub(r"[(\[].*", "", header))
    if header_key(header) in (*REVERSED, "alive") or "cnsr" in words:
        return True
    return None if any(word.startswith("cens") for word in words) else False


def direction_of(table: Table, column: str) -> bool | None:
    """As the column's name says, unless only its label speaks of censoring."""
    named = direction(column)
    return direction(table.labels.get(column) or column) if named is False else named


def is_status(text: str) -> bool:
    return _word(text) is not None or _number(text) in (0, 1, 2)


def _word(text: str) -> int | None:
    # Some registries write 1:DECEASED.
    return _WORDS.get("".join(tokens(re.sub(r"^\d\s*[:=]", "", text))))


def _number(text: str) -> int | None:
    if fold(text) in _TRUTHS:
        return _TRUTHS[fold(text)]
    try:
        number = float(fold(text).removeprefix("'").replace(",", "."))
    except ValueError:
        return None
    return int(number) if number.is_integer() else None


def _key(text: str) -> str | int:
    number = _number(text)
    return fold(text) if number is None else number


def numbers_used(table: Table, column: str) -> set[int]:
    return {n for n in map(_number, table.distinct(column)[1]) if n is not None}


def decode(
    table: Table,
    column: str,
    reverse: bool | None,
    *,
    given: dict[str, str] | None = None,
    has_time2: bool = False,
    used_elsewhere: frozenset[int] = frozenset(),
) -> tuple[Ints, str]:
    """Each row's status, and a phrase that says how the values were read."""
    places, texts = table.distinct(column)
    missing = np.array([text == "" for text in texts], dtype=bool)[places]
    table.refuse(missing, column, "the status is missing", "Fill it in or delete the row.")
    for meaning in (given or {}).values():
        require_one_of("meaning in --status-codes:", meaning, MEANINGS)
    stated = {_key(code): MEANINGS[meaning] for code, meaning in (given or {}).items()}
    behind = table.codes.get(column, {})
    stated |= {
        _key(text): stated[_key(code)] for text, code in behind.items() if _key(code) in stated
    }
    if not stated:
        stated = _stated_by_labels(texts) if behind else _stated_in_header(table, column, reverse)
    used = {n for n in map(_number, texts) if n is not None and n not in stated}
    if not stated or (not given and used):
        usual = _usual_codes(table, column, reverse, has_time2, used, used_elsewhere, stated)
        stated = usual | stated
    codes = [stated.get(_key(text), _word(text)) for text in texts]
    table.refuse(
        np.array([code is None for code in codes], dtype=bool)[places],
        column,
        "unknown status '{}'",
        "Use 1 for an event and 0 for censoring (or TRUE/FALSE, yes/no, dead/alive), or say what "
        f"each of {listed(sorted(texts), 6)} means, as in --status-codes 1=event,2=censored.",
    )
    names = {code: name for name, code in MEANINGS.items()}
    readings = sorted(
        {f"{text} = {names[code or 0]}" for text, code in zip(texts, codes, strict=True)}
    )
    return np.array(codes, dtype=np.int64)[places], ", ".join(readings)


def _stated_by_labels(labels: list[str]) -> dict[str | int, int]:
    """Labels such as "Censored at cut-off". Beside just one such, the other is the event."""
    censored = [text for text in labels if re.match(r"(?i)censored\b|alive\b", text)]
    censored = [text for text in censored if "with " not in text]
    stated: dict[str | int, int] = {_key(text): CENSORED for text in censored}
    others = [text for text in labels if text not in censored]
    if censored and len(others) == 1 and _word(others[0]) is None:
        stated[_key(others[0])] = EVENT
    return stated


def _stated_in_header(table: Table, column: str, reverse: bool | None) -> dict[str | int, int]:
    """The codes in a header such as ``Status (1 = censored, 0 = dead)``."""
    heading = f"{table.heading(column)} {table.labels.get(column, '')}".strip()
    pairs = re.findall(r"(\d)\s*(?:[=:]|if|for)\s*([^\W\d][^\d,;/)\]]*)", heading)
    pairs = pairs or [pair[::-1] for pair in re.findall(r"([^\W\d][\w ]*?)\s*=\s*(\d)", heading)]
    stated: dict[str | int, int] = {}
    for digit, meaning in pairs:
        code, truth = _word(meaning), _TRUTHS.get(fold(meaning))
        if code is None and truth is not None:
            code = truth ^ (reverse is not False)
        if code is not None:
            stated[int(digit)] = code
    if pairs and not stated:
        raise InputError(f"{table.source}: cannot read the codes in '{heading}'. {_CODES_FIX}")
    return stated


def _usual_codes(
    table: Table,
    column: str,
    reverse: bool | None,
    has_time2: bool,
    used: set[int],
    used_elsewhere: frozenset[int],
    stated: dict[str | int, int],
) -> dict[str | int, int]:
    """What the numbers mean that neither the user nor the header explains."""
    if stated:
        # A header that explains one of two values explains the other.
        other = {EVENT: CENSORED, CENSORED: EVENT}.get(next(iter(stated.values())))
        settled = len(stated) == len(used) == 1 and other is not None
        return {min(used): other or 0} if settled else {}
    if reverse is None and used:
        raise InputError(
            f"{table.source}: under '{column}', some people write 1 for an event and others for "
            f"censoring. Give --columns {argument(f'status={column}')} if 1 is an event, or "
            f"--columns {argument(f'censored={column}')} if 1 is censored."
        )
    if reverse:
        # ADaM numbers its reasons for censoring from 1.
        reasons = range(1, 10) if "cnsr" in tokens(column) and 0 in used else [1]
        return {code: CENSORED if code else EVENT for code in (0, *reasons)}
    if has_time2:
        return {code: code for code in MEANINGS.values()}
    if used and used <= {1, 2} and 2 in used | used_elsewhere:
        if 0 in used_elsewhere and 2 in used:
            raise InputError(
                f"{table.source}: '{column}' has a status of 2, but another table has 0 and 1. "
                f"Code them alike. {_CODES_FIX}"
            )
        if 0 not in used_elsewhere and _is_numeric(table, column):
            return {1: CENSORED, 2: EVENT}
    return {0: CENSORED, 1: EVENT}


def _is_numeric(table: Table, column: str) -> bool:
    """A stray 2 among TRUE or yes must not pass for the 1/2 coding of R."""
    return not any(fold(text) in _TRUTHS for text in table.distinct(column)[1])
