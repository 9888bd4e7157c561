"""What a workbook really computes, measured against what ``predict`` gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.errors import listed
from pynma.notices import Notice
from pynma.psa.errors import (
    STANDARD_ERRORS,
    ApproximationError,
    CurveSample,
    at_most,
)
from pynma.psa.iterations import Iterations, LinedUp
from pynma.units import per_year

LARGE_CURVE_ERROR = 0.005
# The ways to run a PSA, as the fields of ApproximationError, and the fit's own error.
WAYS = {
    "posterior": "Posterior draws, as it opens (in-sample)",
    "monte_carlo": f"The fit's Monte Carlo error ({STANDARD_ERRORS} SE), on top",
    "normal": "Normal, stored normals",
    "own_normals": "Normal, your own normals",
}
_TIMES = 100


@dataclass(frozen=True)
class Export:
    """How far a workbook is from the posterior. Its Checks sheet has the same figures.

    Attributes:
        errors: For each population, the errors of the workbook's PSA under its scenario.
        projection_error: The worst error in survival, in any stored draw, from writing marginal
            curves as splines.
        scenario_error: The same from applying the scenario cycle by cycle. The two add up.
    """

    errors: tuple[ApproximationError, ...]
    projection_error: float
    scenario_error: float

    def __str__(self) -> str:
        if not self.errors:
            return (
                "The workbook holds hazard ratios alone. Paste your own curve on its Curves sheet."
            )
        lines = ["The workbook's PSA against all the fit's draws."]
        for way in ("posterior", "monte_carlo", "normal"):
            lines.append(f"{WAYS[way]}:")
            lines += [f"  {error.population}: {getattr(error, way)}" for error in self.errors]
        for cause, worst in (
            ("Marginal curves as splines", self.projection_error),
            ("The scenario by cycles", self.scenario_error),
        ):
            if worst:
                lines.append(f"{cause}: survival within {at_most(worst, 6)}")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False)
class CurveError:
    """The worst in survival in one population's stored draws. ``Export`` says what each is."""

    label: str
    projection_error: float
    scenario_error: float


@dataclass(frozen=True, eq=False)
class Accuracy(CurveError):
    """``limits`` are the posterior's, 2 × treatments × ``measured_cycles``."""

    psa: ApproximationError
    limits: Floats


def measured_cycles(count: int) -> Ints:
    """Every early cycle, where curves move fastest, and then ever fewer, up to the last."""
    spread = np.round((count - 1) * np.linspace(0, 1, _TIMES + 1) ** 2.5).astype(np.int64)
    return np.unique(np.maximum(spread, np.arange(_TIMES + 1)).clip(max=count - 1))


def measure(iterations: Iterations, population: LinedUp, label: str = "") -> Accuracy:
    curves, rows = population.curves, measured_cycles(len(iterations.times))
    times, stored = iterations.times[rows], iterations.stored(population)

    def sample(survival: Floats) -> CurveSample:
        years = times / per_year(curves.time_unit)
        return CurveSample(survival, years, curves.comparator_place, len(curves.chosen))

    def in_cells(vectors: Floats, normals: Floats = iterations.tail_normals) -> CurveSample:
        return sample(population.survival(vectors, normals, rows))

    exact, posterior = sample(curves.hazards.survival(times)), in_cells(iterations.in_use(stored))
    psa = ApproximationError(
        label or curves.population,
        in_cells(population.normal.sample(iterations.normals)).error_against(exact),
        in_cells(
            population.normal.sample(iterations.other_normals), iterations.other_tail_normals
        ).error_against(exact),
        posterior.error_against(exact),
        exact.monte_carlo_error(),
    )
    gaps = _gaps(iterations, population, exact.survival[iterations.draws], posterior.survival)
    return Accuracy(psa.population, *gaps, psa, exact.limits)


def curve_error(iterations: Iterations, population: LinedUp, label: str, most: int) -> CurveError:
    """In the first ``most`` stored draws. It costs a fraction of ``measure``."""
    curves, draws = population.curves, iterations.draws[:most]
    if curves.hazards is curves.fitted and not population.projected:
        return CurveError(label, 0.0, 0.0)
    rows, stored = measured_cycles(len(iterations.times)), iterations.stored(population)[:most]
    in_cells = population.survival(stored, iterations.tail_normals[: len(draws)], rows)
    predicted = curves.hazards.take(draws).survival(iterations.times[rows])
    return CurveError(label, *_gaps(iterations, population, predicted, in_cells))


def _gaps(
    iterations: Iterations, population: LinedUp, predicted: Floats, in_cells: Floats
) -> tuple[float, float]:
    curves, count, projected = population.curves, len(predicted), predicted
    if population.projected:
        splines = population.own(iterations.stored(population)[:count])
        times = iterations.times[measured_cycles(len(iterations.times))]
        projected = replace(curves.take(iterations.draws[:count]), fitted=splines).hazards.survival(
            times
        )
    by_cycles = np.abs(in_cells[:count] - projected).max() * (curves.hazards is not curves.fitted)
    return float(np.abs(projected - predicted).max()), float(by_cycles)


def export_of(measured: Sequence[Accuracy]) -> Export:
    return Export(
        tuple(one.psa for one in measured),
        max(one.projection_error for one in measured),
        max(one.scenario_error for one in measured),
    )


def psa_cautions(errors: Sequence[ApproximationError]) -> list[Notice]:
    """What a user should know before relying on a workbook's PSA, and what to do about it."""
    found = []
    if coarse := [error for error in errors if error.posterior.large]:
        worst = max((error.posterior for error in coarse), key=lambda error: error.limits)
        found.append(
            Notice(
                "monte-carlo",
                f"More iterations are needed for the curves in {_names(coarse)}. Against all the "
                f"fit's draws, mean survival is within {at_most(worst.mean)}, its 95% limits are "
                f"within {at_most(worst.limits)}, and the SD of the gain in life is "
                f"{worst.rmst_sd_ratio:.2f} times as large.",
                "Raise --iterations, up to the number of draws.",
                setting="iterations",
            )
        )
    if poor := [error for error in errors if error.own_normals.large]:
        found.append(
            Notice(
                "normal-approximation",
                f"The normal approximation is poor for {_names(poor)}. The workbook opens on the "
                "posterior draws, which do not use it.",
                "Do not overwrite nma_z or set nma_sampling to normal.",
            )
        )
    return found


def curve_cautions(measured: Sequence[CurveError]) -> list[Notice]:
    found = []
    for error, cause, remedy, setting in (
        (
            "projection_error",
            "Writing each marginal curve as one spline",
            "Check against predict.",
            "",
        ),
        (
            "scenario_error",
            "Applying the scenario cycle by cycle",
            "Use a shorter --cycle.",
            "cycle",
        ),
    ):
        worst, name = max((getattr(case, error), case.label) for case in measured)
        if worst > LARGE_CURVE_ERROR:
            fact = f"{cause} moves survival by up to {at_most(worst)} ('{name}')."
            found.append(Notice("workbook-error", fact, remedy, setting=setting))
    return found


def _names(errors: Sequence[ApproximationError]) -> str:
    return listed((error.population for error in errors), 4)
