"""One endpoint's workbook and report, for a project and for ``run`` alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from pynma.curves.curve_set import CurveSet
from pynma.errors import warn
from pynma.excel.export import workbooks
from pynma.excel.limits import check_export, populations_that_fit
from pynma.excel.options import ExportOptions
from pynma.families.model import Model
from pynma.fitting.backtest import Hidden
from pynma.fitting.population_choice import PopulationChoice
from pynma.fitting.posterior import Posterior
from pynma.report.analysis import named_fits
from pynma.report.limitations import with_limitations
from pynma.report.results import parse_horizon
from pynma.report.write import FORMATS, Reports, render_reports


class Written(NamedTuple):
    books: list[bytes]
    reports: Reports
    curves: CurveSet  # of the population that is reported in full


@dataclass(frozen=True, eq=False)
class Presentation:
    """With no population, the report has the longest study's, and the workbook every study's."""

    choice: PopulationChoice
    export: ExportOptions
    defaulted: bool  # the user chose no population
    backtest: str | float | None = None
    with_figures: bool = False

    def horizon(self, model: Model) -> float:
        return parse_horizon(self.export.horizon, model.network.time_unit)

    def check(self, model: Model) -> None:
        """Refuse, before any sampling, what ``write`` would."""
        self.horizon(model)
        if self.backtest is not None:
            Hidden.of(model.network, self.backtest)
        sizes = self.choice.check(model), len(self.choice.population) or 1, model.curve_size
        check_export(self.export, model.network.time_unit, *sizes, proportional=model.proportional)

    def write(
        self,
        fits: Sequence[Posterior],
        compared: Mapping[str, Posterior],
        macros: Sequence[bool],
        analysis: str | None = None,
    ) -> Written:
        """The first of ``fits`` is the base case. ``compared`` are for the report alone."""
        choice, export, main = self.choice, self.export, fits[0]
        rivals = [fit for fit in fits[1:] if can_stand_beside(fit.model, main.model)]
        reported = populations = choice.reported(main)
        reported[0] = with_limitations(reported[0], self.horizon(main.model), main, self.defaulted)
        if not choice.population:
            # The workbook opens on the population that the report describes.
            more = (x for x in choice.each(main) if x.population != reported[0].population)
            populations = populations_that_fit(chain(reported, more), export, 1 + len(rivals))
        same = replace(choice, population=[curves.origin for curves in populations])
        books, accuracy = workbooks(
            [*populations, *(curves for fit in rivals for curves in same.each(fit))], export, macros
        )
        del populations
        reports = render_reports(
            named_fits(fits) | dict(compared),
            FORMATS,
            populations=reported,
            defaulted=self.defaulted,
            screened=True,
            horizon=export.horizon,
            analysis=analysis,
            approximation=export.approximation,
            iterations=export.iterations,
            errors=accuracy.errors[: len(same.population)],
            with_figures=self.with_figures,
            backtest=self.backtest,
        )
        for notice in reports.warnings:
            warn(notice)
        return Written(books, reports, reported[0])


def can_stand_beside(rival: Model, main: Model) -> bool:
    """In a workbook. A stratified model has curves only for each study's own arms."""
    is_stratified = [model.spec.hazards == "stratified" for model in (rival, main)]
    return is_stratified[0] == is_stratified[1] and rival.spec.is_consistency_model
