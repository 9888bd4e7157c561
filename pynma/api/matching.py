"""Matching one study's patients to another's published summaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pynma.api import keywords
from pynma.data.display import as_text
from pynma.data.options import parse_columns
from pynma.data.read import patients_from
from pynma.data.side.summaries import read_summaries
from pynma.data.status import CORE_COLUMNS
from pynma.data.tables.declaration import choosing
from pynma.data.tables.sources import Source
from pynma.data.weights import effective_size
from pynma.errors import InputError, warn
from pynma.matching.comparison import hazard_ratios
from pynma.matching.studies import matched_studies, weights_for
from pynma.settings.evidence import PATIENT_READING
from pynma.settings.values import names

_MOST_SAMPLES = 100_000
_WEIGHT_BANDS = (0, 0.1, 0.5, 1, 2, 5, np.inf)  # of a weight over the mean weight
_LONGEST_BAR = 40


@dataclass(frozen=True, eq=False, repr=False)
class Matching:
    """What ``pynma.match`` found.

    Attributes:
        patients: The data in their own order, with ``weight``: 1 for those who were not matched.
            Give it to ``Network`` with ``weighted=True``.
        effective_size: Of all the weighted patients.
        arms: Each weighted arm's ``patients`` and ``effective_size``.
        balance: Each term ``before`` and ``after`` weighting, its ``target``, and the
            standardised ``difference`` before.
        hazard_ratios: By ``method``, ``unadjusted``, ``robust`` and ``bootstrap``: the ``hr``, its
            95% limits, the ``se`` of its logarithm, and the E-values of it and of its nearer limit.
            An unanchored comparison has no ``anchor``. Empty if the target has no patients here.
        target: The study whose population they are for.
    """

    patients: pd.DataFrame
    effective_size: float
    arms: pd.DataFrame
    balance: pd.DataFrame
    hazard_ratios: pd.DataFrame
    target: str

    def __repr__(self) -> str:
        return "\n\n".join(
            [*map(self._study_text, self.arms["study"].unique()), *self._ratio_texts()]
        )

    def _study_text(self, study: str) -> str:
        weights = self.patients["weight"][self.patients["study"] == study].to_numpy()
        rows = self.balance[self.balance["study"] == study].to_numpy()[:, 1:5]
        balance = [[term, *(f"{x:.4g}" for x in figures)] for term, *figures in rows]
        counts = np.histogram(weights / weights.mean(), _WEIGHT_BANDS)[0]
        bands = [
            f"{f'{low:g} to {high:g}' if high < np.inf else f'over {low:g}':>10} {count:>6,} "
            + "#" * int(np.ceil(_LONGEST_BAR * count / counts.max()))
            for low, high, count in zip(_WEIGHT_BANDS, _WEIGHT_BANDS[1:], counts, strict=False)
        ]
        return "\n".join(
            [
                f"{study}, matched to {self.target}: an effective sample size of "
                f"{effective_size(weights):.1f}, from {len(weights):,} patients.\n",
                as_text([["Term", "Before", "After", "Target"], *balance], 1),
                "\nPatients by weight, over the mean weight. The largest is "
                f"{weights.max() / weights.mean():.1f}.",
                *(band.rstrip() for band in bands),
            ]
        )

    def _ratio_texts(self) -> list[str]:
        texts = []
        for (_, a, b), rows in self.hazard_ratios.groupby(["study", "treatment", "comparator"]):
            anchor = rows["anchor"].iloc[0]
            how = (
                "unanchored, and so not randomised" if pd.isna(anchor) else f"anchored on {anchor}"
            )
            table = [
                [
                    row["method"].capitalize(),
                    "{hr:.3f} ({lower:.3f} to {upper:.3f})".format_map(row),
                    "{e_value:.2f} ({e_value_of_limit:.2f})".format_map(row),
                ]
                for row in rows.to_dict("records")
            ]
            header = ["", "Hazard ratio (95% CI)", "E-value (of the limit)"]
            lead = f"{a} against {b}, {how}. Adjusted, it is for the population of {self.target}."
            texts.append(f"{lead}\n\n{as_text([header, *table], 1)}")
        return texts


@keywords.spelt_out(PATIENT_READING)
def match(
    data: Source | Sequence[Source],
    *,
    summaries: Source,
    to: str,
    covariates: str | Sequence[str],
    bootstrap: int = 1000,
    seed: int = 1,
    **options: Any,
) -> Matching:
    """Weight each study that has patients' covariates to the summaries of the study ``to``.

    The other keywords are those of ``read_network``. docs/matching.md has the method.

    Args:
        data: Frames or files of patients. Those of ``to`` are needed only for the hazard ratios.
        covariates: A name stands for all that ``summaries`` gives of it, and ``age_mean``,
            ``age_sd`` or ``age_median`` for one statistic.
        bootstrap: The number of samples, or 0 for none.

    >>> patients = network.patients.query("study == 'SIM-1'")
    >>> patients = patients.assign(male=patients.index % 2)
    >>> published = pd.DataFrame({"study": ["Other"], "male": [0.75]})
    >>> pynma.match(patients, summaries=published, to="Other", covariates="male").balance.round(2)
       study         term  before  after  target  difference
    0  SIM-1  male, share     0.5   0.75    0.75        -0.5
    """
    (reading,) = keywords.split(options, PATIENT_READING)
    if not 0 <= bootstrap <= _MOST_SAMPLES or seed < 0:
        raise InputError(f"--bootstrap must be from 0 to {_MOST_SAMPLES:,}, and --seed 0 or more.")
    sources = list(data) if isinstance(data, list | tuple) else [data]
    patients, unit = patients_from(sources, reading)
    if taken := [name for name in patients.columns if name.casefold() == "weight"]:
        raise InputError(
            f"The data have a column '{taken[0]}' already. Delete it if it holds earlier weights, "
            "or else rename it, as in body_weight."
        )
    with choosing(parse_columns(reading.get("columns"))):
        published = read_summaries(summaries)
    wanted = names([covariates] if isinstance(covariates, str) else covariates, patients.columns)
    # In a fixed order, so that the bootstrap does not depend on that of the rows.
    ordered = patients.sort_values([*CORE_COLUMNS, *sorted(patients.columns[len(CORE_COLUMNS) :])])
    matched = matched_studies(ordered, published, to, wanted)
    for notice in (notice for study in matched for notice in study.cautions()):
        warn(notice)
    target = ordered[ordered["study"] == to]
    ratios = [hazard_ratios(study, target, bootstrap, seed) for study in matched]
    patients = patients.assign(weight=weights_for(patients, matched))
    weighted = patients[patients["study"].isin([study.study for study in matched])]
    arms = weighted.groupby(["study", "treatment"], as_index=False).agg(
        patients=("weight", "size"), effective_size=("weight", effective_size)
    )
    return Matching(
        _as_table(patients, unit),
        sum(study.effective_size for study in matched),
        arms,
        pd.concat([study.balance() for study in matched], ignore_index=True),
        pd.concat([table for table in ratios if len(table)] or ratios, ignore_index=True),
        to,
    )


def _as_table(patients: pd.DataFrame, unit: str) -> pd.DataFrame:
    """In a form that is read back as it was read."""
    unused = {
        "time2": patients["time2"].isna().all(),
        "entry": (patients["entry"] == 0).all(),
    }
    table = patients.drop(columns=[name for name, is_unused in unused.items() if is_unused])
    if (table["status"] > 1).any() or table["status"].nunique() == 1:
        table["status"] = table["status"].map(
            dict(enumerate(("censored", "event", "left", "interval")))
        )
    if unit != "months":
        table.insert(4, "time_unit", unit)
    return table
