"""Unanchored comparisons: ``python -m benchmarks.matching [simulation [N]] [real] [speed]``."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pynma
from benchmarks.command import SHARED, timed
from pynma.data.cox import Cox

END, SIZE, SHAPE = 24, 600, 1.2
MODEL = {"n_knots": 1, "hazards": "nph", "chains": 2, "draws": 300, "progress": False}


def trial(random, size):
    """Randomised, with two prognostic factors."""
    age, stage = random.normal(60, 8, size).round(), random.binomial(1, 0.5, size)
    treated = np.arange(size) % 2 == 0
    rate = 0.03 * np.exp(0.04 * (age - 60) + 0.7 * stage - 0.4 * treated)
    time = (random.exponential(size=size) / rate) ** (1 / SHAPE)
    seen = np.minimum(random.uniform(12, 48, size), END)
    columns = {"treatment": np.where(treated, "A", "B"), "age": age, "stage": stage, "rate": rate}
    return pd.DataFrame(
        {"time": np.minimum(time, seen).round(2) + 0.01, "status": 1 * (time < seen), **columns}
    )


def chance_kept(patients):
    """The index study keeps more of the young with early disease. The comparator keeps all."""
    return 1 / (1 + np.exp(0.08 * (patients["age"] - 60) + 1.2 * (patients["stage"] - 0.5)))


def split(patients, random, treated, covariates, chance):
    """Single arms, of which the comparator has only summaries."""
    index = patients[(patients["treatment"] == treated) & (random.random(len(patients)) < chance)]
    other = patients[patients["treatment"] != treated]
    summary = {"study": "Comparator"}
    for name in covariates:
        is_binary = other[name].isin([0, 1]).all()
        summary |= (
            {name: other[name].mean()}
            if is_binary
            else {f"{name}_mean": other[name].mean(), f"{name}_sd": other[name].std()}
        )
    outcome = ["treatment", "time", "status"]
    arms = [
        index[outcome + covariates].assign(study="Index"),
        other[outcome].assign(study="Comparator"),
    ]
    return pd.concat(arms, ignore_index=True), pd.DataFrame([summary])


def gain(fit, treated, end):
    draws = fit.population("Comparator").rmst(end, per_draw=True)
    a, b = (draws["value"][(draws["treatment"] == treated) == x].to_numpy() for x in (True, False))
    return np.quantile(a - b, [0.5, 0.025, 0.975])


def estimates(data, summary, covariates, treated, end):
    """By method and quantity: the estimate and its 95% limits."""
    both = ["Index", "Comparator"]
    matched = pynma.match(
        data, summaries=summary, to="Comparator", covariates=covariates, bootstrap=300
    )
    ratios = matched.hazard_ratios.set_index("method")[["hr", "lower", "upper"]]
    found = {
        (method, "log HR"): np.log(row)
        for method, row in zip(ratios.index, ratios.to_numpy(), strict=True)
    }
    network = pynma.Network(data, unanchored=both)
    fits = {
        "naive": pynma.fit(network, **MODEL),
        "matched": pynma.fit(
            pynma.Network(matched.patients, unanchored=both, weighted=True), **MODEL
        ),
        "regression": pynma.fit(
            network, prognostic=covariates, summaries=summary, integration_points=16, **MODEL
        ),
    }
    return found | {(method, "RMST"): gain(fit, treated, end) for method, fit in fits.items()}


def simulation(count=200):
    everyone, times = trial(np.random.default_rng(0), 400_000), np.linspace(0, END, 241)
    means = {
        name: np.trapezoid(
            [np.exp(-arm["rate"].to_numpy() * t**SHAPE).mean() for t in times], times
        )
        for name, arm in everyone.groupby("treatment")
    }
    log_hr = -Cox.of(everyone.assign(entry=0.0, time2=np.nan)).effects[1]
    truth, rows = {"RMST": means["A"] - means["B"], "log HR": log_hr}, []
    for seed in range(1, count + 1):
        random = np.random.default_rng(seed)
        patients = trial(random, SIZE)
        data, summary = split(patients, random, "A", ["age", "stage"], chance_kept(patients))
        for covariates in [["age", "stage"], ["age"]][: 1 + (seed % 4 == 0)]:
            for (method, what), (middle, low, high) in estimates(
                data, summary, covariates, "A", END
            ).items():
                rows.append(
                    (
                        ",".join(covariates),
                        what,
                        method,
                        middle - truth[what],
                        low < truth[what] < high,
                    )
                )
    table = pd.DataFrame(rows, columns=["covariates", "quantity", "method", "bias", "covered"])
    print(f"True values: {truth}")
    summary = table.groupby(["covariates", "quantity", "method"], sort=False)
    print(
        summary.agg(
            trials=("bias", "size"),
            bias=("bias", "mean"),
            sd=("bias", "std"),
            covered=("covered", "mean"),
        ).round(3)
    )


def real():
    """McCarthy 2012 of the myeloma network, whose covariates are synthetic."""
    patients = pd.read_csv(SHARED / "data/myeloma.csv").query("study == 'McCarthy2012'")
    covariates, end = ["age", "iss_stage3", "response_cr_vgpr", "male"], 48
    whole = pynma.Network(patients.assign(study="Comparator"))
    print("Randomised: RMST", gain(pynma.fit(whole, **MODEL), "Len", end).round(1))
    risk = 0.12 * (patients["age"] - patients["age"].mean()) + 1.5 * (patients["iss_stage3"] - 0.3)

    def gains(seed, chance):
        data, summary = split(patients, np.random.default_rng(seed), "Len", covariates, chance)
        found = estimates(data, summary, covariates, "Len", end)
        return {method: x[0] for (method, what), x in found.items() if what == "RMST"}

    # The randomised arms differ by chance, and an adjustment corrects that too.
    print("The whole arms, as two studies:", pd.Series(gains(0, 1)).round(1).to_dict())
    biased = pd.DataFrame([gains(seed, 1 / (1 + np.exp(risk - 0.5))) for seed in range(10)])
    print("Mean over ten biased splits:", biased.mean().round(1).to_dict())


def speed():
    random, names = np.random.default_rng(0), [f"x{n}" for n in range(10)]
    index = (
        trial(random, 5000)
        .drop(columns=["age", "stage", "rate"])
        .assign(study="Index", treatment="A")
    )
    index[names] = random.normal(0, 1, (5000, 10))
    other = trial(random, 1000)[["time", "status"]].assign(study="Comparator", treatment="B")
    summary = {
        f"{name}_{what}": [x] for name in names for what, x in (("mean", 0.15), ("sd", 0.95))
    }
    with tempfile.TemporaryDirectory() as scratch:
        data, published = Path(scratch, "data.csv"), Path(scratch, "summaries.csv")
        pd.concat([index, other]).to_csv(data, index=False)
        pd.DataFrame({"study": "Comparator", **summary}).to_csv(published, index=False)
        flags = [
            "--to",
            "Comparator",
            "--covariates",
            ",".join(names),
            "--out",
            Path(scratch, "out.csv"),
        ]
        print(timed("match", data, "--summaries", published, *flags))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    counts = [int(word) for word in sys.argv[1:] if word.isdigit()]
    for task in [word for word in sys.argv[1:] if not word.isdigit()] or (
        "speed",
        "real",
        "simulation",
    ):
        {"simulation": lambda: simulation(*counts), "real": real, "speed": speed}[task]()
