"""The hazard ratios of one study, which are correlated where they share an arm."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.graph import alphabetical, components
from pynma.data.kinds import CONTRAST_COLUMNS
from pynma.data.selection import Part
from pynma.errors import InputError, listed
from pynma.notices import Notice

_MOST_ARMS = 30


def every_pair(part: Part, rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each pair of the study's arms. Their standard errors hold the covariances."""
    table, study = part.table, rows["study"].iloc[0]
    pairs = list(map(frozenset, zip(rows["treatment"], rows["comparator"], strict=True)))
    for at in np.flatnonzero(pd.Series(pairs).duplicated())[:1]:
        raise InputError(
            f"{table.place(rows.index[at])}: '{study}' compares {listed(sorted(pairs[at]))} twice. "
            "Keep one row: choose an endpoint or a data cut with --where."
        )
    rows = rows.assign(follow_up=rows["follow_up"].max(), derived=0)
    if len(rows) == 1:
        return rows[list(CONTRAST_COLUMNS)]
    arms = alphabetical(frozenset().union(*pairs))
    if len(arms) > _MOST_ARMS:
        raise InputError(
            f"{table.place(rows.index[0])}: '{study}' has {len(arms)} arms, past the limit of "
            f"{_MOST_ARMS}. Give each trial its own name."
        )
    tree = _spanning(part, rows, arms)
    covariance = _covariance(part, rows, tree)
    # Each arm against the first, as a sum of the tree's ratios.
    paths = np.pad(np.linalg.inv(_signs(tree, arms)[:, 1:]), [(1, 0), (0, 0)])
    spare = [(b, a) for a, b in combinations(arms, 2) if frozenset((a, b)) not in pairs]
    others = pd.DataFrame(spare, columns=["treatment", "comparator"])
    every = pd.concat([rows, others], ignore_index=True).ffill()
    sums = _signs(every, arms) @ paths
    log_hr, se = sums @ tree["log_hr"], np.sqrt(((sums @ covariance) * sums).sum(axis=1))
    if (odd := np.abs(log_hr[: len(rows)] - rows["log_hr"]) > rows["se"]).any():
        raise InputError(
            f"{table.place(odd.idxmax())}: this hazard ratio contradicts the others of '{study}'. "
            "Check which treatment each is against, or delete the row."
        )
    given = np.append(rows.index.isin(tree.index), np.zeros(len(others), bool))
    return every.assign(log_hr=log_hr, se=se, derived=1 - given)[list(CONTRAST_COLUMNS)]


def against_first(pairs: pd.DataFrame, arms: list[str]) -> tuple[Floats, Floats]:
    """From ``every_pair``: the later arms' log hazard ratios against the first, and their
    covariance."""
    signs = _signs(pairs, arms)
    variance = np.zeros((len(arms), len(arms)))
    variance[signs.argmax(axis=1), signs.argmin(axis=1)] = pairs["se"] ** 2
    variance += variance.T
    log_hr = np.linalg.lstsq(signs[:, 1:], pairs["log_hr"].to_numpy(float))[0]
    return log_hr, (variance[0, 1:, None] + variance[0, 1:] - variance[1:, 1:]) / 2


def _signs(rows: pd.DataFrame, arms: Sequence[str]) -> Floats:
    """Rows × arms: 1 for the treatment, and −1 for the comparator."""
    own, other = (rows[role].to_numpy(object)[:, None] for role in ("treatment", "comparator"))
    return 1.0 * (own == np.array(arms, object)) - (other == np.array(arms, object))


