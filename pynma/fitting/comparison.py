"""Comparing fits of the same patients."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pynma.arrays import Floats
from pynma.data.kinds import WEIGHT
from pynma.data.network import origins_of, with_rows
from pynma.effects.spec import PER_STUDY_KNOT_RULES, ModelSpec
from pynma.errors import InputError
from pynma.families.mspline.description import SHORT_NAMES
from pynma.fitting.posterior import Posterior
from pynma.notices import Notice, Weight, said_once
from pynma.sampling.loo import standard_error
from pynma.settings.model import HAZARDS


def compare(named: Mapping[str, Posterior]) -> pd.DataFrame:
    """See ``pynma.compare``."""
    require_same_data(named)
    best = min(named.values(), key=lambda fit: fit.loo.looic)
    rows = {
        name: {
            "looic": fit.loo.looic,
            "se": fit.loo.se,
            "p_loo": fit.loo.p_loo,
            "difference": fit.loo.looic - best.loo.looic,
            "difference_se": standard_error(looic_gains(fit, best)),
            "dic": fit.loo.dic,
            "high_pareto_k": fit.loo.high_pareto_k,
            "converged": fit.diagnostics.converged,
            **{f"looic[{study}]": value for study, value in fit.loo.by_study.items()},
        }
        for name, fit in named.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    return table.sort_values("looic", kind="stable")


def criteria(fit: Posterior) -> dict[str, float]:
    """AIC and BIC, at the posterior mode. A penalised or random-effects model has neither."""
    if fit.checks.at_mode is None:
        return {"aic": math.nan, "bic": math.nan}
    count, deviance = len(fit.model.parameters), -2 * fit.checks.at_mode
    return {
        "aic": deviance + 2 * count,
        "bic": deviance + math.log(fit.network.arms["patients"].sum()) * count,
    }


def looic_gains(fit: Posterior, other: Posterior) -> Floats:
    """Each patient's fall in LOOIC under the other model."""
    return 2 * (other.pointwise.elpd - fit.pointwise.elpd)


def loo_warnings(fits: Mapping[str, Posterior]) -> list[Notice]:
    """Doubts about LOOIC are only notes, until it is used to choose or to weigh models."""
    return said_once(
        notice.changed(weight=Weight.WARNING).of(name)
        for name, fit in fits.items()
        for notice in fit.notices
        if notice.kind == "loo"
    )


def require_same_data(fits: Mapping[str, Posterior]) -> None:
    if not fits:
        raise InputError("Give at least one fit to compare.")
    (first, one), *others = fits.items()
    for name, other in others:
        if other.network.checksum != one.network.checksum:
            raise InputError(
                f"{first} and {name} were fitted to different patients, other evidence or time "
                f"units, so they cannot be compared or combined. Fit both to the same data."
            )
        if not other.model.outcomes["status"].equals(one.model.outcomes["status"]):
            raise InputError(
                f"Only one of {first} and {name} was fitted with --visits, so their likelihoods "
                "are of different data, and they cannot be compared or combined. Give it to both."
            )


def differ_in_weights(first: Posterior, second: Posterior) -> bool:
    """And in nothing else, for unanchored studies. Their LOOICs cannot be compared."""
    networks = first.network, second.network
    if not origins_of(first.network) or first.network.checksum == second.network.checksum:
        return False
    plain = (with_rows(x, x.patients.drop(columns=WEIGHT, errors="ignore")) for x in networks)
    return len({network.checksum for network in plain}) == 1


def papers_models(spec: ModelSpec) -> dict[str, dict[str, Any]]:
    """The paper's comparison, as changes to a model's options. The model itself is left out."""
    if spec.family != "mspline":
        # An exponential's three are one model.
        kinds = () if spec.family == "exponential" else HAZARDS
        others: dict[str, dict[str, Any]] = {
            f"The same with --hazards {kind}": {"hazards": kind}
            for kind in kinds
            if kind != spec.hazards
        }
        unset = dict.fromkeys(
            ("hazards", "powers", "intervals", "interval_time", "knots", "n_knots")
        )
        return others | {"M-spline": unset | {"family": "mspline"}}
    rule = spec.knot_rule
    common = {"knot_rule": f"{rule}-common" if rule in PER_STUDY_KNOT_RULES else rule}
    count = spec.n_knots if spec.knots is None else len(spec.knots) - 2
    models: dict[str, dict[str, Any]] = {
        "ph": {"hazards": "ph", "random_departures": False},
        "stratified": {"hazards": "stratified", "random_departures": False, "shape_modifiers": ()},
        "nph": {"hazards": "nph", **common},
    }
    if not spec.modifiers:
        models["stratified"]["shared_modifiers"] = False
    named = {SHORT_NAMES[kind]: own for kind, own in models.items() if kind != spec.hazards}
    more = {**models["nph"], "knots": None, "n_knots": count + max(3, count // 2)}
    return named | {f"{SHORT_NAMES['nph']}, more knots": more}
