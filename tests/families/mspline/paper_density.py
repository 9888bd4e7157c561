"""The paper's posterior density, patient by patient, written without pynma's formulas.

Only names, knots and integration points come from the design under test.
"""

from itertools import pairwise

import numpy as np
from scipy import stats
from scipy.special import expit, softmax

from tests.families import published

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def padded(knots, order):
    return np.array([knots[0]] * (order - 1) + list(knots) + [knots[-1]] * (order - 1))


def mspline(t, knots, order):
    """Ramsay's recursion, at one time."""
    z = padded(knots, order)
    t = min(t, np.nextafter(knots[-1], 0))
    values = [1 / (b - a) if a <= t < b else 0.0 for a, b in pairwise(z)]
    for r in range(2, order + 1):
        values = [
            r * ((t - z[s]) * values[s] + (z[s + r] - t) * values[s + 1]) / (r - 1) / width
            if (width := z[s + r] - z[s])
            else 0.0
            for s in range(len(z) - r)
        ]
    return np.array(values)


def ispline(t, knots, order):
    edges = [knot for knot in knots if knot < t] + [t]
    total = np.zeros(len(knots) - 2 + order)
    for a, b in pairwise(edges):
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            total += weight * (b - a) / 2 * mspline(a + (b - a) * (node + 1) / 2, knots, order)
    return total


def walk_constants(knots, order):
    """φ and w."""
    z, n = padded(knots, order), len(knots) - 2 + order
    c = np.array([z[s + order] - z[s] for s in range(n)])
    if order == 1:
        w = [(z[s + 1] - z[s]) / (z[n - 1] - z[0]) for s in range(n - 1)]
    else:
        span = (order - 1) * (knots[-1] - knots[0])
        w = [(z[s + order] - z[s + 1]) / span for s in range(n - 1)]
    return np.log(c[1:] / c[0]), np.array(w)


def log_prior(text, value):
    family, arguments = text.rstrip(")").split("(")
    a = [float(number) for number in arguments.split(",")]
    return {
        "normal": lambda: stats.norm(*a),
        "student_t": lambda: stats.t(*a),
        "cauchy": lambda: stats.cauchy(*a),
        "half_normal": lambda: stats.halfnorm(0, *a),
        "half_cauchy": lambda: stats.halfcauchy(0, *a),
        "half_student_t": lambda: stats.t(a[0], 0, a[1]),
        "exponential": lambda: stats.expon(0, 1 / a[0]),
        "gamma": lambda: stats.gamma(a[0], 0, 1 / a[1]),
        "lognormal": lambda: stats.lognorm(a[1], 0, np.exp(a[0])),
        "uniform": lambda: stats.uniform(*a),
    }[family]().logpdf(value)


