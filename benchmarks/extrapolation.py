"""The learned rule's record: ``python -m benchmarks.extrapolation TASK [FOLDER]``.

The tasks are short, long, stability, borrowing and speed. FOLDER keeps the fits.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import pynma
from benchmarks.command import SHARED
from benchmarks.practice import best_by_aic
from pynma.api.curves import curve_set
from pynma.curves.integrals import restricted_mean
from pynma.curves.learned_rule import PLATEAUS
from pynma.curves.tails import levels_off
from pynma.data.kaplan_meier import Observed
from pynma.data.side.life_table import read_life_table
from pynma.fitting.backtest import score, shortened

RULES = ("constant", "learned")
CUTS = (1, 0.5)  # as multiples of the usual cut
GRID = {
    "window": (0.6, 0.65, 0.7, 0.75),
    "drift": (0, -0.08, -0.16),
    "level_sd": (0.36, 0.44, 0.52),
}
CHANCES = np.arange(21) / 20
warnings.simplefilter("ignore", pynma.PynmaWarning)


def _fit(path, network):
    if not path.exists():
        pynma.fit(network, progress=False, chains=1, draws=400, warmup=250).save(path)


def fits(folder, networks):
    paths = {name: Path(folder, f"{name}.pynma") for name in networks}
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(_fit, paths.values(), networks.values()))
    return {name: pynma.load_fit(path) for name, path in paths.items()}


def truths_of(patients, horizon):
    return {k: Observed.of(arm, horizon) for k, arm in patients.groupby("treatment")}


def figures(folder, cut):
    """The short test, with each figure's fit and truths."""
    trials, rows = pd.read_csv(SHARED / "data/backtest/trials.csv"), []
    for row in pd.read_csv(SHARED / "data/backtest/cuts.csv").to_dict("records"):
        whole = pynma.Network(trials[trials["study"] == row["study"]])
        network = shortened(whole, {row["study"]: cut * row["cut"]})
        if network.arms["events"].all():
            rows.append(
                row | {"network": network, "truths": truths_of(whole.patients, row["horizon"])}
            )
    found = fits(folder, {f"{row['study']} at {cut}": row["network"] for row in rows})
    return pd.DataFrame(rows).assign(fit=list(found.values()))


def drawn(curves, horizon, **scenario):
    """Each treatment's draws of survival and RMST."""
    hazards, at = curve_set(curves.scenario(**scenario)).hazards, np.array([horizon], float)
    return [
        dict(zip(curves.treatments, values[..., 0].T, strict=True))
        for values in (hazards.survival(at), restricted_mean(hazards, at))
    ]


def scores(survival, rmst, truths, horizon):
    """Of one study: its arms' mean scores in survival, and the score of its gain."""
    arms = [
        score(100 * survival[k], 100 * truth.survival, 100 * truth.survival_se)
        | {"bias": 100 * (survival[k].mean() - truth.survival)}
        for k, truth in truths.items()
    ]
    (a, first), (b, second), *_ = truths.items()
    seen = np.array([second.rmst - first.rmst, np.hypot(first.rmst_se, second.rmst_se)])
    gain = score(100 * (rmst[b] - rmst[a]) / horizon, *(100 * seen / horizon))
    names = ("error", "bias", "covered", "interval_score")
    return [*(np.mean([arm[name] for arm in arms]) for name in names), gain["error"]]


def show(results):
    print(
        "| Rule | Error | Bias | Covered | Interval score | Gain error |\n|---" + "|--:" * 5 + "|"
    )
    for name, rows in results.items():
        error, bias, covered, interval, gain = np.mean(rows, axis=0)
        print(
            f"| {name} | {error:.2f} | {bias:+.1f} | {covered:.0%} | {interval:.1f} | {gain:.2f} |"
        )


def short(folder):
    """In the cross-validation, each figure has the constants that did best without its trial."""
    for cut in CUTS:
        table = figures(folder, cut)
        cases = [(row.fit.population(), row) for row in table.itertuples()]

        def scored(cases=cases, **scenario):
            return [
                scores(*drawn(curves, row.horizon, **scenario), row.truths, row.horizon)
                for curves, row in cases
            ]

        results = {rule: scored(extrapolation=rule) for rule in RULES}
        if cut == 1:
            grid = [dict(zip(GRID, values, strict=True)) for values in product(*GRID.values())]
            tried = np.array([scored(extrapolation="learned", learned=rule) for rule in grid])
            fold = pd.factorize(table["study"].str.split("_").str[0], sort=True)[0] % 5
            best = [_best(tried[:, fold != n]) for n in range(5)]
            print("Best on all:", grid[_best(tried)], "\nIn the folds:", [grid[n] for n in best])
            results["learned, cross-validated"] = tried[np.take(best, fold), range(len(fold))]
        results["best of six by AIC"] = [
            scores(*best_by_aic(row.network, row.horizon), row.truths, row.horizon)
            for _, row in cases
        ]
        print(f"Cut at {0.4 * cut:g} of the horizon, {len(table)} figures")
        show(results)


