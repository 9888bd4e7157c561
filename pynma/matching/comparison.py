"""A matched study's treatments against the target study's: as they are, and adjusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.errors import warn
from pynma.matching.bias import e_values
from pynma.matching.hazard_ratio import Estimate, TwoArms
from pynma.matching.weights import Matched, balancing_weights, terms_of
from pynma.notices import Notice

_Z = 1.959963984540054
_TOO_MANY_FAILED = 0.02
COLUMNS = (
    *("study", "treatment", "comparator", "anchor", "method"),
    *("hr", "lower", "upper", "se", "e_value", "e_value_of_limit", "failed_samples"),
)


@dataclass(frozen=True, eq=False)
class _Contrast:
    treatment: str
    comparator: str
    anchor: str | None
    # Anchored, the second study's log hazard ratio is taken from the first's.
    parts: Sequence[TwoArms]

    def estimate(self, weights: Floats, copies: Floats | None = None) -> Estimate:
        first, *others = (part.estimate(weights, copies) for part in self.parts)
        return Estimate(
            first.log_hr - sum(other.log_hr for other in others),
            # The target's own trial has no weights.
            first.variance + sum(other.model_variance for other in others),
            first.model_variance + sum(other.model_variance for other in others),
        )


def hazard_ratios(matched: Matched, target: pd.DataFrame, samples: int, seed: int) -> pd.DataFrame:
    """The bootstrap resamples every arm of both studies, and estimates the weights again."""
    patients = pd.concat([matched.patients, target], ignore_index=True)
    ones, own = np.ones(len(patients)), len(matched.patients)
    arms = {
        arm: np.asarray(rows)
        for arm, rows in patients.groupby(["study", "treatment"]).indices.items()
    }
    contrasts = list(_contrasts(patients, arms, matched))  # type: ignore[arg-type]
    terms, random = terms_of(matched.patients, matched.moments), np.random.default_rng(seed)
    draws = np.full((samples, len(contrasts)), np.nan)
    for sample in draws if contrasts else ():
        chosen = np.concatenate([random.choice(rows, len(rows)) for rows in arms.values()])
        copies = np.bincount(chosen, minlength=len(patients)).astype(float)
        if (weights := balancing_weights(terms, copies[:own])) is not None:
            weights = np.append(weights, ones[own:])
            sample[:] = [contrast.estimate(weights, copies).log_hr for contrast in contrasts]
    rows = []
    for contrast, logs in zip(contrasts, draws.T, strict=True):
        adjusted = contrast.estimate(np.append(matched.weights, ones[own:]))
        plain = contrast.estimate(ones)
        found = {
            "unadjusted": _normal(plain.log_hr, plain.model_variance),
            "robust": _normal(adjusted.log_hr, adjusted.variance),
        }
        failed = int(np.isnan(logs).sum())
        if samples > failed + 1:
            limits = np.exp(np.nanquantile(logs, [0.025, 0.975]))
            found["bootstrap"] = (found["robust"][0], *limits, float(np.nanstd(logs, ddof=1)))
        names = matched.study, contrast.treatment, contrast.comparator, contrast.anchor
        rows += [
            (*names, method, *figures, *e_values(*figures[:3]), failed * (method == "bootstrap"))
            for method, figures in found.items()
        ]
        _warn_of_failures(contrast, adjusted, failed, samples)
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _contrasts(
    patients: pd.DataFrame, arms: dict[tuple[str, str], Ints], matched: Matched
) -> Iterator[_Contrast]:
    index, target = (
        {treatment: rows for (j, treatment), rows in arms.items() if j == study}
        for study in (matched.study, matched.target)
    )
    shared = [name for name in index if name in target]
    anchor = max(shared, key=lambda name: len(index[name]) + len(target[name]), default=None)
    for a, b in product(index, target):
        if anchor is None:
            yield _Contrast(a, b, None, [TwoArms.of(patients, index[a], target[b])])
        elif a not in shared and b not in shared:
            parts = [TwoArms.of(patients, x[k], x[anchor]) for x, k in ((index, a), (target, b))]
            yield _Contrast(a, b, anchor, parts)
        elif a not in shared and b == anchor and len(target) == len(shared):
            # The target has nothing new, so it is only a population for the trial's own ratio.
            yield _Contrast(a, b, anchor, [TwoArms.of(patients, index[a], index[b])])


def _normal(log_hr: float, variance: float) -> tuple[float, ...]:
    se = np.sqrt(variance)
    return (*np.exp(log_hr + _Z * se * np.array([0, -1, 1])), se)


def _warn_of_failures(contrast: _Contrast, adjusted: Estimate, failed: int, samples: int) -> None:
    pair = f"{contrast.treatment} against {contrast.comparator}"
    if np.isnan(adjusted.log_hr):
        warn(Notice("data", f"There are too few events for a hazard ratio of {pair}."))
    elif failed > _TOO_MANY_FAILED * samples:
        fact = (
            f"{failed} of {samples:,} bootstrap samples had no weights or no hazard ratio of "
            f"{pair}, so its interval is too narrow."
        )
        warn(Notice("weights", fact, "Match on fewer terms."))
