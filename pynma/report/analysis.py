"""What a report is about: the fits, the populations and the checks that were run on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pynma.curves.curve_set import CurveSet
from pynma.curves.provenance import NO_LABELS, Labels
from pynma.curves.scenario import Scenario
from pynma.data.network import Network, separate
from pynma.effects.spec import ModelSpec
from pynma.errors import InputError, numbered
from pynma.families.model import Description, Model
from pynma.fitting.backtest import Backtest, Hidden
from pynma.fitting.inconsistency import Inconsistency, inconsistency_among
from pynma.fitting.jobs import refitted
from pynma.fitting.posterior import Posterior
from pynma.psa.accuracy import measure
from pynma.psa.errors import ApproximationError
from pynma.psa.iterations import Iterations
from pynma.report.figures.style import Looks, looks_of
from pynma.report.proportionality import ProportionalityTest, proportionality_tests
from pynma.report.results import Results
from pynma.units import per_year

MOST_POPULATIONS, MOST_STUDY_PANELS = 13, 120


@dataclass(frozen=True, eq=False)
class Analysis:
    """The first fit is the main one, and so is the first population."""

    fits: Mapping[str, Posterior]
    populations: Sequence[CurveSet]
    defaulted: bool  # nobody chose the population
    horizon: float
    settings: str  # analysis.toml
    approximation: str
    iterations: int
    measured: Sequence[ApproximationError] | None
    hidden: Hidden | None = None  # for a backtest
    labels: Labels = NO_LABELS
    reweighted: Sequence[Posterior] = ()  # of the same unanchored studies, with other weights

    @property
    def fit(self) -> Posterior:
        return next(iter(self.fits.values()))

    @property
    def network(self) -> Network:
        return self.fit.network

    @property
    def spec(self) -> ModelSpec:
        return self.fit.spec

    @property
    def model(self) -> Model:
        return self.fit.model

    @cached_property
    def words(self) -> Description:
        return self.model.describe()

    @property
    def one_study(self) -> bool:
        """Its report leaves out all that is about a network, and is short."""
        return len(separate(self.network).studies) == 1

    @property
    def drawn_studies(self) -> Sequence[str]:
        return self.model.studies[:MOST_STUDY_PANELS]

    @cached_property
    def looks(self) -> Looks:
        return looks_of(self.network)

    @cached_property
    def results(self) -> list[Results]:
        shown = self.populations[:MOST_POPULATIONS]
        return [Results(curves, self.horizon) for curves in shown if not curves.ratios_only]

    @cached_property
    def without_opinions(self) -> Posterior:
        return refitted(self.fit, replace(self.model.evidence, expert=None))

    @cached_property
    def backtest(self) -> Backtest | None:
        """Of each fit that has curves, under both extrapolations."""
        if not (self.hidden and self.results):
            return None
        fits = {
            name: refitted(fit, self.hidden.evidence(fit.model.evidence))
            for name, fit in self.fits.items()
            if fit.spec.is_consistency_model
        }
        rules = {
            name: Scenario(learned=each.curves.scenario.learned)
            for name, each in self.results[0].tails.items()
        }
        return Backtest(self.hidden, fits, rules)

    @cached_property
    def proportionality(self) -> dict[str, ProportionalityTest]:
        return proportionality_tests(self.network)

    @cached_property
    def inconsistency(self) -> Inconsistency[Posterior] | None:
        """What the other fits say of the first consistency model, if there is one."""
        if self.fit.members:
            return None
        fits = sorted(self.fits.values(), key=lambda fit: not fit.spec.is_consistency_model)
        return inconsistency_among(fits) if fits[0].spec.is_consistency_model else None

    @cached_property
    def errors(self) -> Sequence[ApproximationError]:
        """As the export measured them, or else for a workbook of the main population."""
        if self.measured is not None or not self.results:
            return self.measured or ()
        month = per_year(self.network.time_unit) / 12
        times = np.linspace(0, self.horizon, 1 + min(math.ceil(self.horizon / month), 1200))
        iterations = Iterations(self.populations[:1], times, self.approximation, self.iterations)
        return [measure(iterations, iterations.populations[0]).psa]


def study_of(fit: Posterior, curves: CurveSet) -> str:
    """The study whose baseline these curves are on. They must come from this fit."""
    own, theirs = fit.provenance, curves.provenance
    same = (own.checksum, own.convergence) == (theirs.checksum, theirs.convergence)
    if not (same and theirs.model.startswith(own.model)):
        raise InputError(
            f"The curves for '{curves.population}' are not from the report's main fit, which is "
            "the first. Put their fit first, or take the population from the first fit."
        )
    return curves.study


def named_fits(fits: Sequence[Posterior]) -> dict[str, Posterior]:
    """Each under the name of its kind of model, numbered where two would share one."""
    names = [fit.provenance.name for fit in fits]
    if all(name.startswith("M-spline, ") for name in names):
        names = [name.removeprefix("M-spline, ").capitalize() for name in names]
    return dict(zip(numbered(names), fits, strict=True))
