"""Effective draws per CPU second: ``python -m benchmarks.speed``.

The effective sample size is the smallest bulk ESS of any predicted survival probability, at the
populations and times of multinma's recorded results.
"""

import json
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import stanli
from arviz_stats.base import array_stats
from scipy.special import softmax

import pynma
from benchmarks.command import SHARED, timed
from pynma.effects.design import half_correlated

CASES = ("nsclc_nph", "nsclc_ph", "myeloma_nph", "myeloma_ph", "melanoma_nph", "melanoma_ph")
SEEDS = (1, 2, 3)


def smallest_ess(survival):
    """Of draws × anything, from four chains."""
    by_chain = survival.reshape(4, len(survival) // 4, -1)
    return array_stats.ess(by_chain, chain_axis=0, draw_axis=1).min()


def whole_command(name, recorded, seed, path):
    data = SHARED / "data" / f"{name.split('_')[0]}.csv"
    cost = timed("fit", data, *recorded["flags"], "--seed", seed, "--out", path)
    fit, times = pynma.load_fit(path), np.array(recorded["times"])
    studies = {curve["population"] for curve in recorded["survival"]}
    ess = min(smallest_ess(fit.population(j)._curves.hazards.survival(times)) for j in studies)
    return cost.cpu, ess, fit.diagnostics.divergences, ess / cost.cpu


def patient_by_patient(fit, times):
    """Sampling only, on the same engine, with multinma's iterations and acceptance target."""
    design, patients = fit._posterior.model, fit.network.patients
    basis, event = design.bases[fit.studies[0]], np.flatnonzero(patients["status"])
    data = {
        "n_patients": len(patients),
        "n_events": len(event),
        "n_studies": len(fit.studies),
        "n_treatments": len(fit.treatments),
        "n_arms": len(design.arms),
        "n_basis": basis.size,
        "arm_study": [fit.studies.index(j) + 1 for j, _ in design.arms],
        "arm_treatment": [fit.treatments.index(k) + 1 for _, k in design.arms],
        "arm": design.arm_of(patients) + 1,
        "event": event + 1,
        "ibasis": basis.i(patients["time"]),
        "mbasis": basis.m(patients["time"].iloc[event]),
        "prior_mean": design.prior_logits(fit.studies[0]),
        "walk": basis.walk_loading(basis.size).T,
        "correlation_factor": half_correlated(len(fit.treatments)),
    }
    model = stanli.Model(stan_file=Path(__file__).with_name("patient_by_patient.stan"), data=data)
    start = time.process_time()
    draws = model.sample(seed=1, warmup=1000, samples=1000, refresh=0)
    cpu = time.process_time() - start
    alpha = softmax(draws["baseline"][:, :, None] + draws["gamma"][:, None], axis=-1)
    eta = draws["mu"][:, :, None] + np.pad(draws["d"], [(0, 0), (1, 0)])[:, None]
    ess = smallest_ess(np.exp(-np.exp(eta)[..., None] * (alpha @ basis.i(times).T)))
    return cpu, ess, draws["divergent__"].sum(), ess / cpu


def row(name, program, cpu, ess, divergences, rate, theirs):
    figures = f"{cpu:.1f} | {ess:,.0f} | {divergences:.0f} | {rate:.1f} | {rate / theirs:.0f}×"
    print(f"| {name} | {program} | {figures} |", flush=True)


def main():
    print("| Model | Program | CPU s | ESS | Divergences | ESS per CPU s | Against multinma |")
    print("|---|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fit.pynma"
        for name in CASES:
            recorded = json.loads((SHARED / "reference" / f"{name}.json").read_text())
            cost, label = recorded["cost"], "`{}.csv`, {}".format(*name.split("_"))
            cpu, rate = cost["cpu_seconds"], cost["ess_per_cpu_second"]
            runs = [whole_command(name, recorded, seed, path) for seed in SEEDS]
            row(label, "**pynma**", *map(statistics.median, zip(*runs, strict=True)), rate)
            if name == CASES[0]:
                baseline = patient_by_patient(pynma.load_fit(path), recorded["times"])
                row("", "patient by patient", *baseline, rate)
            row("", "multinma (recorded)", cpu, cpu * rate, cost["divergences"], rate, rate)


if __name__ == "__main__":
    main()