def _best(tried):
    """The least error, among those whose interval score is within a tenth of the least."""
    error, _, _, interval, _ = tried.mean(axis=1).T
    return np.where(interval <= 1.1 * interval.min(), error, np.inf).argmin()


def _long_studies(folder):
    """Each one's row of the index, its curves from the early data, its floor and its patients."""
    data = SHARED / "data/long"
    index, full, early = (pd.read_csv(data / f"{name}.csv") for name in ("index", "full", "early"))
    table, networks = read_life_table(SHARED / "data/life_table_england.csv"), {}
    wholes = [pynma.Network(full[full["study"] == name]) for name in index["name"]]
    for row, whole in zip(index.itertuples(), wholes, strict=True):
        networks[f"long {row.name}"] = (
            pynma.Network(early[early["study"] == row.name])
            if row.real_cut
            else shortened(whole, {row.name: row.cut})
        )
    found = fits(folder, networks).values()
    for row, fit, whole in zip(index.itertuples(), found, wholes, strict=True):
        floor = {"life_table": table, "age": row.mean_age, "male_share": row.male_share}
        yield row, fit.population(), floor, whole.patients


def long(folder):
    """A plateau is possible where the index says so. In the cross-validation, each study has the
    chance that did best on the others."""
    results, tried = {}, []
    for row, curves, floor, patients in _long_studies(folder):
        truths, possible = truths_of(patients, row.horizon), row.plateau == "possible"
        for rule, plateau in product(RULES, PLATEAUS):
            given = floor | {"extrapolation": rule, "plateau": plateau if possible else "no"}
            found = drawn(curves, row.horizon, **given)
            results.setdefault(f"{rule}, plateau {plateau}", []).append(
                scores(*found, truths, row.horizon)
            )
            for k, truth in truths.items() if row.name == "checkmate067" else ():
                low, high = np.quantile(found[0][k], [0.025, 0.975])
                print(
                    f"CheckMate 067, {rule}, plateau {plateau}, {k}: {found[0][k].mean():.1%} "
                    f"({low:.0%} to {high:.0%}) against {truth.survival:.1%}; 40-year mean "
                    f"{drawn(curves, 480, **given)[1][k].mean():.0f}"
                )
        without, levelled = (
            drawn(curves, row.horizon, extrapolation="learned", plateau=p, **floor) for p in (0, 1)
        )
        tried.append([])
        for chance in CHANCES * possible:
            has = levels_off(curve_set(curves).tail_normals, chance)
            mixed = [
                {k: np.where(has, yes[k], no[k]) for k in no}
                for no, yes in zip(without, levelled, strict=True)
            ]
            tried[-1].append(scores(*mixed, truths, row.horizon))
    tried = np.array(tried)
    best = [np.delete(tried[..., 0], n, axis=0).mean(axis=0).argmin() for n in range(len(tried))]
    held_out = results["learned, plateau cross-validated"] = tried[range(len(tried)), best]
    print(f"The best chance is {CHANCES[tried[..., 0].mean(axis=0).argmin()]:g}", end="; ")
    print(
        f"without each of {len(tried)} studies, {CHANCES[best].min():g} to {CHANCES[best].max():g}"
    )
    show(results)
    print(
        "SEs of the error and the bias:", (held_out[:, :2].std(axis=0) / len(best) ** 0.5).round(1)
    )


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
        means = {
            (name, study): drawn(found[name].population(study), 480, extrapolation=rule)[1]
            for name, study in {(name, case[2]) for case in cases for name in case[:2]}
        }
        ratios = [means[cut, j][k].mean() / means[whole, j][k].mean() for whole, cut, j, k in cases]
        logs = np.abs(np.log(ratios))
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
        end, curves = horizons[study], fit.population(study)
        truths = truths_of(whole.patients[whole.patients["study"] == study], end)
        found = {rule: drawn(curves, end, extrapolation=rule) for rule in RULES}
        found["best of six by AIC"] = best_by_aic(fit.network, end, study)
        for name, draws in found.items():
            results.setdefault(name, []).append(scores(*draws, truths, end))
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


def speed(folder):
    """The draws of one fit are repeated, since their values do not change the time."""
    (fit,) = fits(folder, {"melanoma": _melanoma()[0]}).values()
    for study in ("Robert 2011", "Hodi 2014", "CheckMate 067"):
        for quantity, times in (("survival", [60, 120, 240, 480]), ("rmst", 480)):
            curves = pynma.Curves(curve_set(fit.population(study)).take(np.arange(4000) % 400))
            start = time.process_time()
            getattr(curves.scenario(extrapolation="learned"), quantity)(times)
            print(f"{study}, {quantity}: {time.process_time() - start:.2f} s")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (short, long, stability, borrowing, speed)}
    with tempfile.TemporaryDirectory() as scratch:
        tasks[sys.argv[1]]((sys.argv[2:] or [scratch])[0])
