"""Clinicians' estimates of survival at a landmark."""

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kaplan_meier import Observed
from pynma.data.network import Network, outcomes_of
from pynma.data.tables.columns import (
    STUDY,
    TREATMENT,
    aliases,
    find,
    recogniser,
    require,
    side_names,
    side_times,
)
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.table import Table
from pynma.errors import InputError, listed, warn
from pynma.units import per_year

_NAMES = {"study": STUDY, "treatment": TREATMENT, "time": aliases("time landmark timepoint t")}
_NUMBERS = {
    "mean": aliases("mean estimate survival meansurvival"),
    "sd": aliases("sd se stdev standarddeviation"),
    "lower": aliases("lower lo low lcl lowerlimit lower95 min"),
    "upper": aliases("upper hi high ucl upperlimit upper95 max"),
}
_EXPERT = aliases("expert expertid clinician")
_POINT = ["study", "treatment", "time"]
_TAILS = (0.025, 0.975)
_OLDEST, _LEAST_SD = 110, 1e-4


def read_expert(source: Source, network: Network) -> pd.DataFrame:
    """``study, treatment, time, experts, mean, sd``, with a row for each landmark of each curve.

    Opinions on the same one are pooled with equal weights, so disagreement widens the SD.
    """
    table = read_table(source, recogniser(*_NAMES.values(), *_NUMBERS.values()))
    column = {role: require(table, role, names) for role, names in _NAMES.items()}
    rows = pd.DataFrame({role: side_names(table, column[role], role) for role in _POINT[:2]})
    rows["time"] = side_times(table, column["time"], network.time_unit)
    for role, known in (("study", network.studies), ("treatment", network.treatments)):
        unknown = ~rows[role].isin(known).to_numpy()
        table.refuse(
            unknown,
            column[role],
            f"the network has no {role} '{{}}'",
            f"Choose from {listed(known)}.",
        )
    years = rows["time"].to_numpy() / per_year(network.time_unit)
    table.refuse(
        (years == 0) | (years > _OLDEST),
        column["time"],
        f"{{}} is not between 0 and {_OLDEST} years",
        f"The trials are in {network.time_unit}. Name another unit in the header, as in 'time "
        f"(days)'.",
    )
    rows["mean"], rows["sd"] = _moments(table)
    who = find(table, "expert", _EXPERT)
    _refuse_rises(table, column["time"], rows.assign(who=table.texts(who) if who else ""))
    _check_against_trials(table, column["time"], rows, network)
    groups = rows.assign(square=rows["mean"] ** 2 + rows["sd"] ** 2).groupby(_POINT)
    pooled = groups.agg(experts=("mean", "size"), mean=("mean", "mean"), square=("square", "mean"))
    return pooled.assign(sd=np.sqrt(pooled.pop("square") - pooled["mean"] ** 2)).reset_index()


def as_counts(opinions: pd.DataFrame) -> pd.DataFrame:
    """Each as the survivors of a cohort whose size carries as much information, for a beta
    distribution with that mean and SD."""
    size = opinions["mean"] * (1 - opinions["mean"]) / opinions["sd"] ** 2 - 1
    return opinions[_POINT[:2]].assign(
        start=0.0, stop=opinions["time"], at_risk=size, survivors=size * opinions["mean"]
    )


def limits(mean: Floats, sd: Floats) -> Floats:
    """The lower and upper 95% limits of that distribution."""
    from scipy.special import betaincinv

    size = mean * (1 - mean) / sd**2 - 1
    return np.array([betaincinv(size * mean, size * (1 - mean), tail) for tail in _TAILS])


