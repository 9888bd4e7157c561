"""The parameters that every family shares, laid out on a network, and what each one acts on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pynma.arrays import Floats, Ints
from pynma.data.network import Network
from pynma.effects.arm_covariates import Arm
from pynma.effects.blocks import SCALAR, Blocks, Draws, combine
from pynma.effects.covariates import Covariate, Term, level_name, term_matrix
from pynma.effects.evidence import Evidence
from pynma.effects.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class Design:
    spec: ModelSpec  # with the reference filled in
    evidence: Evidence
    covariates: tuple[Covariate, ...]
    points: Mapping[Arm, pd.DataFrame]  # integration points of the arms with summaries only
    rate_terms: tuple[Term, ...]
    shape_terms: tuple[Term, ...]

    @property
    def network(self) -> Network:
        return self.evidence.network

    @property
    def studies(self) -> tuple[str, ...]:
        return self.network.studies

    @cached_property
    def treatments(self) -> tuple[str, ...]:
        """The reference, then the others in alphabetical order."""
        names = self.network.treatments
        return tuple(sorted(names, key=lambda name: name != self.spec.reference))

    @cached_property
    def arms(self) -> dict[Arm, int]:
        """Each arm's index. External counts for a treatment that a study lacked add an arm."""
        tables = [self.network.arms, self.evidence.external]
        seen = {
            arm
            for table in tables
            if table is not None
            for arm in zip(table["study"], table["treatment"], strict=True)
        }
        ordered = [(j, k) for j in self.studies for k in self.treatments if (j, k) in seen]
        return {arm: index for index, arm in enumerate(ordered)}

    @cached_property
    def study_treatments(self) -> dict[str, list[str]]:
        return {study: [k for j, k in self.arms if j == study] for study in self.studies}

    @cached_property
    def people(self) -> pd.DataFrame:
        """Study, treatment, covariates and ``weight__`` of each patient or integration point."""
        patients = self.network.patients
        known = patients.reindex(columns=["study", "treatment", *self.spec.covariates]).dropna()
        sizes = self.network.arms.set_index(["study", "treatment"])["patients"]
        stand_ins = [
            rows.assign(study=arm[0], treatment=arm[1], weight__=sizes[arm] / len(rows))
            for arm, rows in self.points.items()
        ]
        frames = [frame for frame in (known.assign(weight__=1.0), *stand_ins) if len(frame)]
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def baselines(self) -> dict[tuple[str, ...], int]:
        """Each baseline's index, by study, then treatment and strata where they apply."""
        columns = ["study", "treatment", *self.spec.stratify_by]
        keys = set(self.baseline_keys(self.people[columns].drop_duplicates()))
        ordered = sorted(keys, key=lambda key: (self.studies.index(key[0]), key))
        return {key: index for index, key in enumerate(ordered)}

    def baseline_keys(self, rows: pd.DataFrame) -> list[tuple[str, ...]]:
        parts = [list(rows["study"])]
        if self.spec.hazards == "stratified":
            parts.append(list(rows["treatment"]))
        parts += [[f"{n}={level_name(x)}" for x in rows[n]] for n in self.spec.stratify_by]
        return list(zip(*parts, strict=True))

    def baseline_of(self, rows: pd.DataFrame) -> Ints:
        return np.array([self.baselines[key] for key in self.baseline_keys(rows)], dtype=np.int64)

    def arm_of(self, rows: pd.DataFrame) -> Ints:
        arms = zip(rows["study"], rows["treatment"], strict=True)
        return np.array([self.arms[arm] for arm in arms], dtype=np.int64)

    @cached_property
    def shape_effects(self) -> list[str]:
        """What acts on a curve's shape beside its baseline: by treatment, by covariate term, and
        by arm.
        """
        names = [f"gamma[{k}]" for k in self.treatments] if self.spec.hazards == "nph" else []
        names += [f"shape[{term.label}]" for term in self.shape_terms]
        if self.spec.random_departures:
            names += [f"departure[{study}: {k}]" for study, k in self.arms]
        return names

    def shape_design(self, rows: pd.DataFrame, *, observed: bool) -> Floats:
        """Rows × ``shape_effects``. Only an observed arm has a departure of its own."""
        blocks = [term_matrix(self.shape_terms, rows)]
        if self.spec.hazards == "nph":
            blocks.insert(0, indicators(list(rows["treatment"]), self.treatments))
        if self.spec.random_departures:
            arms = list(self.arm_of(rows)) if observed else [-1] * len(rows)
            blocks.append(indicators(arms, range(len(self.arms))))
        return np.hstack(blocks)

    @cached_property
    def _contrasts(self) -> tuple[list[str], Floats]:
        """The labels of d, and the arms that each acts on."""
        if not self.spec.ume:
            others = list(self.treatments[1:])
            return others, indicators([k for _, k in self.arms], others)
        pairs = [(self.study_treatments[study][0], k) for study, k in self.arms]
        ordered = [(a, b) for a in self.treatments for b in self.treatments if a != b]
        observed = [pair for pair in ordered if pair in pairs]
        return [f"{b} vs. {a}" for a, b in observed], indicators(pairs, observed)

    @cached_property
    def fixed(self) -> Blocks:
        """The intercepts and the effects."""
        return Blocks(
            {
                "mu": self.studies,
                "d": self._contrasts[0],
                "omega": SCALAR if self.spec.split else (),
                "beta": [term.label for term in self.rate_terms],
                "cure": self.studies if self.spec.cure else (),
                "cure_effect": self.treatments[1:] if self.spec.cure else (),
            }
        )

    @property
    def heterogeneity(self) -> dict[str, Sequence[str]]:
        return {"tau": SCALAR if self.spec.effects == "random" else ()}

    @cached_property
    def effect_columns(self) -> dict[str, Floats]:
        """For d and ω: the arms that each acts on."""
        columns = {"d": self._contrasts[1]}
        if self.spec.split:
            first, later = sorted(self.spec.split, key=self.treatments.index)
            direct = [[k == later and (study, first) in self.arms] for study, k in self.arms]
            columns["omega"] = np.array(direct, dtype=float)
        return columns

    @cached_property
    def arm_columns(self) -> dict[str, Floats]:
        """For each block: its part in each arm's η at the covariates' centre."""
        return {"mu": indicators([j for j, _ in self.arms], self.studies), **self.effect_columns}

    def cure_columns(self, arms: Sequence[Arm]) -> dict[str, Floats]:
        """Likewise for the logit of the cured fraction."""
        labels = zip(("cure", "cure_effect"), zip(*arms, strict=True), strict=True)
        return {block: indicators(names, self.fixed.labels[block]) for block, names in labels}

    @cached_property
    def random_effects(self) -> Floats:
        """Arms × independent standard normals: δ − d, over τ.

        Every arm but the reference has one. Unrelated means refer to the first arm instead.
        """
        studies = []
        for treatments in self.study_treatments.values():
            fixed = int(self.spec.ume or treatments[0] == self.spec.reference)
            studies.append(np.pad(half_correlated(len(treatments) - fixed), [(fixed, 0), (0, 0)]))
        return block_diag(*studies)

    def arm_eta(self, draws: Draws) -> Floats:
        """Draws × arms, with their random effects."""
        return combine(self.arm_columns, draws) + draws["arm_effects"]

    def study_effects(self, draws: Draws) -> dict[str, Floats]:
        """δ, by name."""
        effects = combine(self.effect_columns, draws) + draws["arm_effects"]
        return {
            f"delta[{study}: {treatment}]": effects[:, arm]
            for (study, treatment), arm in self.arms.items()
            if draws["arm_effects"][:, arm].any()
        }


def half_correlated(size: int) -> Floats:
    """The Cholesky factor of P, which has 1 on its diagonal and 0.5 elsewhere."""
    return np.linalg.cholesky((np.eye(size) + 1) / 2).astype(float)


def indicators(values: Sequence[object], levels: Sequence[object]) -> Floats:
    place = {level: index for index, level in enumerate(levels)}
    columns = np.array([place.get(value, -1) for value in values])
    return (columns[:, None] == np.arange(len(levels))).astype(float)
