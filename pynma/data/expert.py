"""Clinicians' estimates of survival at a landmark."""

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kaplan_meier import Observed
from pynma.data.network import Network, outcomes_of
from pynma.data.tables.columns import STUDY, TREATMENT
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.data.tables.stated import limit_level
from pynma.notices import Notice
from pynma.units import per_year

_SAYS = r"\d+(th)?|ci|cri|limit|interval|(per)?centile|quantile|quartile|lower|upper|q[13]|survival"
EXPERT_TABLE = Declaration(
    "expert",
    {
        "study": Role(STUDY, "name"),
        "treatment": Role(TREATMENT, "name"),
        "time": Role("time landmark timepoint t", "time"),
        "mean": Role("mean estimate survival meansurvival", "share", True, says=_SAYS),
        "median": Role("median", "share", True, r"^(50th|p50|q2)\b", says=_SAYS),
        "sd": Role("sd se stdev standarddeviation", "share", optional=True),
        "lower": Role(
            "lo lcl min", "share", True, r"^(low(er)?\d*|q1|p2?5|(2 5|2?5|10)th)\b", says=_SAYS
        ),
        "upper": Role(
            "hi ucl max",
            "share",
            True,
            r"^(high|upper\d*|q3|p[79]5|(97 5|[79]5|90)th)\b",
            says=_SAYS,
        ),
        "level": Role("level cilevel confidencelevel ci", "share", optional=True),
        "expert": Role("expert expertid clinician", "text", optional=True),
        "weight": Role("weight weights expertweight", "share", optional=True),
    },
    most_rows=500,
)
_POINT, _SHARES = ["study", "treatment", "time"], ("mean", "median", "sd", "lower", "upper")
_OLDEST, _LEAST_SD = 110, 1e-4


def read_expert(source: Source, network: Network | None, unit: str = "months") -> pd.DataFrame:
    """``study, treatment, time, experts, mean, sd``, with a row for each landmark of each curve.

    Opinions on the same one are pooled as a mixture, so disagreement widens the SD.
    """
    unit = network.time_unit if network else unit
    known = {"study": network.studies, "treatment": network.treatments} if network else {}
    with Reading(source, EXPERT_TABLE, time_unit=unit, known=known) as table:
        rows = pd.DataFrame({role: table[role] for role in (*_POINT, "expert")})
        table.refuse(
            (rows["time"] == 0) | (rows["time"] > _OLDEST * per_year(unit)),
            "time",
            f"{{}} is not between 0 and {_OLDEST} years",
            f"The trials are in {unit}. Name another unit in the header, as in 'time (days)'.",
        )
        rows["weight"] = table["weight"] if "weight" in table else 1.0
        table.refuse(
            ~(rows["weight"] > 0),
            "weight",
            "the weight is not above 0",
            "Give one, or delete the row.",
        )
        rows["mean"], rows["sd"] = _moments(table)
        _refuse_rises(table, rows)
        if network:
            _check_against_trials(table, rows, network)
    share = rows["weight"] / rows.groupby(_POINT)["weight"].transform("sum")
    rows = rows.assign(
        square=share * (rows["mean"] ** 2 + rows["sd"] ** 2), mean=share * rows["mean"]
    )
    pooled = rows.groupby(_POINT).agg(
        experts=("mean", "size"), mean=("mean", "sum"), square=("square", "sum")
    )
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
    return np.array([betaincinv(size * mean, size * (1 - mean), tail) for tail in (0.025, 0.975)])


