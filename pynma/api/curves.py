"""Posterior survival curves for one population."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pynma.api.keywords import spelt_out, split
from pynma.arrays import Floats
from pynma.curves import tables
from pynma.curves.curve_set import CurveSet
from pynma.curves.notices import evidence_notices, ratio_notices, rule_notices
from pynma.curves.scenario_options import make_scenario
from pynma.data.tables.sources import Source
from pynma.errors import InputError, require_one_of, warn
from pynma.excel.options import ExportOptions
from pynma.files import PathLike
from pynma.fitting.posterior import Posterior
from pynma.psa.accuracy import Export
from pynma.settings.model import LABELS
from pynma.settings.outputs import WORKBOOK
from pynma.units import parse_duration

Times = float | str | Iterable[float | str]


class Curves:
    """The posterior of every treatment's survival curve in one population.

    Get one from ``Fit.population``. Times are in the data's unit, or carry a suffix (``"5y"``).
    Each quantity comes as a frame of posterior summaries or, with ``per_draw=True``, of draws.
    A ``PynmaWarning`` says where a result is past the evidence.

    >>> curves = fit.population(fit.studies[0])
    >>> list(curves.survival([6, "1y"]).columns)
    ['population', 'treatment', 'time', 'mean', 'sd', 'q2.5', 'q50', 'q97.5']
    """

    def __init__(self, curves: CurveSet) -> None:
        self._curves = curves

    @property
    def population(self) -> str:
        """The population's name."""
        return self._curves.population

    @property
    def treatments(self) -> tuple[str, ...]:
        """The treatments that were chosen."""
        return self._curves.chosen

    @property
    def comparator(self) -> str:
        """What hazard ratios and waning are against. It need not be among ``treatments``."""
        return self._curves.comparator

    @property
    def time_unit(self) -> str:
        """The unit of the data's times."""
        return self._curves.time_unit

    @property
    def evidence_ends(self) -> Mapping[str, float]:
        """For each treatment, when its best chain of studies to the comparator ends.

        For the comparator itself, it is the last time at which anyone on it was followed.
        """
        return {name: self._curves.link_ends[name] for name in self.treatments}

    @property
    def follow_up(self) -> float:
        """The last time at which the population's own study has evidence."""
        return self._curves.follow_up

    def survival(self, times: Times, *, per_draw: bool = False) -> pd.DataFrame:
        """The probability of being free of the event at each time."""
        return tables.at_times(self._curves, "survival", self._reached(times), per_draw)

    def hazard(self, times: Times, *, per_draw: bool = False) -> pd.DataFrame:
        """The event rate at each time, per unit of time."""
        return tables.at_times(
            self._curves, "hazard", self._after_zero(self._reached(times)), per_draw
        )

    def cumhaz(self, times: Times, *, per_draw: bool = False) -> pd.DataFrame:
        """The cumulative hazard, −log S."""
        return tables.at_times(self._curves, "cumhaz", self._reached(times), per_draw)

    def hr(
        self, times: Times, *, comparator: str | None = None, per_draw: bool = False
    ) -> pd.DataFrame:
        """Hazard ratios of every other treatment against the comparator, at each time."""
        against = comparator or self.comparator
        require_one_of("comparator", against, self._curves.treatments)
        return tables.ratios(
            self._curves, self._after_zero(self._reached(times, against)), against, per_draw
        )

    def rmst(self, horizons: Times, *, per_draw: bool = False) -> pd.DataFrame:
        """Restricted mean survival times. The ``time`` column holds the horizon.

        Under a ``plateau``, summaries also have ``mean_without_plateau`` and ``mean_with_plateau``.
        """
        return tables.means(self._curves, self._reached(horizons), per_draw)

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
        table = tables.quantiles(self._curves, shares, per_draw)
        self._notify(float(table["value" if per_draw else "q50"].max()))
        return table

    def rank(self, by: str = "rmst", time: float | str | None = None) -> pd.DataFrame:
        """Rank probabilities, the mean rank and SUCRA, best first. Rank 1 lives longest.

        ``by`` is ``hr``, ``survival`` or ``rmst``. ``time`` is when to compare, or the horizon;
        only a constant hazard ratio needs none.
        """
        return tables.ranks(self._curves, by, self._compared_at(by, time))

    def league(self, by: str = "rmst", time: float | str | None = None) -> pd.DataFrame:
        """Each treatment against each other: hazard ratios, or differences in survival or RMST."""
        return tables.league(self._curves, by, self._compared_at(by, time))

    def scenario(
        self,
        *,
        wane: Sequence[float | str] | str | None = None,
        past_evidence: str = "model",
        life_table: Source | list[Source] | None = None,
        age: float | None = None,
        male_share: float | None = None,
        smr: float | None = None,
        extrapolation: str = "constant",
        learned: Mapping[str, float] | None = None,
        plateau: str | float = "no",
        cure_at: str | float | None = None,
    ) -> "Curves":
        """These curves under long-term assumptions, in place of any that they had.

        Args:
            extrapolation: Past the evidence, ``constant`` keeps the model's own tail. ``learned``
                goes on as real trials have; docs/extrapolation.md says how.
            learned: Other values for that rule's constants, as in ``{"drift": 0}``.
            wane: When the hazard ratio against the comparator starts to wane, and when it is 1.
            past_evidence: After ``evidence_ends``, follow the ``model``, ``hold`` the hazard
                ratio, or assume ``no-benefit``.
            life_table: A national life table (a path or a frame, or a list of one for each sex).
                The hazard never falls below
                that of people of this ``age`` and ``male_share``, times ``smr``.
            plateau: ``possible``, or the chance, that the hazard falls to that floor once
                follow-up ends. It needs a life table.
            cure_at: From this time, survivors have that floor's hazard. It needs a life table.

        >>> waned = fit.population(fit.studies[0]).scenario(wane=("2y", "4y"))
        >>> set(waned.hr("5y")["mean"].round(9))
        {1.0}
        """
        scenario = make_scenario(
            self.time_unit,
            wane,
            past_evidence,
            life_table,
            age,
            male_share,
            smr,
            extrapolation,
            learned,
            plateau,
            cure_at,
        )
        return Curves(self._curves.under(scenario))

    @spelt_out(WORKBOOK | LABELS)
    def to_excel(self, path: PathLike, **options: Any) -> Export:
        """Write these curves as a workbook. See ``pynma.to_excel``."""
        return to_excel(self, path, **options)

    def __repr__(self) -> str:
        return (
            f"Curves for {self.population}: {', '.join(self.treatments)} "
            f"({self._curves.fitted.shape[0]:,} draws, in {self.time_unit})"
        )

    def _compared_at(self, by: str, time: float | str | None) -> float | None:
        tables.check_measure(self._curves, by, time is not None)
        if time is None:
            return None
        # Every pair's link is as long as the shorter of their links to any one of them, or longer.
        at = self._reached(time, self.treatments[0] if by == "hr" else None)
        return float((self._after_zero(at) if by == "hr" else at)[0])

    def _after_zero(self, times: Floats) -> Floats:
        if not (times.all() or self._curves.fitted.smooth_at_zero):
            raise InputError("This family's hazard is 0 or infinite at time 0. Give times after 0.")
        return times

    def _reached(self, times: Times, ratios_against: str | None = None) -> Floats:
        """The times as numbers, after saying what must be said of the last."""
        values = np.array([parse_duration(t, self.time_unit, "time") for t in _as_list(times)])
        if not len(values):
            raise InputError("Give at least one time, as in --times 6,12.")
        self._notify(float(values.max()), ratios_against)
        return values

    def _notify(self, time: float, ratios_against: str | None = None) -> None:
        if ratios_against is None:
            notices = evidence_notices(self._curves, time)
        else:
            notices = ratio_notices(self._curves, time, ratios_against)
        for message in [*notices, *rule_notices(self._curves, time)]:
            warn(message)


