"""The likelihood's part of the Stan data: shapes, sufficient statistics and general terms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_softmax

from pynma.arrays import Floats, Ints
from pynma.data.status import CENSORED, EVENT, INTERVAL
from pynma.effects.blocks import Draws, combine
from pynma.effects.observations import Observations, Profiles
from pynma.effects.quadrature import compress_times
from pynma.families.mspline.design import SplineDesign


@dataclass(frozen=True, eq=False)
class LikelihoodData:
    """The observations as Stan sees them. ``nodes`` is the quadrature's size; None is exact."""

    model: SplineDesign
    observations: Observations
    nodes: int | None
    typical: Draws | None = None  # one draw, from which a cure model judges who is still at risk

    @property
    def profiles(self) -> Profiles:
        return self.observations.profiles

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every observation, with its first profile, its arm and whether it is ``plain``."""
        rows = self.observations.rows
        profile = self.profiles.unit_first[rows["unit"]]
        # Only events and right-censored times on one known curve have sufficient statistics.
        kinds = [CENSORED] if self.model.evidence.background else [CENSORED, EVENT]
        plain = rows["status"].isin(kinds) & (self.profiles.unit_size[rows["unit"]] == 1)
        return rows.assign(
            profile=profile,
            arm=self.profiles.arm[profile],
            plain=plain & (not self.model.spec.cure),
        )

    @cached_property
    def _shapes(self) -> tuple[Floats, Ints]:
        """Distinct (baseline, shape model) rows, and that of each profile, then of each arm."""
        own = np.column_stack([self.profiles.baseline, self.profiles.shape_design])
        typical = []
        for arm in range(len(self.model.arms)):
            rows = own[self.profiles.arm == arm]
            mean = rows[0, 1:] + (rows[:, 1:] - rows[0, 1:]).mean(axis=0)
            typical.append([np.bincount(rows[:, 0].astype(int)).argmax(), *mean])
        distinct, index = np.unique(np.vstack([own, typical]), axis=0, return_inverse=True)
        return distinct, index.ravel()

    @property
    def shape_baseline(self) -> Ints:
        return self._shapes[0][:, 0].astype(np.int64)

    @property
    def shape_design(self) -> Floats:
        return self._shapes[0][:, 1:]

    @property
    def profile_shape(self) -> Ints:
        return self._shapes[1][: len(self.profiles.arm)]

    @property
    def arm_shape(self) -> Ints:
        return self._shapes[1][len(self.profiles.arm) :]

    @cached_property
    def shape_study(self) -> Ints:
        studies = [self.model.studies.index(key[0]) for key in self.model.baselines]
        return np.array(studies)[self.shape_baseline]

    @cached_property
    def shape_prior_mean(self) -> Floats:
        return np.array([self.model.prior_logits(j) for j in self.model.studies])[self.shape_study]

    def basis(self, kind: str, shapes: Ints, times: Any) -> Floats:
        """M- or I-spline rows (``kind`` is m or i), each on its own study's knots, padded."""
        values, studies = np.zeros((len(shapes), self.model.n_basis)), self.shape_study[shapes]
        for index in np.unique(studies):
            basis, chosen = self.model.bases[self.model.studies[index]], studies == index
            values[chosen, : basis.size] = getattr(basis, kind)(np.asarray(times)[chosen])
        return values

    def _exposure(self, rows: pd.DataFrame, by: Ints, count: int) -> Floats:
        shapes = self.profile_shape[rows["profile"]]
        times = np.where(
            rows["status"] == INTERVAL, (rows["time"] + rows["time2"]) / 2, rows["time"]
        )
        each = self.basis("i", shapes, times) - self.basis("i", shapes, rows["entry"])
        total = np.zeros((count, self.model.n_basis))
        np.add.at(total, by, each * rows["weight"].to_numpy()[:, None])
        return total

    @cached_property
    def arm_exposure(self) -> Floats:
        rows = self.rows.assign(weight=self.rows["weight"] * self._chance_uncured())
        exposure = self._exposure(rows, rows["arm"].to_numpy(), len(self.model.arms))
        exposure[:, 0] += 1e-6  # an arm with no follow-up still needs a finite logarithm
        return exposure

    def _chance_uncured(self) -> Floats | float:
        """The cured are not exposed to the spline's hazard, and late survivors are mostly cured."""
        if self.typical is None:
            return 1.0
        model, draw, arm = self.model, self.typical, self.rows["arm"].to_numpy()
        shape = self.arm_shape[arm]
        logits = self.shape_prior_mean + draw["baselines"][0, self.shape_baseline]
        alpha = np.exp(log_softmax(logits + self.shape_design @ draw["walks"][0], axis=-1))
        rate = np.exp(model.arm_eta(draw)[0])
        cumhaz = rate[arm] * (alpha[shape] * self.basis("i", shape, self.rows["time"])).sum(axis=1)
        cure_logit = combine(model.cure_columns(list(model.arms)), draw)[0]
        return np.where(self.rows["status"] == CENSORED, expit(-cure_logit[arm] - cumhaz), 1.0)

    @cached_property
    def arm_events(self) -> Floats:
        events = self.rows["weight"] * (self.rows["status"] != CENSORED)
        return np.bincount(self.rows["arm"], events, len(self.model.arms)).astype(float)

    def _compress(self, rows: pd.DataFrame, by: str) -> pd.DataFrame:
        """Events and censored times as quadrature nodes, within each group of ``by`` and status."""
        sizes = rows.groupby([by, "status"])["time"].transform("size")
        parts = [rows[sizes == 1]]
        for _, group in rows[sizes > 1].groupby([by, "status"]):
            study = self.model.studies[
                self.shape_study[self.profile_shape[group["profile"].iloc[0]]]
            ]
            known = self.model.evidence.background.get(study)
            breaks = np.union1d(self.model.knots[study][1:-1], known.starts if known else [])
            times, weights = compress_times(
                group["time"].to_numpy(), group["weight"].to_numpy(), breaks, self.nodes
            )
            parts.append(group.iloc[[0] * len(times)].assign(time=times, weight=weights))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def events(self) -> pd.DataFrame:
        """Plain events by shape: apart from η, which is summed, nothing else sets their hazard."""
        rows = self.rows[self.rows["plain"] & (self.rows["status"] == EVENT)]
        return self._compress(rows.assign(shape=self.profile_shape[rows["profile"]]), "shape")

    @cached_property
    def general(self) -> pd.DataFrame:
        """The observations that have no sufficient statistics."""
        rows = self.rows[~self.rows["plain"]]
        smooth = (rows["status"] != INTERVAL) & (rows["entry"] == 0)
        return pd.concat([self._compress(rows[smooth], "unit"), rows[~smooth]], ignore_index=True)

    def sufficient_statistics(self) -> dict[str, Any]:
        plain, count = self.rows[self.rows["plain"]], len(self.profiles.arm)
        exposed = np.unique(plain["profile"])
        events = plain["weight"] * (plain["status"] == EVENT)
        order = self.model.spec.degree + 1
        shapes = self.events["shape"].to_numpy(np.int64)
        basis = self.basis("m", shapes, self.events["time"])
        columns = np.argsort(-basis, axis=1, kind="stable")[:, :order]
        return {
            "profile_events": np.bincount(plain["profile"], events, count).astype(float),
            "n_exposures": len(exposed),
            "exposure_profile": exposed + 1,
            "exposure_shape": self.profile_shape[exposed] + 1,
            "exposure": self._exposure(plain, plain["profile"].to_numpy(), count)[exposed],
            "n_events": len(shapes),
            "order": order,
            "event_weight": self.events["weight"].to_numpy(),
            "event_basis": np.take_along_axis(basis, columns, axis=1),
            "event_basis_of": (columns * len(self.shape_study) + shapes[:, None]).T.ravel() + 1,
        }
