"""The likelihoods of counts, hazard ratios, weights and classes, from their definitions.

``curve(study, treatment)`` gives an arm's survival and hazard functions.
"""

import numpy as np
from scipy import stats

from pynma.effects.borrowing import event_times
from pynma.families.likelihood import unit_log_likelihoods
from tests.families.mspline.kinds import CLASSES, CONTRASTS, COUNTS


def published_log_likelihoods(model, curve):
    """Of each count, and then of each study's hazard ratios."""
    each = []
    for row in COUNTS.itertuples() if len(model.network.counts) else ():
        survival, _ = curve(row.study, row.treatment)
        chance = 1 - survival(row.end) / survival(row.start)
        each.append(stats.binom.logpmf(row.events, row.at_risk, chance))
    times = event_times(model.network, model.hosts) if model.hosts else {}
    for study, rows in CONTRASTS.groupby("study") if len(model.network.contrasts) else ():

        def level(k, study=study):
            return np.mean([np.log(curve(study, k)[1](t)) for t in times.get(study, [1.0])])

        covariance = np.where(np.eye(len(rows)), rows["se"] ** 2, rows["covariance"].iloc[0])
        means = [level(row.treatment) - level(row.comparator) for row in rows.itertuples()]
        each.append(stats.multivariate_normal(means, covariance).logpdf(rows["log_hr"]))
    return np.array(each)


def weights(model):
    """In the shared kinds only S1 is weighted, by 1, 2 and 3 in turn."""
    patients = model.network.patients
    if "case_weight" not in patients:
        return np.ones(len(patients))
    raw = patients["case_weight"] / patients.groupby(["study", "treatment"])[
        "case_weight"
    ].transform("min")
    assert set(raw.round(9)) == {1, 2, 3}
    arms = raw.groupby([patients["study"], patients["treatment"]])
    return (raw * arms.transform("sum") / arms.transform(lambda w: (w**2).sum())).to_numpy()


def members(model):
    """The class of each treatment that is exchangeable with another."""
    if "class_sd" not in model.parameters.names:
        return {}
    present = CLASSES[CLASSES["treatment"].isin(model.treatments[1:])]
    return dict(present[present.duplicated("class", keep=False)].to_numpy())


def class_prior(model, p, centre=lambda k: 0):
    return sum(
        stats.norm.logpdf(p[f"d[{k}]"] + centre(k), p[f"class_mean[{name}]"], p["class_sd"])
        for k, name in members(model).items()
    )


def each_unit(model, draws, seen):
    """What pynma gives LOO: units × draws."""
    rows = {}
    for block, values in unit_log_likelihoods(model, draws, seen):
        rows |= dict(zip(block, values[:, :-1], strict=True))
    return np.array(
        [rows[n] for n in [*seen.row_of_patient, *range(len(seen.patients), len(rows))]]
    )
