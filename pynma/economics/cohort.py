"""Every treatment's patients, from their curves to their costs and QALYs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from pynma.arrays import Floats
from pynma.economics.lines import ACQUISITION, COST_KINDS, STATES, Line
from pynma.economics.norms import JUST_AFTER
from pynma.economics.weights import NOBODY, RestOfLife, Weights

CROSSING = 1e-9  # PFS must pass OS by this much for a cycle to count as capped


def cured(pfs: Floats, os: Floats, years: Floats, cure_time: float) -> tuple[Floats, Floats]:
    """PFS and OS, given a PFS that has the general population's mortality from ``cure_time``.

    Only those who are alive then can be cured. After it OS is raised to PFS, since a cap on PFS
    would undo the cure.
    """
    if cure_time >= years[-1]:
        return pfs, os
    last = int(cure_time / years[1] + JUST_AFTER)
    alive = (os[..., [last], :] / pfs[..., [last], :].clip(min=NOBODY)).clip(max=1)
    after = np.arange(len(years))[:, None] > last
    pfs = np.where(after, pfs * alive, pfs)
    return pfs, np.where(after, np.maximum(os, pfs), os)


@dataclass(frozen=True, eq=False)
class Cohort:
    """Curves are times × treatments, and inputs and totals have a value for each treatment.

    In a PSA they all have iterations first.
    """

    pfs: Floats
    os: Floats
    tot: Floats | None
    inputs: Mapping[str, Floats]
    weights: Weights
    lines: Sequence[Line]

    @cached_property
    def free(self) -> Floats:
        return np.minimum(self.pfs, self.os)

    @property
    def progressed(self) -> Floats:
        return self.os - self.free

    @cached_property
    def treated(self) -> Floats:
        """Before any stopping rule."""
        basis, ratio, past = (
            self.inputs[name][..., None, :]
            for name in ("time_on_treatment", "treatment_hr", "past_progression")
        )
        other = 1 if self.tot is None else np.where(basis == 2, self.tot, 1)
        return np.minimum(
            np.where(basis == 1, self.free**ratio * (self.free > NOBODY), other),
            np.where(past, self.os, self.free),
        )

    def sum(self, state: Floats, weights: str) -> Floats:
        table = np.broadcast_to(self.weights.of_times[weights], state.shape[-2:])
        return np.einsum("...tk,tk->...k", state, table)

    @cached_property
    def amounts(self) -> Floats:
        """Lines × treatments."""
        once = np.ones(self.os[..., 0, :].shape)
        return np.stack(
            [self.sum(getattr(self, x.state), x.weights) if x.state else once for x in self.lines],
            -2,
        )

    @cached_property
    def values(self) -> Floats:
        """Of one unit of each amount."""
        each = [
            reduce(np.multiply, map(self.inputs.__getitem__, x.factors)) * x.sign
            for x in self.lines
        ]
        return np.stack(each, -2)

    @cached_property
    def totals(self) -> dict[str, Floats]:
        products, is_cost = self.amounts * self.values, np.array([x.is_cost for x in self.lines])
        t = {
            "costs": products[..., is_cost, :].sum(-2),
            "qalys": products[..., ~is_cost, :].sum(-2),
        }
        t |= {x.name: products[..., n, :] for n, x in enumerate(self.lines)}
        for weights, total in (("years", "life_years"), ("effect_years", "discounted_life_years")):
            t[f"{weights}_free"], t[total] = (
                self.sum(self.free, weights),
                self.sum(self.os, weights),
            )
            t[f"{weights}_progressed"] = t[total] - t[f"{weights}_free"]
        crossed = self.pfs[..., 1:, :] > self.os[..., 1:, :] + CROSSING
        t["capped"] = (crossed & (self.weights.share > 0)).sum(-2).astype(float)
        t["years_capped"] = self.sum(self.pfs, "years") - t["years_free"]
        return t

    @cached_property
    def rest_of_life(self) -> dict[str, Floats]:
        """The states ``free`` and ``os``, after the last cycle."""
        later = RestOfLife(self.weights)
        alive = later.continued(self.os)
        return {"free": np.minimum(later.continued(self.free), alive), "os": alive}

    @cached_property
    def lifetime(self) -> dict[str, Floats]:
        """What the QALY shortfall is taken from, whatever the horizon and the discount rates."""
        weights, years = RestOfLife(self.weights).weights, {}
        for state, later in self.rest_of_life.items():
            years[f"{state}_in_cycles"] = self.sum(getattr(self, state), "lifetime_years")
            years[f"{state}_later"] = weights @ later
        free, alive = (years[f"{x}_in_cycles"] + years[f"{x}_later"] for x in ("free", "os"))
        qalys = (
            self.inputs["utility_progression_free"] * free
            + self.inputs["utility_progressed"] * (alive - free)
            - self.inputs["qaly_loss"]
        )
        return years | {"qalys": qalys}

    @cached_property
    def past_progression(self) -> Floats:
        """The cost of treatment and its administration there."""
        past = np.maximum(self.treated - self.free, 0)
        own = [(n, x) for n, x in enumerate(self.lines) if x.state == "treated"]
        return np.sum([self.values[..., n, :] * self.sum(past, x.weights) for n, x in own], axis=0)

    @property
    def cost_by_kind(self) -> dict[str, Floats]:
        return {kind: self._cost([x for x in self.lines if x.kind == kind]) for kind in COST_KINDS}

    @property
    def cost_by_state(self) -> dict[str, Floats]:
        return {
            state: self._cost([x for x in self.lines if x.during == state])
            + moved * self.past_progression
            for state, moved in zip(STATES, (-1, 1, 0), strict=True)
        }

    @property
    def at_list_price(self) -> Floats:
        """The cost of the treatment itself."""
        own = [(n, x) for n, x in enumerate(self.lines) if x.kind == ACQUISITION]
        listed = [self.amounts[..., n, :] * self.inputs[x.factors[0]] for n, x in own]
        return np.sum(listed, axis=0) * self.inputs["dose_intensity"]

    def _cost(self, lines: Sequence[Line]) -> Floats:
        return np.sum([self.totals[x.name] for x in lines if x.is_cost], axis=0)
