"""Today's usual practice: six parametric curves in each arm, and the one with the least AIC."""

import numpy as np
from scipy import special
from scipy.optimize import minimize


def _gengamma(t, m, s, q):
    k, w = (
        max(abs(q), 0.02) ** -2.0,
        np.copysign(max(abs(q), 0.02), q) * (np.log(t) - m) / np.exp(s),
    )
    return np.log((special.gammaincc if q > 0 else special.gammainc)(k, k * np.exp(w)))


# Log survival, with time as a share of the longest, and starting values.
CURVES = [
    (lambda t, m: -t / np.exp(m), [0]),
    (lambda t, m, s: -((t / np.exp(m)) ** np.exp(s)), [0, 0]),
    (lambda t, m, s: -t / np.exp(m) * special.exprel(s * t), [0, 0]),
    (lambda t, m, s: special.log_ndtr((m - np.log(t)) / np.exp(s)), [0, 0]),
    (lambda t, m, s: -np.log1p((t / np.exp(m)) ** np.exp(s)), [0, 0]),
    (_gengamma, [0, 0, 0.5]),
]


def _fitted(curve, start, t, event):
    def minus_log_likelihood(x):
        hazard = (curve(t[event] * 0.9999, *x) - curve(t[event] * 1.0001, *x)) / (2e-4 * t[event])
        value = -curve(t, *x).sum() - np.log(hazard).sum()
        return value if np.isfinite(value) else 1e12

    found = minimize(minus_log_likelihood, start, method="Nelder-Mead")
    steps, f, x = 1e-2 * np.eye(len(start)), minus_log_likelihood, found.x
    hessian = [
        [f(x + a + b) - f(x + a - b) - f(x - a + b) + f(x - a - b) for a in steps] for b in steps
    ]
    usable = np.linalg.eigvalsh(hessian)[0] > 0 and np.abs(hessian).max() < 1e9
    return (
        found.fun + len(start) if usable else np.inf,
        curve,
        x,
        np.linalg.pinv(np.array(hessian) / 4e-4),
    )


def best_by_aic(network, horizon, study=None):
    """Each arm's draws of survival and RMST, from the normal approximation of its best curve."""
    rows, survival, rmst = network.patients, {}, {}
    for name, arm in rows[rows["study"] == (study or network.studies[0])].groupby("treatment"):
        scale, times = arm["time"].max(), np.linspace(1e-6, horizon, 100)
        t, event = arm["time"].to_numpy().clip(min=1e-3) / scale, arm["status"].to_numpy() == 1
        with np.errstate(all="ignore"):
            _, curve, x, covariance = min(
                (_fitted(*each, t, event) for each in CURVES), key=lambda f: f[0]
            )
            draws = np.random.default_rng(len(survival)).multivariate_normal(x, covariance, 500)
            curves = np.nan_to_num(np.exp([curve(times / scale, *draw) for draw in draws]))
        survival[name], rmst[name] = curves[:, -1], np.trapezoid(curves, times)
    return survival, rmst
