"""Each rival family again, from SciPy's distributions and its definitions. Time is in months."""

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.interpolate import BSpline

FAMILIES = {
    **{
        name: {"family": name}
        for name in (
            "exponential",
            "weibull",
            "gompertz",
            "weibull-aft",
            "lognormal",
            "loglogistic",
            "gamma",
            "gengamma",
        )
    },
    "fp1": {"family": "fp", "powers": -1, "intervals": "0,1,3,6"},
    "fp2": {"family": "fp", "powers": (0.5, 0.5), "intervals": 2, "interval_time": "end"},
    "royston-parmar": {"family": "royston-parmar", "n_knots": 2},
}


def distribution(family, eta, s):
    if family == "gengamma":
        k, power = s[1] ** -2, s[1] / np.exp(s[0])
        # In logs, since k^(1/power) overflows near the log-normal.
        sign, log_gamma = np.sign(power), stats.loggamma(k)

        def z(t):
            return np.log(k) + power * (np.log(t) - eta)

        return (
            lambda t: (log_gamma.sf if sign > 0 else log_gamma.cdf)(z(t)),
            lambda t: log_gamma.pdf(z(t)) * abs(power) / t,
        )
    a, scale = np.exp(s[0]) if len(s) else 1, np.exp(eta)
    frozen = {
        "exponential": lambda: stats.expon(scale=1 / scale),
        "weibull": lambda: stats.weibull_min(a, scale=np.exp(-eta / a)),
        "weibull-aft": lambda: stats.weibull_min(a, scale=scale),
        "lognormal": lambda: stats.lognorm(a, scale=scale),
        "loglogistic": lambda: stats.fisk(a, scale=scale),
        "gamma": lambda: stats.gamma(a, scale=scale),
    }[family]()
    return frozen.sf, frozen.pdf


def curve(family, eta, s, knots=(), edges=(), powers=(), at_end=False):
    """Survival and density at one time. A Royston-Parmar's ``s`` are its slopes."""
    if family == "gompertz":

        def hazard(t):
            return np.exp(eta + s[0] * t)

        def cumhaz(t):
            return quad(hazard, 0, t)[0]

    elif family == "fp":
        starts, ends = np.array(edges[:-1]), np.array(edges[1:])
        at = ends if at_end else (starts + ends) / 2
        terms = [at**p if p else np.log(at) for p in powers]
        terms[-1] = terms[-1] * (np.log(at) if len(set(powers)) < len(powers) else 1)
        rates = np.exp(np.minimum(eta + np.dot(s, terms), 100))

        def hazard(t):
            return rates[np.argmax(ends >= t)]

        def cumhaz(t):
            return rates @ (np.minimum(ends, t) - np.minimum(starts, t))

    elif family == "royston-parmar":
        x = np.log(knots)
        spline = BSpline([x[0], x[0], *x, x[-1], x[-1]], [s[0], *s, s[-1]], 2)

        def slope(at):
            return float(spline(np.clip(at, x[0], x[-1])))

        def cumhaz(t):
            return np.exp(eta + quad(slope, 0, np.log(t), points=x)[0]) if t else 0.0

        def hazard(t):
            return cumhaz(t) * slope(np.log(t)) / t

    else:
        survival, density = distribution(family, eta, s)
        return lambda t: survival(t) if t else 1.0, density
    return lambda t: np.exp(-cumhaz(t)), lambda t: hazard(t) * np.exp(-cumhaz(t))


def arm_curve(model, p, study, k, shift=0.0):
    """From one draw's parameters by name. ``shift`` is added to η."""
    spec, host = model.spec, model.hosts.get(study, study)
    owner = f"{study}: {k}" if spec.hazards == "stratified" else host
    in_trial = study not in model.network.baseline_studies
    s = np.array([value for name, value in p.items() if name.startswith(f"shape[{owner},")])
    effects = {
        other: np.array(
            [v for name, v in p.items() if name.startswith(f"shape_effect[{other},")] or [0.0]
        )
        for other in model.treatments
        if other not in model.alike
    }
    own = effects[model.alike.get(k, k)]
    if spec.family == "royston-parmar":
        least = -np.log(sum(np.exp(-100 * x) for x in effects.values())) / 100
        s = np.exp(s) + (own - least if spec.hazards == "nph" and in_trial else 0)
    elif len(s) and in_trial:
        s = s + own
    first = model.study_treatments[study][0]
    effect = p.get(f"d[{k} vs. {first}]" if spec.ume else f"d[{k}]", 0)
    eta = p[f"mu[{host}]"] + in_trial * p.get(f"delta[{study}: {k}]", effect) + shift
    edges = model.intervals_in(host).edges if model.intervals else ()
    return curve(
        spec.family, eta, s, model.knots.get(host), edges, spec.powers, spec.interval_time == "end"
    )
