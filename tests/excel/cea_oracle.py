"""The economic model again, cycle by cycle, sharing no code with the package's."""

import numpy as np
from scipy import stats
from scipy.interpolate import BSpline


def endpoint_survival(book, prefix, iteration):
    """Non-proportional cubic curves, from the numbers that the workbook stores."""
    mean, knots, times = (
        book.numbers(f"{prefix}_nma_{name}") for name in ("mean", "knots", "time")
    )
    vector = mean.ravel()
    if iteration:
        row = book.values(f"{prefix} Stored!A1:A9999").index(["Population number"]) + 1 + iteration
        vector = book.values(f"{prefix} Stored!E{row}:ZZ{row}")[0][: len(vector)]
    padded = np.pad(knots.ravel(), 3, mode="edge")
    weights = np.exp(vector).reshape(-1, len(padded) - 4)
    hazard = BSpline(padded, (4 * weights / (padded[4:] - padded[:-4])).T, 3)
    within = np.minimum(times.ravel(), padded[-1])
    after = (times.ravel() - within)[:, None] * hazard(padded[-1])
    return np.exp(-hazard.antiderivative()(within) - after)


def sampled(mean, se, distribution, u):
    if u is None or not se or distribution == "fixed":
        return mean
    common, spread = mean * (1 - mean) / se**2 - 1, 1 + se**2 / mean**2
    family = {
        "beta": lambda: stats.beta(mean * common, (1 - mean) * common),
        "gamma": lambda: stats.gamma(mean**2 / se**2, scale=se**2 / mean),
        "lognormal": lambda: stats.lognorm(np.sqrt(np.log(spread)), scale=mean / np.sqrt(spread)),
        "normal": lambda: stats.norm(mean, se),
    }[distribution]()
    assert np.allclose([family.mean(), family.std()], [mean, se])
    return family.ppf(u)


def economic_inputs(book, iteration):
    """The shared and per-treatment inputs, in the order of the Inputs sheet."""
    rows = [row for row in book.values("Inputs!B20:D200") if isinstance(row[0], float)]
    row = 5 + iteration
    uniforms = book.values(f"Random numbers!B{row}:GZ{row}")[0] if iteration else [None] * len(rows)
    values = [sampled(*row, u) for row, u in zip(rows, uniforms, strict=False)]
    return *values[:5], *np.reshape(values[5:], (5, -1))


def totals(book, pfs, os, iteration):
    """Costs, QALYs, life-years and the count of capped cycles, for each treatment."""
    well, ill, care, later_care, dying, drug, stop, later_drug, once, loss = economic_inputs(
        book, iteration
    )
    horizon, half, for_costs, for_effects = (
        book.value(f"cea_{name}")
        for name in ("horizon", "half_cycle", "discount_costs", "discount_effects")
    )
    years = book.numbers("OS_nma_time").ravel() / 12
    cost, qalys, life, capped = once.copy(), -loss, 0 * loss, 0 * loss
    for n in np.flatnonzero(years[:-1] < horizon - 1e-9):
        start, end = years[n : n + 2]
        counted = slice(n + 1 - int(half), n + 2)
        free, alive = np.minimum(pfs, os)[counted].mean(axis=0), os[counted].mean(axis=0)
        when, span = years[counted].mean(), min(end, horizon) - start
        spent = 12 * span * (care * free + (later_care + later_drug) * (alive - free))
        spent += drug * free * np.clip(stop - 12 * start, 0, 12 * span)
        spent += dying * (os[n] - os[n + 1]) * span / (end - start)
        cost += spent / (1 + for_costs) ** when
        qalys += span * (well * free + ill * (alive - free)) / (1 + for_effects) ** when
        life += span * alive
        capped += pfs[n + 1] > os[n + 1] + 1e-9
    return np.array([cost, qalys, life, capped])


def walk_frontier(costs, qalys):
    """The textbook's way: from the cheapest, always step to the lowest ICER. Place to ICER."""
    here = min(range(len(costs)), key=lambda k: (costs[k], -qalys[k]))
    found = {here: 0}
    while better := [k for k in range(len(costs)) if qalys[k] > qalys[here]]:
        icers = {k: (costs[k] - costs[here]) / (qalys[k] - qalys[here]) for k in better}
        here = min(better, key=lambda k: (icers[k], qalys[k]))
        found[here] = icers[here]
    return found
