"""What an unanchored comparison is adjusted for, and what every output must say of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from pynma.data.kinds import WEIGHT
from pynma.data.network import origins_of
from pynma.data.unanchored import with_origins
from pynma.effects.design import Design
from pynma.errors import InputError
from pynma.matching.moments import moments_of
from pynma.matching.weights import Matched
from pynma.notices import Notice

NAIVE, MATCHED, REGRESSION = "naive", "matched", "regression"
_UNTESTABLE = "every prognostic factor and effect modifier, which cannot be tested"


@dataclass(frozen=True, eq=False)
class JoinedStudies:
    design: Design
    name: str

    @property
    def treatments(self) -> dict[str, list[str]]:
        """Of each of its studies."""
        found: dict[str, list[str]] = {}
        for (name, treatment), study in sorted(origins_of(self.design.network).items()):
            if name == self.name:
                found.setdefault(study, []).append(treatment)
        return dict(sorted(found.items()))

    def patients(self, study: str) -> pd.DataFrame:
        network = self.design.network
        rows = with_origins(network.patients, origins_of(network))
        return rows[rows["study"] == study]

    @property
    def weighted(self) -> list[str]:
        has_weights = WEIGHT in self.design.network.patients
        return [j for j in self.treatments if has_weights and (self.patients(j)[WEIGHT] != 1).any()]

    @property
    def summarised(self) -> list[str]:
        """Those whose covariates the model has only as summaries."""
        return [
            j for j, arms in self.treatments.items() if (self.name, arms[0]) in self.design.points
        ]

    @property
    def comparator_study(self) -> str:
        """Whose population every adjustment can describe."""
        ends = self.design.network.arms.set_index(["study", "treatment"])["follow_up"]
        weighted, summarised, arms = self.weighted, self.summarised, self.treatments
        return max(
            arms,
            key=lambda j: (
                j not in weighted,
                j in summarised,
                max(ends[self.name, k] for k in arms[j]),
            ),
        )

    @property
    def method(self) -> str:
        used = [MATCHED] * bool(self.weighted) + [REGRESSION] * bool(self.design.spec.covariates)
        return " and ".join(used) or NAIVE

    def notice(self) -> Notice:
        sides = " against ".join(f"{', '.join(arms)} ({j})" for j, arms in self.treatments.items())
        parts = [f"The comparison of {sides} is unanchored: it was not randomised."]
        if self.weighted:
            parts.append(
                f"The patients of {' and '.join(self.weighted)} were weighted, so the curves of "
                "these studies are all for the population that they were matched to."
            )
        if covariates := self.design.spec.covariates:
            parts.append(f"It is adjusted by regression for {', '.join(covariates)}.")
        if self.method != NAIVE:
            parts.append(f"It is unbiased only if the adjustment covers {_UNTESTABLE}.")
            return Notice(
                "unanchored", " ".join(parts), "The report says how much it could matter."
            )
        parts.append(
            "It is naive, so it describes no one population, and takes any difference between the "
            "studies' patients for an effect of treatment."
        )
        remedy = "Adjust it with pynma match and --weighted, or with --prognostic and --summaries."
        return Notice("unanchored", " ".join(parts), remedy, setting="prognostic")

    def overlap_cautions(self) -> Iterator[Notice]:
        """A regression says nothing when it goes beyond its patients, and matching does."""
        summaries, covariates = self.design.evidence.summaries, self.design.spec.covariates
        if summaries is None or (target := self.comparator_study) not in self.summarised:
            return
        summaries = with_origins(summaries, origins_of(self.design.network))
        for study in [study for study in self.treatments if study not in self.summarised]:
            patients = self.patients(study)
            try:
                moments = moments_of(patients, summaries, target, covariates)
            except InputError:
                continue  # the regression has other ways to describe an arm
            try:
                yield from Matched.of(patients, target, moments).cautions()
            except InputError as error:
                fact = f"The regression goes beyond its patients. {str(error).partition('. ')[0]}."
                yield Notice("population", fact, "Check the covariates' units and definitions.")


def joined_studies(design: Design) -> list[JoinedStudies]:
    names = dict.fromkeys(name for name, _ in sorted(origins_of(design.network)))
    return [JoinedStudies(design, name) for name in names]


def unanchored_cautions(design: Design) -> list[Notice]:
    return [
        x for group in joined_studies(design) for x in (group.notice(), *group.overlap_cautions())
    ]
