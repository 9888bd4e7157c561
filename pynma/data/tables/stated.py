"""The units and scales that headers, labels and titles state."""

import re
from collections.abc import Iterable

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