@spelt_out(WORKBOOK | LABELS)
def to_excel(curves: Curves | Sequence[Curves], path: PathLike, **options: Any) -> Export:
    """Write a workbook whose formulas evaluate the curves, and measure its errors.

    Args:
        curves: One population, or several, which the workbook offers in a list. They may come from
            several fits of the same data, each with the same populations.
        path: An ``.xlsx`` needs only Excel 2016. An ``.xlsm`` uses the VBA functions.
        horizon: How far the cycles go, in the data's unit or with a suffix (d, w, m, y).
        cycle: The length of a cycle.
        iterations: How many probabilistic draws to store.
        approximation: ``anchored``, or the less accurate ``joint`` and ``separate``.
        prefix: Put before every sheet and name, so that two endpoints can share a model.
        template: A house-style copy of the template.
        lambdas: Add the curve functions as named LAMBDAs, for Excel 365 and 2024.
        lean: Four sheets and no charts, for import into a model.
        plain: Only the steps in force, with no switch for the other long-term assumptions.
        endpoint, title: In place of those that the fit was given.

    >>> export = pynma.to_excel(fit.population(fit.studies[0]), "curves.xlsx", horizon="20y")
    >>> export.errors[0].posterior.large
    False
    """
    (chosen,) = split(options, WORKBOOK | LABELS)
    return write_with_limitations(curve_sets(curves), path, ExportOptions(**chosen))


def write_with_limitations(
    populations: list[CurveSet],
    path: PathLike,
    options: ExportOptions,
    fit: Posterior | None = None,
    defaulted: bool = False,
) -> Export:
    """A workbook whose About states the limitations that the first population's report would."""
    from pynma.excel.export import write_workbook
    from pynma.report.limitations import with_limitations
    from pynma.report.results import parse_horizon

    for first in populations[:1]:
        horizon = parse_horizon(options.horizon, first.time_unit)
        populations = [with_limitations(first, horizon, fit, defaulted), *populations[1:]]
        for notice in populations[0].provenance.notices:
            if notice.setting == "population" and notice not in first.provenance.notices:
                warn(notice)
    return write_workbook(populations, path, options)


def curve_set(curves: Curves) -> CurveSet:
    """What the public curves wrap."""
    if not isinstance(curves, Curves):
        raise InputError(f"A population is given as curves, as in fit.population({curves!r}).")
    return curves._curves


def curve_sets(curves: Curves | Sequence[Curves]) -> list[CurveSet]:
    several = isinstance(curves, Sequence) and not isinstance(curves, str)
    return list(map(curve_set, curves if several else [curves]))  # type: ignore[arg-type]


def _as_list(values: Any) -> list[Any]:
    return [values] if np.ndim(values) == 0 and not isinstance(values, range) else list(values)
