"""Posterior survival curves for one population."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.errors import InputError, require_one_of
from pynma.inference.hazards import Hazards, SplineHazards
from pynma.inference.integrals import restricted_mean, time_quantile
from pynma.inference.provenance import Provenance
from pynma.inference.ranking import MEASURES, league_table, rank_table
from pynma.inference.scenario import Scenario, ScenarioHazards
from pynma.inference.scenario_options import make_scenario
from pynma.inference.summaries import summarise
from pynma.units import parse_duration

Times = float | str | Iterable[float | str]
_TIMES_AT_ONCE = 50


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """The posterior of every treatment's survival curve in one population.

    Get one from ``Fit.population``. Times are in the data's unit, or carry a suffix (``"5y"``).
    Each quantity comes as a frame of posterior summaries or, with ``per_draw=True``, of draws.

    Attributes:
        population: The population's name.
        treatments: The treatments that have a curve.
        comparator: The treatment that hazard ratios and waning are against.
        evidence_ends: For each treatment, the last time at which anyone on it was followed.
        follow_up: The last time at which the population's own study has evidence.
    """

    population: str
    treatments: tuple[str, ...]
    comparator: str
    time_unit: str
    evidence_ends: Mapping[str, float]
    follow_up: float
    _fitted: Hazards  # before any scenario
    _proportional: bool  # θ differs between treatments by a constant only
    _chains: int
    _provenance: Provenance
    _observed: pd.DataFrame | None = None  # the population's own patients
    _scenario: Scenario = field(default_factory=Scenario)

    def survival(self, times: Times, *, per_draw: bool = False) -> pd.DataFrame:
        return self._table(self._hazards.survival, self._times(times), per_draw)

    def hazard(self, times: Times, *, per_draw: bool = False) -> pd.DataFrame:
        return self._table(self._hazards.hazard, self._times(times), per_draw)

    def cumhaz(self, times: Times, *, per_draw: bool = False) -> pd.DataFrame:
        return self._table(self._hazards.cumhaz, self._times(times), per_draw)

    def hr(
        self, times: Times, *, comparator: str | None = None, per_draw: bool = False
    ) -> pd.DataFrame:
        """Hazard ratios of every other treatment against the comparator, at each time."""
        against = comparator or self.comparator
        require_one_of("comparator", against, self.treatments)

        def ratios(at: Floats) -> Floats:
            hazard = self._hazards.hazard(at)
            with np.errstate(divide="ignore", invalid="ignore"):
                return hazard / hazard[:, [self.treatments.index(against)]]

        table = self._table(ratios, self._times(times), per_draw)
        table.insert(list(table.columns).index("treatment") + 1, "comparator", against)
        return table[table["treatment"] != against].reset_index(drop=True)

    def rmst(self, horizons: Times, *, per_draw: bool = False) -> pd.DataFrame:
        """Restricted mean survival times. The ``time`` column holds the horizon."""
        return self._table(
            lambda at: restricted_mean(self._hazards, at), self._times(horizons), per_draw
        )

    def quantile(
        self, probabilities: float | Iterable[float] = 0.5, *, per_draw: bool = False
    ) -> pd.DataFrame:
        """The time by which each share of patients has had the event; 0.5 gives the median.

        It is infinite in a draw whose cured fraction keeps the curve from falling that far.
        """
        shares = np.array(_as_list(probabilities), dtype=float)
        if not len(shares) or not np.all((shares > 0) & (shares < 1)):
            raise InputError(
                f"Probabilities must lie strictly between 0 and 1 (0.5 is the median), "
                f"not {shares.tolist()}."
            )
        table = self._table(lambda at: time_quantile(self._hazards, at), shares, per_draw)
        return table.rename(columns={"time": "probability"})

    def rank(self, by: str = "rmst", time: float | str | None = None) -> pd.DataFrame:
        """Rank probabilities, the mean rank and SUCRA, best first. Rank 1 lives longest.

        ``by`` is ``hr``, ``survival`` or ``rmst``. ``time`` is when to compare, or the horizon;
        only a constant hazard ratio needs none.
        """
        return rank_table(self._measure(by, time), by, self.population, self.treatments)

    def league(self, by: str = "rmst", time: float | str | None = None) -> pd.DataFrame:
        """Each treatment against each other: hazard ratios, or differences in survival or RMST."""
        return league_table(self._measure(by, time), by, self.population, self.treatments)

    def scenario(
        self,
        *,
        wane: Sequence[float | str] | str | None = None,
        past_evidence: str = "model",
        life_table: Any = None,
        age: float | None = None,
        male_share: float | None = None,
        smr: float | None = None,
    ) -> "Curves":
        """These curves under long-term assumptions, in place of any that they had.

        Args:
            wane: When the hazard ratio against the comparator starts to wane, and when it is 1.
            past_evidence: After a treatment's evidence ends, follow the ``model``, ``hold`` the
                hazard ratio, or assume ``no-benefit``.
            life_table: A national life table (a path or a frame). The hazard never falls below
                that of people of this ``age`` and ``male_share``, times ``smr``.
        """
        scenario = make_scenario(
            self.time_unit, wane, past_evidence, life_table, age, male_share, smr
        )
        return self._under(scenario)

    def to_excel(self, path: Any, **options: Any) -> Any:
        """Write a workbook (``.xlsx`` or ``.xlsm``); see ``pynma.to_excel`` for the options."""
        from pynma.excel.export import to_excel

        return to_excel([self], path, **options)

    def __repr__(self) -> str:
        return (
            f"Curves for {self.population}: {', '.join(self.treatments)} "
            f"({self._fitted.shape[0]:,} draws, in {self.time_unit})"
        )

    @cached_property
    def _hazards(self) -> Hazards:
        """The hazards under the scenario."""
        if self._scenario == Scenario():
            return self._fitted
        floor = self._scenario.floor
        return ScenarioHazards(
            self._fitted,
            self._scenario,
            self.treatments.index(self.comparator),
            np.array([self.evidence_ends[name] for name in self.treatments]),
            floor.table.cohort_hazard(floor.age, floor.male_share, self.time_unit, floor.smr)
            if floor
            else None,
            self._fitted.background,
        )

    def _spline(self, horizon: float) -> SplineHazards:
        """The fitted hazards as one spline a treatment, projecting a mixture up to the horizon."""
        if isinstance(self._fitted, SplineHazards):
            return self._fitted
        from pynma.inference.projection import project

        return project(self._fitted, horizon)

    def _under(self, scenario: Scenario) -> "Curves":
        return replace(self, _scenario=scenario)

    def _measure(self, by: str, time: float | str | None) -> Floats:
        """Draws × treatments of the hazard, survival or RMST."""
        require_one_of("measure", by, MEASURES)
        hazards = self._hazards
        if time is None:
            plain = isinstance(hazards, SplineHazards) and hazards.cure is None
            if not (by == "hr" and self._proportional and plain and not hazards.background):
                why = "the hazard ratios change with time" if by == "hr" else f"{by} needs one"
                raise InputError(f"Give a time to compare at, as in --time 24: {why}.")
            time = float(hazards.breaks[-1])
        at = self._times([time])
        if by == "rmst":
            return restricted_mean(hazards, at)[..., 0]
        return (hazards.hazard(at) if by == "hr" else hazards.survival(at))[..., 0]

    def _times(self, times: Times) -> Floats:
        values = np.array([parse_duration(t, self.time_unit, "time") for t in _as_list(times)])
        if not len(values):
            raise InputError("Give at least one time, as in --times 6,12.")
        return values

    def _table(
        self, quantity: Callable[[Floats], Floats], at: Floats, per_draw: bool
    ) -> pd.DataFrame:
        levels: dict[str, Any] = {"population": [self.population]}
        levels |= {"treatment": self.treatments, "time": at}
        if per_draw:
            draws = self._fitted.shape[0] // self._chains
            levels = {"chain": range(1, self._chains + 1), "draw": range(1, draws + 1), **levels}
            return _product(levels).assign(value=quantity(at).ravel())
        parts = [
            summarise(quantity(at[start : start + _TIMES_AT_ONCE]))
            for start in range(0, len(at), _TIMES_AT_ONCE)
        ]
        return _product(levels).assign(
            **{name: np.hstack([part[name] for part in parts]).ravel() for name in parts[0]}
        )


def _product(levels: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    return index.to_frame(index=False)


def _as_list(values: Any) -> list[Any]:
    return [values] if np.ndim(values) == 0 and not isinstance(values, range) else list(values)