class PaperModel:
    def __init__(self, design, priors):
        self.design, self.spec, self.order = design, design.spec, design.spec.degree + 1
        self.priors = {"mu": "normal(0,100)", "cure": "normal(0,1.5)"}
        self.priors |= {"cure_effect": "normal(0,2.5)", **priors}
        self.patients = design.evidence.network.patients.to_dict("records")
        self.arms = {j: [k for s, k in design.arms if s == j] for j in design.network.studies}
        self.cohorts = design.network.baseline_studies
        self.trials = [j for j in design.studies if j not in self.cohorts]
        self.centres = {
            name: np.mean(
                [
                    np.mean([x[name] for x in self._members(p)])
                    for p in self.patients
                    if p["study"] in self.trials
                ]
            )
            for name in ("age", "male")
            if name in self.spec.covariates
        }
        if design.evidence.summaries is not None:
            # The points give a proportion only to within one of their number.
            given = design.evidence.summaries.set_index(["study", "treatment"])["male"]
            each = [given.get((p["study"], p["treatment"]), p["male"]) for p in self.patients]
            self.centres["male"] = np.mean(each)
        self._rows = {}

    def parameters(self, draws, i):
        """One draw's free parameters, by name."""
        design = self.design
        values = {name: each[i] for name, each in design.parameters.named(draws).items()}
        for key, index in design.baselines.items():
            size = len(design.knots[key[0]]) - 2 + self.order
            values[key] = draws["baselines"][i, index, 1:size]
        size = len(design.knots[self.trials[0]]) - 2 + self.order
        values |= dict(zip(design.shape_effects, draws["walks"][i, :, 1:size], strict=True))
        values |= {f"d[{k}]": design.named(draws)[f"d[{k}]"][i] for k in published.members(design)}
        for study, treatments in self.arms.items():
            values.pop(f"departure[{study}: {treatments[-1]}]", None)
            for k in self._random_arms(study):
                values[f"deviation[{study}: {k}]"] = draws["arm_effects"][i, design.arms[study, k]]
        return values

    def log_prior(self, p):
        total = published.class_prior(self.design, p)
        for name in self.design.parameters.names:
            kind = name.split("[")[0]
            default = (
                "half_normal(1)"
                if kind.startswith(("sigma", "tau", "class_sd"))
                else "normal(0,10)"
            )
            total += log_prior(self.priors.get(kind, default), p[name])
        for key in self.design.baselines:
            total += self._walks([p[key]], key[0], p[f"sigma[{': '.join(key)}]"], np.eye(1))
        first = self.trials[0]
        if self.spec.hazards == "nph":
            shaped = [k for k in self.design.treatments if k not in self.design.alike]
            network = self.design.network
            curved = {*network.patients["treatment"], *network.counts["treatment"]}
            for row in network.contrasts.query("derived == 0").itertuples():
                if row.treatment in shaped and row.treatment not in curved:
                    about = p[f"gamma[{row.treatment}]"] - p[f"gamma[{row.comparator}]"]
                    total += self._walks([about], first, p["sigma_gamma"], np.eye(1) / 2)
            walks = [p[f"gamma[{k}]"] for k in shaped if k in curved]
            total += self._walks(walks, first, p["sigma_gamma"], (np.eye(len(walks)) + 1) / 2)
        for name in p:
            if str(name).startswith("shape["):
                total += self._walks([p[name]], first, p[f"sigma_{name}"], np.eye(1))
        for study, treatments in self.arms.items():
            if deviations := [p[f"deviation[{study}: {k}]"] for k in self._random_arms(study)]:
                covariance = p["tau"] ** 2 * (np.eye(len(deviations)) + 1) / 2
                total += stats.multivariate_normal(cov=covariance).logpdf(deviations)
            if self.spec.random_departures and treatments[1:]:
                walks = [p[f"departure[{study}: {k}]"] for k in treatments[:-1]]
                centred = (np.eye(len(walks)) - 1 / len(treatments)) / 2
                total += self._walks(walks, first, p["sigma_departure"], centred)
        return total

    def patient_log_likelihoods(self, p):
        results = []
        for patient in self.patients:
            each = []
            for x in self._members(patient):
                survival, hazard = self.curve(p, patient["study"], patient["treatment"], x)
                t, entry = patient["time"], patient["entry"]
                if patient["status"] == 0:
                    each.append(survival(t) / survival(entry))
                elif patient["status"] == 1:
                    each.append(survival(t) * hazard(t) / survival(entry))
                elif patient["status"] == 2:
                    each.append(1 - survival(t) / survival(entry))
                else:
                    each.append((survival(t) - survival(patient["time2"])) / survival(entry))
            results.append(np.log(np.mean(each)))
        return np.array(results) * published.weights(self.design)

    def external_log_likelihood(self, p):
        total, external = 0.0, self.design.evidence.external
        for row in [] if external is None else external.itertuples():
            survival, _ = self.curve(p, row.study, row.treatment, {})
            share = survival(row.stop) / survival(row.start)
            total += stats.binom.logpmf(row.survivors, row.at_risk, share)
        return total

    def published_log_likelihoods(self, p):
        return published.published_log_likelihoods(
            self.design, lambda j, k: self.curve(p, j, k, {})
        )

    def curve(self, p, study, k, x, observed=True):
        """The survival and hazard functions of a patient with covariates x."""
        spec, host = self.spec, self.design.hosts.get(study, study)
        knots, shape = self.design.knots[host], self.design.alike.get(k, k)
        key = (study, k) if spec.hazards == "stratified" else (host,)
        if study in self.cohorts:  # on its own treatment, where no effect acts
            k = shape = spec.reference
        key += tuple(f"{n}={x[n]:g}" if n == "male" else f"{n}={x[n]}" for n in spec.stratify_by)
        alpha_star = walk_constants(knots, self.order)[0] + p[key]
        if study not in self.cohorts:
            alpha_star = alpha_star + p.get(f"gamma[{shape}]", 0)
        alpha_star = alpha_star + self._regression(p, "shape", k, x)
        eta = p[f"mu[{host}]"] + self._regression(p, "beta", k, x)
        if study in self.cohorts and spec.prognostic:
            eta = p[f"mu[{study}]"] + p[f"beta[age in {study}]"] * (x["age"] - self.centres["age"])
        if spec.class_effects == "common":
            eta += p.get(f"class_mean[{self.design.evidence.classes[k]}]", 0)
        eta += p.get(f"d[{k} vs. {self.arms[study][0]}]" if spec.ume else f"d[{k}]", 0)
        if spec.split and k == max(spec.split) and min(spec.split) in self.arms[study]:
            eta += p["omega"]
        if observed:
            eta += p.get(f"deviation[{study}: {k}]", 0)
        else:
            eta += np.mean([p.get(f"deviation[{study}: {arm}]", 0) for arm in self.arms[study]])
        if observed and spec.random_departures and study not in self.cohorts:
            others = sum(p[f"departure[{study}: {other}]"] for other in self.arms[study][:-1])
            alpha_star = alpha_star + p.get(f"departure[{study}: {k}]", -others)
        weights = softmax([0, *alpha_star]) * np.exp(eta)
        cured = expit(p[f"cure[{host}]"] + p.get(f"cure_effect[{shape}]", 0)) if spec.cure else 0
        known = self.design.evidence.background.get(host)
        starts, rates = map(np.array, (known.starts, known.rates) if known else ([0], [0]))

        def uncured(t):
            return (1 - cured) * np.exp(-weights @ self._row(ispline, t, knots))

        def survival(t):
            spent = np.minimum(np.append(starts[1:], np.inf), t) - np.minimum(starts, t)
            return np.exp(-spent @ rates) * (cured + uncured(t))

        def hazard(t):
            excess = weights @ self._row(mspline, t, knots) * uncured(t) / (cured + uncured(t))
            return rates[starts <= t][-1] + excess

        return survival, hazard

    def _row(self, spline, t, knots):
        if (spline, t, knots) not in self._rows:
            self._rows[spline, t, knots] = spline(t, knots, self.order)
        return self._rows[spline, t, knots]

    def _members(self, patient):
        points = self.design.points.get((patient["study"], patient["treatment"]))
        return [patient] if points is None else points.to_dict("records")

    def _regression(self, p, prefix, k, x):
        columns = {name: x[name] - self.centres[name] for name in self.centres if name in x}
        columns[f"stage={x.get('stage')}"] = 1.0
        endings = ["", f":{k}"] + [":active"] * (k != self.spec.reference)
        return sum(
            value * p.get(f"{prefix}[{name}{ending}]", 0)
            for name, value in columns.items()
            for ending in endings
        )

    def _random_arms(self, study):
        fixed = self.arms[study][0] if self.spec.ume else self.spec.reference
        return [
            k
            for k in self.arms[study]
            if k != fixed and self.spec.effects == "random" and study not in self.cohorts
        ]

    def _walks(self, walks, study, sigma, correlation):
        steps = np.diff(np.pad(np.array(walks), [(0, 0), (1, 0)]), axis=1)
        weights = walk_constants(self.design.knots[study], self.order)[1]
        return sum(
            stats.multivariate_normal(cov=w * sigma**2 * correlation).logpdf(step)
            for w, step in zip(weights, steps.T, strict=True)
        )
