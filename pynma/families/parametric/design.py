"""A rival family laid out on a network: its parameters, and the curves that they give."""

from abc import ABC
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.effects.blocks import Blocks, Draws
from pynma.families.model import Model
from pynma.families.parametric import distributions, gammas
from pynma.families.parametric.hazards import MonthlyHazards
from pynma.families.parametric.polynomials import FractionalPolynomial, Intervals, terms
from pynma.families.parametric.royston_parmar import RoystonParmar, least_effect
from pynma.units import per_year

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

    @property
    def kind(self) -> type[MonthlyHazards]:
        return KINDS[self.spec.family]

    @property
    def months(self) -> float:
        return 12 / per_year(self.network.time_unit)

    @cached_property
    def end(self) -> float:
        """Of all the evidence."""
        external = self.evidence.external
        return float(
            max(
                self.network.arms["follow_up"].max(),
                0 if external is None else external["stop"].max(),
            )
        )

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
            "shape_effect": [
                f"{k}, {name}" for k in self.treatments[1:] for name in self.effect_names
            ],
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
        if self.knots:
            return np.log(np.exp(own) + shape_design @ (effects - least_effect(effects)))
        return own + shape_design @ effects

    def hazards(self, study: str, shapes: Floats, eta: Floats) -> MonthlyHazards:
        own: dict[str, Any] = {"months": self.months, "end": self.end}
        if self.knots:
            own["knots"] = self.knots[study]
        if self.intervals:
            own |= {"powers": self.spec.powers, "intervals": self.intervals}
        return self.kind(np.concatenate([eta[..., None], shapes], axis=-1), **own)

    @cached_property
    def prior_map(self) -> Floats:
        """From the coefficients to what their priors are on.

        A power of time has any scale, so the priors of a Gompertz or a fractional polynomial are on
        terms that are centred and orthonormal over the patients' times.
        """
        blocks, matrix = self.coefficients, np.eye(len(self.coefficients))
        if not (self.intervals or self.kind is distributions.Gompertz):
            return matrix
        times = np.append(self.network.patients["time"], self.end * np.array([0.1, 0.5, 1]))
        if self.intervals:
            times = self.intervals.times[np.append(self.intervals.holding(times), [0, 1, 2])]
        basis = terms(self.spec.powers or [1], times * self.months)
        centre, size = basis.mean(axis=0), basis.shape[1]
        upper = np.linalg.qr((basis - centre) / np.sqrt(len(basis)), mode="r")
        for block, level in (("shape", "mu"), ("shape_effect", "d")):
            groups = blocks.places(block).reshape(-1, size)
            for places in groups:
                matrix[np.ix_(places, places)] = upper * np.sign(np.diag(upper))[:, None]
            if len(groups) == len(blocks.places(level)) and not (level == "d" and self.spec.ume):
                matrix[blocks.places(level)[:, None], groups] = centre
        return matrix
