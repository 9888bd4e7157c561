"""Patients' weights, such as those of a matching-adjusted comparison."""

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kinds import WEIGHT
from pynma.data.roles import PATIENT_TABLE, is_body_weight
from pynma.data.selection import Part
from pynma.data.tables.words import header_key
from pynma.errors import InputError, counted
from pynma.notices import Notice

_FEW = 0.25  # an effective sample size under this share of the arm rests on a few patients


def weights_of(patients: pd.DataFrame) -> Floats:
    return patients[WEIGHT].to_numpy(float) if WEIGHT in patients else np.ones(len(patients))


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())


def read_weights(part: Part) -> Floats:
    """1 in a table, or in a whole arm, that has none."""
    table, column = part.table, part.roles.get("weight")
    if column is None:
        return np.ones(len(table))
    if header_key(column) in ("freq", "frequency", "count"):
        raise InputError(
            f"{table.source}: '{column}' looks like numbers of patients, and --weighted would "
            "shrink them to an effective sample size. Repeat each row that many times, or rename "
            "the column 'weight' if it holds weights."
        )
    if is_body_weight(table, column) and "weight" not in part.roles.chosen:
        raise InputError(
            f"{table.source}: '{column}' looks like body weight. If it does hold the matching "
            f"weights, give {PATIENT_TABLE.choice('weight', column)}; if another column does, name "
            "that."
        )
    weights = pd.Series(table.amounts(column, "weight", required=False))
    arms = weights.groupby([part.names("study"), part.names("treatment")])
    fix = "Give every patient of an arm a weight, or none of them."
    missing = weights.isna() & (arms.transform("count") > 0)
    table.refuse(missing.to_numpy(), column, "the weight is missing", fix)
    fix = "Correct them, or leave the study out."
    table.refuse(
        (arms.transform("max") == 0).to_numpy(), column, "the arm's weights are all 0", fix
    )
    return np.asarray(weights.fillna(1.0), float)


def scaled(patients: pd.DataFrame, notes: list[str], warnings: list[Notice]) -> pd.DataFrame:
    """Each arm's weights sum to its effective sample size. Patients of no weight are left out."""
    if none := int((patients[WEIGHT] == 0).sum()):
        notes.append(f"Left out {counted(none, 'patient')} with a weight of 0.")
        patients = patients[patients[WEIGHT] > 0]
    weights = patients[WEIGHT].copy()
    for (study, treatment), own in patients.groupby(["study", "treatment"])[WEIGHT]:
        relative = np.sort(own / own.max())  # sorted, so that the sums do not depend on the order
        size = effective_size(relative)
        weights[own.index] = own / own.max() * size / relative.sum()
        if size < _FEW * len(own):
            warnings.append(
                Notice(
                    "weights",
                    f"The weights leave '{treatment}' in '{study}' an effective sample size of "
                    f"{size:.1f}, from {len(own):,} patients. The populations overlap poorly, and "
                    "the result rests on a few people.",
                )
            )
    if (weights == 1).all():
        warnings.append(
            Notice(
                "no-effect",
                "Weighting changes nothing: within each arm the weights are all the same.",
                "Check the weights, or leave out --weighted.",
                setting="weighted",
            )
        )
        return patients.drop(columns=WEIGHT)
    return patients.assign(**{WEIGHT: weights})
