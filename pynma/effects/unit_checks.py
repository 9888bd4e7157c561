"""Signs that a side table is in another time unit than the trials."""

import numpy as np

from pynma.data.network import outcomes_of
from pynma.data.status import CENSORED
from pynma.data.weights import weights_of
from pynma.effects.evidence import Evidence
from pynma.errors import InputError
from pynma.notices import Notice
from pynma.units import per_year

_OLDEST = 120  # years
_SUSPICIOUS_RATIO = 4


def unit_cautions(evidence: Evidence) -> list[Notice]:
    unit = evidence.network.time_unit
    remedy = f"The trials are in {unit}. If that table is not, name its unit in a header"
    cautions, excessive = [], []
    for study, rows in outcomes_of(evidence.network, 4).groupby("study"):
        weights = weights_of(rows)
        events = round(weights[rows["status"] != CENSORED].sum())
        if known := evidence.background.get(str(study)):
            expected = weights @ (known.cumhaz(rows["time"]) - known.cumhaz(rows["entry"]))
            if expected > events + 2 * np.sqrt(expected):
                excessive.append(f"{expected:.0f} events in {study}, which had {events}")
        if evidence.external is None or study not in set(evidence.external["study"]):
            continue
        counts = evidence.external[evidence.external["study"] == study]
        if counts["stop"].max() > _OLDEST * per_year(unit):
            raise InputError(
                f"--external follows {study} for {counts['stop'].max():g} {unit}, which is longer "
                f"than anyone lives. {remedy}, as in 'stop (months)'."
            )
        alive = (counts["at_risk"] + counts["survivors"]) / 2
        outside = (counts["at_risk"] - counts["survivors"]).sum()
        outside /= (alive * (counts["stop"] - counts["start"])).sum()
        ratio = outside * (weights @ (rows["time"] - rows["entry"])) / max(events, 1)
        # Later hazards are often far lower, so a low one needs a long gap to be suspicious.
        gap = counts["start"].min() / rows["time"].max()
        if ratio > _SUSPICIOUS_RATIO or min(1 / max(ratio, 1e-9), gap) > _SUSPICIOUS_RATIO:
            cautions.append(
                Notice(
                    "time-unit",
                    f"The event rate in the external counts is {ratio:.2g} times that of {study}.",
                    f"{remedy}, as in 'stop (years)'.",
                    setting="external",
                )
            )
    if excessive:
        fact = f"Background mortality alone would give {'; '.join(excessive)}."
        advice = f"{remedy}, as in 'time (years)'."
        cautions.append(Notice("time-unit", fact, advice, setting="background"))
    return cautions
