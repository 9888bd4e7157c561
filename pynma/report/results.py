"""The numbers reported for one population, from every draw and by the code behind ``predict``."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.curves import tables
from pynma.curves.curve_set import CurveSet
from pynma.curves.integrals import restricted_mean
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.ranking import league_table, rank_table
from pynma.curves.scenario import Scenario
from pynma.curves.summaries import summarise
from pynma.errors import InputError
from pynma.report.prose import long_term_prose
from pynma.report.wording import duration, fixed, interval, with_mean
from pynma.settings.population import EXTRAPOLATIONS, PAST_EVIDENCE
from pynma.units import parse_duration, per_year

_LANDMARK_YEARS = (0.25, 0.5, 1, 2, 5, 10, 20)
_ROUND_YEARS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50)
_MOST_YEARS = 1000
_DECIMALS = {"days": 0, "weeks": 1, "months": 1, "years": 2}


@dataclass(frozen=True, eq=False)
class Results:
    curves: CurveSet
    horizon: float
    _variants: list["Results"] = field(default_factory=list, init=False, repr=False)

    @property
    def unit(self) -> str:
        return self.curves.time_unit

    @property
    def others(self) -> list[str]:
        return self.curves.others

    @property
    def assumptions(self) -> str:
        return long_term_prose(self.curves.scenario, self.curves.comparator, self.unit)

    @property
    def has_scenario(self) -> bool:
        return self.curves.scenario != Scenario()

    @property
    def shown_until(self) -> float:
        """The end of the figures that are not about the long term."""
        return min(self.horizon, self.curves.evidence_end)

    @property
    def cure(self) -> Floats | None:
        """The cured fraction, draws × treatments, in a cure model."""
        return self.curves.fitted.cure

    @cached_property
    def restricted(self) -> float:
        """The main time for RMST: a round one within the population's follow-up."""
        return self._round_down(self.curves.follow_up)

    @cached_property
    def rmst_times(self) -> list[float]:
        """While every treatment has evidence, within follow-up, and the horizon."""
        common = self._round_down(self.end(*self.curves.treatments))
        return sorted({common, self.restricted, self.horizon})

    @cached_property
    def landmarks(self) -> list[float]:
        times = [years * per_year(self.unit) for years in _LANDMARK_YEARS]
        within = [time for time in times if time <= min(self.curves.follow_up, self.horizon)]
        return within[-3:] if len(within) > 1 else [self.restricted / 2, self.restricted]

    @cached_property
    def constant_hr(self) -> CurveSet | None:
        """The curves as fitted, if one hazard ratio describes each comparison at all times."""
        return self.curves.under(Scenario()) if self.curves.constant_ratios else None

    @cached_property
    def medians(self) -> pd.DataFrame:
        return tables.quantiles(self.curves, 0.5)

    @cached_property
    def survival(self) -> pd.DataFrame:
        return tables.at_times(self.curves, "survival", self.landmarks)

    @cached_property
    def rmst_draws(self) -> dict[float, Floats]:
        """Draws × treatments, at the reported times and where each curve's evidence ends."""
        ends = [min(self.end(name), self.horizon) for name in self.curves.chosen]
        times = np.unique([*self.rmst_times, *ends])
        draws = restricted_mean(self.curves.hazards, times)
        return dict(zip(times.tolist(), np.moveaxis(draws, -1, 0), strict=True))

    @cached_property
    def tails(self) -> dict[str, "Results"]:
        """The chosen assumptions under each extrapolation."""
        chosen = self.curves.scenario
        rules = None, chosen.learned or LearnedRule()
        return {
            name: self.under(replace(chosen, learned=rule))
            for name, rule in zip(EXTRAPOLATIONS, rules, strict=True)
        }

    @cached_property
    def scenarios(self) -> dict[str, "Results"]:
        """The chosen assumptions first, then each changed in turn, and the model as fitted."""
        chosen = self.curves.scenario
        options = [chosen]
        if self.others and not self.curves.arbitrary_comparator:
            options += [replace(chosen, past_evidence=rule) for rule in PAST_EVIDENCE]
        options += [
            replace(chosen, wane=None),
            replace(chosen, plateau=0.0),
            replace(chosen, cure_at=None),
        ]
        options += [results.curves.scenario for results in self.tails.values()]
        options += [chosen.without_floor(), Scenario()]
        distinct = [option for n, option in enumerate(options) if option not in options[:n]]
        return dict(zip("ABCDEFGHI", map(self.under, distinct), strict=False))

    def under(self, scenario: Scenario) -> "Results":
        """Each scenario is worked out once, however many tables show it."""
        for results in (self, *self._variants):
            if results.curves.scenario == scenario:
                return results
        self._variants.append(Results(self.curves.under(scenario), self.horizon))
        return self._variants[-1]

    def rmst(self, time: float) -> pd.DataFrame:
        labels = {"population": self.curves.population, "treatment": self.curves.chosen}
        return pd.DataFrame({**labels, "time": time, **summarise(self._chosen(time))})

    def gains(self, time: float) -> pd.DataFrame:
        """Each other treatment's RMST less the comparator's."""
        curves, draws = self.curves, self.rmst_draws[time]
        gains = self._chosen(time) - draws[:, [curves.comparator_place]]
        table = self.rmst(time).assign(**summarise(gains))
        table.insert(2, "comparator", curves.comparator)
        return table[table["treatment"] != curves.comparator]

    def league(self, time: float) -> pd.DataFrame:
        curves = self.curves
        return league_table(self._chosen(time), "rmst", curves.population, curves.chosen)

    def ranks(self, time: float) -> pd.DataFrame:
        curves = self.curves
        return rank_table(self._chosen(time), "rmst", curves.population, curves.chosen)

    def end(self, *treatments: str) -> float:
        return self.curves.curve_end(*treatments)

    def estimate(self, summary: Mapping[Any, Any], time: float, mark: bool) -> str:
        """A time alive, or a gain in it, up to ``time``."""
        return (with_mean if time == self.horizon else interval)(summary, self.span, mark)

    def when(self, time: float) -> str:
        return duration(time, self.unit)

    def span(self, time: float) -> str:
        """A time or a difference of times, without its unit."""
        small = 2 - math.floor(math.log10(self.curves.follow_up))
        return "NR" if math.isinf(time) else fixed(time, max(_DECIMALS[self.unit], small))

    def _chosen(self, time: float) -> Floats:
        return self.rmst_draws[time][:, : len(self.curves.chosen)]

    def _round_down(self, time: float) -> float:
        time = min(time, self.horizon)
        if time <= 0:
            return self.horizon
        times = [years * per_year(self.unit) for years in _ROUND_YEARS]
        step = 10.0 ** math.floor(math.log10(time))
        return max((each for each in times if each <= time), default=time // step * step)


def parse_horizon(horizon: str | float, unit: str) -> float:
    time = parse_duration(horizon, unit, "horizon")
    if not 0 < time <= _MOST_YEARS * per_year(unit):
        raise InputError(
            f"The horizon ({horizon}) must be longer than 0 and at most {_MOST_YEARS:,} years. "
            "Give one such as --horizon 40y."
        )
    return time


def by_treatment(table: pd.DataFrame, time: float | None = None) -> dict[str, Mapping[Any, Any]]:
    """The rows of a table of summaries, at one of its times if it has several."""
    rows = table if time is None else table[np.isclose(table["time"], time, rtol=1e-9, atol=0)]
    return {row["treatment"]: row for row in rows.to_dict("records")}
