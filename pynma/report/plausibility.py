"""Where an extrapolation is hard to believe."""

from dataclasses import dataclass

from pynma.curves import tables
from pynma.curves.scenario import Floor
from pynma.report.results import Results, by_treatment
from pynma.report.wording import percent, series
from pynma.units import per_year

LIFETIME_YEARS = 30
SURVIVORS, SURVIVORS_AT_MOST = 0.01, 0.1  # at a lifetime horizon: the median, and the upper limit
VAGUE_HAZARD = 100  # the upper 95% limit over the lower
_MOST_NAMED = 4


@dataclass(frozen=True)
class Extrapolation:
    """``floor`` is the general population to compare with, whether or not the curves obey it."""

    results: Results
    floor: Floor | None

    def warnings(self) -> list[str]:
        checks = (self.below_general_population, self._survivors, self._lasting, self._vague)
        return [text for check in checks if (text := check())]

    def below_general_population(self) -> str:
        if self.floor is None:
            return ""
        results, floor = self.results, self.floor
        general = floor.table.cohort_hazard(floor.age, floor.male_share, results.unit)
        birthdays = [time for time in general.starts if time < results.horizon]
        table = tables.at_times(results.curves, "hazard", [*birthdays, results.horizon])
        below = table["q50"] < general.hazard(table["time"]) * (1 - 1e-6)
        # A hazard that starts near 0, as it does in most trials, is data and no extrapolation.
        below &= table["time"] > table["treatment"].map(results.end)
        first = table[below].groupby("treatment", sort=False)["time"].min()
        found = [
            f"{name} (by {results.when(time)})"
            for name, time in first.sort_values(kind="stable").items()
        ]
        return _about(
            found,
            "The extrapolated hazard falls below that of the general population (age "
            f"{floor.age:g} at the start, {floor.male_share:.0%} men) for",
            "Patients would then outlive people without the disease.",
        )

    def _survivors(self) -> str:
        results, curves = self.results, self.results.curves
        ages = curves.scenario.floor or curves.fitted.background
        if ages or results.horizon < LIFETIME_YEARS * per_year(results.unit):
            return ""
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
            found,
            f"Survival at {results.when(results.horizon)} may be appreciable for",
            "The extrapolated hazard does not rise with age: add a general-population floor "
            "(`--life-table`).",
        )

    def _lasting(self) -> str:
        results, curves = self.results, self.results.curves
        if not results.others or results.cure is not None:
            return ""
        found = [
            name
            for name, row in by_treatment(
                tables.ratios(curves, results.horizon, curves.comparator)
            ).items()
            if (row["q97.5"] < 0.99 or row["q2.5"] > 1.01)
            and results.horizon > 2 * curves.link_ends[name]
        ]
        return _about(
            found,
            f"The effect against {curves.comparator} is taken to last to "
            f"{results.when(results.horizon)}, over twice as long as its evidence, for",
            "Consider waning (`--wane`).",
        )

    def _vague(self) -> str:
        results, curves = self.results, self.results.curves
        if results.cure is not None:
            return ""  # the hazard vanishes by design, so its limits are far apart as a ratio
        found = [
            name
            for name, row in by_treatment(
                tables.at_times(curves, "hazard", results.horizon)
            ).items()
            if row["q97.5"] > VAGUE_HAZARD * row["q2.5"] and results.end(name) < results.horizon
        ]
        return _about(
            found,
            f"The 95% limits of the extrapolated hazard are over {VAGUE_HAZARD} times apart for",
            "There the curve is mostly prior, not evidence."
            + " `--extrapolation learned` gives another view."
            * (not results.curves.scenario.learned),
        )


def _about(found: list[str], lead: str, consequence: str) -> str:
    return f"{lead} {series(found, _MOST_NAMED)}. {consequence}" if found else ""
