"""The parameters that every family shares, laid out on a network, and what each one acts on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pynma.arrays import Floats, Ints
from pynma.data.graph import alphabetical
from pynma.data.network import Network, origins_of
from pynma.data.weights import weights_of
from pynma.effects.arm_covariates import Arm
from pynma.effects.blocks import SCALAR, Blocks, Draws, combine
from pynma.effects.covariates import Covariate, Term, level_name, term_matrix
from pynma.effects.evidence import Evidence, populations
from pynma.effects.shape_centres import ShapeGroups
from pynma.effects.spec import ModelSpec
from pynma.effects.visits import between_visits


@dataclass(frozen=True, eq=False)
class Design:
    spec: ModelSpec  # with the reference filled in
    evidence: Evidence
    covariates: tuple[Covariate, ...]
    points: Mapping[Arm, pd.DataFrame]  # integration points of the arms with summaries only
    rate_terms: tuple[Term, ...]
    shape_terms: tuple[Term, ...]
    # See borrowing.py: the host of each study of hazard ratios, and whose shape a treatment takes.
    hosts: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    alike: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    # Whether some shapes are centred on their comparators': see shape_centres.py.
    centred: bool = field(default=False, kw_only=True)

    @property
    def network(self) -> Network:
        return self.evidence.network

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """The network's patients, row for row, as the likelihood takes them."""
        patients = self.network.patients
        return between_visits(patients) if self.spec.visits else patients

    @cached_property
    def studies(self) -> tuple[str, ...]:
        """Those that have a baseline."""
        return populations(self.network)

    @cached_property
    def populations(self) -> dict[str, str]:
        """Each one's name, with the study whose baseline it has. Unanchored ones share that."""
        origins = origins_of(self.network)
        joined = {origin: study for (study, _), origin in origins.items()}
        named = {study: study for study in self.studies if study not in joined.values()} | joined
        return {name: named[name] for name in alphabetical(named)}

    @cached_property
    def cohorts(self) -> dict[str, str]:
        """Each baseline study's treatment.

        Its parameters are those of its own curve, and other treatments act against that. So its
        likelihood has none of the trials' parameters in it, and cannot move them.
        """
        return {study: self.study_treatments[study][0] for study in self.network.baseline_studies}

    def host(self, study: str) -> str:
        """Whose baseline a study's arms have."""
        return self.hosts.get(study, study)

    @cached_property
    def shaped(self) -> tuple[str, ...]:
        """The treatments that have a shape and a cured fraction of their own."""
        return tuple(name for name in self.treatments if name not in self.alike)

    @cached_property
    def shape_groups(self) -> ShapeGroups:
        return ShapeGroups.of(self.network, self.shaped, self.alike)

    @property
    def needs_centring(self) -> bool:
        """Whether hazard ratios alone link some shapes that are free to differ."""
        free = self.spec.hazards == "nph" and len(self.hosts) > 0
        return free and bool(self.shape_groups.shifted)

    @cached_property
    def _shifts(self) -> range:
        """The groups with curves whose shapes are shifted."""
        return range(1, len(self.shape_groups.with_curves) if self.centred else 0)

    @cached_property
    def classes(self) -> dict[str, list[str]]:
        """The members of each class that has several. Unrelated mean effects have none."""
        members: dict[str, list[str]] = {}
        for name in self.treatments[self.spec.class_effects == "exchangeable" :]:
            if name in self.evidence.classes and not self.spec.ume:
                members.setdefault(self.evidence.classes[name], []).append(name)
        return {name: members[name] for name in sorted(members) if len(members[name]) > 1}

    @cached_property
    def treatments(self) -> tuple[str, ...]:
        """The reference, then the others in alphabetical order."""
        names = self.network.treatments
        return tuple(sorted(names, key=lambda name: name != self.spec.reference))

    @cached_property
    def arms(self) -> dict[Arm, int]:
        """Each arm's index. Outside evidence on a treatment that a study lacked adds an arm."""
        tables = [self.network.arms, self.evidence.outside]
        seen = {
            arm
            for table in tables
            if table is not None
            for arm in zip(table["study"], table["treatment"], strict=True)
        }
        ordered = [(j, k) for j in self.network.studies for k in self.treatments if (j, k) in seen]
        return {arm: index for index, arm in enumerate(ordered)}

    @cached_property
    def study_treatments(self) -> dict[str, list[str]]:
        return {study: [k for j, k in self.arms if j == study] for study in self.network.studies}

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
        known = known.assign(weight__=pd.Series(weights_of(patients), patients.index))
        counted = self.network.counts.groupby(["study", "treatment"], as_index=False)
        stand_ins.append(counted.agg(weight__=("at_risk", "max")))
        frames = [frame for frame in (known, *stand_ins) if len(frame)]
        return pd.concat(frames or [known], ignore_index=True)

    @cached_property
    def baselines(self) -> dict[tuple[str, ...], int]:
        """Each baseline's index, by study, then treatment and strata where they apply."""
        columns = ["study", "treatment", *self.spec.stratify_by]
        keys = set(self.baseline_keys(self.people[columns].drop_duplicates()))
        ordered = sorted(keys, key=lambda key: (self.studies.index(key[0]), key))
        return {key: index for index, key in enumerate(ordered)}

    def baseline_keys(self, rows: pd.DataFrame) -> list[tuple[str, ...]]:
        parts = [list(map(self.host, rows["study"]))]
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
        names = [f"gamma[{k}]" for k in self.shaped] if self.spec.hazards == "nph" else []
        names += [f"gamma[shift {group}]" for group in self._shifts]
        names += [f"shape[{term.label}]" for term in self.shape_terms]
        if self.spec.random_departures:
            names += [f"departure[{study}: {k}]" for study, k in self.arms]
        return names

    def shape_design(self, rows: pd.DataFrame, *, observed: bool) -> Floats:
        """Rows × ``shape_effects``. Only an observed arm has a departure of its own."""
        blocks = [term_matrix(self.shape_terms, rows)]
        if self._shifts:
            # A group's own trials do not see its shift, or their baselines would inform it.
            groups = [self.shape_groups.group_of_study.get(self.host(j)) for j in rows["study"]]
            blocks.insert(0, -indicators(groups, self._shifts))
        if self.spec.hazards == "nph":
            blocks.insert(
                0, self.shape_indicators(list(zip(rows["study"], rows["treatment"], strict=True)))
            )
        if self.spec.random_departures:
            arms = list(self.arm_of(rows)) if observed else [-1] * len(rows)
            blocks.append(indicators(arms, range(len(self.arms))))
        return np.hstack(blocks)

    def shape_indicators(self, arms: Sequence[Arm]) -> Floats:
        """Arms × ``shaped``. In a baseline study they are less those of its own treatment."""
        own, less = [k for _, k in arms], [self.cohorts.get(j, "") for j, _ in arms]
        each = [
            indicators([self.alike.get(k, k) for k in names], self.shaped) for names in (own, less)
        ]
        return each[0] - each[1]

    def rate_design(self, rows: pd.DataFrame) -> Floats:
        """Rows × ``rate_terms``. A baseline study takes only the interactions from the trials."""
        matrix = term_matrix(self.rate_terms, rows)
        if self.cohorts:
            own = rows["study"].map(self.cohorts)
            less = term_matrix(self.rate_terms, rows.assign(treatment=own))
            matrix -= less * np.outer(own.notna(), [not term.study for term in self.rate_terms])
        return matrix

    @cached_property
    def _unrelated(self) -> tuple[list[str], Floats]:
        """The labels of unrelated mean effects, and the arms that each acts on."""
        pairs = [(self.study_treatments[study][0], k) for study, k in self.arms]
        observed = sorted(
            {(a, b) for a, b in pairs if a != b},
            key=lambda pair: [*map(self.treatments.index, pair)],
        )
        return [f"{b} vs. {a}" for a, b in observed], indicators(pairs, observed)

    @cached_property
    def fixed(self) -> Blocks:
        """The intercepts and the effects. A treatment in a class has no d among them."""
        alone = [
            k for k in self.treatments[1:] if not any(k in own for own in self.classes.values())
        ]
        means = [name for name, own in self.classes.items() if self.treatments[0] not in own]
        return Blocks(
            {
                "mu": self.studies,
                "d": self._unrelated[0] if self.spec.ume else alone,
                **({"class_mean": means} if self.classes else {}),
                "omega": SCALAR if self.spec.split else (),
                "beta": [term.label for term in self.rate_terms],
                "cure": self.studies if self.spec.cure else (),
                "cure_effect": self.shaped[1:] if self.spec.cure else (),
            }
        )

    @cached_property
    def heterogeneity(self) -> dict[str, Sequence[str]]:
        """The scales of ``random_terms``."""
        exchangeable = self.classes and self.spec.class_effects == "exchangeable"
        return {
            "tau": SCALAR if self.spec.effects == "random" else (),
            **({"class_sd": SCALAR} if exchangeable else {}),
        }

    @cached_property
    def treatment_columns(self) -> dict[str, Floats]:
        """For each block: its part in each treatment's effect."""
        columns = {"d": indicators(self.treatments, self.fixed.labels["d"])}
        if self.classes:
            of = {k: name for name, own in self.classes.items() for k in own}
            names = list(map(of.get, self.treatments))
            columns["class_mean"] = indicators(names, self.fixed.labels["class_mean"])
        return columns

    @cached_property
    def _treated(self) -> Floats:
        """Arms × treatments."""
        return indicators([None if j in self.cohorts else k for j, k in self.arms], self.treatments)

    @cached_property
    def effect_columns(self) -> dict[str, Floats]:
        """For d, the classes and ω: the arms that each acts on."""
        if self.spec.ume:
            return {"d": self._unrelated[1]}
        columns = {block: self._treated @ each for block, each in self.treatment_columns.items()}
        if self.spec.split:
            first, later = sorted(self.spec.split, key=self.treatments.index)
            direct = [[k == later and (study, first) in self.arms] for study, k in self.arms]
            columns["omega"] = np.array(direct, dtype=float)
        return columns

    @cached_property
    def arm_columns(self) -> dict[str, Floats]:
        """For each block: its part in each arm's η at the covariates' centre."""
        hosts = [self.host(study) for study, _ in self.arms]
        return {"mu": indicators(hosts, self.studies), **self.effect_columns}

    def cure_columns(self, arms: Sequence[Arm]) -> dict[str, Floats]:
        """Likewise for the logit of the cured fraction."""
        return {
            "cure": indicators([self.host(j) for j, _ in arms], self.fixed.labels["cure"]),
            "cure_effect": self.shape_indicators(arms)[
                :, 1 : 1 + len(self.fixed.labels["cure_effect"])
            ],
        }

    @cached_property
    def random_terms(self) -> dict[str, Floats]:
        """For each scale: arms × independent standard normals, which it multiplies.

        Those of τ give δ − d, which every arm but the reference's has; unrelated means refer to the
        first arm instead. Those of ``class_sd`` give d less the mean of its class.
        """
        terms, studies = {}, []
        for study, treatments in self.study_treatments.items():
            fixed = int(
                self.spec.ume or treatments[0] == self.spec.reference or study in self.cohorts
            )
            studies.append(np.pad(half_correlated(len(treatments) - fixed), [(fixed, 0), (0, 0)]))
        if self.spec.effects == "random":
            terms["tau"] = block_diag(*studies)
        if "class_sd" in self.heterogeneity:
            members = [k for own in self.classes.values() for k in own]
            terms["class_sd"] = self._treated @ indicators(self.treatments, members)
        return terms

    def random_blocks(
        self, steps: Floats, loading: Floats, scale_of: Sequence[str]
    ) -> dict[str, Floats]:
        """Draws of each arm's random terms, from draws × steps and arms × steps."""
        blocks = {"tau": "arm_effects", "class_sd": "class_effects"}
        return {
            blocks[scale]: steps[:, own] @ loading[:, own].T
            for scale in self.heterogeneity
            for own in [np.flatnonzero([name == scale for name in scale_of])]
        }

    def arm_eta(self, draws: Draws) -> Floats:
        """Draws × arms, with their random effects."""
        return combine(self.arm_columns, draws) + _random_part(draws)

    def effects(self, draws: Draws) -> Floats:
        """Draws × treatments of d, in a consistency model or a node-split."""
        effects = combine(self.treatment_columns, draws)
        if "class_sd" in self.heterogeneity:
            effects += draws["class_effects"][:, self._treated.argmax(axis=0)]
        return effects

    def study_effects(self, draws: Draws) -> dict[str, Floats]:
        """δ, by name."""
        effects = combine(self.effect_columns, draws) + _random_part(draws)
        return {
            f"delta[{study}: {treatment}]": effects[:, arm]
            for (study, treatment), arm in self.arms.items()
            if draws["arm_effects"][:, arm].any()
        }


def _random_part(draws: Draws) -> Floats:
    return draws["arm_effects"] + draws.blocks.get("class_effects", 0.0)


def half_correlated(size: int) -> Floats:
    """The Cholesky factor of P, which has 1 on its diagonal and 0.5 elsewhere."""
    return np.linalg.cholesky((np.eye(size) + 1) / 2).astype(float)


def indicators(values: Sequence[object], levels: Sequence[object]) -> Floats:
    place = {level: index for index, level in enumerate(levels)}
    columns = np.array([place.get(value, -1) for value in values], dtype=np.int64)
    return (columns[:, None] == np.arange(len(levels))).astype(float)
