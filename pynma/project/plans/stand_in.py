"""Made-up curves in a model's place, with which settings and tables are tried before sampling."""

from collections.abc import Sequence

import numpy as np

from pynma.curves.borrowed_trend import Trend
from pynma.curves.curve_set import CurveSet
from pynma.curves.provenance import Provenance
from pynma.curves.scenario_options import make_scenario
from pynma.curves.tails import Tails
from pynma.data.links import Links
from pynma.families.model import Model
from pynma.families.parametric.distributions import Exponential
from pynma.fitting.description import short_name
from pynma.fitting.population_choice import PopulationChoice
from pynma.fitting.populations import arm_ends, first_event, longest_study
from pynma.fitting.requests import default_comparator, predictable, requested_treatments
from pynma.units import per_year

_DRAWS = 8
_LOG_RATE = -3.0  # a month


def stand_in(model: Model, choice: PopulationChoice, number: int = 0) -> CurveSet:
    """``number`` tells apart two models of one name."""
    network, ends = model.network, arm_ends(model)
    study, unit = next(iter(choice.population), None) or longest_study(model), network.time_unit
    chosen = requested_treatments(
        model, study, choice.treatments, choice.comparator, choice.predictive
    )
    comparator = choice.comparator or default_comparator(model, study)[0]
    noise = np.random.default_rng(0).normal(_LOG_RATE, 0.1, (_DRAWS, len(model.treatments), 1))

    def hazards(names: Sequence[str]) -> Exponential:
        theta = noise[:, [model.treatments.index(name) for name in names]]
        return Exponential(theta, months=12 / per_year(unit), end=per_year(unit))

    about = Provenance(
        "", network.checksum, unit, "", number, 1, {}, True, True, "", name=short_name(model)
    )
    curves = CurveSet(
        study,
        model.populations.get(study, study),
        chosen,
        comparator,
        hazards(tuple(dict.fromkeys([*chosen, comparator]))),
        Links.of(ends),
        about,
        ratios_only=not model.studies,
        first_event=first_event(model, study),
        tails=Tails(predictable(model, study), lambda _, end: Trend(end), hazards),
    )
    return curves.under(make_scenario(unit, **choice.scenario))
