"""pynma beside multinma and the published results: ``python -m benchmarks.agreement``."""

import argparse
import json
import warnings

import numpy as np

import pynma
from benchmarks.command import SHARED
from pynma.cli.fit import add_fitting_arguments
from pynma.cli.options.model import model_options

DATA = SHARED / "data"
INCONSISTENCY = {"melanoma_ume": {"ume": True}, "melanoma_split": {"split": "DTIC,VM"}}


def recorded(name):
    return json.loads((SHARED / "reference" / f"{name}.json").read_text())


def fit(name, unit=None, **options):
    network = pynma.read_network(DATA / f"{name}.csv", time_unit=unit)
    return pynma.fit(network, progress=False, **options)


def against_multinma():
    parser, fits = argparse.ArgumentParser(), {}
    add_fitting_arguments(parser)
    print("| Reference | LOOIC | multinma's | Worst study | Worst effect | Worst survival |")
    print("|---|--:|--:|--:|--:|--:|")
    for path in sorted((SHARED / "reference").glob("*.json"), reverse=True):
        name, theirs = path.stem, recorded(path.stem)
        if "flags" not in theirs:
            continue
        options = model_options(parser.parse_args(theirs["flags"])) | INCONSISTENCY.get(name, {})
        ours = fits[name] = fit(name.split("_")[0], **options)
        study = max(abs(ours.loo.by_study[j] - x) for j, x in theirs["loo"]["by_study"].items())
        means = ours.summary()["mean"]
        effect = max(
            abs(means[key] - x["mean"]) / x["sd"]
            for key, x in theirs["parameters"].items()
            if key.startswith(("d[", "omega", "tau"))
        )
        # multinma's random-effects curves depend on the reference, and ours do not.
        curves = [] if name.endswith("random") else theirs.get("survival", [])
        gaps = [survival_gap(ours, curve, theirs["times"]) for curve in curves]
        figures = f"{ours.loo.looic:.1f} | {theirs['loo']['looic']} | {study:.1f} | {effect:.2f}"
        print(f"| `{name}` | {figures} | {f'{max(gaps):.2f}' if gaps else ''} |", flush=True)
    return fits


def survival_gap(ours, curve, times):
    curves = ours.population(curve["population"], treatments=[curve["treatment"]])
    return np.max(np.abs(curves.survival(times)["mean"] - curve["mean"]) / curve["sd"])


def against_the_paper(ours):
    paper, default = recorded("published")["nsclc_looic"]["nph_8_knots"], fit("nsclc")
    print(f"\n| LOOIC | {' | '.join(ours.studies)} | Total |\n|---{'|--:' * 5}|")
    rows = {"The paper": [*(paper[study] for study in ours.studies), paper["total"]]}
    for label, each in (("pynma, the same knots", ours), ("pynma, default knots", default)):
        rows[label] = [*each.loo.by_study.values(), each.loo.looic]
    for label, values in rows.items():
        print(f"| {label} | {' | '.join(f'{value:.1f}' for value in values)} |")


def multilevel():
    theirs = recorded("myeloma_published")["fits"]["mlnmr_ph"]
    ours = fit(
        "myeloma",
        summaries=DATA / "myeloma_summaries.csv",
        **{"hazards": "ph", "knot_rule": "quantile", "reference": "Pbo", "shared_modifiers": True},
        modifiers="age,iss_stage3,response_cr_vgpr,male",
    )
    print("\n| Mean (SD) | pynma | Published |\n|---|--:|--:|")
    for name, x in theirs["parameters"].items():
        if name.startswith("d[") or ":" in name:
            row = ours.summary().loc[name.replace(".trtclassActive", "active")]
            figures = f"{row['mean']:.3f} ({row['sd']:.3f}) | {x['mean']:.2f} ({x['sd']:.2f})"
            print(f"| `{row.name}` | {figures} |")
    in_years = ours.loo.looic - 2 * ours.network.arms["events"].sum() * np.log(12)
    print(f"| LOOIC, with time in years | {in_years:.1f} | {theirs['looic']} |")


def against_survextrap():
    theirs = recorded("published")["cetuximab_rmst_20_years"]
    options = {"hazards": "ph", "reference": "Control", "external": DATA / "cetuximab_registry.csv"}
    registry = fit("cetuximab", "years", **options).population("Bonner2006")
    both = fit("cetuximab", "years", background=DATA / "cetuximab_background.csv", **options)
    both = both.population("Bonner2006")
    cases = {
        "trial_registry": ("With the registry", registry),
        "trial_registry_background": ("And background mortality", both),
        "waning_5_to_6_years": ("And waning from 5 to 6 years", both.scenario(wane=(5, 6))),
        "waning_5_to_20_years": ("Or from 5 to 20 years", both.scenario(wane=(5, 20))),
    }
    print("\n| 20-year RMST (years) | Control | survextrap's | Gain | survextrap's |")
    print("|---|--:|--:|--:|--:|")
    for key, (label, curves) in cases.items():
        cells = []
        for quantity, table in (("control", curves.rmst(20)), ("gain", curves.league("rmst", 20))):
            pair = (table.loc[0, ["q50", "q2.5", "q97.5"]], theirs[key].get(quantity))
            cells += ["{:.2f} ({:.2f} to {:.2f})".format(*x) if pair[1] else "" for x in pair]
        print(f"| {label} | {' | '.join(cells)} |")


def divergences():
    print("\n| Default fit | Divergent of 4,000, seeds 1 to 5 |\n|---|---|")
    for name in ("nsclc", "melanoma"):
        counts = [fit(name, seed=seed).diagnostics.divergences for seed in range(1, 6)]
        print(f"| `{name}.csv` | {', '.join(map(str, counts))} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    against_the_paper(against_multinma()["nsclc_nph"])
    multilevel()
    against_survextrap()
    divergences()