def _spanning(part: Part, rows: pd.DataFrame, arms: tuple[str, ...]) -> pd.DataFrame:
    """As few rows as link every arm, preferring those against the commonest comparator."""
    ends = rows.reset_index().melt("index", ["treatment", "comparator"], "role", "arm")
    if len(components(pd.DataFrame({"study": ends["index"], "treatment": ends["arm"]}))) > 1:
        raise InputError(
            f"{part.table.place(rows.index[0])}: the hazard ratios of '{rows['study'].iloc[0]}' "
            "do not link all its arms. Add one that does, or name each comparison as a study."
        )
    use, kept = rows["comparator"].value_counts(), list[int]()
    ordered = rows.assign(use=-rows["comparator"].map(use))
    for index in ordered.sort_values(["use", "comparator", "treatment"]).index:
        if np.linalg.matrix_rank(_signs(rows.loc[[*kept, index]], arms)) > len(kept):
            kept.append(index)
    return rows.loc[kept]


def _covariance(part: Part, rows: pd.DataFrame, tree: pd.DataFrame) -> Floats:
    table, study, first = part.table, rows["study"].iloc[0], rows.index[0]
    given = rows["covariance"].dropna()
    if len(given) and np.ptp(given) > 1e-3 * np.abs(given).max():
        raise InputError(
            f"{table.place(given.index[-1], part.roles['covariance'])}: '{study}' has several "
            "covariances. Give one, or else a hazard ratio for every pair of its arms."
        )
    covariance, sources = np.diag(tree["se"].to_numpy() ** 2), set()
    records = tree.to_dict("records")
    for (i, one), (j, other) in combinations(enumerate(records), 2):
        ends = [{row["treatment"]: 1, row["comparator"]: -1} for row in (one, other)]
        for arm in ends[0].keys() & ends[1].keys():
            variance, source = _of_shared_arm(rows, arm, one["se"], other["se"], ends)
            sign = ends[0][arm] * ends[1][arm]
            if len(given):
                variance, source = sign * given.iloc[0], ""
            covariance[i, j] = covariance[j, i] = sign * variance
            sources.add(source)
            if variance < 0 or np.linalg.eigvalsh(covariance)[0] <= 1e-12:
                place = (given.index[0], part.roles["covariance"]) if len(given) else (first,)
                raise InputError(
                    f"{table.place(*place)}: a covariance of {sign * variance:.4g} is impossible "
                    f"for the standard errors of '{study}' ({one['se']:.4g} and "
                    f"{other['se']:.4g}). It is the variance of the arm that they share, on the "
                    "log scale. Correct it, or the standard errors that it came from."
                )
            if variance > min(one["se"], other["se"]) ** 2:
                table.warnings.append(
                    Notice(
                        "data",
                        f"{table.place(first)}: the covariance in '{study}' is larger than the "
                        "variance of one of its hazard ratios, which is very unusual.",
                        "Check it.",
                    )
                )
    for source in sorted(sources - {""}):
        text = f"The covariance of the hazard ratios in '{study}' was derived from {source}."
        if "equal" in source:
            table.warnings.append(
                Notice(
                    "assumption",
                    text,
                    "If they were not, add the ratio between the other two arms, or a column "
                    "'covariance', or the columns 'patients' and 'comparator_patients'.",
                )
            )
        else:
            table.notes.append(text)
    return covariance


def _of_shared_arm(
    rows: pd.DataFrame, arm: str, se: float, other_se: float, ends: list[dict[str, int]]
) -> tuple[float, str]:
    """The variance of the arm that two ratios share, and where that came from."""
    apart = [next(name for name in each if name != arm) for each in ends]
    third = rows[rows["treatment"].isin(apart) & rows["comparator"].isin(apart)]
    if len(third):
        return (se**2 + other_se**2 - third["se"].iloc[0] ** 2) / 2, "its third hazard ratio"
    sizes = {
        name: size
        for role, column in (("treatment", "patients"), ("comparator", "comparator_patients"))
        for name, size in zip(rows[role], rows[column], strict=True)
        if size > 0
    }
    if not {arm, *apart} <= set(sizes):
        return se * other_se / 2, "taking its arms to be of equal size"
    shares = [sizes[name] / (sizes[name] + sizes[arm]) for name in apart]
    return se * other_se * np.sqrt(shares[0] * shares[1]), "the sizes of its arms"
