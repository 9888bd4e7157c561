"""A rival family laid out on a network: its parameters, and the curves that they give."""

from abc import ABC
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.network import outcomes_of
from pynma.data.status import CENSORED
from pynma.data.weights import weights_of
from pynma.effects.blocks import Blocks, Draws
from pynma.effects.design import indicators
from pynma.families.model import Model
from pynma.families.parametric import distributions, gammas
from pynma.families.parametric.hazards import MonthlyHazards
from pynma.families.parametric.polynomials import FractionalPolynomial, Intervals, terms
from pynma.families.parametric.royston_parmar import RoystonParmar, least_effect
from pynma.units import per_year

# Of a baseline study's own, on another treatment. To constrain the effects would move them.
_LEAST_SLOPE = 0.01

# In the order of the Stan program's numbers.
KINDS: dict[str, type[MonthlyHazards]] = {
    "exponential": distributions.Exponential,
    "weibull": distributions.Weibull,
    "gompertz": distributions.Gompertz,
    "weibull-aft": distributions.AcceleratedWeibull,
    "lognormal": distributions.LogNormal,
    "loglogistic": distributions.LogLogistic,
    "gamma": gammas.Gamma,
    "gengamma": gammas.GeneralisedGamma,
    "royston-parmar": RoystonParmar,
    "fp": FractionalPolynomial,
}


