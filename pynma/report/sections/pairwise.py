"""A forest plot, with I², for each comparison that several studies made."""

import math

import pandas as pd

from pynma.data.graph import direct_comparisons
from pynma.fitting.pairwise import Pairwise, Z, pairwise
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.comparisons import Forest, ForestRow, forest_plot
from pynma.report.figures.style import INK, MUTED, Look
from pynma.report.wording import fixed, interval, p_value, ratio

_MOST_DRAWN = 40


def add_pairwise(document: Document, analysis: Analysis) -> None:
    if all(len(studies) < 2 for studies in direct_comparisons(analysis.network.arms).values()):
        return
    if not (found := pairwise(analysis.network, analysis.model.treatments)):
        return
    data = pd.DataFrame(
        {
            "treatment": one.treatment,
            "comparator": one.comparator,
            "studies": len(one.studies),
            **{name: getattr(one, name) for name in ("q", "p_value", "i_squared", "tau")},
            **{
                f"{kind}_{key}": x
                for kind in ("common", "random")
                for key, x in zip(
                    ("hr", "lower", "upper"), _summary(*getattr(one, kind)).values(), strict=True
                )
            },
        }
        for one in found
    )
    document.table(
        "pairwise",
        "Pairwise meta-analyses of the studies' own hazard ratios, with 95% confidence intervals.",
        ["Comparison", "Studies", "Common effect", "Random effects", "I² (%)", "τ", "p for Q"],
        [
            [
                _name(one),
                str(len(one.studies)),
                *(interval(_summary(*each), ratio) for each in (one.common, one.random)),
                fixed(100 * one.i_squared, 0),
                fixed(one.tau, 2),
                p_value(one.p_value),
            ]
            for one in found
        ],
        data=data,
        note="A study's ratio is as published, or from a Cox model of its patients or counts, so "
        "it is an average where hazards are not proportional. I² follows Higgins and Thompson "
        "(2002), τ Paule and Mandel (1982), and the random-effects interval Hartung and Knapp "
        "(2001), widened to at least the normal one. With under five studies that interval is very "
        "wide, and I² is imprecise.",
    )
    cut = f" The first {_MOST_DRAWN} of {len(found)} are drawn." if found[_MOST_DRAWN:] else ""
    document.figure(
        "pairwise",
        f"Each study's hazard ratio, and their pooled estimates (diamonds).{cut}",
        "Forest plots of the studies' hazard ratios, with a panel for each comparison.",
        forest_plot(list(map(_forest, found[:_MOST_DRAWN]))),
    )


def _name(one: Pairwise) -> str:
    return f"{one.treatment} vs. {one.comparator}"


def _summary(log_hr: float, half: float) -> dict[str, float]:
    signs = {"q50": 0, "q2.5": -1, "q97.5": 1}
    return {key: math.exp(min(log_hr + sign * half, 700)) for key, sign in signs.items()}


def _forest(one: Pairwise) -> Forest:
    lines = [(study, Look(MUTED, "s"), (y, Z * se)) for study, y, se in one.studies.to_numpy()]
    lines += [
        ("Common effect", Look(INK, "D"), one.common),
        ("Random effects", Look(INK, "D"), one.random),
    ]
    rows = [
        ForestRow(name, look, _summary(*each), interval(_summary(*each), ratio))
        for name, look, each in lines
    ]
    return Forest(f"{_name(one)}: I² = {one.i_squared:.0%}", "Hazard ratio (log scale)", rows, True)
