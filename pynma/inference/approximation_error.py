"""How far the curves of a sample of iterations are from the posterior's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pynma.arrays import Floats
from pynma.inference.hazards import Hazards
from pynma.inference.summaries import quantiles

LARGE_MEAN_ERROR, LARGE_LIMITS_ERROR, LARGE_SD_RATIO = 0.015, 0.03, 1.2
LIMITS = (0.025, 0.975)
_TIMES = 47  # a prime, so that these are not the times at which the sample was balanced


@dataclass(frozen=True)
class SampleError:
    """The worst errors against the posterior, over all treatments and times to the horizon.

    Attributes:
        mean: In mean survival, as a probability.
        limits: In the 95% limits of survival.
        rmst_sd_ratio: The SD of incremental RMST over the posterior's, for the treatment where
            it is furthest from 1. With one treatment it is for RMST itself.
    """

    mean: float
    limits: float
    rmst_sd_ratio: float

    @property
    def large(self) -> bool:
        spread_fits = 1 / LARGE_SD_RATIO <= self.rmst_sd_ratio <= LARGE_SD_RATIO
        return self.mean > LARGE_MEAN_ERROR or self.limits > LARGE_LIMITS_ERROR or not spread_fits

    def __str__(self) -> str:
        return (
            f"mean survival within {self.mean:.3f}, 95% limits within {self.limits:.3f}, "
            f"SD of incremental RMST × {self.rmst_sd_ratio:.2f}"
        )


@dataclass(frozen=True)
class ApproximationError:
    """The errors of each way to run a workbook's PSA in one population.

    Attributes:
        population: The population's name.
        normal: Of the stored iterations of the normal approximation.
        own_normals: Of the normal approximation under other random numbers, in the long run.
        posterior: Of the stored posterior draws, which are a sample of them all.
    """

    population: str
    normal: SampleError
    own_normals: SampleError
    posterior: SampleError


@dataclass(frozen=True, eq=False)
class CurveSummary:
    """What is compared between two sets of draws."""

    mean: Floats
    limits: Floats
    gain_sd: Floats

    @classmethod
    def of(cls, hazards: Hazards, comparator: int, horizon: float) -> Self:
        times = spread_times(horizon, _TIMES)
        survival = hazards.survival(times)
        gains = rmst_gains(survival, times, comparator)
        return cls(survival.mean(axis=0), quantiles(survival, LIMITS), gains.std(axis=0))

    def error_against(self, exact: Self) -> SampleError:
        varies = exact.gain_sd > 0
        ratios = self.gain_sd[varies] / exact.gain_sd[varies]
        return SampleError(
            float(np.abs(self.mean - exact.mean).max()),
            float(np.abs(self.limits - exact.limits).max()),
            float(max(ratios, key=lambda ratio: abs(ratio - 1), default=1.0)),
        )


def spread_times(horizon: float, steps: int) -> Floats:
    """Times from 0 to the horizon, closer together early on, where curves move fastest."""
    return horizon * np.linspace(0, 1, steps + 1) ** 2.5


def rmst_gains(survival: Floats, times: Floats, comparator: int) -> Floats:
    """Each other treatment's RMST less the comparator's; or a lone treatment's RMST."""
    rmst = survival @ np.trapezoid(np.eye(len(times)), times)
    return np.delete(rmst - rmst[:, [comparator]], comparator, 1) if rmst.shape[1] > 1 else rmst
