"""The covariates of each arm: its patients' own, or integration points from its summaries."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pynma.data.kinds import WEIGHT
from pynma.data.network import origins_of
from pynma.data.status import CORE_COLUMNS
from pynma.data.unanchored import with_origins
from pynma.effects.covariates import Covariate, describe_covariate
from pynma.effects.evidence import Evidence
from pynma.effects.integration import copula_correlation, integration_points, summary_mean
from pynma.effects.spec import ModelSpec
from pynma.errors import InputError, require_one_of

Arm = tuple[str, str]


@dataclass(frozen=True, eq=False)
class ArmCovariates:
    covariates: tuple[Covariate, ...]
    points: Mapping[Arm, pd.DataFrame]  # for the arms that have summaries only


def arm_covariates(evidence: Evidence, spec: ModelSpec) -> ArmCovariates:
    patients = evidence.network.patients
    _check_names(evidence, spec)
    if not spec.covariates:
        return ArmCovariates((), {})
    kinds = [_kind(evidence, name) for name in spec.covariates]
    patients = patients.reindex(columns=[*CORE_COLUMNS, *spec.covariates])
    summaries = {}
    for key, rows in patients.groupby(["study", "treatment"]):
        arm = (str(key[0]), str(key[1]))
        if rows[list(spec.covariates)].isna().any(axis=None):
            summaries[arm] = _arm_summary(evidence, arm, rows, kinds)
    if evidence.summaries is not None and not summaries:
        raise InputError(
            "Every arm has patient covariates, so --summaries would not be used. Leave it out."
        )
    correlation = copula_correlation(with_origins(patients, origins_of(evidence.network)), kinds)
    points = {
        arm: integration_points(
            summary,
            kinds,
            spec.marginals,
            correlation,
            spec.integration_points,
            f"The row of --summaries for s{_place(evidence, arm)[1:]}",
        )
        for arm, summary in summaries.items()
    }
    arms = pd.Series(list(zip(patients["study"], patients["treatment"], strict=True)))
    centred, in_trials = [], ~patients["study"].isin(evidence.network.baseline_studies)
    for kind in kinds:
        if not kind.levels:
            means = {arm: summary_mean(summary, kind) for arm, summary in summaries.items()}
            values = patients[kind.name].fillna(arms.map(means.get).astype(float))
            kind = replace(kind, centre=float(values[in_trials].mean()))
        centred.append(kind)
    return ArmCovariates(tuple(centred), points)


def _place(evidence: Evidence, arm: Arm) -> str:
    return f"Study '{origins_of(evidence.network).get(arm, arm[0])}', treatment '{arm[1]}'"


def _check_names(evidence: Evidence, spec: ModelSpec) -> None:
    available = [name for name in evidence.network.patients if name not in (*CORE_COLUMNS, WEIGHT)]
    if evidence.summaries is not None:
        # With weights, a report shows the balance of an unanchored comparison against them.
        is_matched = origins_of(evidence.network) and WEIGHT in evidence.network.patients
        if not (spec.covariates or is_matched):
            raise InputError(
                "--summaries describes covariates, but the model has none. Name them with "
                "--prognostic or --modifiers."
            )
        for column in evidence.summaries.columns.difference(["study", "treatment", "sample_size"]):
            if not column.endswith("_sd"):
                available.append(column.removesuffix("_mean").removesuffix("_median"))
    for name in spec.covariates:
        if not available:
            raise InputError(
                f"The data have no covariate '{name}', nor any column besides study, treatment, "
                "time and status. Add it to the data."
            )
        require_one_of("covariate", name, dict.fromkeys(map(str, available)))
    for name in spec.marginals:
        require_one_of("covariate in --marginals:", name, spec.covariates)


def _kind(evidence: Evidence, name: str) -> Covariate:
    patients, summaries = evidence.network.patients, evidence.summaries
    if name in patients and patients[name].notna().any():
        return describe_covariate(name, patients[name])
    return Covariate(name, binary=summaries is not None and f"{name}_sd" not in summaries)


def _arm_summary(
    evidence: Evidence, arm: Arm, rows: pd.DataFrame, kinds: list[Covariate]
) -> dict[Any, Any]:
    """The summaries of an arm that lacks patient covariates, with any that are constant in it."""
    place = _place(evidence, arm)
    constants: dict[str, float] = {}
    for kind in kinds:
        values = rows[kind.name]
        if 0 < values.isna().sum() < len(rows):
            raise InputError(
                f"{place}: '{kind.name}' is missing for {values.isna().sum()} of {len(rows)} "
                "patients. Fill in or impute those values, or remove those rows; pynma drops none."
            )
        if values.nunique() == 1 and kind.levels:
            constants |= {f"{kind.name}_{x}": float(x == values.iloc[0]) for x in kind.levels}
        elif values.nunique() == 1:
            constants |= {f"{kind.name}_mean": values.iloc[0], f"{kind.name}_sd": 0.0}
    missing = next(kind.name for kind in kinds if rows[kind.name].isna().all())
    if evidence.summaries is None:
        raise InputError(
            f"{place} has no values of '{missing}'. Give that arm's covariate summaries with "
            "--summaries, or leave the study out with --exclude-study."
        )
    if varying := [kind.name for kind in kinds if rows[kind.name].nunique() > 1]:
        raise InputError(
            f"{place} has patient values of '{varying[0]}' but none of '{missing}'. An arm needs "
            f"either all its covariates or only summaries: clear '{varying[0]}' there."
        )
    found = evidence.summaries[evidence.summaries["study"] == arm[0]]
    if "treatment" in found:
        found = found[found["treatment"] == arm[1]]
    if len(found) != 1:
        raise InputError(
            f"{place} has no values of '{missing}' and {len(found)} rows in --summaries. "
            "Give it exactly one."
        )
    return found.iloc[0].to_dict() | constants
