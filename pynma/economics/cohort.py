"""Every treatment's patients, from their curves to their costs and QALYs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pynma.arrays import Floats
from pynma.economics.costing.terms import Evaluation, Input
from pynma.economics.lines import STATES, Ledger, Line, Price
from pynma.economics.norms import JUST_AFTER
from pynma.economics.weights import NOBODY, RestOfLife, Weights, over_a_lifetime

CROSSING = 1e-9  # PFS must pass OS by this much for a cycle to count as capped


def with_background(name: str, table: Floats, background: Floats, before_cure: Floats) -> Floats:
    """A table of PFS or OS, which after the cure time falls as the general population does.

    OS keeps its own hazard where that is higher. ``before_cure`` is each cycle's share.
    """
    own, general = (x[1:].clip(min=NOBODY) / x[:-1].clip(min=NOBODY) for x in (table, background))
    later = general if name == "PFS" else np.minimum(own, general)
    return np.cumprod([table[0], *own**before_cure * later ** (1 - before_cure)], axis=0)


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


def cycles_ahead(years: float, cycle: float) -> dict[int, float]:
    """A time as a mix of the whole numbers of cycles on each side of it."""
    whole = int(years / cycle + JUST_AFTER)
    part = round(years / cycle - whole, 9)
    return {whole: 1 - part, whole + 1: part} if part > 0 else {whole: 1.0}


@dataclass(frozen=True, eq=False)
class Cohort:
    """Curves are times × treatments, and totals have a value for each treatment.

    In a PSA they all have iterations first.
    """

    pfs: Floats
    os: Floats
    tot: Floats | None
    evaluation: Evaluation
    weights: Weights
    dose_weights: Mapping[str, Floats]
    ledger: Ledger
    _sums: dict[tuple[str, str, int], Floats] = field(default_factory=dict, init=False)

    def revalued(self, evaluation: Evaluation) -> "Cohort":
        """With other prices, costs or utilities, and so with the same amounts."""
        cohort = replace(self, evaluation=evaluation)
        shared = ("free", "treated", "amounts", "lifetime_amounts", "years_lived")
        vars(cohort).update({name: getattr(self, name) for name in shared})
        return cohort

    @property
    def lines(self) -> list[Line]:
        return self.ledger.lines

    @cached_property
    def free(self) -> Floats:
        return np.minimum(self.pfs, self.os)

    @property
    def progressed(self) -> Floats:
        return self.os - self.free

    @cached_property
    def treated(self) -> Floats:
        """Before any stopping rule."""
        treated = self.free  # until some treatment does not simply follow it
        for k, treatment in enumerate(self.ledger.treatments):
            basis, ratio, past = (
                self.evaluation(Input(name, treatment))
                for name in ("time_on_treatment", "treatment_hr", "past_progression")
            )
            if basis == 1 and np.all(ratio == 1):
                continue
            treated = treated.copy() if treated is self.free else treated
            free = self.free[..., k]
            curve: Floats | float = 1
            if basis == 1:
                curve = free ** np.asarray(ratio)[..., None] * (free > NOBODY)
            elif basis == 2 and self.tot is not None:
                curve = self.tot[..., k]
            treated[..., k] = np.minimum(curve, self.os[..., k] if past else free)
        return treated

    @property
    def treated_free(self) -> Floats:
        return np.minimum(self.treated, self.free)

    @cached_property
    def os_continued(self) -> Floats:
        """As far past the last cycle as time to death looks, at that cycle's hazard."""
        longest, cycle = self.ledger.bands[-1].start, self.weights.years[1]
        steps = np.arange(1, max(cycles_ahead(longest, cycle)) + 1)[:, None]
        hazard = RestOfLife(self.weights).last_hazard(self.os)[..., None, :]
        later = self.os[..., -1:, :] * np.exp(-hazard * cycle * steps)
        return np.concatenate([self.os, later], axis=-2)

    def sum(self, state: Floats, weights: str) -> Floats:
        table = self.dose_weights.get(weights)
        table = self.weights.of_times[weights] if table is None else table
        if table.shape[1] == 1:
            return table[:, 0] @ state
        return np.einsum("...tk,tk->...k", state, table)

    def _amount(self, line: Line, lifetime: bool = False) -> Floats:
        """Within the cycles. It is 0 for a treatment that does not have the line."""
        amount = np.full(self.os[..., 0, :].shape, 0.0 if line.parts else 1.0)
        for part in line.parts:
            weights = over_a_lifetime(part.weights) if lifetime else part.weights
            if weights in self.dose_weights:
                (k,) = line.values
                amount[..., k] = self.treated[..., k] @ self.dose_weights[weights][:, 0]
                continue
            for cycles, share in cycles_ahead(part.ahead, self.weights.years[1]).items():
                amount += part.scale * share * self._summed(part.state, weights, cycles)
        return amount * [k in line.values for k in range(len(self.ledger.treatments))]

    def _summed(self, state: str, weights: str, ahead: int = 0) -> Floats:
        if state == "progressed":
            return self._summed("os", weights) - self._summed("free", weights)
        if (key := (state, weights, ahead)) not in self._sums:
            rows = slice(ahead, ahead + len(self.weights.years))
            shares = self.os_continued[..., rows, :] if ahead else getattr(self, state)
            self._sums[key] = self.sum(shares, weights)
        return self._sums[key]

    @cached_property
    def amounts(self) -> Floats:
        """Lines × treatments."""
        return np.stack([self._amount(line) for line in self.lines], -2)

    @cached_property
    def values(self) -> Floats:
        """Of one unit of each amount."""
        values = np.zeros(self.amounts.shape)
        for n, line in enumerate(self.lines):
            for k, term in line.values.items():
                values[..., n, k] = self.evaluation(term)
        return values

    @cached_property
    def totals(self) -> dict[str, Floats]:
        products, is_cost = self.amounts * self.values, np.array([x.is_cost for x in self.lines])
        t = {
            "costs": products[..., is_cost, :].sum(-2),
            "qalys": products[..., ~is_cost, :].sum(-2),
        }
        t |= {x.name: products[..., n, :] for n, x in enumerate(self.lines)}
        return t | self.years_lived

    @cached_property
    def years_lived(self) -> dict[str, Floats]:
        """And what the cap on PFS does to them."""
        t = {}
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

    @property
    def rest_of_life(self) -> dict[str, Floats]:
        """The states ``free`` and ``os``, after the last cycle."""
        later = RestOfLife(self.weights)
        alive = later.continued(self.os)
        return {"free": np.minimum(later.continued(self.free), alive), "os": alive}

    @cached_property
    def years_later(self) -> dict[str, Floats]:
        """In each state, after the last cycle. Nobody is on treatment then."""
        weights = RestOfLife(self.weights).weights
        years = {state: weights @ later for state, later in self.rest_of_life.items()}
        return years | {"progressed": years["os"] - years["free"]}

    @cached_property
    def lifetime_amounts(self) -> Floats:
        """Of the lines of QALYs, for the shortfall: whatever the horizon and the discount rates."""
        hazard, amounts = RestOfLife(self.weights).last_hazard(self.os), []
        for line in (line for line in self.lines if not line.is_cost):
            amounts.append(self._amount(line, lifetime=True))
            for part in (part for part in line.parts if part.weights == "quality_years"):
                amounts[-1] += (
                    part.scale * self.years_later[part.state] * np.exp(-hazard * part.ahead)
                )
        return np.stack(amounts, -2)

    @property
    def lifetime_qalys(self) -> Floats:
        amounts = self.lifetime_amounts
        return (amounts * self.values[..., : amounts.shape[-2], :]).sum(-2)

    @cached_property
    def past_progression(self) -> Floats:
        """The costs of being on treatment there."""
        past = np.maximum(self.treated - self.free, 0)
        costs = [
            self.values[..., n, :] * self.sum(past, line.parts[0].weights)
            for n, line in enumerate(self.lines)
            if line.follows_treatment
        ]
        return np.sum(costs, axis=0)

    @property
    def cost_by_kind(self) -> dict[str, Floats]:
        return {kind: self._total(True, "kind", kind) for kind in self.ledger.cost_kinds}

    @property
    def qalys_by_kind(self) -> dict[str, Floats]:
        return {kind: self._total(False, "kind", kind) for kind in self.ledger.qaly_kinds}

    @property
    def cost_by_state(self) -> dict[str, Floats]:
        return {
            state: self._total(True, "during", state) + moved * self.past_progression
            for state, moved in zip(STATES, (-1, 1, 0), strict=True)
        }

    def at_list_price(self, price: Price) -> Floats:
        """What each treatment would spend on it, with no discount."""
        costs = np.zeros(self.os[..., 0, :].shape)
        for k, parts in price.at_list.items():
            costs[..., k] = sum(
                self.amounts[..., n, k] * self.evaluation(x) for n, x in parts.items()
            )
        return costs

    def full_months(self, k: int) -> Floats:
        """Discounted months on treatment, at its full dose."""
        intensity = self.evaluation(Input("dose_intensity", self.ledger.treatments[k]))
        return self.amounts[..., self.ledger.number_of("cost_treatment"), k] * intensity

    def _total(self, is_cost: bool, field: str, value: str) -> Floats:
        lines = [x for x in self.lines if x.is_cost == is_cost and getattr(x, field) == value]
        return np.sum([self.totals[line.name] for line in lines], axis=0)
