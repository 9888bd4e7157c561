"""Simulated trial arms, and what a digitiser would make of their published figures."""

import numpy as np
import pandas as pd
from scipy import stats


def simulate_arm(random, size, cured=0.0):
    """Weibull survival, with staggered entry and some loss to follow-up."""
    death = random.uniform(12, 24) * random.weibull(random.uniform(0.8, 1.6), size)
    death[random.uniform(size=size) < cured] = np.inf
    seen = np.minimum(random.uniform(24, 42, size), random.exponential(120, size))
    return pd.DataFrame({"time": np.minimum(death, seen), "status": (death <= seen).astype(int)})


def survival_of(patients):
    """SciPy's Kaplan-Meier estimate, which owes nothing to pynma."""
    sample = stats.CensoredData.right_censored(patients["time"], patients["status"] == 0)
    return stats.ecdf(sample).sf.evaluate


def at_risk(patients, times):
    return np.array([(patients["time"] >= time).sum() for time in times])


def risk_table(patients, every=6):
    times = np.arange(0, patients["time"].max(), every)
    return pd.DataFrame({"time": times, "n_risk": at_risk(patients, times)})


def digitise(random, patients, style="corners", noise=0.001):
    """Both corners of each step, or a trace at 600 times. Noise is a share of each axis."""
    survival, end = survival_of(patients), patients["time"].max()
    if style == "corners":
        drops = np.unique(patients["time"][patients["status"] == 1])
        time = np.concatenate([[0], np.repeat(drops, 2), [end]])
        level = np.repeat(np.concatenate([[1], survival(drops)]), 2)
    else:
        time = np.linspace(0, end, 600)
        level = survival(time)
    jitter = random.normal(0, noise, (2, len(time)))
    return pd.DataFrame({"time": time + end * jitter[0], "survival": level + jitter[1]})


def curve_error(truth, rebuilt, slack=0.0):
    """The largest vertical gap, where a step may be `slack` of the time axis early or late."""
    end = truth["time"].max()
    grid = np.linspace(0, end, 2000)
    true, found = survival_of(truth), survival_of(rebuilt)(grid)
    return np.abs(found - np.clip(found, true(grid + slack * end), true(grid - slack * end))).max()


def hazard_ratio(patients, treated):
    """The Cox estimate with Breslow's ties, by Newton's method."""
    time, event = patients["time"].to_numpy(), patients["status"].to_numpy() == 1
    x = (patients["treatment"] == treated).to_numpy()
    present = time >= time[event, None]
    ones, zeros, beta = present @ x.astype(float), present @ (~x).astype(float), 0.0
    for _ in range(20):
        share = ones * np.exp(beta) / (ones * np.exp(beta) + zeros)
        beta += (x[event] - share).sum() / (share * (1 - share)).sum()
    return np.exp(beta)
