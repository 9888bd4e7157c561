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


def input_rows(book):
    """By name, each input's row numbers on Inputs and its cells."""
    found = {}
    for number, row in enumerate(book.values("Inputs!A1:L400"), 1):
        if row[11] not in ("", "Name"):
            found.setdefault(row[11], []).append((number, row))
    return found


def cell_of(book, name, place=0, column="B"):
    return f"Inputs!{column}{input_rows(book)[name][place][0]}"


def economic_inputs(book):
    """As entered, and sampled at the quantiles that the sheet shows."""
    drawn = book.value("nma_iteration") > 0
    return {
        name: np.array(
            [sampled(*r[1:4], r[9] if drawn else None) if r[3] else r[1] for _, r in rows]
        )
        for name, rows in input_rows(book).items()
    }


def totals(book, pfs, os, tot=None):
    """Costs, QALYs, life-years and the count of capped cycles, for each treatment."""
    x, names, free = economic_inputs(book), book.names(), np.minimum(pfs, os)
    years = book.numbers(f"Trace!B6:B{5 + len(os)}").ravel()
    basis = [x["time_on_treatment"] == word for word in ("progression", "curve")]
    treated = np.select(basis, [free ** x["treatment_hr"], 1 if tot is None else tot], 1)
    treated = np.minimum(treated, np.where(x["past_progression"], os, free))
    tables = {
        kind: book.numbers(name)
        for kind in ("treatment", "administration", "later_treatment", "progression_free",
        "progressed") if (name := f"cea_schedule_{kind}_table") in names
    }  # fmt: skip
    paid = x["dose_intensity"] * (1 - x["apply_discounts"] * x["price_discount"])
    cost, qalys, (life, capped) = x["cost_once"].copy(), -x["qaly_loss"], np.zeros((2, os.shape[1]))
    earlier, horizon = np.ones((2, os.shape[1])), x["horizon"][0]
    norms = book.values("cea_norms")

    def norm(age):
        men, women = norms[min(int(round(age, 8)), 100)][:2]
        return x["male_share"] * men + (1 - x["male_share"]) * women

    for n in np.flatnonzero(years[:-1] < horizon - 1e-9):
        start, end = years[n : n + 2]
        counted = [n, n + 1] if x["half_cycle"] else [n if x["count_at_start"] else n + 1]
        well, alive, when = (each[counted].mean(axis=0) for each in (free, os, years))
        on = treated[[n] if x["treatment_at_start"] else counted].mean(axis=0)
        span = min(end, horizon) - start
        on = on * np.clip(x["months_treated"] / 12 - start, 0, span) / span
        patients = {
            "treatment": on * paid,
            "administration": on,
            "later_treatment": alive - well,
            "progression_free": well,
            "progressed": alive - well,
        }
        spent = sum(12 * (end - start) * x[f"cost_{kind}"] * own for kind, own in patients.items())
        spent += sum(x[f"schedule_{kind}"] * tables[kind][n] * patients[kind] for kind in tables)
        now = np.array([well, alive] if x["half_cycle_deaths"] else [free[n + 1], os[n + 1]])
        (progressions, deaths), earlier = earlier - now, now
        spent += x["cost_at_progression"] * progressions + x["cost_death"] * deaths
        since = np.ceil(round(end, 8)) - 1 if x["discount_by_years"] else when
        cost += spent * span / (end - start) / (1 + x["discount_costs"]) ** since
        aged = norm(x["age"][0] + when) / norm(x["age"][0]) if x["utility_by_age"] else 1
        utility = x["utility_progression_free"] * well + x["utility_progressed"] * (alive - well)
        qalys += span * aged * utility / (1 + x["discount_effects"]) ** since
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
