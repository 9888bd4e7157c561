"""Where an extrapolation is hard to believe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pynma.arrays import Floats
from pynma.curves import tables
from pynma.curves.integrals import restricted_mean
from pynma.curves.scenario import Floor
from pynma.notices import Notice
from pynma.report.results import Results, by_treatment
from pynma.report.wording import percent, series
from pynma.units import per_year

LIFETIME_YEARS = 30
SURVIVORS, SURVIVORS_AT_MOST = 0.01, 0.1  # at a lifetime horizon: the median, and the upper limit
VAGUE_HAZARD = 100  # the upper 95% limit over the lower
VAGUE_MEAN = 3  # likewise, of mean survival
LASTING_RATIO = 0.9  # a hazard ratio nearer to 1 is next to no effect
LASTING_SHARE = 0.1  # of mean survival, that lies past the evidence
IN_BRIEF = {
    "below-population": "a hazard falls below the general population's",
    "survivors": "survival at the horizon may be appreciable",
    "lasting-effect": "an effect far outlasts its evidence",
    "vague": "a hazard is mostly prior",
}
_MOST_NAMED, _DRAWS = 4, 400


@dataclass(frozen=True)
class Extrapolation:
    """``floor`` is the general population to compare with, whether or not the curves obey it."""

    results: Results
    floor: Floor | None

    def warnings(self) -> list[Notice]:
        checks = (self._below_general_population, self._survivors, self._lasting, self._vague)
        return [notice for check in checks for notice in check()]

    @cached_property
    def _lifetimes(self) -> dict[str, Floats]:
        """Draws of each treatment's RMST: to the end of its evidence, and to the horizon."""
        results, curves = self.results, self.results.curves
        ends = [min(results.end(name), results.horizon) for name in curves.chosen]
        times = np.unique([*ends, results.horizon])
        step = slice(None, None, max(1, curves.fitted.shape[0] // _DRAWS))
        draws = restricted_mean(curves.hazards.take(step), times)
        return {
            name: draws[:, k, np.searchsorted(times, [end, results.horizon])].T
            for k, (name, end) in enumerate(zip(curves.chosen, ends, strict=True))
        }

    def _rests_on_extrapolation(self, name: str) -> bool:
        within, whole = self._lifetimes[name].mean(axis=1)
        return bool(whole - within > LASTING_SHARE * whole)

    def _has_vague_mean(self, name: str) -> bool:
        low, high = np.quantile(self._lifetimes[name][1], [0.025, 0.975])
        return bool(high > VAGUE_MEAN * low)

    def _below_general_population(self) -> list[Notice]:
        if self.floor is None:
            return []
        results, floor, obeyed = self.results, self.floor, self.results.curves.scenario.floor
        if obeyed and obeyed.smr >= 1:
            return []
        general = floor.table.cohort_hazard(floor.age, floor.male_share, results.unit)
        birthdays = [time for time in general.starts if time < results.horizon]
        table, alive = (
            tables.at_times(results.curves, quantity, [*birthdays, results.horizon])
            for quantity in ("hazard", "survival")
        )
        below = table["q50"] < general.hazard(table["time"]) * (1 - 1e-6)
        # A hazard that starts near 0, as it does in most trials, is data and no extrapolation.
        below &= table["time"] > table["treatment"].map(results.end)
        below &= alive["mean"] > SURVIVORS
        first = table[below].groupby("treatment", sort=False)["time"].min()
        found = [
            f"{name} (by {results.when(time)})"
            for name, time in first.sort_values(kind="stable").items()
        ]
        return _about(
            "below-population",
            found,
            "The extrapolated hazard falls below that of the general population (age "
            f"{floor.age:g} at the start, {floor.male_share:.0%} men) for",
            "Patients would then outlive people without the disease.",
            "Give an --smr of 1 or more.",
            "smr",
        )

    def _survivors(self) -> list[Notice]:
        results, curves = self.results, self.results.curves
        ages = curves.scenario.floor or curves.fitted.background
        if ages or results.horizon < LIFETIME_YEARS * per_year(results.unit):
            return []
        most_first = tables.at_times(curves, "survival", results.horizon).sort_values(
            "q50", ascending=False
        )
        found = [
            f"{name} ({percent(row['q50'])}%, upper limit {percent(row['q97.5'])}%)"
            for name, row in by_treatment(most_first).items()
            if (row["q50"] > SURVIVORS or row["q97.5"] > SURVIVORS_AT_MOST)
            and results.end(name) < results.horizon
        ]
        return _about(
            "survivors",
            found,
            f"Survival at {results.when(results.horizon)} may be appreciable for",
            "The extrapolation makes no allowance for ageing, so mean survival may be overstated.",
            "Add a general-population floor with --life-table.",
            "life_table",
        )

    def _lasting(self) -> list[Notice]:
        results, curves = self.results, self.results.curves
        if not results.others or results.cure is not None:
            return []
        found = [
            name
            for name, row in by_treatment(
                tables.ratios(curves, results.horizon, curves.comparator)
            ).items()
            if (row["q97.5"] < 0.99 or row["q2.5"] > 1.01)
            and not LASTING_RATIO < row["q50"] < 1 / LASTING_RATIO
            and results.horizon > 2 * curves.link_ends[name]
            and self._rests_on_extrapolation(name)
        ]
        return _about(
            "lasting-effect",
            found,
            f"The effect against {curves.comparator} is taken to last to "
            f"{results.when(results.horizon)}, over twice as long as its evidence, for",
            "If it wanes, the lifetime difference is overstated.",
            "Try --wane or --past-evidence.",
            "wane",
        )

    def _vague(self) -> list[Notice]:
        results, curves = self.results, self.results.curves
        if results.cure is not None:
            return []  # the hazard vanishes by design, so its limits are far apart as a ratio
        found = [
            name
            for name, row in by_treatment(
                tables.at_times(curves, "hazard", results.horizon)
            ).items()
            if row["q97.5"] > VAGUE_HAZARD * row["q2.5"]
            and results.end(name) < results.horizon
            and self._has_vague_mean(name)
        ]
        return _about(
            "vague",
            found,
            f"The 95% limits of the extrapolated hazard are over {VAGUE_HAZARD} times apart for",
            "There the curve is mostly prior, not evidence, and mean survival is very uncertain.",
            "" if curves.scenario.learned else "--extrapolation learned gives another view.",
            "" if curves.scenario.learned else "extrapolation",
        )


def _about(
    kind: str, treatments: list[str], lead: str, consequence: str, remedy: str, setting: str
) -> list[Notice]:
    fact = f"{lead} {series(treatments, _MOST_NAMED)}. {consequence}"
    return [Notice(kind, fact, remedy, setting=setting)] if treatments else []
