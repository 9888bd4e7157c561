"""The learned rule's constants and record: ``python -m benchmarks.extrapolation TASK [FOLDER]``.

The tasks are learn, accuracy, stability, borrowing, immunotherapy and speed. FOLDER keeps the fits.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import pynma
from benchmarks import learning
from benchmarks.command import SHARED
from benchmarks.practice import best_by_aic
from pynma.data.kaplan_meier import Observed
from pynma.fitting.backtest import score, shortened

RULES = ("constant", "learned")
CUTS = (1, 0.5)  # as multiples of the usual cut
warnings.simplefilter("ignore", pynma.PynmaWarning)


def _fit(path, network):
    if not path.exists():
        pynma.fit(network, progress=False, chains=2, draws=500).save(path)


def fits(folder, networks):
    paths = {name: Path(folder, f"{name}.pynma") for name in networks}
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(_fit, paths.values(), networks.values()))
    return {name: pynma.load_fit(path) for name, path in paths.items()}


def figures(folder):
    """Each figure at each cut: its trial, its multiple, its horizon, its fit and its truths."""
    trials, rows = pd.read_csv(SHARED / "data/backtest/trials.csv"), []
    for row in pd.read_csv(SHARED / "data/backtest/cuts.csv").itertuples():
        whole = pynma.Network(trials[trials["study"] == row.study])
        truths = {
            k: Observed.of(own, row.horizon) for k, own in whole.patients.groupby("treatment")
        }
        for cut in CUTS:
            network = shortened(whole, {row.study: cut * row.cut})
            if network.arms["events"].all():
                rows.append(
                    {
                        "name": f"{row.study} at {cut}",
                        "trial": row.study.split("_")[0],
                        "cut": cut,
                        "horizon": row.horizon,
                        "patients": whole.patients,
                        "network": network,
                        "truths": truths,
                    }
                )
    found = fits(folder, {row["name"]: row["network"] for row in rows})
    return pd.DataFrame(rows).assign(fit=list(found.values()))


def drawn(fit, study, horizon, rule, constants=None):
    """Each treatment's draws of survival and RMST."""
    curves = fit.population(study).scenario(extrapolation=rule, learned=constants)
    tables = (measure(horizon, per_draw=True) for measure in (curves.survival, curves.rmst))
    return [
        {k: own.to_numpy() for k, own in table.groupby("treatment")["value"]} for table in tables
    ]


def scores(survival, rmst, truths, horizon):
    rows = [
        {"quantity": "S"} | score(100 * survival[k], 100 * one.survival, 100 * one.survival_se)
        for k, one in truths.items()
    ]
    (a, first), (b, second), *_ = truths.items()
    gain = (
        np.array([second.rmst - first.rmst, np.hypot(first.rmst_se, second.rmst_se)])
        * 100
        / horizon
    )
    return [*rows, {"quantity": "D"} | score(100 * (rmst[b] - rmst[a]) / horizon, *gain)]


def show(results):
    print(
        "| Rule | S error | S covered | S interval score | D error | D covered "
        "|\n|---|--:|--:|--:|--:|--:|"
    )
    for name, rows in results.items():
        s, d = (
            pd.DataFrame(rows).query(f"quantity == '{q}'").mean(numeric_only=True) for q in "SD"
        )
        print(
            f"| {name} | {s['error']:.2f} | {s['covered']:.0%} | {s['interval_score']:.0f} | "
            f"{d['error']:.2f} | {d['covered']:.0%} |"
        )


def learn(folder):
    print(learning.learn(figures(folder)))


def accuracy(folder):
    """Each figure is scored with constants that were learned without its trial."""
    table = figures(folder)
    fold = pd.factorize(table["trial"], sort=True)[0] % 5
    constants = [learning.learn(table[fold != n]) for n in range(5)]
    print(pd.DataFrame(constants))
    for cut, own in table.assign(fold=fold).groupby("cut"):
        results = {}
        for row in own.itertuples():
            study = row.fit.studies[0]
            for name, found in {
                "Best of six by AIC": best_by_aic(row.network, row.horizon),
                "Constant tail": drawn(row.fit, study, row.horizon, "constant"),
                "Learned, cross-validated": drawn(
                    row.fit, study, row.horizon, "learned", constants[row.fold]
                ),
                "Learned, as shipped": drawn(row.fit, study, row.horizon, "learned"),
            }.items():
                results.setdefault(name, []).extend(scores(*found, row.truths, row.horizon))
        print(f"Cut at {0.4 * cut:g} of the horizon, {len(own)} figures")
        show(results)


