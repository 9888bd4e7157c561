"""Points that stand in for the patients of a population known only by covariate summaries."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.side.summaries import needs_mean_and_sd
from pynma.effects.covariates import Covariate
from pynma.errors import InputError

INTEGRATION_TOLERANCE = 0.25  # in posterior SDs
FINER_INTEGRATION = 8  # how many times more points a fit is checked against


def copula_correlation(patients: pd.DataFrame, covariates: Sequence[Covariate]) -> Floats:
    """The Gaussian copula's correlation, pooled from the studies with patient covariates.

    Spearman correlations are averaged on Fisher's z scale with weights n − 3, then mapped to the
    copula's scale. A pair that varies together in no study is taken as independent.
    """
    size = len(covariates)
    total, weight = np.zeros((size, size)), np.zeros((size, size))
    names = [covariate.name for covariate in covariates]
    for _, study in patients.dropna(subset=names).groupby("study"):
        codes = {
            c.name: study[c.name].map(c.levels.index) if c.levels else study[c.name]
            for c in covariates
        }
        spearman = pd.DataFrame(codes).astype(float).corr(method="spearman").to_numpy()
        counts = np.isfinite(spearman) * max(len(study) - 3, 0)
        total += counts * np.arctanh(np.nan_to_num(spearman).clip(-0.999, 0.999))
        weight += counts
    pooled = np.tanh(total / np.maximum(weight, 1))
    discrete = np.array([covariate.binary or bool(covariate.levels) for covariate in covariates])
    correlation = np.choose(
        discrete[:, None].astype(int) + discrete,
        [
            2 * np.sin(np.pi * pooled / 6),
            np.sqrt(2) * np.sin(np.pi * pooled / (2 * np.sqrt(3))),
            np.sin(np.pi * pooled / 2),
        ],
    )
    np.fill_diagonal(correlation, 1)
    # Pooling and mapping pair by pair can leave the matrix short of positive definite.
    values, vectors = np.linalg.eigh(correlation)
    correlation = (vectors * values.clip(min=1e-6)) @ vectors.T
    return correlation / np.sqrt(np.outer(np.diag(correlation), np.diag(correlation)))


def integration_points(
    summary: Mapping[Any, Any],
    covariates: Sequence[Covariate],
    marginals: Mapping[str, str],
    correlation: Floats,
    count: int,
    place: str,
) -> pd.DataFrame:
    """``count`` equally weighted Sobol points with the summary's margins."""
    from scipy import special, stats

    sobol = stats.qmc.Sobol(len(covariates), scramble=False)
    power = int(np.ceil(np.log2(count)))
    uniform = sobol.random_base2(power)[:count] + 0.5 / 2**power
    normal = special.ndtri(uniform) @ np.linalg.cholesky(correlation).T
    # The copula only orders the points. Each margin then takes evenly spaced quantiles, which
    # reproduces it far more closely than so few correlated points would.
    ranks = normal.argsort(axis=0, kind="stable").argsort(axis=0, kind="stable")
    given = _given(summary)
    return pd.DataFrame(
        {
            c.name: _margin(c, (ranks[:, i] + 0.5) / count, given, marginals.get(c.name), place)
            for i, c in enumerate(covariates)
        }
    )


def default_marginal(covariate: Covariate) -> str:
    """A covariate that is positive in every patient must not be given negative points."""
    return "gamma" if covariate.positive else "normal"


def summary_mean(summary: Mapping[Any, Any], covariate: Covariate) -> float:
    given = _given(summary)
    name = covariate.name.casefold()
    return float(given[f"{name}_mean"] if f"{name}_mean" in given else given[name])


def _given(summary: Mapping[Any, Any]) -> dict[str, float]:
    """The cells that are filled in, by column name in any letter case."""
    return {str(key).casefold(): value for key, value in summary.items() if not pd.isna(value)}


def _margin(
    covariate: Covariate,
    shares: Floats,
    given: Mapping[str, float],
    distribution: str | None,
    place: str,
) -> Any:
    name = covariate.name.casefold()
    if covariate.levels:
        bounds = np.cumsum(_level_shares(covariate, given, place))
        return np.array(covariate.levels)[np.searchsorted(bounds[:-1], shares)]
    mean, sd = given.get(f"{name}_mean", given.get(name)), given.get(f"{name}_sd")
    if mean is None and f"{name}_median" in given:
        advice = needs_mean_and_sd(covariate.name)
        raise InputError(f"{place} has only the median of '{covariate.name}'. {advice}")
    if mean is None or (sd is None and not covariate.binary):
        wanted = f"its proportion in a column '{covariate.name}'"
        if not covariate.binary:
            wanted = f"columns '{covariate.name}_mean' and '{covariate.name}_sd' (0 if constant)"
        raise InputError(f"{place} does not describe '{covariate.name}'. Give {wanted}.")
    if covariate.binary or sd is None:
        if not 0 <= mean <= 1:
            raise InputError(
                f"{place} has {mean:g} for '{covariate.name}', which is 0 or 1 in the patient "
                "data. Give a proportion between 0 and 1, not a percentage."
            )
        return (shares > 1 - mean).astype(float)
    if sd == 0:
        return np.full(len(shares), mean)
    distribution = distribution or default_marginal(covariate)
    values = _quantiles(distribution, shares, mean, sd)
    if sd < 0 or not np.isfinite(values).all():
        raise InputError(
            f"{place}: no {distribution} distribution has mean {mean:g} and SD {sd:g}. Correct "
            f"'{covariate.name}', or choose another with --marginals {covariate.name}=normal."
        )
    # Evenly spaced quantiles miss a little of the tails.
    return mean + (values - values.mean()) * sd / values.std()


def _quantiles(distribution: str, shares: Floats, mean: float, sd: float) -> Floats:
    from scipy import stats

    if distribution == "normal":
        return stats.norm.ppf(shares, mean, sd)
    if mean <= 0:
        return np.full(len(shares), np.nan)
    if distribution == "gamma":
        return stats.gamma.ppf(shares, (mean / sd) ** 2, scale=sd**2 / mean)
    if distribution == "lognormal":
        variance = np.log1p((sd / mean) ** 2)
        return stats.lognorm.ppf(shares, np.sqrt(variance), scale=mean * np.exp(-variance / 2))
    size = mean * (1 - mean) / sd**2 - 1
    return stats.beta.ppf(shares, mean * size, (1 - mean) * size)


def _level_shares(covariate: Covariate, given: Mapping[str, float], place: str) -> Floats:
    columns = [f"{covariate.name}_{level}" for level in covariate.levels]
    shares = np.array([given.get(column.casefold(), np.nan) for column in columns])
    if np.isnan(shares).sum() == 1:
        shares[np.isnan(shares)] = 1 - np.nansum(shares)
    if not (np.all(shares >= -1e-9) and abs(shares.sum() - 1) < 0.02):
        raise InputError(
            f"{place} does not describe '{covariate.name}'. Give proportions that sum to 1 in the "
            f"columns {', '.join(columns)}; one of them may be left out."
        )
    return shares / shares.sum()