def _moments(table: Table) -> tuple[Floats, Floats]:
    columns = {role: c for role, names in _NUMBERS.items() if (c := find(table, role, names))}
    if not ({"mean", "sd"} <= set(columns) or {"lower", "upper"} <= set(columns)):
        raise InputError(
            f"{table.source} must give survival as 'mean' and 'sd', or as the 95% limits 'lower' "
            f"and 'upper'. Its columns are {listed(table.columns)}."
        )
    mean, sd, lower, upper = _shares(table, columns)
    by_limits, first = np.isnan(mean + sd), next(iter(columns.values()))
    table.refuse(
        by_limits & np.isnan(lower + upper),
        first,
        "this opinion is incomplete",
        "Give its mean and sd, or its lower and upper limits.",
    )
    for bad, role, problem, fix in (
        (
            by_limits & ~(lower < upper),
            "lower",
            "{} is not below the upper limit",
            "Check that they are not swapped.",
        ),
        (
            by_limits & (lower <= 0),
            "lower",
            "a 95% limit cannot be {}",
            "Give a small number instead.",
        ),
        (
            by_limits & (upper >= 1),
            "upper",
            "a 95% limit cannot be {}",
            "Give one a little below certainty.",
        ),
        (
            (mean <= 0) | (mean >= 1),
            "mean",
            "survival of {} leaves no room for doubt",
            "Give a share between 0 and 1.",
        ),
        ((mean < lower) | (mean > upper), "mean", "{} is outside its limits", "Correct it."),
        (sd < _LEAST_SD, "sd", "an SD of {} is too small for an opinion", "Correct it."),
        (
            sd**2 >= mean * (1 - mean),
            "sd",
            "no share with that mean has an SD of {}",
            "Give both on one scale.",
        ),
    ):
        table.refuse(bad, columns.get(role, first), problem, fix)
    for row in np.flatnonzero(by_limits):
        mean[row], sd[row] = _of_limits(lower[row], upper[row])
    return mean, sd


def _shares(table: Table, columns: dict[str, str]) -> Floats:
    """A column that says it holds percentages does. If any other passes 1, all of them do."""
    scales = {role: table.scale(c, titled=True) for role, c in columns.items()}
    marked = {
        role: table.without_percent_signs(c) or scales[role] == 0.01 for role, c in columns.items()
    }
    values = {
        role: table.amounts(c, role, required=False, any_scale=marked[role])
        for role, c in columns.items()
    }
    for role, column in columns.items():
        if scales[role]:
            table.refuse_hidden_percent(column, np.concatenate(list(values.values())))
    large = any((x > 1).any() for role, x in values.items() if not marked[role])
    if large:
        warn(f"{table.source}: survival was read as percentages, since some values are over 1.")
    absent = np.full(len(table), np.nan)
    return np.array(
        [values.get(role, absent) / (100 if large or marked.get(role) else 1) for role in _NUMBERS]
    )


def _of_limits(lower: float, upper: float) -> tuple[float, float]:
    from scipy.optimize import brentq
    from scipy.special import betainc

    def mean_for(size: float) -> float:
        return brentq(
            lambda m: betainc(size * m, size * (1 - m), lower) - _TAILS[0], 1e-12, 1 - 1e-12
        )

    def above(log_size: float) -> float:
        size = np.exp(log_size)
        return betainc(size * (mean := mean_for(size)), size * (1 - mean), upper) - _TAILS[1]

    size = np.exp(brentq(above, -8, 20) if above(20) > 0 else 20)
    mean = mean_for(size)
    return mean, np.sqrt(mean * (1 - mean) / (size + 1))


def _refuse_rises(table: Table, column: str, rows: pd.DataFrame) -> None:
    """Within one expert's opinions, or without names, between the means at each time."""
    curve = ["study", "treatment", "who"]
    means = rows.groupby([*curve, "time"])["mean"].mean()
    rises = (means.groupby(curve).diff() > 1e-12).rename("rises")
    table.refuse(
        rows.join(rises, on=[*curve, "time"])["rises"].to_numpy(),
        column,
        "survival at {} is higher than at an earlier time, and survival cannot rise",
        "Correct it, or if these are different people's opinions, name them in a column 'expert'.",
    )


def _check_against_trials(table: Table, column: str, rows: pd.DataFrame, network: Network) -> None:
    arms = outcomes_of(network, 4).groupby(["study", "treatment"])
    lower = limits(rows["mean"].to_numpy(), rows["sd"].to_numpy())[0]
    for at, row in enumerate(rows.to_dict("records")):
        if (row["study"], row["treatment"]) not in arms.groups:
            continue
        patients = arms.get_group((row["study"], row["treatment"]))
        # The last few patients say too little to contradict anyone.
        if (time := Observed.last_sound_time(patients)) > row["time"] or not time:
            continue
        seen = Observed.of(patients, time)
        said = (
            f"survival of {row['mean']:.0%} at {row['time']:.4g} {network.time_unit} is above the "
            f"{seen.survival:.0%} that the trial saw at {time:.3g}, and survival cannot rise"
        )
        if lower[at] > seen.survival + 2 * seen.survival_se:
            table.refuse(
                np.arange(len(rows)) == at, column, said, "Check the opinion, and its time unit."
            )
        if row["mean"] > seen.survival:
            warn(f"{table.place(at)}: {said}.")
