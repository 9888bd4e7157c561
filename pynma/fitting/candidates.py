"""The models that ``select`` fits, and fitting one unless it is already saved."""

import warnings
from collections.abc import Mapping
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

from pynma.effects.spec import POWERS
from pynma.errors import InputError, PynmaWarning
from pynma.files import write_bytes
from pynma.fitting.jobs import Job, sample_posterior
from pynma.fitting.posterior import Posterior
from pynma.fitting.storage import load_posterior, posterior_bytes, same_analysis
from pynma.settings.model import FAMILY_NAMES, HAZARDS

# An option that only one family has is given to that family alone.
_ONLY_FOR = {
    **dict.fromkeys(("degree", "n_knots", "knot_rule", "knots"), "mspline"),
    **dict.fromkeys(("powers", "intervals", "interval_time"), "fp"),
}


def candidates(options: Mapping[str, Any], is_one_arm: bool = False) -> dict[str, dict[str, Any]]:
    """Each model's options, by a name that can be a file's. The slowest come first."""
    for name in ("hazards", "powers", "ume", "split"):
        if options.get(name):
            raise InputError(f"select chooses among consistency models itself. Leave out --{name}.")
    models: dict[str, dict[str, Any]] = {
        f"mspline-{kind}": {"family": "mspline", "hazards": kind} for kind in HAZARDS
    }
    for family in FAMILY_NAMES[-3:1:-1]:
        models |= {
            f"{family}-{kind}": {"family": family, "hazards": kind} for kind in ("ph", "nph")
        }
    models["exponential"] = {"family": "exponential"}
    for count in (1, 2, 3):
        own = {"family": "royston-parmar", "n_knots": count}
        models |= {
            f"royston-parmar{count}-{kind}": own | {"hazards": kind} for kind in ("ph", "nph")
        }
    for order in (1, 2):
        for powers in combinations_with_replacement(POWERS, order):
            models["_".join([f"fp{order}", *map(str, powers)])] = {"family": "fp", "powers": powers}
    if is_one_arm:
        # With no effects, a family's kinds of hazards are one model.
        models = {
            name.removesuffix("-ph"): x
            for name, x in models.items()
            if x.get("hazards", "ph") == "ph"
        }
    wanted = options.get("family")
    return {
        name: options_of_family(options, own["family"]) | own
        for name, own in models.items()
        if wanted in (None, own["family"])
    }


def options_of_family(options: Mapping[str, Any], family: str) -> dict[str, Any]:
    kept = {key: x for key, x in options.items() if _ONLY_FOR.get(key, family) == family}
    return kept | {"family": family}


def saved_fit(job: Job, path: Path) -> Posterior:
    """From the file if that holds this very analysis; otherwise fitted, and saved there."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PynmaWarning)
        try:
            fit = load_posterior(path)
            if same_analysis(fit, job.model, job.sampler):
                return fit
        except InputError:
            pass
        fit = sample_posterior(job, False)
    write_bytes(path, posterior_bytes(fit))
    return fit
