"""Comparing fits of the same patients."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pynma.arrays import Floats
from pynma.errors import InputError
from pynma.inference.fit import Fit
from pynma.inference.loo import standard_error
from pynma.model.spec import PER_STUDY_KNOT_RULES, ModelSpec

SHORT_NAMES = {"ph": "Proportional", "stratified": "Stratified", "nph": "Non-proportional"}


def compare(fits: Mapping[str, Fit] | Sequence[Fit]) -> pd.DataFrame:
    """LOOIC by model, best first, in total and in a column ``looic[STUDY]`` for each study.

    ``difference`` is the LOOIC above the best model's, and ``difference_se`` its standard error,
    from the patients' paired differences.
    """
    named = fits if isinstance(fits, Mapping) else {f"model {i}": f for i, f in enumerate(fits, 1)}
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


def looic_gains(fit: Fit, other: Fit) -> Floats:
    """Each patient's fall in LOOIC under the other model."""
    return 2 * (other._posterior.pointwise.elpd - fit._posterior.pointwise.elpd)


def require_same_data(fits: Mapping[str, Fit]) -> None:
    if not fits:
        raise InputError("Give at least one fit to compare.")
    (first, one), *others = fits.items()
    for name, other in others:
        if other.network.checksum != one.network.checksum:
            raise InputError(
                f"{first} and {name} were fitted to different patients or time units, so their "
                "LOOICs cannot be compared. Fit both to the same data."
            )


def papers_models(spec: ModelSpec) -> dict[str, dict[str, Any]]:
    """The paper's comparison, as changes to a model's options. The model itself is left out."""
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