def stability(folder):
    networks, cases = {}, []
    for name in ("nsclc", "nonsquamous_os", "nonsquamous_pfs", "melanoma"):
        whole = networks[name] = pynma.read_network(SHARED / f"data/{name}.csv")
        ends, rows = whole.arms.groupby("study")["follow_up"].max(), whole.patients
        for study, own in whole.arms.drop_duplicates("treatment", keep=False).groupby("study"):
            if study != ends.idxmax():
                late = (rows["study"] == study) & (rows["time"] > ends[study] / 2)
                halved = rows.assign(
                    time=rows["time"].mask(late, ends[study] / 2),
                    status=rows["status"].mask(late, 0),
                )
                networks[f"{name} {study} halved"] = pynma.Network(halved)
                cases += [
                    (name, f"{name} {study} halved", ends.idxmax(), k) for k in own["treatment"]
                ]
    found = fits(folder, networks)
    print(
        f"{len(cases)} treatments\n| Rule | Mean absolute log ratio | Largest ratio, either way "
        f"|\n|---|--:|--:|"
    )
    for rule in RULES:
        logs = np.abs([
            np.log(drawn(found[cut], study, 480, rule)[1][k].mean() / drawn(found[whole], study,
            480, rule)[1][k].mean()) for whole, cut, study, k in cases
        ])  # fmt: skip
        print(f"| {rule} | {logs.mean():.3f} | {np.exp(logs.max()):.2f} |")


def _melanoma():
    """With each study's horizon: the last time at which every arm has ten at risk."""
    whole = pynma.read_network(SHARED / "data/melanoma.csv")
    tenth = whole.patients.groupby(["study", "treatment"])["time"].apply(
        lambda t: t.nlargest(10).min()
    )
    return whole, tenth.groupby("study").min()


def _against_melanoma(cases):
    whole, horizons = _melanoma()
    results = {}
    for study, fit in cases:
        arms, end = whole.patients.query("study == @study").groupby("treatment"), horizons[study]
        found = {rule: drawn(fit, study, end, rule) for rule in RULES}
        found["Best of six by AIC"] = best_by_aic(fit.network, end, study)
        for name, each in found.items():
            results.setdefault(name, []).extend(
                scores(*each, {k: Observed.of(own, end) for k, own in arms}, end)
            )
    show(results)


def borrowing(folder):
    """The studies that have over two years of follow-up, cut at 18 months."""
    whole, horizons = _melanoma()
    studies = horizons.index[horizons > 24]
    networks = {f"melanoma {j} at 18": shortened(whole, {j: 18}) for j in studies}
    print("Each in turn, with the rest whole")
    _against_melanoma(zip(studies, fits(folder, networks).values(), strict=True))
    every = shortened(whole, dict.fromkeys(horizons.index, 18))
    (fit,) = fits(folder, {"melanoma all at 18": every}).values()
    print("All at once")
    _against_melanoma((study, fit) for study in studies)


def immunotherapy(folder):
    """The long immunotherapy trials, each alone, so that there is nothing to borrow."""
    rows, studies = (
        _melanoma()[0].patients,
        ["CheckMate 066", "CheckMate 067", "Keynote 006", "Robert 2011"],
    )
    networks = {
        f"{j} alone": shortened(pynma.Network(rows[rows["study"] == j]), {j: 17}) for j in studies
    }
    _against_melanoma(zip(studies, fits(folder, networks).values(), strict=True))


def speed(_):
    fit = pynma.fit(_melanoma()[0], progress=False)
    for study in ("Robert 2011", "Hodi 2014"):
        for quantity, times in (("survival", [60, 120, 240, 480]), ("rmst", 480)):
            start = time.perf_counter()
            getattr(fit.population(study).scenario(extrapolation="learned"), quantity)(times)
            print(f"{study}, {quantity}: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    tasks = {
        task.__name__: task
        for task in (learn, accuracy, stability, borrowing, immunotherapy, speed)
    }
    with tempfile.TemporaryDirectory() as scratch:
        tasks[sys.argv[1]]((sys.argv[2:] or [scratch])[0])
