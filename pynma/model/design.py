"""The model laid out on a network: its parameters, their names, and what each one acts on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.model.covariates import Covariate, Term, level_name, term_matrix
from pynma.model.evidence import Evidence
from pynma.model.populations import Arm
from pynma.model.spec import ModelSpec
from pynma.splines.basis import SplineBasis
from pynma.splines.knots import Knots

# A study with fewer basis functions than the others is padded with ones of no weight.
_NO_WEIGHT = -200.0


@dataclass(frozen=True, eq=False)
class Design:
    """Everything about a fit except its draws."""

    spec: ModelSpec  # with the reference filled in
    evidence: Evidence
    knots: Mapping[str, Knots]
    covariates: tuple[Covariate, ...]
    points: Mapping[Arm, pd.DataFrame]  # integration points of the arms with summaries only
    rate_terms: tuple[Term, ...]
    shape_terms: tuple[Term, ...]

    @property
    def studies(self) -> tuple[str, ...]:
        return self.evidence.network.studies

    @cached_property
    def treatments(self) -> tuple[str, ...]:
        """The reference, then the others in alphabetical order."""
        names = self.evidence.network.treatments
        return tuple(sorted(names, key=lambda name: name != self.spec.reference))

    @cached_property
    def arms(self) -> dict[Arm, int]:
        """Each arm's index. External counts for a treatment that a study lacked add an arm."""
        tables = [self.evidence.network.arms, self.evidence.external]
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
    def bases(self) -> dict[str, SplineBasis]:
        distinct = {knots: SplineBasis(knots, self.spec.degree) for knots in self.knots.values()}
        return {study: distinct[self.knots[study]] for study in self.studies}

    @cached_property
    def n_basis(self) -> int:
        return max(basis.size for basis in self.bases.values())

    def prior_logits(self, study: str) -> Floats:
        """(0, φ), padded to the largest basis."""
        basis = self.bases[study]
        padding = np.full(self.n_basis - basis.size, _NO_WEIGHT)
        return np.concatenate([[0.0], basis.prior_mean, padding])

    @cached_property
    def people(self) -> pd.DataFrame:
        """Study, treatment, covariates and ``weight__`` of each patient or integration point."""
        patients = self.evidence.network.patients
        known = patients.reindex(columns=["study", "treatment", *self.spec.covariates]).dropna()
        sizes = self.evidence.network.arms.set_index(["study", "treatment"])["patients"]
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
    def walk_names(self) -> list[str]:
        """The walks other than the baselines: by treatment, by covariate term, and by arm."""
        names = [f"gamma[{k}]" for k in self.treatments] if self.spec.hazards == "nph" else []
        names += [f"shape[{term.label}]" for term in self.shape_terms]
        if self.spec.random_departures:
            names += [f"departure[{study}: {k}]" for study, k in self.arms]
        return names

    def shape_design(self, rows: pd.DataFrame, *, observed: bool) -> Floats:
        """Rows × walks. Only an observed arm has a departure of its own."""
        blocks = [term_matrix(self.shape_terms, rows)]
        if self.spec.hazards == "nph":
            blocks.insert(0, _indicators(list(rows["treatment"]), self.treatments))
        if self.spec.random_departures:
            arms = list(self.arm_of(rows)) if observed else [-1] * len(rows)
            blocks.append(_indicators(arms, range(len(self.arms))))
        return np.hstack(blocks)

    @cached_property
    def contrasts(self) -> dict[str, Floats]:
        """For each treatment effect, the arms that it acts on."""
        if self.spec.ume:
            pairs = [(self.study_treatments[study][0], k) for study, k in self.arms]
            ordered = [(a, b) for a in self.treatments for b in self.treatments if a != b]
            observed = [pair for pair in ordered if pair in pairs]
            names = [f"d[{b} vs. {a}]" for a, b in observed]
            return dict(zip(names, _indicators(pairs, observed).T, strict=True))
        effects = _indicators([k for _, k in self.arms], self.treatments[1:]).T
        contrasts = dict(zip([f"d[{k}]" for k in self.treatments[1:]], effects, strict=True))
        if self.spec.split:
            first, later = sorted(self.spec.split, key=self.treatments.index)
            direct = [k == later and (study, first) in self.arms for study, k in self.arms]
            contrasts["omega"] = np.array(direct, dtype=float)
        return contrasts

    @cached_property
    def fixed_names(self) -> list[str]:
        names = [f"mu[{study}]" for study in self.studies] + list(self.contrasts)
        names += [f"beta[{term.label}]" for term in self.rate_terms]
        if self.spec.cure:
            names += [f"cure[{study}]" for study in self.studies]
            names += [f"cure_effect[{k}]" for k in self.treatments[1:]]
        return names

    @property
    def beta_indices(self) -> Ints:
        return len(self.studies) + len(self.contrasts) + np.arange(len(self.rate_terms))

    @cached_property
    def arm_design(self) -> Floats:
        """Arms × fixed parameters: each arm's linear predictor at the covariates' centre."""
        intercepts = _indicators([study for study, _ in self.arms], self.studies)
        design = np.column_stack([intercepts, *self.contrasts.values()])
        return np.pad(design, [(0, 0), (0, len(self.fixed_names) - design.shape[1])])

    def cure_design(self, arms: Sequence[Arm]) -> Floats:
        """Arms × fixed parameters: the logit of the cured fraction."""
        design = np.hstack(
            [
                _indicators([study for study, _ in arms], self.studies),
                _indicators([k for _, k in arms], self.treatments[1:]),
            ]
        )
        return np.pad(design, [(0, 0), (len(self.fixed_names) - design.shape[1], 0)])

    @cached_property
    def scale_names(self) -> list[str]:
        """The baselines' scales, then one for each group in ``loadings.shared_groups``."""
        names = [f"sigma[{': '.join(key)}]" for key in self.baselines]
        names += ["sigma_gamma"] * (self.spec.hazards == "nph")
        names += [f"sigma_shape[{term.label}]" for term in self.shape_terms]
        names += ["sigma_departure"] * self.spec.random_departures
        return names + ["tau"] * (self.spec.effects == "random")


def parameter_kind(name: str) -> str:
    """``d`` for ``d[ABCP]``: the key of its prior."""
    return name.partition("[")[0]


def _indicators(values: Sequence[object], levels: Sequence[object]) -> Floats:
    place = {level: index for index, level in enumerate(levels)}
    columns = np.array([place.get(value, -1) for value in values])
    return (columns[:, None] == np.arange(len(levels))).astype(float)
