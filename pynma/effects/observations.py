"""The data as weighted observations of a few kinds of patient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.data.status import CENSORED, INTERVAL, LEFT
from pynma.effects.covariates import term_matrix
from pynma.effects.design import Design

OUTCOME = ["unit", "status", "time", "time2", "entry"]


@dataclass(frozen=True, eq=False)
class Profiles:
    """The distinct curves in the data, grouped into units.

    A unit is a set of patients with one likelihood function: an arm, the patients of an arm who
    share their covariates, or an arm with summaries only, whose profiles are its integration
    points. A unit's profiles are consecutive.
    """

    unit: Ints
    arm: Ints
    baseline: Ints
    shape_design: Floats
    rate_design: Floats

    @cached_property
    def unit_size(self) -> Ints:
        return np.bincount(self.unit)

    @cached_property
    def unit_first(self) -> Ints:
        return np.cumsum(self.unit_size) - self.unit_size

    def of_unit(self, unit: int) -> slice:
        return slice(self.unit_first[unit], self.unit_first[unit] + self.unit_size[unit])


@dataclass(frozen=True, eq=False)
class Observations:
    """``patients`` and ``external`` have the columns in OUTCOME and a ``weight``.

    A left-censored time appears as the interval from entry. Patients who are alike share a row,
    and ``row_of_patient`` gives each patient's.
    """

    profiles: Profiles
    patients: pd.DataFrame
    row_of_patient: Ints
    external: pd.DataFrame


def gather_observations(design: Design) -> Observations:
    keys = ["study", "treatment", *design.spec.covariates]
    patients = design.evidence.network.patients
    counts = _external_outcomes(design.evidence.external)
    everyone = pd.concat([patients, counts], ignore_index=True) if len(counts) else patients
    kinds = everyone.reindex(columns=keys)
    unit = kinds.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()

    left = everyone["status"] == LEFT
    outcomes = pd.DataFrame(
        {
            "unit": unit,
            "status": everyone["status"].mask(left, INTERVAL),
            "time": everyone["time"].mask(left, everyone["entry"]),
            "time2": everyone["time2"].mask(left, everyone["time"]).fillna(0.0),
            "entry": everyone["entry"],
        }
    )
    alike = outcomes[: len(patients)].groupby(OUTCOME)
    return Observations(
        _profiles(design, kinds.iloc[np.unique(unit, return_index=True)[1]]),
        alike.size().astype(float).rename("weight").reset_index(),
        np.asarray(alike.ngroup(), dtype=np.int64),
        outcomes[len(patients) :].assign(weight=counts["weight"].to_numpy(float)),
    )


def _profiles(design: Design, units: pd.DataFrame) -> Profiles:
    units = units.assign(unit__=np.arange(len(units)))
    frames = [units.dropna()]
    for row in units[units.isna().any(axis=1)].to_dict("records"):
        labels = {key: row[key] for key in ("study", "treatment", "unit__")}
        frames.append(design.points[row["study"], row["treatment"]].assign(**labels))
    rows = pd.concat([frame for frame in frames if len(frame)]).sort_values("unit__", kind="stable")
    return Profiles(
        rows["unit__"].to_numpy(np.int64),
        design.arm_of(rows),
        design.baseline_of(rows),
        design.shape_design(rows, observed=True),
        term_matrix(design.rate_terms, rows),
    )


def _external_outcomes(external: pd.DataFrame | None) -> pd.DataFrame:
    """A binomial count as people who enter at its start and die before its stop, or do not."""
    if external is None:
        return pd.DataFrame({"weight": []})
    entering = external[["study", "treatment"]].assign(entry=external["start"])
    deaths = external["at_risk"] - external["survivors"]
    outcomes = pd.concat(
        [
            entering.assign(status=CENSORED, time=external["stop"], weight=external["survivors"]),
            entering.assign(status=LEFT, time=external["stop"], weight=deaths),
        ]
    )
    return outcomes[outcomes["weight"] > 0]
