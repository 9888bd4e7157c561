"""Which studies are matched, and to what."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kinds import WEIGHT
from pynma.data.network import Network, settings_of, with_rows, with_settings
from pynma.data.weights import scaled
from pynma.errors import InputError, listed, warn
from pynma.matching.moments import covariates_of, moments_of
from pynma.matching.weights import Matched
from pynma.notices import Notice


def matched_studies(
    patients: pd.DataFrame, summaries: pd.DataFrame, target: str, covariates: Sequence[str]
) -> list[Matched]:
    """Each study, but the target, whose patients have covariates."""
    if not covariates:
        raise InputError("Name what to match on with --covariates, as in --covariates age,male.")
    others = {str(study): rows for study, rows in patients.groupby("study") if study != target}
    described = {study: rows for study, rows in others.items() if covariates_of(rows)}
    if not described:
        raise InputError(
            f"No study but '{target}' has patients with covariates, so there is nobody to weight. "
            f"Give the patients' {listed(covariates)}, and name the other study with --to."
        )
    matched = [
        Matched.of(rows, target, moments_of(rows, summaries, target, covariates))
        for rows in described.values()
    ]
    if plain := [study for study in others if study not in described]:
        warn(
            Notice(
                "left-out",
                f"The patients of {listed(plain)} have no covariates, and were not weighted.",
            )
        )
    return matched


def weights_for(patients: pd.DataFrame, matched: Sequence[Matched]) -> Floats:
    """1 for those of any other study."""
    weights = pd.Series(1.0, patients.index)
    for study in matched:
        weights.loc[study.patients.index] = study.weights
    return np.asarray(weights, float)


def weighted(network: Network, matched: Sequence[Matched]) -> Network:
    """As if the weights had been written to a file, and read with ``--weighted``."""
    if settings_of(network).get("weighted"):
        raise InputError("--weighted reads weights, and --to estimates them. Keep one.")
    notes: list[str] = []
    weights = np.ones(len(network.patients))
    for study in matched:
        # Both are in a network's order, within each arm.
        for treatment, rows in study.patients.assign(**{WEIGHT: study.weights}).groupby(
            "treatment"
        ):
            is_arm = (
                network.patients[["study", "treatment"]].eq([study.study, treatment]).all(axis=1)
            )
            weights[is_arm] = rows[WEIGHT]
    patients = network.patients.assign(**{WEIGHT: weights})
    found = with_settings(with_rows(network, scaled(patients, notes, [])), weighted=True)
    found.notes = (*network.notes, *notes)
    found.warnings = (*network.warnings, *(x for study in matched for x in study.cautions()))
    return found
