"""The likelihood of published hazard ratios."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pynma.arrays import Floats, Ints
from pynma.data.published.multi_arm import against_first
from pynma.effects.borrowing import event_times
from pynma.effects.design import Design


@dataclass(frozen=True, eq=False)
class Ratios:
    """``value − of_arms @ (each arm's mean log hazard at its times)`` is standard normal."""

    arms: list[tuple[str, str]]
    times: Floats  # arms × times
    value: Floats
    of_arms: Floats
    study: Ints  # of each value, among the studies of hazard ratios
    log_scale: Floats  # by study: what its normal density has besides the squares

    @classmethod
    def of(cls, design: Design, constant: bool) -> Self:
        """Where every hazard ratio is ``constant``, one time serves."""
        arms, values, maps, scales = [], [], [], []
        for study, pairs in design.network.contrasts.groupby("study"):
            names = design.study_treatments[str(study)]
            log_hr, covariance = against_first(pairs, names)
            whiten = np.linalg.inv(np.linalg.cholesky(covariance))
            arms += [(str(study), name) for name in names]
            values.append(whiten @ log_hr)
            maps.append(np.column_stack([-whiten.sum(axis=1), whiten]))
            scales.append(np.log(np.diag(whiten) / np.sqrt(2 * np.pi)).sum())
        at = event_times(design.network, dict(design.hosts)) if design.hosts else {}
        times = np.array([at.get(study, [1e-6]) for study, _ in arms]).reshape(
            len(arms), -1 if arms else 1
        )
        return cls(
            arms,
            times[:, [times.shape[1] // 2]] if constant else times,
            np.concatenate([[], *values]),
            block_diag(*maps) if maps else np.zeros((0, 0)),
            np.repeat(np.arange(len(values)), list(map(len, values))).astype(np.int64),
            np.array(scales),
        )

    def points(self) -> pd.DataFrame:
        """``study, treatment, time, place``: every arm at its first time, then at its second."""
        rows = pd.DataFrame(self.arms * self.times.shape[1], columns=["study", "treatment"])
        place = np.tile(np.arange(len(self.arms)), self.times.shape[1])
        return rows.assign(time=self.times.T.ravel(), place=place)

    def log_likelihood(self, log_hazards: Floats) -> Floats:
        """Studies × draws, from arms × draws of the mean log hazard."""
        total = np.zeros((len(self.log_scale), log_hazards.shape[1]))
        np.add.at(total, self.study, (self.value[:, None] - self.of_arms @ log_hazards) ** 2)
        return self.log_scale[:, None] - total / 2

    def stan_data(self) -> dict[str, Any]:
        return {
            "n_ratios": len(self.value),
            "n_ratio_arms": len(self.arms),
            "n_ratio_times": self.times.shape[1],
            "ratio_value": self.value,
            "ratio_map": self.of_arms,
        }
