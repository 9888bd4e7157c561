"""An unanchored comparison made in each way: naively, by matching, and by regression."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pynma.curves.integrals import restricted_mean
from pynma.curves.summaries import summarise
from pynma.data.kaplan_meier import typical_times
from pynma.data.kinds import WEIGHT
from pynma.data.network import (
    Network,
    joined,
    origins_of,
    outcomes_of,
    separate,
    with_rows,
    with_settings,
)
from pynma.data.status import CENSORED
from pynma.data.unanchored import with_origins
from pynma.effects.evidence import Evidence
from pynma.effects.spec import COVARIATE_ROLES, ModelSpec
from pynma.effects.unanchored import MATCHED, NAIVE, REGRESSION, JoinedStudies, joined_studies
from pynma.errors import InputError, PynmaWarning
from pynma.fitting.jobs import job_for, refitted, sample_posterior
from pynma.fitting.populations import population_curves
from pynma.fitting.posterior import Posterior
from pynma.matching.bias import e_values
from pynma.matching.moments import covariates_of, moments_of, pooled, published_moments
from pynma.matching.studies import weighted
from pynma.matching.weights import Matched

_QUANTILES = (np.arange(8) + 0.5) / 8
_NO_SUMMARIES = "no summaries of the comparator's patients were given"


@dataclass(frozen=True, eq=False)
class Alternatives:
    """The main fit's model, on the joined studies alone. A fit that was given is not made again."""

    fit: Posterior
    group: JoinedStudies
    given: Sequence[Posterior]  # the report's fits, the main one first

    @cached_property
    def target(self) -> str:
        return next((x for x in self._groups if x.method != NAIVE), self.group).comparator_study

    @cached_property
    def matched(self) -> list[Matched] | str:
        """With every published term, so that the balance shows what was not matched too."""
        try:
            if weighing := self._weighted_group:
                return [self._as_weighted(weighing.patients(study)) for study in weighing.weighted]
            if self._summaries is None or not self._modelled:
                return _NO_SUMMARIES
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", PynmaWarning)
                return [
                    Matched.of(
                        rows,
                        self.target,
                        moments_of(rows, self._summaries, self.target, self._modelled),
                    )
                    for study in self.group.treatments
                    if study != self.target and covariates_of(rows := self.group.patients(study))
                ] or "no other study has its patients' covariates"
        except InputError:
            return "no weights can give these patients the comparator's summaries"

    @cached_property
    def covariates(self) -> tuple[str, ...]:
        """Of the regression: the model's, or else those that the weights balance."""
        if self._modelled or isinstance(self.matched, str):
            return self._modelled
        return tuple(
            name
            for name in self.matched[0].covariates
            if all(_is_balanced(x, name) for x in self.matched)
        )

    @cached_property
    def fits(self) -> dict[str, Posterior | str]:
        """Or why there is none."""
        found: dict[str, Posterior | str] = {}
        for method in (NAIVE, MATCHED, REGRESSION):
            try:
                found[method] = self._given(method) or self._fitted(method)
            except InputError:
                found[method] = "this model cannot be fitted in that way to these data"
        return found

    @property
    def is_spline(self) -> bool:
        """No other family can integrate over summaries."""
        return all(fit.spec.family == "mspline" for fit in [self.fit, *self.fit.members.values()])

    @cached_property
    def follow_up(self) -> float:
        """That all the arms have."""
        return float(self._plain.arms["follow_up"].min())

    def results(self) -> pd.DataFrame:
        return pd.DataFrame([row for method in self.fits for row in self._rows(method)])

    def _rows(self, method: str) -> Iterator[dict[str, Any]]:
        if isinstance(fit := self.fits[method], str):
            return
        outcomes, arms = outcomes_of(self._plain, 4), self.group.treatments
        events = typical_times(outcomes[outcomes["status"] != CENSORED])
        times = np.quantile(events.clip(max=self.follow_up), _QUANTILES)
        others = [study for study in arms if study != self.target]
        for population in [self.target, *others * (method == REGRESSION)]:
            curves = population_curves(fit, population)
            means = restricted_mean(curves.hazards, np.array([self.follow_up]))[..., 0]
            logs = np.log(curves.hazards.hazard(times).clip(min=1e-300)).mean(axis=-1)
            for a in (k for study in others for k in arms[study]):
                for b in arms[self.target]:
                    first, second = map(curves.treatments.index, (a, b))
                    ratio = _limits(np.exp(logs[:, first] - logs[:, second]))
                    yield {
                        "treatment": a,
                        "comparator": b,
                        "method": method,
                        "population": None if method == NAIVE else population,
                        **dict(
                            zip(
                                ("gain", "gain_lower", "gain_upper"),
                                _limits(means[:, first] - means[:, second]),
                                strict=True,
                            )
                        ),
                        **dict(zip(("hr", "hr_lower", "hr_upper"), ratio, strict=True)),
                        **dict(zip(("e_value", "e_value_of_limit"), e_values(*ratio), strict=True)),
                        "converged": bool(fit.diagnostics.converged),
                    }

    @cached_property
    def _groups(self) -> list[JoinedStudies]:
        """This group, as each of the report's fits has it."""
        return [
            x for fit in self.given for x in joined_studies(fit.model) if x.name == self.group.name
        ]

    @cached_property
    def _weighted_group(self) -> JoinedStudies | None:
        return next((group for group in self._groups if group.weighted), None)

    @cached_property
    def _modelled(self) -> tuple[str, ...]:
        return next(filter(None, (group.design.spec.covariates for group in self._groups)), ())

    @cached_property
    def _summaries(self) -> pd.DataFrame | None:
        for design in (group.design for group in self._groups):
            if design.evidence.summaries is not None:
                return with_origins(design.evidence.summaries, origins_of(design.network))
        return None

    @cached_property
    def _plain(self) -> Network:
        return self._alone(self.fit.network, False)

    def _alone(self, whole: Network, has_weights: bool) -> Network:
        network, studies = separate(whole), list(self.group.treatments)
        tables = network.patients, network.counts, network.contrasts
        patients, *others = (table[table["study"].isin(studies)] for table in tables)
        patients = patients if has_weights else patients.drop(columns=WEIGHT, errors="ignore")
        settings = {"unanchored": studies, "weighted": has_weights, "baseline_study": None}
        return with_rows(with_settings(network, **settings), patients, *others)

    def _as_weighted(self, patients: pd.DataFrame) -> Matched:
        moments = []
        if self._summaries is not None:
            published = pooled(self._summaries, self.target)
            columns = covariates_of(patients.dropna(axis=1))
            moments = [x for name in columns for x in published_moments(patients[name], published)]
        return Matched(patients, self.target, moments, patients[WEIGHT].to_numpy(float))

    def _given(self, method: str) -> Posterior | None:
        for fit in self.given:
            is_alike = (fit.spec.family, fit.spec.hazards) == (
                self.fit.spec.family,
                self.fit.spec.hazards,
            )
            is_alike |= method == REGRESSION and not self.is_spline
            is_alone = fit.network.studies == (self.group.name,)
            if is_alike and is_alone and joined_studies(fit.model)[0].method == method:
                return fit
        return None

    def _fitted(self, method: str) -> Posterior | str:
        network, summaries = self._plain, None
        changes: dict[str, Any] = dict.fromkeys(COVARIATE_ROLES, ())
        if method == MATCHED:
            if isinstance(self.matched, str):
                return self.matched
            if weighing := self._weighted_group:
                network = self._alone(weighing.design.network, True)
            else:
                network = weighted(network, self.matched)
        if method == REGRESSION:
            if not self.covariates:
                return (
                    _NO_SUMMARIES
                    if self._summaries is None
                    else "the weights balance no share, and no mean that has an SD"
                )
            changes["prognostic"], summaries = self.covariates, self._summaries
        if summaries is not None:
            summaries = summaries[summaries["study"].isin(self.group.treatments)]
            summaries = summaries.assign(study=self.group.name)
        known = self.fit.model.evidence.background
        background = {name: known[name] for name in known.keys() & {self.group.name}}
        marginals = {k: x for k, x in self.fit.spec.marginals.items() if k in changes["prognostic"]}
        changes |= {"effects": "fixed", "reference": None, "marginals": marginals}
        changes |= dict.fromkeys(("random_departures", "shared_modifiers", "ume"), False)
        changes |= {"split": None, "class_effects": "exchangeable"}
        evidence = Evidence(joined(network), summaries, background=background)
        if method == REGRESSION and not self.is_spline:
            spline = ModelSpec(hazards=self.fit.spec.hazards, prognostic=self.covariates)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", PynmaWarning)
                return sample_posterior(job_for(evidence, spline, self.fit.sampler), False)
        return refitted(self.fit, evidence, changes)


def _limits(draws: np.ndarray) -> tuple[float, float, float]:
    summary = summarise(draws[:, None])
    return float(summary["q50"][0]), float(summary["q2.5"][0]), float(summary["q97.5"][0])


def _is_balanced(matched: Matched, covariate: str) -> bool:
    """And described well enough for a regression. Arms' weights were scaled one by one, so a study
    with several is balanced only roughly."""
    moments = {x.statistic: x for x in matched.moments if x.covariate == covariate}
    if "proportion" not in moments and "sd" not in moments:
        return False
    term = (moments.get("mean") or moments["proportion"]).term(matched.patients)
    allowed = 0.1 if matched.patients["treatment"].nunique() > 1 else 0.005
    return bool(abs(np.average(term, weights=matched.weights)) <= allowed * term.std())
