"""What a family must provide. Everything else in pynma is written against this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NamedTuple, Self

import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards
from pynma.effects.blocks import Blocks, Draws
from pynma.effects.design import Design
from pynma.effects.observations import Observations
from pynma.effects.spec import SamplerSpec
from pynma.families.units import HazardsUnit, Unit
from pynma.notices import Notice
from pynma.sampling.nuts import Sample


class Passage(NamedTuple):
    """A paragraph or an ``equation`` of the methods. ``_{}`` and ``^{}`` lower and raise."""

    text: str
    role: str = "body"


@dataclass(frozen=True)
class Description:
    """A model in words. No name from the data goes into a ``Passage``."""

    name: str  # "Weibull, effects on shape"
    treatment_effects: str  # "Proportional hazards"
    curve: str  # "cubic M-spline with 7 internal knots"
    d_is: str  # "the log hazard ratio{scope} {against}."
    source: str  # "the ... of Phillippo et al. (2025)"
    hazard: Sequence[Passage]  # h and S in terms of η
    shape: Sequence[Passage]  # the other parameters
    priors: Mapping[str, str]  # what μ and the family's own parameters mean
    tail: str  # what the model does with the {hazard} past the data
    # If it misses a Kaplan-Meier curve: the likely cause, the remedy, and its setting.
    stiff: tuple[str, str, str] = ("The model probably cannot bend enough there.", "", "family")
    plug_in: str = "the parameters"  # DIC takes its deviance at the posterior mean of these
    knots: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by study
    knots_placed: str = ""
    # By title: a frame of the prior's quantiles of the hazard over its mean, at some times.
    prior_hazards: Mapping[str, Callable[[Sequence[float]], pd.DataFrame]] = field(
        default_factory=dict
    )


@dataclass(frozen=True, eq=False)
class Model(Design, ABC):
    """A family laid out on a design.

    A curve has a linear predictor η, which the design gives, and a shape: whatever other
    parameters the family has.
    """

    @classmethod
    def plan(cls, design: Design) -> tuple[Self, list[Notice]]:
        """The model and warnings about it. Refuse here what the family cannot do."""
        return cls.restored(design, {}), []

    @classmethod
    def restored(cls, design: Design, stored: Mapping[str, Any]) -> Self:
        """From the design and what ``stored`` gave."""
        return cls(**{each.name: getattr(design, each.name) for each in fields(Design)}, **stored)

    def stored(self) -> dict[str, Any]:
        """The family's own fields, for the fit file's JSON."""
        return {}

    @property
    @abstractmethod
    def parameters(self) -> Blocks:
        """Those that have priors and are listed in summaries: the design's, and the family's."""

    @property
    def latent(self) -> Mapping[str, Sequence[str]]:
        """The labels of the other blocks of draws."""
        blocks = ["arm_effects", "class_effects"][: len(self.heterogeneity)]
        return {block: [": ".join(arm) for arm in self.arms] for block in blocks}

    @property
    def curve_size(self) -> int:
        """About how many parameters one curve has."""
        return 2

    @property
    def proportional(self) -> bool:
        """Whether two treatments' hazards differ by exp(η) alone, in the same kind of patient."""
        return self.spec.hazards == "ph" and not self.spec.shape_modifiers

    @property
    def has_one_hazard_ratio(self) -> bool:
        """Whether d is a log hazard ratio (conditional on any covariates) at every time."""
        return self.proportional and not self.spec.cure

    @property
    def constant_ratios(self) -> bool:
        """Whether the ratios of the overall hazards are constant too."""
        return self.has_one_hazard_ratio and not self.evidence.background

    @abstractmethod
    def sample(self, observations: Observations, sampler: SamplerSpec, progress: bool) -> Sample:
        """Give Stan the family's program and data, through ``nuts.run_chains``."""

    @abstractmethod
    def shapes(self, draws: Draws, study: str, baseline: Ints, shape_design: Floats) -> Floats:
        """Draws × rows × the shape's parameters, on a scale on which to average them."""

    @abstractmethod
    def hazards(self, study: str, shapes: Floats, eta: Floats) -> FittedHazards:
        """The curves of draws × rows of shapes and linear predictors."""

    @abstractmethod
    def describe(self) -> Description: ...

    def units(self, study: str, shapes: Floats) -> Callable[[Ints, Floats], Unit]:
        """The likelihood of curves with some of these shapes and an η each. Override for speed."""
        return partial(HazardsUnit.of, partial(self.hazards, study), shapes)

    def cautions(self, draws: Draws) -> list[Notice]:
        """What the posterior shows that every output should say."""
        return []

    def in_new_study(self, draws: Draws, noise: Callable[..., Floats]) -> Draws:
        """The draws with any heterogeneity in the shapes added, for predictive curves."""
        return draws

    def named(self, draws: Draws) -> dict[str, Floats]:
        """The parameters that summaries list."""
        named = self.parameters.named(draws)
        if self.classes:
            effects = zip(self.treatments, self.effects(draws).T, strict=True)
            first = {name: named[name] for name in named if name.startswith("mu[")}
            named = first | {f"d[{k}]": each for k, each in effects if each.any()} | named
        return named | self.study_effects(draws)