@dataclass(frozen=True, eq=False)
class ParametricDesign(Model, ABC):
    knots: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # Royston-Parmar's
    intervals: Intervals | None = None  # a fractional polynomial's
    own_intervals: Mapping[str, Intervals] = field(default_factory=dict)  # where a study's differ

    @property
    def kind(self) -> type[MonthlyHazards]:
        return KINDS[self.spec.family]

    @property
    def months(self) -> float:
        return 12 / per_year(self.network.time_unit)

    @cached_property
    def end(self) -> float:
        """Of all the evidence."""
        return self.end_of(self.studies)

    @cached_property
    def trials(self) -> list[str]:
        return [study for study in self.studies if study not in self.cohorts]

    def end_of(self, studies: Sequence[str]) -> float:
        tables = [(self.network.arms, "follow_up"), (self.evidence.outside, "stop")]
        ends = [t[end][t["study"].isin(studies)] for t, end in tables if t is not None]
        return float(np.concatenate(ends).max())

    def intervals_in(self, study: str) -> Intervals:
        assert self.intervals
        return self.own_intervals.get(study, self.intervals)

    @cached_property
    def own_in_trial(self) -> Floats:
        """For each of the baselines' shapes: 1, or 0 in a baseline study."""
        flags = [float(key[0] not in self.cohorts) for key in self.baselines]
        return np.repeat(flags, len(self.shape_names))

    @cached_property
    def shape_names(self) -> list[str]:
        if self.knots:
            return [f"log slope {m}" for m in range(1, len(self.knots[self.studies[0]]))]
        if self.intervals:
            return [f"β{m + 1}" for m in range(len(self.spec.powers or ()))]
        return [
            f"log {name}" if logged else name for name, logged in self.kind.usual_names.items()
        ][1:]

    @cached_property
    def effect_names(self) -> list[str]:
        """What a treatment moves besides η."""
        return [] if self.spec.hazards != "nph" else ["slope"] if self.knots else self.shape_names

    @cached_property
    def coefficients(self) -> Blocks:
        """Every parameter but τ."""
        own = {
            "shape": [
                f"{': '.join(key)}, {name}" for key in self.baselines for name in self.shape_names
            ],
            "shape_effect": [f"{k}, {name}" for k in self.shaped[1:] for name in self.effect_names],
        }
        return Blocks({**self.fixed.labels, **own})

    @cached_property
    def parameters(self) -> Blocks:
        return Blocks({**self.coefficients.labels, **self.heterogeneity})

    @property
    def curve_size(self) -> int:
        return 1 + len(self.shape_names)

    @property
    def proportional(self) -> bool:
        return self.spec.hazards == "ph" and not self.kind.accelerated

    def shapes(self, draws: Draws, study: str, baseline: Ints, shape_design: Floats) -> Floats:
        own = draws["shape"].reshape(len(draws), len(self.baselines), len(self.shape_names))[
            :, baseline
        ]
        if not self.effect_names:
            return own
        effects = np.pad(
            draws["shape_effect"].reshape(len(draws), -1, len(self.effect_names)),
            [(0, 0), (1, 0), (0, 0)],
        )
        if self.knots and study in self.cohorts:
            slopes = np.exp(own)
            return np.log(np.maximum(slopes + shape_design @ effects, _LEAST_SLOPE * slopes))
        if self.knots:
            return np.log(np.exp(own) + shape_design @ (effects - least_effect(effects)))
        return own + shape_design @ effects

    def hazards(self, study: str, shapes: Floats, eta: Floats) -> MonthlyHazards:
        own: dict[str, Any] = {"months": self.months, "end": self.end}
        if self.knots:
            own["knots"] = self.knots[study]
        if self.intervals:
            own |= {"powers": self.spec.powers, "intervals": self.intervals_in(study)}
        return self.kind(np.concatenate([eta[..., None], shapes], axis=-1), **own)

    @cached_property
    def treatment_columns(self) -> dict[str, Floats]:
        """A class's effect is on centred terms, like the prior of d."""
        columns = super().treatment_columns
        if self.classes and self.effect_names and self._scaling:
            members = [k for own in self.classes.values() for k in own]
            own = [self.alike.get(k, k) if k in members else None for k in self.treatments]
            centred = np.kron(indicators(own, self.shaped[1:]), -self._scaling[0])
            return columns | {"shape_effect": centred.astype(float)}
        return columns

    @cached_property
    def _scaling(self) -> tuple[Floats, Floats] | None:
        """The mean of the terms in time over the trials' patients, and a factor of their spread."""
        if not (self.intervals or self.kind is distributions.Gompertz):
            return None
        rows = outcomes_of(self.network, 4)
        if len(self.network.counts):  # one time a patient, and not one for each interval survived
            rows = rows[
                (rows["status"] != CENSORED) | ~rows["study"].isin(self.network.counts["study"])
            ]
        rows = rows[rows["study"].isin(self.trials)]
        times = np.append(rows["time"], self.end_of(self.trials) * np.array([0.1, 0.5, 1]))
        if self.intervals:
            times = self.intervals.times[np.append(self.intervals.holding(times), [0, 1, 2])]
        basis = terms(self.spec.powers or [1], times * self.months)
        weights = np.append(weights_of(rows), np.ones(len(times) - len(rows)))[:, None]
        centre = (weights * basis).sum(axis=0) / weights.sum()
        upper = np.linalg.qr((basis - centre) * np.sqrt(weights / weights.sum()), mode="r")
        return centre, upper * np.sign(np.diag(upper))[:, None]

    @cached_property
    def prior_map(self) -> Floats:
        """From the coefficients to what their priors are on.

        A power of time has any scale, so the priors of a Gompertz or a fractional polynomial are on
        terms that are centred and orthonormal over the patients' times.
        """
        blocks, matrix = self.coefficients, np.eye(len(self.coefficients))
        if not self._scaling:
            return matrix
        centre, upper = self._scaling
        shapes, effects = (
            blocks.places(b).reshape(-1, len(centre)) for b in ("shape", "shape_effect")
        )
        for places in (*shapes, *effects):
            matrix[np.ix_(places, places)] = upper
        if len(shapes) == len(self.studies):
            matrix[blocks.places("mu")[:, None], shapes] = centre
        own = dict(zip(self.shaped[1:], effects, strict=False))
        for place, name in zip(blocks.places("d"), blocks.labels["d"], strict=True):
            if (places := own.get(self.alike.get(name, name))) is not None:
                matrix[place, places] = centre
        return matrix
