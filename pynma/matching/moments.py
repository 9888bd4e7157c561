"""What a study published of its patients, as terms that weights can balance."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kinds import WEIGHT
from pynma.data.status import CORE_COLUMNS
from pynma.errors import InputError, listed, require_one_of, warn
from pynma.notices import Notice

_ONE_STATISTIC = re.compile(r"(.+)_(mean|sd|median)")
_KEYS = ("study", "treatment", "sample_size")


@dataclass(frozen=True)
class Moment:
    covariate: str
    statistic: str  # mean, sd, median or proportion
    published: float
    mean: float = 0.0  # that an SD is about
    level: str | None = None

    @property
    def label(self) -> str:
        if self.statistic == "median":
            return f"{self.covariate}, share above {self.published:g}"
        if self.statistic == "proportion":
            return f"{self.covariate}{f' = {self.level}' * bool(self.level)}, share"
        return f"{self.covariate}, {self.statistic.replace('sd', 'SD')}"

    @property
    def target(self) -> float:
        """As ``achieved`` gives it."""
        return 0.5 if self.statistic == "median" else self.published

    def term(self, patients: pd.DataFrame) -> Floats:
        """Its weighted mean is 0 when this moment is matched."""
        values = self._values(patients)
        if self.statistic == "sd":
            return (values - self.mean) ** 2 - self.published**2
        return values - self.target

    def achieved(self, patients: pd.DataFrame, weights: Floats | None = None) -> float:
        values = self._values(patients)
        mean = float(np.average(values, weights=weights))
        if self.statistic == "sd":
            return float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
        return mean

    def _values(self, patients: pd.DataFrame) -> Floats:
        column = patients[self.covariate]
        if self.level is not None:
            return np.asarray(column == self.level, float)
        return np.asarray(column > self.published if self.statistic == "median" else column, float)


def covariates_of(patients: pd.DataFrame) -> list[str]:
    """Those that any of these patients has."""
    others = patients.columns.difference([*CORE_COLUMNS, WEIGHT], sort=False)
    return [name for name in others if patients[name].notna().any()]


def pooled(summaries: pd.DataFrame, study: str) -> dict[str, float]:
    """A study's summaries over all its arms, by their columns' names in lower case."""
    if "study" in summaries:
        require_one_of("study of --summaries in --to:", study, summaries["study"].unique())
        summaries = summaries[summaries["study"] == study]
    rows = summaries.drop(columns=list(_KEYS), errors="ignore").rename(columns=str.casefold)
    sizes = summaries.get("sample_size", pd.Series(np.nan, rows.index))
    if len(rows.drop_duplicates()) == 1:
        return {str(name): x for name, x in rows.iloc[0].dropna().items()}
    if sizes.isna().any():
        raise InputError(
            f"--summaries has several rows for '{study}'. Give each a sample_size to pool them by."
        )
    rows = rows.dropna(axis=1)
    found = {name: float(np.average(rows[name], weights=sizes)) for name in rows.columns}
    for name in rows.columns:
        if name.endswith("_sd") and (mean := name.removesuffix("sd") + "mean") in rows:
            spread = rows[name] ** 2 + (rows[mean] - found[mean]) ** 2
            found[name] = float(np.sqrt(np.average(spread, weights=sizes)))
    return found


def moments_of(
    patients: pd.DataFrame, summaries: pd.DataFrame, target: str, wanted: Sequence[str]
) -> list[Moment]:
    """Of one study's ``patients``. A covariate's name stands for all that was published of it."""
    study, published = patients["study"].iloc[0], pooled(summaries, target)
    columns = {name.casefold(): name for name in covariates_of(patients)}
    moments: list[Moment] = []
    for name in wanted:
        one = None if name.casefold() in columns else _ONE_STATISTIC.fullmatch(name.casefold())
        if (covariate := columns.get(one[1] if one else name.casefold())) is None:
            raise InputError(
                f"The patients of '{study}' have no covariate '{one[1] if one else name}'. They "
                f"have {listed(columns.values())}. Add it, or leave it out of --covariates."
            )
        if missing := int(patients[covariate].isna().sum()):
            raise InputError(
                f"'{covariate}' is missing for {missing} of the {len(patients)} patients of "
                f"'{study}'. Fill in or impute those values, or remove those rows."
            )
        found = [
            x
            for x in published_moments(patients[covariate], published)
            if not one or x.statistic == one[2]
        ]
        if not found:
            raise InputError(
                f"--summaries does not give '{name}' for every arm of '{target}'. Add "
                f"{name if one else _columns_for(patients[covariate])}, or leave it out of "
                "--covariates."
            )
        moments += found
    _check_together(moments, summaries, target)
    return sorted(set(moments), key=lambda x: (x.covariate, x.statistic, x.level or ""))


def published_moments(values: pd.Series, published: Mapping[str, float]) -> Iterator[Moment]:
    name = str(values.name)
    key = name.casefold()
    if not pd.api.types.is_numeric_dtype(values):
        for level in sorted(values.dropna().unique()):
            if (share := published.get(f"{key}_{level}".casefold())) is not None:
                yield Moment(name, "proportion", share, level=level)
        return
    is_binary = values.dropna().isin([0, 1]).all()
    mean = published.get(f"{key}_mean", published.get(key) if is_binary else None)
    if mean is not None:
        yield Moment(name, "proportion" if is_binary else "mean", mean)
    if not is_binary and mean is not None and f"{key}_sd" in published:
        yield Moment(name, "sd", published[f"{key}_sd"], mean)
    if not is_binary and f"{key}_median" in published:
        yield Moment(name, "median", published[f"{key}_median"])


def _columns_for(values: pd.Series) -> str:
    if not pd.api.types.is_numeric_dtype(values):
        return f"the share of a level, as in {values.name}_{values.iloc[0]}"
    if values.isin([0, 1]).all():
        return f"its proportion, in a column {values.name}"
    return f"{values.name}_mean or {values.name}_median"


def _check_together(moments: Sequence[Moment], summaries: pd.DataFrame, target: str) -> None:
    means = {moment.covariate for moment in moments if moment.statistic == "mean"}
    rows = summaries[summaries["study"] == target] if "study" in summaries else summaries
    rows = rows.rename(columns=str.casefold)
    for moment in moments:
        name = moment.covariate
        if moment.statistic == "sd" and name not in means:
            raise InputError(f"An SD is matched with its mean. Add {name}_mean to --covariates.")
        if moment.statistic == "median" and rows[f"{name}_median".casefold()].nunique() > 1:
            fact = (
                f"The arms of '{target}' have different medians of {name}. Their mean by size, "
                f"{moment.published:.4g}, stands for the study's."
            )
            warn(Notice("assumption", fact, "If the whole study's is published, give that."))
