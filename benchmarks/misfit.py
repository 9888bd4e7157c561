"""The Kaplan-Meier check's alarms on simulated networks: ``python -m benchmarks.misfit
[COUNT]``. With ``real``, its warnings on real trials, and what ``--knot-rule scans`` leaves.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import pynma
from benchmarks.command import SHARED
from benchmarks.rivals import NETWORKS
from tests import simulate as sim

# Each kind's options, how its patients are observed, and how far its hazard ratios move with time.
KINDS = {
    "Proportional hazards, fitted as such": ({"hazards": "ph"}, lambda frame: frame, 0),
    "Non-proportional hazards, default fit": ({}, lambda frame: frame, 0.5),
    "The same with delayed entry": ({}, sim.delay, 0.5),
    "The same with half the events in intervals": ({}, sim.coarsen, 0.5),
    "Wrong model: strongly non-proportional, fitted as `ph`": ({"hazards": "ph"}, lambda f: f, 2),
}


def alarms(kind, seed):
    options, observe, drift = KINDS[kind]
    rng, studies = np.random.default_rng(seed), {}
    for number in range(rng.integers(1, 7)):
        studies[f"S{number}"] = ["A", *map(str, rng.choice(list("BCD"), rng.integers(1, 3), False))]
    baseline = {j: (rng.uniform(0.03, 0.12), rng.uniform(-0.3, 0.5)) for j in studies}
    effects = {k: rng.normal(0, (0.4, drift)) for k in "ABCD"}

    def hazard(t, study, k, x):
        rate, shape = baseline[study]
        return (
            rate
            * ((t + 1) / 8) ** shape
            * np.exp(effects[k] @ [1, 0] + effects[k][1] * (t - 6) / (t + 6))
        )

    follow_up = {study: rng.uniform(18, 48) for study in studies}
    frame = observe(sim.simulate(hazard, studies, rng.integers(40, 400), follow_up, seed=seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pynma.PynmaWarning)
        quick = {"chains": 1, "warmup": 150, "draws": 100, "progress": False}
        return bool(pynma.fit(pynma.Network(frame), **quick, **options)._posterior.misfits)


def real_misfits(network):
    """The default fit's warnings, and those left after following one that names scans."""
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    quick = {"chains": 1, "warmup": 150, "draws": 300, "progress": False}
    first = pynma.fit(network, **quick)._posterior.misfits
    if "--knot-rule scans" not in " ".join(first):
        return bool(first), False, False
    return True, True, not pynma.fit(network, knot_rule="scans", **quick)._posterior.misfits


def real():
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    trials = pd.read_csv(SHARED / "data/backtest/trials.csv").groupby("study")
    sources = {
        "Networks": [
            pynma.read_network(
                SHARED / f"data/{name}.csv", time_unit="years" if name == "cetuximab" else None
            )
            for name in NETWORKS
        ],
        "Single trials": [pynma.Network(rows) for _, rows in trials],
    }
    print("| Real data | Fits | With a warning | Of scans | Cleared by its remedy |")
    print("|---|--:|--:|--:|--:|")
    for name, networks in sources.items():
        counts = np.sum([real_misfits(network) for network in networks], axis=0)
        print(f"| {name} | {len(networks)} | {' | '.join(map(str, counts))} |", flush=True)


def main(count=100):
    print("| Simulated networks | Fits | With a warning |\n|---|--:|--:|")
    with ProcessPoolExecutor(2) as pool:
        for kind in KINDS:
            found = sum(pool.map(alarms, [kind] * count, range(count)))
            print(f"| {kind} | {count} | {found} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["real"]:
        real()
    else:
        main(*map(int, sys.argv[1:]))
