"""General-population mortality by age and sex."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pynma.arrays import Floats
from pynma.data.piecewise import PiecewiseHazard
from pynma.data.side.life_table_layout import rates_by_sex, recognise
from pynma.data.side.life_table_rates import Rates
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.table import Table
from pynma.errors import InputError
from pynma.units import per_year


@dataclass(frozen=True)
class LifeTable:
    """Yearly hazards of death for each year of age. ``ages`` are consecutive whole years.

    A sex that the table lacks is None. A table that does not state its sex has the same rates
    for both.
    """

    ages: tuple[int, ...]
    male: tuple[float, ...] | None
    female: tuple[float, ...] | None
    name: str = "life table"

    @property
    def last_age(self) -> int:
        return self.ages[-1]

    def cohort_hazard(
        self, age: float, male_share: float, time_unit: str, smr: float = 1.0
    ) -> PiecewiseHazard:
        """The hazard of a cohort that is ``age`` at time 0, per ``time_unit``.

        It steps at each birthday. Each sex's rate is multiplied by ``smr``, and the two are
        weighted by the survivors of each sex at the start of that step, so the share of men
        falls from ``male_share`` as the cohort ages. The step of the last age never ends.
        """
        self._check(age, male_share, smr)
        first = math.floor(age) - self.ages[0]
        starts = np.maximum(np.array(self.ages[first:], dtype=float) - age, 0)
        men, women = (
            smr * np.array((rates or self.male or self.female or ())[first:])
            for rates in (self.male, self.female)
        )
        share: Floats | float = male_share
        if 0 < male_share < 1:
            excess = np.concatenate([[0], np.cumsum((men - women)[:-1] * np.diff(starts))])
            share = male_share / (male_share + (1 - male_share) * np.exp(np.minimum(excess, 700)))
        rates = (share * men + (1 - share) * women) / per_year(time_unit)
        return PiecewiseHazard(
            tuple((starts * per_year(time_unit)).tolist()), tuple(rates.tolist())
        )

    def _check(self, age: float, male_share: float, smr: float) -> None:
        if not self.ages[0] <= age < self.last_age + 1:
            side = "before the start" if age < self.ages[0] else "past the end"
            raise InputError(
                f"The age {age:g} is {side} of the life table '{self.name}', which covers ages "
                f"{self.ages[0]} to {self.last_age}. Give an age in years within that range."
            )
        if not 0 <= male_share <= 1:
            raise InputError(f"The share of men is {male_share:g}. Give a proportion from 0 to 1.")
        if not 0 < smr < math.inf:
            raise InputError(f"The standardised mortality ratio is {smr:g}. Give one above 0.")
        for rates, only, share in ((self.female, "men", 1), (self.male, "women", 0)):
            if rates is None and male_share != share:
                raise InputError(
                    f"The life table '{self.name}' is for {only} only, but the share of men is "
                    f"{male_share:g}. Give a table with both sexes, one for each, or --male-share "
                    f"{share}."
                )


def read_life_table(source: Source | Sequence[Source]) -> LifeTable:
    """A national life table as published, with ``age`` and ``mx`` or ``qx``.

    The sexes may be one below the other, or side by side. A table of one sex says which in its
    title, or in the name of its sheet or file. The hazard is ``mx``, or else -log(1 - ``qx``).
    Two sources are a table for each sex.
    """
    several = source if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    return life_table_from(*(read_table(each, recognise) for each in several))


def life_table_from(*tables: Table) -> LifeTable:
    rates: dict[str, Rates] = {}
    for table in tables:
        own = rates_by_sex(table)
        if twice := set(own) & set(rates):
            raise InputError(
                f"{tables[0].source} and {table.source} both give {min(twice)} rates. Give one "
                f"life table, or one for each sex, with the sex in its title or its file's name."
            )
        rates |= own
    if not rates:
        raise InputError("No life table is given. Name its file.")
    last = min(map(max, rates.values()))
    # Among the very old, one sex's rates run out first.
    ages = {tuple(age for age in own if age <= last or last < 99) for own in rates.values()}
    if len(ages) > 1:
        sources = " and ".join(table.source for table in tables)
        raise InputError(f"{sources}: men and women have different ages. Give both the same.")
    kept = ages.pop()
    male, female = (
        tuple(map(rates[s].__getitem__, kept)) if s in rates else None for s in ("male", "female")
    )
    name = " and ".join(dict.fromkeys(Path(table.file).name or "data frame" for table in tables))
    return LifeTable(kept, male, female, name)
