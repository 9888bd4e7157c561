"""What the PSA says: acceptability, the value of information, and whether it has settled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.economics.lines import CURVES
from pynma.economics.model import EconomicModel
from pynma.economics.severity import severity_weight
from pynma.sampling.diagnostics import Sufficiency

MULTIPLES = (0.2 * np.arange(26)).round(6)  # of the threshold
TIE = 1e-6  # in net benefit
Z = 1.96
INDIFFERENCE = 0.01  # QALYs a patient: between treatments this close, a wrong choice costs little
_CHECKPOINTS = 50
_HEADROOM = 1.5  # the gap that sets the number of iterations is itself an estimate


def net_benefits(model: EconomicModel, threshold: Floats | float) -> Floats:
    """Iterations × treatments, after any axis of thresholds."""
    totals = model.iterations.totals
    return np.asarray(threshold)[..., None, None] * totals["qalys"] - totals["costs"]


def chances(benefit: Floats) -> Floats:
    return (benefit >= benefit.max(axis=-1, keepdims=True) - TIE).mean(axis=-2)


def worth_of_knowing(benefit: Floats) -> Floats:
    return benefit.max(axis=-1).mean(axis=-1) - benefit.mean(axis=-2).max(axis=-1)


@dataclass(frozen=True, eq=False)
class Information:
    """Net benefit is a sum of amounts times values, and the two are independent. So its mean, given
    one group of parameters, is exact: the rest stand at their means."""

    model: EconomicModel

    @cached_property
    def worth(self) -> Floats:
        """Of one of each line's cost or QALYs."""
        return np.array(
            [[-1 if x.is_cost else self.model.setting("threshold")] for x in self.model.lines]
        )

    @cached_property
    def of_amounts(self) -> Floats:
        """Lines × treatments: the mean net benefit of one unit of each amount."""
        return self.worth * self.model.iterations.values.mean(axis=0)

    @cached_property
    def of_values(self) -> Floats:
        return self.worth * self.model.iterations.amounts.mean(axis=0)

    def lines(self, group: str) -> slice:
        own = [n for n, x in enumerate(self.model.lines) if group in (x.group, CURVES)]
        return slice(own[0], own[-1] + 1)

    def rest(self, group: str) -> Floats:
        """The mean net benefit of the lines that the group has no part in."""
        means = self.of_amounts * self.model.iterations.amounts.mean(axis=0)
        return means.sum(axis=0) - means[self.lines(group)].sum(axis=0)

    def given(self, group: str) -> Floats:
        """Iterations × treatments."""
        psa = self.model.iterations
        each = psa.amounts * self.of_amounts if group == CURVES else psa.values * self.of_values
        return self.rest(group) + each[:, self.lines(group)].sum(axis=1)

    @property
    def table(self) -> pd.DataFrame:
        values = {group: worth_of_knowing(self.given(group)) for group in self.model.ledger.groups}
        values["Everything (EVPI)"] = worth_of_knowing(
            net_benefits(self.model, self.model.setting("threshold"))
        )
        return pd.DataFrame(
            {"group": list(values), "evppi": np.array(list(values.values())).clip(min=0)}
        )


def enough_iterations(model: EconomicModel, thresholds: Iterable[float] = ()) -> Sufficiency:
    """Whether Monte Carlo error leaves the most cost-effective treatment in no doubt that matters.

    It does when no other could be ahead by more than ``INDIFFERENCE``, at the 95% limit of that
    error: at the model's threshold, with and without its severity weight, and at any others given.
    Iterations past a fit's draws only repeat them, so each fit needs ``needed`` draws in all.
    """
    threshold, count = model.setting("threshold"), model.count
    draws = min((x.first.curves.fitted.shape[0] for x in model.fitted.values()), default=count)
    by_curves, enough, needed = Information(model).given(CURVES), True, 0.0
    for value in {threshold, threshold * severity_weight(model, True), *thresholds}:
        benefit = net_benefits(model, value)
        leader = [benefit.mean(axis=0).argmax()]
        leads = benefit[:, leader] - benefit
        variance = leads.var(axis=0, ddof=min(1, count - 1))
        repeated = (by_curves[:, leader] - by_curves).var(axis=0) * max(0, 1 / draws - 1 / count)
        allowed = ((leads.mean(axis=0) + INDIFFERENCE * value + TIE) / Z) ** 2
        enough &= bool((variance / count + repeated <= allowed).all())
        needed = max(needed, float((variance / allowed).max()))
    if enough:
        return Sufficiency(True, count)
    return Sufficiency(False, max(count, 100 * math.ceil(_HEADROOM * needed / 100)))


def checkpoints(count: int) -> Ints:
    return np.unique(np.ceil(np.linspace(0, count, _CHECKPOINTS + 1)[1:]).astype(np.int64))


def convergence(model: EconomicModel, treatment: int) -> pd.DataFrame:
    """The running mean of its incremental net benefit, with the 95% limits of Monte Carlo error."""
    benefit = net_benefits(model, model.setting("threshold"))
    gains, counts = benefit[:, treatment] - benefit[:, model.comparator], checkpoints(model.count)
    means, errors = np.array(
        [(gains[:n].mean(), Z * gains[:n].std() / np.sqrt(n)) for n in counts]
    ).T
    return pd.DataFrame(
        {"iterations": counts, "mean": means, "low": means - errors, "high": means + errors}
    )
