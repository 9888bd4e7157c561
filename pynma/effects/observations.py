"""The data as weighted observations of a few kinds of patient."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.data.status import CENSORED, EVENT, INTERVAL, LEFT
from pynma.data.weights import weights_of
from pynma.effects.design import Design
from pynma.effects.ratios import Ratios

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
    """The tables have the columns in OUTCOME and a ``weight``.

    A left-censored time appears as the interval from entry. Patients who are alike share a row,
    and ``row_of_patient`` gives each patient's; ``each`` is one such patient's weight. A count has
    up to two rows, whose ``place`` is its own in its table.
    """

    profiles: Profiles
    patients: pd.DataFrame
    row_of_patient: Ints
    external: pd.DataFrame
    counts: pd.DataFrame
    ratios: Ratios
    ratio_points: pd.DataFrame  # as events, in the order of ``Ratios.points``

    @cached_property
    def rows(self) -> pd.DataFrame:
        """All whose log-likelihoods are summed."""
        tables = [table for table in (self.patients, self.external, self.counts) if len(table)]
        return pd.concat(tables or [self.patients], ignore_index=True)[[*OUTCOME, "weight"]]


def gather_observations(design: Design, constant_ratios: bool = False) -> Observations:
    network, keys = design.network, ["study", "treatment", *design.spec.covariates]
    ratios, external = Ratios.of(design, constant_ratios), design.evidence.outside
    centre = {c.name: c.levels[0] if c.levels else c.centre for c in design.covariates}
    if external is not None:
        external = external.assign(
            end=external["stop"], events=external["at_risk"] - external["survivors"]
        )
    tables = [
        design.outcomes.assign(weight__=weights_of(network.patients)),
        _count_outcomes(network.counts[:0] if external is None else external),
        _count_outcomes(network.counts),
        ratios.points()
        .rename(columns={"place": "place__"})
        .assign(status=EVENT, entry=0.0, **centre),
    ]
    everyone = pd.concat([table for table in tables if len(table)], ignore_index=True)
    kinds = everyone.reindex(columns=keys)
    unit = kinds.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
    everyone = everyone.reindex(columns=[*OUTCOME, "weight__", "place__"])
    left = everyone["status"] == LEFT
    outcomes = pd.DataFrame(
        {
            "unit": unit,
            "status": everyone["status"].mask(left, INTERVAL),
            "time": everyone["time"].mask(left, everyone["entry"]),
            "time2": everyone["time2"].mask(left, everyone["time"]).fillna(0.0),
            "entry": everyone["entry"],
            "weight": everyone["weight__"].fillna(0.0),
            "place": everyone["place__"].fillna(0).astype(np.int64),
        }
    )
    ends = np.cumsum([0, *map(len, tables)])
    patients, outside, counts, points = (outcomes[a:b] for a, b in pairwise(ends))
    alike = patients.assign(each=patients["weight"]).groupby([*OUTCOME, "each"])
    return Observations(
        _profiles(design, kinds.iloc[np.unique(unit, return_index=True)[1]]),
        alike["weight"].sum().reset_index(),
        np.asarray(alike.ngroup(), dtype=np.int64),
        outside,
        counts,
        ratios,
        points,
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
        design.baseline_of(rows) if design.studies else np.zeros(len(rows), np.int64),
        design.shape_design(rows, observed=True),
        design.rate_design(rows),
    )


def _count_outcomes(counts: pd.DataFrame) -> pd.DataFrame:
    """A binomial count as people who enter at its start and die before its end, or do not."""
    entering = counts[["study", "treatment"]].assign(
        entry=counts["start"], time=counts["end"], place__=np.arange(len(counts))
    )
    outcomes = pd.concat(
        [
            entering.assign(status=CENSORED, weight__=counts["at_risk"] - counts["events"]),
            entering.assign(status=LEFT, weight__=counts["events"]),
        ]
    )
    return outcomes[outcomes["weight__"] > 0].astype({"weight__": float})
