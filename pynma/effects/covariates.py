"""How covariates become columns of a design matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.errors import InputError, listed, require_one_of

MOST_LEVELS = 20


@dataclass(frozen=True)
class Covariate:
    """A number, centred at the mean of all patients, or categories, set against the first."""

    name: str
    centre: float = 0.0
    levels: tuple[str, ...] = ()
    binary: bool = False
    positive: bool = False

    def checked(self, values: pd.Series, place: str) -> pd.Series:
        """Values that a user gave for this covariate, in the form that the model holds."""
        if values.isna().any():
            raise InputError(f"{place} has a missing value of '{self.name}'. Fill it in.")
        if self.levels:
            for level in values.astype(str).unique():
                require_one_of(f"level of '{self.name}' in {place}:", level, self.levels)
            return values.astype(str)
        numbers = pd.to_numeric(values, errors="coerce").astype(float)
        if not np.isfinite(numbers).all():
            wrong = values[~np.isfinite(numbers)].iloc[0]
            raise InputError(f"{place} has '{wrong}' for '{self.name}'. Give a number.")
        return numbers


@dataclass(frozen=True)
class Term:
    """One column: a covariate or one of its levels, on all arms or on some treatments only."""

    covariate: Covariate
    level: str | None = None
    treatments: tuple[str, ...] | None = None
    treatment_label: str = ""
    study: str | None = None  # a baseline study, which has prognostic effects of its own

    @property
    def label(self) -> str:
        column = self.covariate.name + ("" if self.level is None else f"={self.level}")
        if self.study:
            return f"{column} in {self.study}"
        return f"{column}:{self.treatment_label}" if self.treatments else column

    def column(self, rows: pd.DataFrame) -> Floats:
        values = rows[self.covariate.name]
        if self.level is None:
            column = values.to_numpy(float) - self.covariate.centre
        else:
            column = (values == self.level).to_numpy(float)
        if self.study:
            return column * (rows["study"] == self.study).to_numpy()
        if self.treatments:
            return column * rows["treatment"].isin(self.treatments).to_numpy()
        return column


def describe_covariate(name: str, values: pd.Series) -> Covariate:
    """A covariate's kind, from the patients who have it. The caller sets the centre."""
    known = values.dropna()
    if pd.api.types.is_numeric_dtype(known):
        binary = bool(len(known) and known.isin([0, 1]).all())
        return Covariate(name, binary=binary, positive=bool(len(known) and (known > 0).all()))
    levels = tuple(sorted(known.astype(str).unique()))
    if len(levels) > MOST_LEVELS:
        words = [level for level in levels if np.isnan(pd.to_numeric(level, errors="coerce"))]
        raise InputError(
            f"The covariate '{name}' is text with {len(levels)} different values, such as "
            f"{listed(words or levels, 3)}. If it is a number, correct those values; if it is a "
            f"category, merge it into {MOST_LEVELS} levels or fewer."
        )
    return Covariate(name, levels=levels)


def main_terms(covariates: Sequence[Covariate]) -> list[Term]:
    return [Term(c, level) for c in covariates for level in c.levels[1:] or (None,)]


def interaction_terms(
    covariates: Sequence[Covariate], others: Sequence[str], shared: bool
) -> list[Term]:
    """Interactions with the non-reference treatments: one each, or one for them all."""
    groups = {"active": tuple(others)} if shared else {name: (name,) for name in others}
    return [
        Term(term.covariate, term.level, treatments, label)
        for term in main_terms(covariates)
        for label, treatments in groups.items()
    ]


def term_matrix(terms: Sequence[Term], rows: pd.DataFrame) -> Floats:
    return np.array([term.column(rows) for term in terms]).reshape(len(terms), len(rows)).T


def level_name(value: object) -> str:
    """A stratum's label, the same whether the value was read as 1 or as 1.0."""
    return f"{value:g}" if isinstance(value, int | float | np.number) else str(value)
