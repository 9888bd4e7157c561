"""Prior distributions, as users write them: ``tau=half_normal(1)``."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pynma.errors import InputError, listed, require_one_of

DEFAULT_PRIORS = {
    "mu": "normal(0, 100)",
    "d": "normal(0, 10)",
    "beta": "normal(0, 10)",
    "omega": "normal(0, 10)",
    "shape": "normal(0, 1)",
    "shape_effect": "normal(0, 1)",
    "cure": "normal(0, 1.5)",
    "cure_effect": "normal(0, 2.5)",
    "class_mean": "normal(0, 10)",
    "class_sd": "half_normal(1)",
    "tau": "half_normal(1)",
    "sigma": "half_normal(1)",
    "sigma_gamma": "half_normal(1)",
    "sigma_shape": "half_normal(1)",
    "sigma_departure": "half_normal(1)",
}
_REAL_DISTRIBUTIONS = {
    "normal": ("mean", "sd"),
    "student_t": ("df", "location", "scale"),
    "cauchy": ("location", "scale"),
}
_POSITIVE_DISTRIBUTIONS = {
    "half_normal": ("sd",),
    "half_student_t": ("df", "scale"),
    "half_cauchy": ("scale",),
    "exponential": ("rate",),
    "gamma": ("shape", "rate"),
    "lognormal": ("meanlog", "sdlog"),
    "uniform": ("0", "upper"),
}
_ANY_SIGN = ("mean", "location", "meanlog", "0")


@dataclass(frozen=True)
class Prior:
    distribution: str
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.distribution}({', '.join(f'{value:.12g}' for value in self.arguments)})"

    def general_form(self) -> "Prior":
        """The same density as a normal, student_t, lognormal, gamma or uniform."""
        given = self.arguments
        return {
            "half_normal": Prior("normal", (0, *given)),
            "cauchy": Prior("student_t", (1, *given)),
            "half_cauchy": Prior("student_t", (1, 0, *given)),
            "half_student_t": Prior("student_t", (given[0], 0, given[-1])),
            "exponential": Prior("gamma", (1, *given)),
        }.get(self.distribution, self)


def parse_priors(chosen: Mapping[str, str]) -> dict[str, Prior]:
    """Every parameter's prior: the user's where given, otherwise the default."""
    for name in chosen:
        require_one_of("parameter in --prior", name, DEFAULT_PRIORS)
    return {name: parse_prior(name, text) for name, text in {**DEFAULT_PRIORS, **chosen}.items()}


def parse_prior(name: str, text: str) -> Prior:
    allowed = (
        _POSITIVE_DISTRIBUTIONS
        if name.startswith(("tau", "sigma", "class_sd"))
        else _REAL_DISTRIBUTIONS
    )
    forms = {
        distribution: f"{distribution}({', '.join(slots)})"
        for distribution, slots in allowed.items()
    }
    match = re.fullmatch(r"\s*([\w-]+)\s*\((.*)\)\s*", str(text))
    distribution = match[1].lower().replace("-", "_") if match else ""
    if not match or distribution not in allowed:
        raise InputError(f"Cannot use the prior '{text}' for {name}. Use {listed(forms.values())}.")
    try:
        arguments = tuple(float(value) for value in match[2].split(","))
    except ValueError:
        arguments = ()
    slots = allowed[distribution]
    valid = len(arguments) == len(slots) and all(
        math.isfinite(value) and (value > 0 or slot in _ANY_SIGN) and (slot != "0" or value == 0)
        for slot, value in zip(slots, arguments, strict=True)
    )
    if not valid:
        positive = " and ".join(slot for slot in slots if slot not in _ANY_SIGN)
        raise InputError(
            f"Cannot use the prior '{text}' for {name}. Write {forms[distribution]}, with "
            f"{positive} above 0."
        )
    return Prior(distribution, arguments)


def inverse_limits(blocks: Sequence[str], chosen: Mapping[str, Prior]) -> Any:
    """For each scale: one over the end of its uniform prior, or else 0."""
    import numpy as np

    each = [chosen[block] for block in blocks]
    return np.array([1 / p.arguments[1] if p.distribution == "uniform" else 0.0 for p in each])


def prior_data(blocks: Sequence[str], chosen: Mapping[str, Prior]) -> dict[str, Any]:
    """Stan's data for the priors of a vector whose places belong to these blocks."""
    import numpy as np

    priors, data = [chosen[block].general_form() for block in blocks], dict[str, Any]()
    for distribution, count in {"normal": 2, "student_t": 3, "lognormal": 2, "gamma": 2}.items():
        members = [
            index for index, prior in enumerate(priors) if prior.distribution == distribution
        ]
        arguments = np.array([priors[index].arguments for index in members], dtype=float)
        data[f"n_{distribution}"] = len(members)
        data[f"{distribution}_of"] = np.array(members, dtype=np.int64) + 1
        data[f"{distribution}_args"] = arguments.reshape(len(members), count)
    return data
