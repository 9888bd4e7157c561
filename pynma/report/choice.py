"""What a committee compares between models: their fit, and where they lead."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.curves.integrals import restricted_mean
from pynma.errors import PynmaWarning
from pynma.fitting.comparison import criteria
from pynma.fitting.population_choice import PopulationChoice
from pynma.fitting.posterior import Posterior
from pynma.report.figures.bands import every_nth
from pynma.report.plausibility import Extrapolation
from pynma.report.results import Results
from pynma.report.saving import as_csv
from pynma.sampling.loo import standard_error
from pynma.units import per_year


@dataclass(frozen=True, eq=False)
class Standing:
    """One model's figures. It holds no draws, so many fit in memory."""

    figures: Mapping[str, Any]
    elpd: Floats

    @classmethod
    def of(
        cls, fit: Posterior, curves: CurveSet, horizon: float, means: Floats | None = None
    ) -> Self:
        """``means`` are each draw's to the horizon, if they have been worked out."""
        few = curves.take(every_nth(len(fit.draws)))
        if means is None:
            means = restricted_mean(curves.hazards, np.array([horizon]))[..., 0]
        years = means.mean(axis=0) / per_year(curves.time_unit)
        found = Extrapolation(Results(few, horizon), curves.scenario.floor).warnings()
        figures = {
            "model": fit.provenance.name,
            "family": "average" if fit.members else fit.spec.family,
            "hazards": fit.spec.hazards,
            "looic": fit.loo.looic,
            "p_loo": fit.loo.p_loo,
            **criteria(fit),
            "dic": fit.loo.dic,
            "converged": fit.diagnostics.converged,
            "population": curves.population,
            **{
                f"life_years[{name}]": float(each)
                for name, each in zip(curves.chosen, years, strict=False)
            },
            "warnings": [*fit.warnings, *found],
        }
        return cls(figures, fit.pointwise.elpd)

    @classmethod
    def in_population(cls, fit: Posterior, choice: PopulationChoice, horizon: float) -> Self:
        """A stratified model has only the treatments of the population's own study."""
        if fit.spec.hazards == "stratified":
            choice = replace(choice, treatments=None, comparator=None)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PynmaWarning)
            return cls.of(fit, next(choice.each(fit)), horizon)


def ranking(standings: Mapping[str, Standing]) -> pd.DataFrame:
    """Best first. A fit that did not converge has no LOOIC to trust, so it comes last."""
    order = sorted(
        standings,
        key=lambda name: (
            not standings[name].figures["converged"],
            standings[name].figures["looic"],
        ),
    )
    table = pd.DataFrame(
        [standings[name].figures for name in order], index=pd.Index(order, name="name")
    )
    gaps = [2 * (standings[order[0]].elpd - standings[name].elpd) for name in order]
    table.insert(4, "difference", [gap.sum() for gap in gaps])
    table.insert(5, "difference_se", list(map(standard_error, gaps)))
    return table[[*table.columns.drop("warnings"), "warnings"]]


def ranking_csv(table: pd.DataFrame) -> bytes:
    return as_csv(table.assign(warnings=table["warnings"].str.join(" ")).reset_index())
