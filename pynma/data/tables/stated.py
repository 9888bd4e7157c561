"""The units and scales that headers, labels and titles state."""

import math
import re
from collections.abc import Iterable

from pynma.data.tables.words import tokens
from pynma.errors import InputError
from pynma.units import DAYS_IN

UNIT_WORDS = {
    word: unit
    for unit, words in {
        "days": "day days",
        "weeks": "week weeks wk wks",
        "months": "month months mo mos mon mth mths",
        "years": "year years yr yrs",
    }.items()
    for word in words.split()
}
# Those that only a rate, or a header in another language, has.
MORE_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "days": "daily tage tagen jours días dias giorni dagen",
        "weeks": "weekly wochen semaines semanas settimane weken",
        "months": "monthly monate monaten mois meses mesi maanden",
        "years": "yearly annual annum py pys pyr pyrs jahre jahren années ans años anos anni jaren",
    }.items()
    for word in words.split()
}
_PLURAL = "days|weeks|wks|months|mths|mos|years|yrs|hours|hrs|minutes"
_FIRM = re.compile(
    rf"[(\[](?:in )?({_PLURAL}|day|week|wk|month|mo|year|yr)(?: (?:from|since|after) [^)\]]*)?[)\]]"
    rf"|(?:\bin |\bunits? ?(?:[:=]|is|are) ?)({_PLURAL})\b|, ({_PLURAL})\.?$"
    rf"|(?<![\d-])(?<!\d )\b({_PLURAL}) (?:to|from|since|until)\b"
)
_LOOSE = re.compile(rf"(?<![\d-])(?<!\d )\b({_PLURAL})\b")
_OF_AGE = re.compile(r"\baged?\b[^,;.]{0,25}(?:, )?$")
_PER_CENT = re.compile(r"(?<!\d)(?<!\d )%|(?<!\d )\bper ?cent|\bpct\b")
_POWER = r"1(?:[, .]?0){2,6}"
_PER = re.compile(rf"(?:\bper ?|/ ?)({_POWER})(?!\d)|^({_POWER}) ?[qm] ?\(?x")
_THOUSANDS = re.compile(
    r"(?<![\d,. ])(?<!\d)['’]?000s?\b|(?<!\d) ['’]?000s?\b|[£$€] "
    r"?k\b|\bk[£$€]|\bthousands?\b|\b1,?000s\b"
)
_MILLIONS = re.compile(r"[£$€] ?mn?\b|\bm[£$€]|\bmillions?\b")
# "x 1,000" means that the values were multiplied as often as that they must be.
_EITHER_WAY = re.compile(rf"(?:\bx|×|\*) ?(?:{_POWER}(?!\d)|10 ?\^)")
_LEVEL = re.compile(
    r"(?<![\d.])(?:(\d\d?(?:[.·,]\d+)?) ?(?:%|th\b|pc)|(?<=\b[pq])(\d\d?(?:[._]5)?)(?!\d)"
    r"|([5-9]\d(?:\.\d+)?|2\.5)(?!\d))",
    re.IGNORECASE,
)
CURRENCY = re.compile(r"(?:\b[A-Z]{1,2})?\$|[£€¥₹]|\b(?:GBP|USD|EUR|CHF|CAD|AUD|JPY|NOK|SEK|DKK)")


def units_in(text: str, loosely: bool = False) -> set[str]:
    """The units of time in a sentence, as in "Time to relapse (days)" but not "5 years of
    follow-up". One that pynma has no use for, such as hours, is given as it is."""
    text = text.casefold()
    for pattern in (_FIRM, _LOOSE)[: 1 + loosely]:
        found = [m for m in pattern.finditer(text) if not _OF_AGE.search(text[: m.start()])]
        if words := {word for match in found for word in match.groups() if word}:
            return {UNIT_WORDS.get(word, word) for word in words}
    return set()


def scale_in(texts: Iterable[str]) -> float | None:
    """What values must be multiplied by, for the first text that says. NaN if it is ambiguous."""
    for text in texts:
        text = text.casefold().replace("_", " ")
        if per := _PER.search(text):
            return 1 / int(re.sub(r"\D", "", per[1] or per[2]))
        if re.search(r"‰|\bper (?:mille|thousand)", text):
            return 1e-3
        if _EITHER_WAY.search(text) or "per million" in text:
            return float("nan")
        for pattern, scale in ((_PER_CENT, 0.01), (_THOUSANDS, 1e3), (_MILLIONS, 1e6)):
            if pattern.search(text):
                return scale
    return None


def level_in(text: str) -> float:
    """The percentage in ``Lower 90% CI``, ``ci90_lower`` or ``25th percentile``, or NaN."""
    if re.search(r"(?i)quartile|\biqr\b|\bq[13]\b", text) and not re.search(r"\d\d", text):
        return 25.0
    found = _LEVEL.search(re.sub(r" \(\d\)$", "", text))
    return float(re.sub("[·,_]", ".", found[1] or found[2] or found[3])) if found else math.nan


def limit_level(lower: str, upper: str) -> float:
    """The percentage between two limits, as their headings state it: 90 for ``5%`` and ``95%``."""
    low, high = map(level_in, (lower, upper))
    if low < 50:
        stated = [100 - 2 * low, 2 * high - 100 if high > 50 else 100 - 2 * high]
    else:
        stated = [low, 2 * high - 100 if re.search("(?i)centile|quantile", upper) else high]
    if abs(stated[0] - stated[1]) > 1e-9:
        raise InputError(
            f"'{lower}' and '{upper}' are not the limits of one central interval. Correct them."
        )
    return next((level for level in stated if not math.isnan(level)), math.nan)


def months_in(text: str) -> tuple[float, list[str]]:
    """The period in ``per quarter``, ``Q3W`` or ``every 3 months``, or 0; and the other words."""
    text = re.sub(r"\bq(\d+)([dwm])\b", r"\1 \2", re.sub(r"\bp\.? ?a\b", "year", text.casefold()))
    days = {word: DAYS_IN[unit] for word, unit in (UNIT_WORDS | MORE_UNIT_WORDS).items()}
    days |= {"d": 1, "w": 7, "m": days["month"], "annually": days["year"], "fortnight": 14}
    days |= dict.fromkeys(("quarter", "quarterly"), 3 * days["month"])
    if not (
        found := re.search(rf"(?:(?<!\d)(\d{{1,3}}(?:\.\d+)?)[ -]?|\b)({'|'.join(days)})\b", text)
    ):
        return 0, tokens(text)
    rest = tokens(text.replace(found[0], " ", 1).replace("every", " "))
    return float(found[1] or 1) * days[found[2]] / days["month"], rest
