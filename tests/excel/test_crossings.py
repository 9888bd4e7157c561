"""Every pair of features, from the fit to the recalculated workbook, against ``predict``."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.units import per_year
from tests import simulate as sim
from tests.excel.macros import quick_copy
from tests.excel.made_curves import LIFE_TABLE
from tests.excel.reading import stored_draws
from tests.families.mspline.kinds import FOLLOW_UP

FRAME = sim.simulate(sim.humped, size=40, follow_up=FOLLOW_UP, covariates=sim.people)
FEATURES = ("unit", "proportional", "random", "covariates", "cure", "background")
FITS = [
    ("months", 0, 0, 0, 0, 0),
    ("months", 1, 1, 1, 1, 1),
    ("days", 0, 0, 1, 1, 0),
    ("days", 1, 1, 0, 0, 1),
    ("weeks", 0, 1, 0, 1, 1),
    ("weeks", 1, 0, 1, 0, 0),
    ("years", 0, 1, 1, 0, 0),
    ("years", 1, 0, 0, 1, 1),
]
DRAWS, ITERATIONS = 30, 20


def rules_for(number):
    """Past evidence, waning and the floor: three sets for each fit."""
    return [
        (rule, (number + n) % 2, (number // 2 + n // 2) % 2)
        for n, rule in enumerate(("model", "hold", "no-benefit"))
    ]


def test_the_cases_cross_every_pair_of_features():
    cases = [(*fit, *rules) for number, fit in enumerate(FITS) for rules in rules_for(number)]
    for first, second in combinations(zip(*cases, strict=True), 2):
        assert set(zip(first, second, strict=True)) == set(product(first, second))


def fitted(unit, proportional, random, covariates, cure, background):
    scale = per_year(unit) / 12
    known = pd.DataFrame(
        {"time": np.array([0, 19]) * scale, "hazard": np.array([4e-3, 0.01]) / scale}
    )
    return pynma.fit(
        pynma.Network(FRAME.assign(time=FRAME["time"] * scale), time_unit=unit),
        hazards="ph" if proportional else "nph",
        effects="random" if random else "fixed",
        prognostic="male,stage" if covariates else None,
        cure=bool(cure),
        background=known if background else None,
        **{"n_knots": 2, "chains": 2, "warmup": 100, "draws": DRAWS, "progress": False},
    )


@pytest.mark.parametrize("number", range(len(FITS)), ids=lambda number: str(FITS[number]))
def test_the_workbook_is_predicts_within_the_error_that_it_reports(number, libreoffice, tmp_path):
    fit, path = fitted(*FITS[number]), tmp_path / "model.xlsx"
    for rule, wane, floor in rules_for(number):
        rules = {"past_evidence": rule, "wane": "14m,5y" if wane else None}
        if floor:
            rules |= {"life_table": LIFE_TABLE, "age": 84.5, "male_share": 0.6, "smr": 2}
        curves = fit.population("S2", treatments=["C", "B"]).scenario(**rules)
        export = curves.to_excel(path, horizon="10y", cycle="3m", iterations=ITERATIONS)
        with libreoffice.open(quick_copy(path)) as book:
            times, live = book.numbers("nma_time")[:, 0], []
            for iteration in range(1, ITERATIONS + 1):
                book.set("nma_iteration", iteration)
                live.append(book.numbers("nma_survival").T)
            assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)
        exact = curves.survival(times, per_draw=True)["value"].to_numpy().reshape(2 * DRAWS, 2, -1)
        each = np.abs(live - exact[stored_draws(path, DRAWS)]).max()
        assert each <= export.projection_error + export.scenario_error + 1e-9
        [error] = export.errors
        assert (
            np.abs(np.mean(live, axis=0) - exact.mean(axis=0)).max() <= error.posterior.mean + 1e-9
        )
        limits = [np.quantile(draws, [0.025, 0.975], axis=0) for draws in (live, exact)]
        assert np.abs(limits[0] - limits[1]).max() <= error.posterior.limits + 1e-6
        # An error that is reported must also be small, in the typical draw.
        assert np.median(np.abs(live - exact[stored_draws(path, DRAWS)]).max(axis=(1, 2))) < 0.01