def _moments(table: Reading) -> tuple[Floats, Floats]:
    if not ("mean" in table and "sd" in table):
        for role in ("lower", "upper"):
            table.require(
                role in table, role, "Survival needs 'mean' and 'sd', or 'lower' and 'upper'."
            )
    plain = [x for x in _SHARES if x in table and not table.in_percent(x).any()]
    plain = [x for x in plain if not table.table.scale(table.columns[x], titled=True)]
    if large := any((table[role] > 1).any() for role in plain):
        table.table.warnings.append(
            Notice(
                "reading",
                f"{table.table.source}: survival was read as percentages, since some values are "
                "over 1.",
            )
        )
    mean, median, sd, lower, upper = (
        table[x] / (100 if large and x in plain else 1) for x in _SHARES
    )
    level = np.where(table["level"] > 1, table["level"] / 100, table["level"])
    level[np.isnan(level)] = (
        np.nan_to_num(limit_level(table.heading("lower"), table.heading("upper")), nan=95) / 100
    )
    by_limits = np.isnan(mean + sd)
    fix = "Give its mean and sd, or its lower and upper limits."
    table.refuse(
        by_limits & np.isnan(lower + upper),
        "lower" if "lower" in table else "mean",
        "this opinion is incomplete",
        fix,
    )
    table.refuse(
        (level < 0.2) | (level >= 1), "level", "{} is not a level", "Give one such as 90%."
    )
    table.refuse(
        lower >= upper,
        "lower",
        "{} is not below the upper limit",
        "Check that they are not swapped.",
    )
    table.refuse(by_limits & (lower <= 0), "lower", "a limit cannot be {}", "Give a small number.")
    table.refuse(
        by_limits & (upper >= 1), "upper", "a limit cannot be {}", "Give one below certainty."
    )
    table.refuse((mean <= 0) | (mean >= 1), "mean", "survival of {} leaves no room for doubt")
    for role, middle in (("mean", mean), ("median", median)):
        table.refuse((middle < lower) | (middle > upper), role, "{} is outside its limits")
    table.refuse(sd < _LEAST_SD, "sd", "an SD of {} is too small for an opinion")
    table.refuse(
        sd**2 >= mean * (1 - mean),
        "sd",
        "no share with that mean has an SD of {}",
        "Give both on one scale.",
    )
    table.table.raise_faults()
    middle = np.where(np.isnan(median), mean, median)
    for row in np.flatnonzero(by_limits):
        mean[row], sd[row] = _of_limits(lower[row], upper[row], (1 - level[row]) / 2)
    table.caution(
        np.abs(middle - mean) > sd / 2,
        "the central value is far from that of a beta distribution with these limits, and was not "
        "used.",
    )
    table.caution(
        by_limits & ~np.isnan(table["sd"]), "the sd has no mean beside it, and was not used."
    )
    return mean, sd


def _of_limits(lower: float, upper: float, tail: float) -> tuple[float, float]:
    from scipy.optimize import brentq
    from scipy.special import betainc

    def mean_for(size: float) -> float:
        return brentq(lambda m: betainc(size * m, size * (1 - m), lower) - tail, 1e-12, 1 - 1e-12)

    def above(log_size: float) -> float:
        size = np.exp(log_size)
        return betainc(size * (mean := mean_for(size)), size * (1 - mean), upper) - 1 + tail

    size = np.exp(brentq(above, -8, 20) if above(20) > 0 else 20)
    mean = mean_for(size)
    return mean, np.sqrt(mean * (1 - mean) / (size + 1))


def _refuse_rises(table: Reading, rows: pd.DataFrame) -> None:
    """Within one expert's opinions, or without names, between the means at each time."""
    curve = ["study", "treatment", "expert"]
    means = rows.groupby([*curve, "time"])["mean"].mean()
    rises = (means.groupby(curve).diff() > 1e-12).rename("rises")
    table.refuse(
        rows.join(rises, on=[*curve, "time"])["rises"],
        "time",
        "survival at {} is higher than at an earlier time, and survival cannot rise",
        "Correct it, or if these are different people's opinions, name them in a column 'expert'.",
    )


def _check_against_trials(table: Reading, rows: pd.DataFrame, network: Network) -> None:
    arms = dict(list(outcomes_of(network, 4).groupby(["study", "treatment"])))
    lower = limits(rows["mean"].to_numpy(), rows["sd"].to_numpy())[0]
    for at, row in enumerate(rows.to_dict("records")):
        patients = arms.get((row["study"], row["treatment"]))
        # The last few patients say too little to contradict anyone.
        if patients is None or not 0 < (time := Observed.last_sound_time(patients)) <= row["time"]:
            continue
        seen, here = Observed.of(patients, time), rows.index == at
        said = (
            f"survival of {row['mean']:.0%} at {row['time']:.4g} {network.time_unit} is above the "
            f"{seen.survival:.0%} that the trial saw at {time:.3g}, and survival cannot rise"
        )
        far = lower[at] > seen.survival + 2 * seen.survival_se
        table.refuse(here & far, "time", said, "Check the opinion, and its time unit.")
        table.caution(here & (row["mean"] > seen.survival), f"{said}.")
