"""How far a PSA's curves, and the decisions made from them, are from the posterior's."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pynma.arrays import Floats
from pynma.curves.summaries import sorted_quantiles

LARGE_MEAN_ERROR, LARGE_LIMITS_ERROR, LARGE_SD_RATIO = 0.015, 0.03, 1.2
LIMITS = (0.025, 0.975)
DISCOUNT_RATE = 0.035
STANDARD_ERRORS = 2.5  # that a Monte Carlo error is quoted at
_BATCHES = 40


@dataclass(frozen=True)
class SampleError:
    """The worst errors against the posterior, over all treatments and times to the horizon.

    Attributes:
        mean: In mean survival, as a probability.
        limits: In the 95% limits of survival.
        rmst_sd_ratio: The SD of incremental RMST over the posterior's, for the treatment where
            it is furthest from 1. With one treatment it is for RMST itself.
        evpi: In the EVPI of discounted life-years, as a share of it.
        best: In the probability of having the most discounted life-years.
    """

    mean: float
    limits: float
    rmst_sd_ratio: float
    evpi: float = 0.0
    best: float = 0.0

    @property
    def large(self) -> bool:
        """Whether the curves are far off."""
        spread_fits = 1 / LARGE_SD_RATIO <= self.rmst_sd_ratio <= LARGE_SD_RATIO
        return self.mean > LARGE_MEAN_ERROR or self.limits > LARGE_LIMITS_ERROR or not spread_fits

    def __str__(self) -> str:
        return (
            f"mean survival within {at_most(self.mean)}, 95% limits within "
            f"{at_most(self.limits)}, SD of incremental RMST × {self.rmst_sd_ratio:.2f}, chance "
            f"of being best within {at_most(self.best)}"
        )


@dataclass(frozen=True)
class ApproximationError:
    """The errors of each way to run a workbook's PSA in one population, as its cells compute it.

    Attributes:
        population: The population's name.
        normal: Of the stored iterations of the normal approximation.
        own_normals: Of the normal approximation under other random numbers, in the long run.
        posterior: Of the stored posterior draws. These are in-sample: the draws were picked from
            the fit's to match figures like them.
        monte_carlo: The fit's own, against an endless one, at 2.5 standard errors. It comes on
            top of each of the others.
    """

    population: str
    normal: SampleError
    own_normals: SampleError
    posterior: SampleError
    monte_carlo: SampleError


def at_most(error: float, decimals: int = 3) -> str:
    """Rounded up, so that "within" stays true."""
    return f"{math.ceil(round(error * 10**decimals, 6)) / 10**decimals:.{decimals}f}"


@dataclass(frozen=True, eq=False)
class CurveSample:
    """Survival in some draws, draws × treatments × times, and what is compared between samples."""

    survival: Floats
    years: Floats
    comparator: int
    chosen: int  # how many of the first treatments a decision is between

    @cached_property
    def mean(self) -> Floats:
        return self.survival.mean(axis=0)

    @cached_property
    def limits(self) -> Floats:
        return sorted_quantiles(self._sorted, LIMITS)

    @cached_property
    def gains(self) -> Floats:
        """Each other treatment's RMST less the comparator's; or a lone treatment's RMST."""
        rmst = self.survival @ self._weights
        if rmst.shape[1] == 1:
            return rmst
        return np.delete(rmst - rmst[:, [self.comparator]], self.comparator, axis=1)

    @cached_property
    def decision(self) -> tuple[Floats, Floats]:
        """By discounted life-years: the loss from choosing on the means, and who is best."""
        discounted = self._weights * (1 + DISCOUNT_RATE) ** -self.years
        years = self.survival[:, : self.chosen] @ discounted
        most = years.max(axis=1, keepdims=True)
        best = years >= most - 1e-9
        return most[:, 0] - years[:, years.mean(axis=0).argmax()], best / best.sum(1, keepdims=True)

    def error_against(self, exact: Self) -> SampleError:
        varies = exact.gains.std(axis=0) > 1e-9
        ratios = self.gains.std(axis=0)[varies] / exact.gains.std(axis=0)[varies]
        (loss, best), (exact_loss, exact_best) = self.decision, exact.decision
        return SampleError(
            float(np.abs(self.mean - exact.mean).max()),
            float(np.abs(self.limits - exact.limits).max()),
            float(max(ratios, key=lambda ratio: abs(ratio - 1), default=1.0)),
            _share(abs(loss.mean() - exact_loss.mean()), exact_loss.mean()),
            float(np.abs(best.mean(axis=0) - exact_best.mean(axis=0)).max()),
        )

    def monte_carlo_error(self) -> SampleError:
        """Of these draws, which must be in the order in which they were made."""
        # A limit is as uncertain as the share of draws beyond it, carried through the quantiles.
        some, (low, high) = self.survival[..., ::8], self.limits[..., ::8]
        beyond = np.concatenate([some < low, some > high], axis=1)
        share = float(np.quantile(_margin(beyond), 0.75))
        moved = sorted_quantiles(
            self._sorted, np.add.outer([-share, share], LIMITS).clip(0, 1).ravel()
        )
        squares = (self.gains - self.gains.mean(axis=0)) ** 2
        loss, best = self.decision
        return SampleError(
            float(_margin(self.survival).max()),
            float((moved[2:] - moved[:2]).max() / 2),
            1 + float((_margin(squares) / squares.mean(axis=0).clip(min=1e-18)).max()) / 2,
            _share(float(_margin(loss)), loss.mean()),
            float(_margin(best).max()),
        )

    @cached_property
    def _sorted(self) -> np.ndarray:
        """Along the last axis. Single precision sorts several times faster."""
        ordered = np.moveaxis(self.survival.astype(np.float32), 0, -1).copy()
        ordered.sort()
        return ordered

    @cached_property
    def _weights(self) -> Floats:
        return np.asarray(np.trapezoid(np.eye(len(self.years)), self.years))


def _margin(draws: np.ndarray) -> Floats:
    """The Monte Carlo error of the mean, by batch means, and no less than for independent draws."""
    batches = min(_BATCHES, len(draws))
    means = draws[: len(draws) // batches * batches].reshape(batches, -1, *draws.shape[1:]).mean(1)
    mean = means.mean(axis=0)
    variance = mean * (1 - mean) if draws.dtype == bool else draws.var(axis=0)
    by_batches = means.var(axis=0) / max(batches - 1, 1)
    return STANDARD_ERRORS * np.sqrt(np.maximum(by_batches, variance / len(draws)))


def _share(error: float, whole: float) -> float:
    """An EVPI of 0, where one treatment is best in every draw, has no relative error."""
    return float(error / whole) if whole > 1e-12 else 0.0
