"""The weights of Signorovitch et al. (2010), by the method of moments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.weights import effective_size
from pynma.errors import InputError
from pynma.matching.moments import Moment
from pynma.notices import Notice

FEW = 20  # an effective sample size under this is a handful
_SMALL_SHARE = 0.25  # of the patients
_NEWTON_STEPS = 100
_NOTHING = 1e-9


def balancing_weights(terms: Floats, copies: Floats | None = None) -> Floats | None:
    """exp(a·c) for each row c, under which every column's mean is 0; or None if there are none.

    They exist only if 0 is strictly inside the rows' convex hull, which is when Newton's method
    stops moving while the weighted rows still vary in every direction.
    """
    copies = np.ones(len(terms)) if copies is None else copies
    if (whitened := _whitened(terms, copies / copies.sum())) is None:
        return None
    with np.errstate(divide="ignore"):
        log_copies = np.log(copies)

    def shares_at(slopes: Floats) -> tuple[Floats, float]:
        logs = whitened @ slopes + log_copies
        shares = np.exp(logs - logs.max())
        return shares / shares.sum(), logs.max() + np.log(shares.sum())

    slopes = np.zeros(whitened.shape[1])
    shares, objective = shares_at(slopes)
    for _ in range(_NEWTON_STEPS):
        means = shares @ whitened
        covariance = (whitened.T * shares) @ whitened - np.outer(means, means)
        if len(slopes) and np.linalg.eigvalsh(covariance)[0] < _NOTHING:
            return None
        step = -np.linalg.solve(covariance, means)
        if np.abs(step).max(initial=0) < _NOTHING:
            return np.exp((whitened @ slopes).clip(max=700)) * (copies > 0)
        while (trial := shares_at(slopes + step))[1] > objective + 1e-12:
            step /= 2
        slopes, (shares, objective) = slopes + step, trial
    return None


def _whitened(terms: Floats, shares: Floats) -> Floats | None:
    """Uncorrelated, with unit variance. None if a combination is a constant other than 0."""
    means = shares @ terms
    scales = np.sqrt(shares @ terms**2).clip(min=1e-300)
    centred = (terms - means) / scales
    variances, directions = np.linalg.eigh((centred.T * shares) @ centred)
    varies = variances > 1e-12
    if np.abs((means / scales) @ directions[:, ~varies]).max(initial=0) > 1e-6:
        return None
    return (terms / scales) @ (directions[:, varies] / np.sqrt(variances[varies]))


@dataclass(frozen=True, eq=False)
class Matched:
    """One study's patients, with weights for all its arms together."""

    patients: pd.DataFrame
    target: str
    moments: Sequence[Moment]
    weights: Floats

    @classmethod
    def of(cls, patients: pd.DataFrame, target: str, moments: Sequence[Moment]) -> Self:
        if (weights := balancing_weights(terms_of(patients, moments))) is None:
            raise InputError(_out_of_reach(patients, target, moments))
        return cls(patients, target, moments, weights)

    @property
    def study(self) -> str:
        return str(self.patients["study"].iloc[0])

    @property
    def effective_size(self) -> float:
        return effective_size(self.weights)

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(moment.covariate for moment in self.moments))

    def balance(self) -> pd.DataFrame:
        """``difference`` is from the target before weighting, in SDs of the term."""
        rows = [
            (
                self.study,
                moment.label,
                moment.achieved(self.patients),
                moment.achieved(self.patients, self.weights),
                moment.target,
                term.mean() / (term.std() or 1),
            )
            for moment, term in zip(
                self.moments, terms_of(self.patients, self.moments).T, strict=True
            )
        ]
        return pd.DataFrame(
            rows, columns=["study", "term", "before", "after", "target", "difference"]
        )

    def cautions(self) -> list[Notice]:
        size, count = self.effective_size, len(self.patients)
        if size >= max(min(FEW, 0.9 * count), _SMALL_SHARE * count):
            return []
        sizes = {name: self._size_without(name) for name in self.covariates}
        costliest = max(sizes, key=sizes.__getitem__)
        fact = (
            f"'{self.study}' and '{self.target}' overlap poorly. Weights that match them leave an "
            f"effective sample size of {size:.1f}, from {count:,} patients. They differ most in "
            f"{costliest}: without it, the size would be {sizes[costliest]:.1f}."
        )
        return [Notice("weights", fact, "Check its unit and its definition in both studies.")]

    def _size_without(self, covariate: str) -> float:
        others = [moment for moment in self.moments if moment.covariate != covariate]
        weights = balancing_weights(terms_of(self.patients, others))
        return 0.0 if weights is None else effective_size(weights)


def terms_of(patients: pd.DataFrame, moments: Sequence[Moment]) -> Floats:
    terms = [moment.term(patients) for moment in moments]
    return np.array(terms).reshape(len(terms), len(patients)).T


def _out_of_reach(patients: pd.DataFrame, target: str, moments: Sequence[Moment]) -> str:
    """Names a set of terms that cannot be matched together, and from which none can be spared."""
    culprits = list(moments)
    for moment in reversed(moments):
        rest = [other for other in culprits if other != moment]
        if balancing_weights(terms_of(patients, rest)) is None:
            culprits = rest
    gaps = "; ".join(
        f"{x.label} is {x.achieved(patients):.4g}, and would have to be {x.target:.4g}"
        for x in culprits
    )
    is_all_or_none = any(x.statistic == "proportion" and x.target in (0, 1) for x in culprits)
    return (
        f"No weights can give the patients of '{patients['study'].iloc[0]}' the summaries of "
        f"'{target}': {gaps}. "
        + (
            "Keep only the eligible patients with --where, and do not match on that."
            if is_all_or_none
            else "Check the units. If they are right, the populations do not overlap in this."
        )
    )
