"""Estimating the learned rule's constants, on a second implementation of it for two arms."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from pynma.curves.learned_rule import MONTHS_SEEN

DRAWS, STEPS = 200, 10
GRID = np.linspace(0, 1, 11)  # of the time at which evidence ends
WINDOWS = (0.5, 0.6, 0.7, 0.8)
EFFECT_WINDOW = 0.5
START = {"drift": -0.15, "drift_by_time": -0.15, "level_sd": 0.45, "drift_sd": 0.3}
# The cut is a share of the horizon, so this test flatters a drift that depends on it. The bound
# also keeps the usual slope far from -1, below which some patients would never die.
CENTRE = {"drift": (-1, 1), "drift_by_time": (-0.2, 0.2)}
MOST_DRIFT_SD = 0.4  # likewise
_QUANTILES = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
NORMALS = [np.random.default_rng(n).permutation(_QUANTILES)[:, None] for n in range(3)]


def summarise(table):
    """Arrays with a row for each figure. The anchor is the first of the two arms."""
    rows = []
    for row in table.itertuples():
        curves = row.fit.population()._curves
        order = sorted(range(2), key=lambda k: curves.treatments[k] != curves.anchor)
        hazards, end = (
            curves.fitted.take(np.linspace(0, 999, DRAWS).astype(int)),
            curves.link_end(*curves.treatments),
        )
        truths = [row.truths[curves.treatments[k]] for k in order]
        fine = np.linspace(0, end, 81)
        rows.append(
            {
                "cumhaz": hazards.cumhaz(GRID * end)[:, order],
                "early": np.trapezoid(hazards.survival(fine), fine)[:, order],
                "end": end,
                "horizon": row.horizon,
                "cut": row.cut,
                "survival": [one.survival for one in truths],
                "gain": (truths[1].rmst - truths[0].rmst) / row.horizon,
                "later": _later_ratio(row.patients, curves.anchor, end),
            }
        )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _later_ratio(patients, anchor, start):
    """The log-rank estimate of the log hazard ratio after the cut, and its variance."""
    rows = patients[patients["time"] > start]
    times, other = rows["time"].to_numpy(), (rows["treatment"] != anchor).to_numpy()
    events = (rows["status"] == 1).to_numpy()
    at_risk = times >= times[events, None]
    share = (at_risk & other).sum(axis=1) / at_risk.sum(axis=1)
    information = share @ (1 - share)
    return (other[events] - share).sum() / information, 1 / information


def _log_means(data, start):
    rise = data["cumhaz"][..., -1] - data["cumhaz"][..., round(10 * start)]
    return np.log(rise / ((1 - start) * data["end"][:, None, None]))


def predict(data, window, drift, drift_by_time, level_sd, drift_sd, effect_kept, effect_sd):
    """Draws of survival at the horizon, and of the gain in RMST as a share of it."""
    cumhaz, end, horizon = (
        data["cumhaz"],
        data["end"][:, None, None],
        data["horizon"][:, None, None],
    )
    width = (horizon - end) / STEPS
    log_time = np.log(1 + width / end * (np.arange(STEPS) + 0.5))
    slope = drift + drift_by_time * np.log(end.clip(*MONTHS_SEEN) / 12) + drift_sd * NORMALS[1]
    rises = width * np.exp(
        _log_means(data, window)[..., :1] + level_sd * NORMALS[0] + slope * log_time
    )
    ratio = np.exp(effect_kept * np.diff(_log_means(data, EFFECT_WINDOW)) + effect_sd * NORMALS[2])
    rises = np.stack([rises, ratio * rises], axis=2)
    total = cumhaz[..., -1:] + np.cumsum(rises, axis=-1)
    rmst = data["early"] + width * np.exp(rises / 2 - total).sum(axis=-1)
    return np.exp(-total[..., -1]), (np.diff(rmst) / horizon)[..., 0]


def losses(data, **constants):
    """The error of mean survival, and its interval score."""
    survival, truth = predict(data, **constants)[0], data["survival"]
    lower, upper = np.quantile(survival, [0.025, 0.975], axis=1)
    interval = upper - lower + 40 * np.maximum(lower - truth, truth - upper).clip(min=0)
    each = np.abs(survival.mean(axis=1) - truth), interval
    return 100 * np.mean(each, axis=(1, 2))


def estimate_effects(data):
    """By maximum likelihood, from the hazard ratios seen after the cut.

    The gain in RMST shares its early data with the fit, so tuning to it would narrow the intervals.
    """
    window, (seen, variance) = np.diff(_log_means(data, EFFECT_WINDOW))[..., 0], data["later"].T

    def deviance(x):
        total = variance + x[0] ** 2 * window.var(axis=1) + x[1] ** 2
        return ((seen - x[0] * window.mean(axis=1)) ** 2 / total + np.log(total)).sum()

    kept, sd = minimize(deviance, [0.5, 0.2], bounds=[(0, 1), (0, 2)]).x.round(2).tolist()
    return {"effect_kept": kept, "effect_sd": sd}


def estimate(data):
    """The centre minimises the error, and each spread the interval score, in turn.

    One cut cannot tell noise in the level from noise in the drift, so the second is set by the
    earlier cut, from which there is further to go.
    """
    usual, early = ({k: x[data["cut"] == cut] for k, x in data.items()} for cut in (1, 0.5))

    def improved(constants, bounds, figures, which):
        def loss(x):
            return losses(figures, **constants | dict(zip(bounds, x, strict=True)))[which]

        start, steps = [constants[name] for name in bounds], {"eps": 0.01, "maxfun": 40}
        found = minimize(loss, start, bounds=list(bounds.values()), options=steps).x
        return constants | dict(zip(bounds, found.round(2).tolist(), strict=True))

    def best(window):
        constants = {"window": window} | START | estimate_effects(usual)
        for _ in range(2):
            constants = improved(constants, CENTRE, usual, 0)
            constants = improved(constants, {"drift_sd": (0, MOST_DRIFT_SD)}, early, 1)
            constants = improved(constants, {"level_sd": (0, 2)}, usual, 1)
        return constants

    # A later window has less error and a worse interval score, which may lose up to an eighth.
    found = [(*losses(usual, **each), each) for each in map(best, WINDOWS)]
    least = min(interval for _, interval, _ in found)
    return min((each for each in found if each[1] <= 1.125 * least), key=lambda each: each[0])[2]


def learn(table):
    return estimate(summarise(table))
