"""The costs, utilities and settings of the economic model: placeholders, or the user's table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pynma.arrays import Floats
from pynma.data.headers import TREATMENT, aliases, recogniser, require
from pynma.data.tables.sources import Source, read_table
from pynma.errors import InputError, require_one_of

DISTRIBUTIONS = ("fixed", "beta", "gamma", "lognormal", "normal")


@dataclass(frozen=True)
class Quantity:
    label: str
    mean: float
    se: float = 0.0
    distribution: str = "fixed"
    placeholder: bool = True
    for_all: bool = False  # one row serves several treatments, so they share its every draw

    def at(self, uniforms: Floats) -> Floats:
        """Its quantiles. The distribution has this mean and standard error."""
        mean, se = self.mean, self.se
        if self.distribution == "fixed" or se == 0:
            return np.full(len(uniforms), mean)
        if self.distribution == "beta":
            size = mean * (1 - mean) / se**2 - 1
            return special.betaincinv(mean * size, (1 - mean) * size, uniforms)
        if self.distribution == "gamma":
            return special.gammaincinv((mean / se) ** 2, uniforms) * se**2 / mean
        if self.distribution == "lognormal":
            variance = math.log1p((se / mean) ** 2)
            return mean * np.exp(math.sqrt(variance) * special.ndtri(uniforms) - variance / 2)
        return mean + se * special.ndtri(uniforms)


SETTINGS = {
    "threshold": Quantity("Threshold (cost a QALY)", 30_000),
    "discount_costs": Quantity("Discount rate for costs (a year)", 0.035),
    "discount_effects": Quantity("Discount rate for effects (a year)", 0.035),
}
SHARED = {
    "utility_progression_free": Quantity("Utility, progression-free", 0.75, 0.03, "beta"),
    "utility_progressed": Quantity("Utility, progressed", 0.6, 0.04, "beta"),
    "cost_progression_free": Quantity("Care while progression-free (a month)", 300, 60, "gamma"),
    "cost_progressed": Quantity("Care after progression (a month)", 600, 120, "gamma"),
    "cost_death": Quantity("End-of-life care (once)", 5000, 1000, "gamma"),
}
BY_TREATMENT = {
    "cost_treatment": Quantity("Treatment until progression (a month)", 2500, 250, "gamma"),
    "months_treated": Quantity("Longest time on treatment (months)", 24),
    "cost_later_treatment": Quantity("Treatment after progression (a month)", 400, 80, "gamma"),
    "cost_once": Quantity("One-off cost, such as of adverse events", 1000, 200, "gamma"),
    "qaly_loss": Quantity("One-off QALY loss, such as to adverse events", 0.01, 0.002, "gamma"),
}
# A stopping rule is a decision, not an estimate.
NOT_SAMPLED = (*SETTINGS, "months_treated")
_COMPARATOR_COST = replace(BY_TREATMENT["cost_treatment"], mean=1000, se=100)
_COLUMNS = {
    "parameter": aliases("parameter input name"),
    "treatment": TREATMENT,
    "mean": aliases("mean value"),
    "se": aliases("se standarderror"),
    "distribution": aliases("distribution dist"),
}

# A quantity's name, and its treatment ("" if it is the same for all).
Economics = dict[tuple[str, str], Quantity]


def economics_of(treatments: Sequence[str], comparator: str, source: Source | None) -> Economics:
    """The placeholders, with those that the table gives replaced."""
    economics = {(name, ""): quantity for name, quantity in (SETTINGS | SHARED).items()}
    economics |= {
        (name, k): quantity for name, quantity in BY_TREATMENT.items() for k in treatments
    }
    economics["cost_treatment", comparator] = _COMPARATOR_COST
    if source is not None:
        economics |= _read(source, economics, treatments)
    return economics


def _read(source: Source, defaults: Economics, treatments: Sequence[str]) -> Economics:
    table = read_table(source, recogniser(*_COLUMNS.values()))
    column = {role: require(table, role, names) for role, names in _COLUMNS.items()}
    rows = zip(
        table.names(column["parameter"], "parameter"),
        table.texts(column["treatment"]),
        table.numbers(column["mean"], "mean").tolist(),
        np.nan_to_num(table.amounts(column["se"], "standard error", required=False)).tolist(),
        table.texts(column["distribution"], str.lower),
        strict=True,
    )
    given: Economics = {}
    for at, (name, treatment, mean, se, distribution) in enumerate(rows):
        try:
            require_one_of("parameter", name, SETTINGS | SHARED | BY_TREATMENT)
            if treatment and name not in BY_TREATMENT:
                raise InputError(f"{name} is the same for all. Leave its treatment blank.")
            require_one_of("treatment", treatment or treatments[0], treatments)
            if (name, treatment) in given:
                raise InputError(f"{name} is given twice. Delete one row.")
            usual = (SETTINGS | SHARED | BY_TREATMENT)[name]
            kind = distribution or (usual.distribution if se else "fixed")
            given[name, treatment] = Quantity(
                usual.label, mean, se, kind, False, not treatment and name in BY_TREATMENT
            )
            _check(name, given[name, treatment])
        except InputError as error:
            raise InputError(f"{table.place(at)}: {error}") from None
    # A row with no treatment serves those that have no row of their own.
    found = {key: given.get(key) or given.get((key[0], "")) for key in defaults}
    return {key: quantity for key, quantity in found.items() if quantity}


def _check(name: str, quantity: Quantity) -> None:
    mean, se, kind = quantity.mean, quantity.se, quantity.distribution
    require_one_of("distribution", kind, DISTRIBUTIONS)
    low, high = limits(name)
    if not low <= mean <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {mean:g}.")
    if se and name in NOT_SAMPLED:
        raise InputError(f"{name} is not sampled. Leave its standard error blank.")
    if se and kind == "fixed":
        raise InputError(f"{name} has a standard error, so it needs a distribution. Name one.")
    if se and kind == "beta" and se**2 >= mean * (1 - mean):
        raise InputError("A beta distribution needs se² below mean × (1 − mean). Lower the se.")
    if se and kind in ("gamma", "lognormal") and mean <= 0:
        raise InputError(f"A {kind} distribution needs a mean above 0. Leave the se blank.")


def limits(name: str) -> tuple[float, float]:
    """The least and the most that a mean can be."""
    if name.startswith("utility"):
        return (-1, 1)
    return (0, 1) if name.startswith("discount") else (0, 1e12)
