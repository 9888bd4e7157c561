"""Shortening follow-up, and scoring predictions against what that hid."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.curves.integrals import restricted_mean
from pynma.curves.scenario import Scenario
from pynma.data.kaplan_meier import FEWEST_AT_RISK, Observed
from pynma.data.network import Network, joined, origins_of, separate, with_rows
from pynma.data.status import CENSORED, LEFT
from pynma.effects.evidence import Evidence
from pynma.errors import InputError, listed, require_one_of
from pynma.fitting.pairwise import Z
from pynma.fitting.populations import population_curves
from pynma.fitting.posterior import Posterior
from pynma.units import parse_duration

_GOLDEN = 0.618034
_MISS = 40  # an interval score's penalty, 2 / (1 − 0.95)


def shortened(network: Network, cuts: Mapping[str, float]) -> Network:
    """As at an earlier look. Patients are censored evenly over the second half of a study's cut,
    as if they had been recruited over the first."""
    patients = network.patients  # sorted within each arm by time and status
    place = patients.groupby(["study", "treatment"]).cumcount() + 1
    end = patients["study"].map(cuts).astype(float).fillna(np.inf) * (1 - _GOLDEN * place % 1 / 2)
    hidden = np.fmax(patients["time"], patients["time2"]) > end
    known = np.minimum(patients["time"].mask(patients["status"] == LEFT, patients["entry"]), end)
    patients = patients.assign(
        time=patients["time"].mask(hidden, known),
        status=patients["status"].mask(hidden, CENSORED),
        time2=patients["time2"].mask(hidden),
    )
    patients = patients[~hidden | (patients["time"] > patients["entry"])]
    counts = network.counts[~(network.counts["end"] > network.counts["study"].map(cuts))]
    return with_rows(network, patients, counts)


def score(draws: Floats, truth: float, se: float) -> dict[str, float]:
    """``covered`` allows for the truth's own standard error, and the interval score does not."""
    from scipy.special import ndtr

    lower, upper = np.quantile(draws, [0.025, 0.975])
    below = ndtr((truth - draws) / max(se, 1e-9)).mean()
    return {
        "observed": truth,
        "predicted": draws.mean(),
        "lower": lower,
        "upper": upper,
        "error": abs(draws.mean() - truth),
        "interval_score": upper - lower + _MISS * max(lower - truth, truth - upper, 0),
        "covered": bool(ndtr(-Z) <= below <= ndtr(Z)),
    }


@dataclass(frozen=True, eq=False)
class Hidden:
    """A network, and the same at an earlier look."""

    whole: Network
    cut: float
    horizons: Mapping[str, float]  # of the studies that are scored
    shown: Network

    @classmethod
    def of(cls, network: Network, cut: str | float, studies: Sequence[str] = ()) -> Self:
        time, unit = parse_duration(cut, network.time_unit, "cut"), network.time_unit
        for study in studies:
            require_one_of("study in --cut-study:", study, separate(network).studies)
        network = joined(network)
        together = {origin: name for (name, _), origin in origins_of(network).items()}
        studies = [together.get(study, study) for study in studies]
        if network.patients.empty:
            raise InputError(
                "A backtest is scored against patients' times, and this network has none."
            )
        arms = network.patients.groupby(["study", "treatment"])
        sound = pd.Series({arm: Observed.last_sound_time(rows) for arm, rows in arms})
        ends = {
            str(j): end
            for j, end in sound.groupby(level=0).min().items()
            if not studies or j in studies
        }
        horizons = {study: end for study, end in ends.items() if end > time}
        if not horizons:
            raise InputError(
                f"--cut {cut} hides nothing that can be scored: no "
                f"study{' in --cut-study' * bool(studies)} has {FEWEST_AT_RISK} patients at risk "
                f"in each arm after {max(ends.values(), default=0):.3g} {unit}. Give an earlier "
                f"cut."
            )
        longer = network.arms.groupby("study")["follow_up"].max() > time
        shown = shortened(network, {str(j): time for j in studies or longer.index if longer.get(j)})
        before, after = (
            each.arms.set_index(["study", "treatment"])["events"] for each in (network, shown)
        )
        if emptied := [f"{k} in {j}" for j, k in before.index[before > 0] if not after.get((j, k))]:
            raise InputError(
                f"--cut {cut} leaves no events for {listed(emptied, 4)}. Give a later cut, with "
                f"its unit if that is not {unit}, or choose the studies to cut with --cut-study."
            )
        return cls(network, time, horizons, shown)

    def evidence(self, whole: Evidence) -> Evidence:
        """Without opinions, since whoever gave them may have seen what is hidden."""
        return replace(whole, network=self.shown, expert=None)


@dataclass(frozen=True, eq=False)
class Backtest:
    hidden: Hidden
    fits: Mapping[str, Posterior]  # of what is shown
    rules: Mapping[str, Scenario]

    def curves(self, model: str, rule: str, study: str) -> CurveSet:
        """Of the study's arms, against its control."""
        fit = self.fits[model]
        arms = fit.model.study_treatments[study]
        return population_curves(fit, study, arms, arms[0]).under(self.rules[rule])

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Survival at each study's horizon in points, and each gain in RMST in % of the horizon."""
        return pd.DataFrame(
            {"model": model, "extrapolation": rule, "study": study, "horizon": horizon, **row}
            for model in self.fits
            for rule in self.rules
            for study, horizon in self.hidden.horizons.items()
            for row in _scored(self.curves(model, rule, study), self.hidden.whole, horizon)
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each model and rule's mean scores, with the least error in survival first."""
        keys, measures = ["model", "extrapolation"], ["error", "covered", "interval_score"]
        means = [
            self.scores[self.scores["quantity"] == name]
            .groupby(keys)[measures]
            .mean()
            .add_prefix(f"{name}_")
            for name in ("survival", "gain")
        ]
        table = means[0].join(means[1]).reset_index()
        table["converged"] = [self.fits[name].diagnostics.converged for name in table["model"]]
        return table.sort_values("survival_error", ignore_index=True)


def _scored(curves: CurveSet, whole: Network, horizon: float) -> Iterator[dict[str, Any]]:
    at, arms = (
        np.array([horizon]),
        whole.patients[whole.patients["study"] == curves.study].groupby("treatment"),
    )
    survival, rmst = (
        curves.hazards.survival(at)[..., 0],
        restricted_mean(curves.hazards, at)[..., 0],
    )
    seen = [Observed.of(arms.get_group(name), horizon) for name in curves.treatments]
    for k, (name, own) in enumerate(zip(curves.treatments, seen, strict=True)):
        found = score(100 * survival[:, k], 100 * own.survival, 100 * own.survival_se)
        yield {"quantity": "survival", "treatment": name, "comparator": "", **found}
        if k:
            share, se = 100 / horizon, np.hypot(own.rmst_se, seen[0].rmst_se)
            found = score(
                share * (rmst[:, k] - rmst[:, 0]), share * (own.rmst - seen[0].rmst), share * se
            )
            yield {"quantity": "gain", "treatment": name, "comparator": curves.comparator, **found}
