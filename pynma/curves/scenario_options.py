"""A scenario from what the user asked for."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pynma.curves.learned_rule import PLATEAUS, LearnedRule
from pynma.curves.scenario import Floor, Scenario
from pynma.errors import InputError, require_one_of
from pynma.settings.population import EXTRAPOLATIONS, PAST_EVIDENCE
from pynma.units import parse_duration


def make_scenario(
    time_unit: str,
    wane: Sequence[float | str] | str | None = None,
    past_evidence: str = "model",
    life_table: Any = None,
    age: float | None = None,
    male_share: float | None = None,
    smr: float | None = None,
    extrapolation: str = "constant",
    learned: Mapping[str, Any] | None = None,
    plateau: str | float = "no",
    cure_at: str | float | None = None,
) -> Scenario:
    require_one_of("--extrapolation", extrapolation, EXTRAPOLATIONS)
    if learned and extrapolation != "learned":
        raise InputError("--learned sets the constants of --extrapolation learned. Give that too.")
    rule = LearnedRule.of(learned or {}) if extrapolation == "learned" else None
    require_one_of("--past-evidence", past_evidence, PAST_EVIDENCE)
    floor = _floor(time_unit, life_table, age, male_share, smr)
    chance = plateau_chance(plateau)
    cure = None if cure_at is None else parse_duration(cure_at, time_unit, "cure time")
    if not floor and (chance or cure is not None):
        raise InputError(
            f"{'--plateau' if chance else '--cure-at'} gives survivors the general population's "
            "mortality, so it needs a life table. Add --life-table FILE, --age and --male-share."
        )
    period = None if wane is None else _period(wane, time_unit)
    return Scenario(period, past_evidence, floor, rule, chance, cure)


def plateau_chance(given: Any) -> float:
    word = str(given).strip().lower()
    try:
        chance = PLATEAUS[word] if word in PLATEAUS else float(word)
    except ValueError:
        chance = math.nan
    if not 0 <= chance <= 1:
        raise InputError(
            f"--plateau must be no, possible or a chance from 0 to 1, such as 0.25, not '{given}'."
        )
    return chance


def check_cure_time(cure_at: float | None, first_event: float, study: str, unit: str) -> None:
    if cure_at is not None and (cure_at < first_event or cure_at == 0):
        raise InputError(
            f"--cure-at is {cure_at:g} {unit}, before the first event in {study}, at "
            f"{first_event:.3g} {unit}, so everyone would be cured. Give a later time with its "
            "unit, as in --cure-at 5y."
        )


def _period(wane: Any, time_unit: str) -> tuple[float, float]:
    parts = (
        wane if isinstance(wane, Sequence) and not isinstance(wane, str) else str(wane).split(",")
    )
    times = [parse_duration(part, time_unit, "waning time") for part in parts]
    if len(times) != 2 or times[0] > times[1]:
        raise InputError(
            f"Cannot use the waning period '{wane}'. Give its start, then its end, as in "
            "--wane 5y,10y."
        )
    return times[0], times[1]


def _floor(
    time_unit: str, life_table: Any, age: float | None, male_share: float | None, smr: float | None
) -> Floor | None:
    if life_table is None:
        if (age, male_share, smr) != (None, None, None):
            raise InputError("--age, --male-share and --smr need a table: add --life-table FILE.")
        return None
    from pynma.data.side.life_table import LifeTable, read_life_table

    table = life_table if isinstance(life_table, LifeTable) else read_life_table(life_table)
    if male_share is None and (table.male is None or table.female is None):
        male_share = float(table.female is None)
    if age is None or male_share is None:
        raise InputError(
            "--life-table needs the population's starting age and its share of men, as in "
            "--age 62 --male-share 0.55."
        )
    if smr is not None and not 0 < smr < math.inf:
        raise InputError(f"--smr is a ratio of death rates and must be above 0, not {smr:g}.")
    floor = Floor(table, float(age), float(male_share), 1.0 if smr is None else float(smr))
    table.cohort_hazard(floor.age, floor.male_share, time_unit)  # refuses what the table lacks
    return floor
