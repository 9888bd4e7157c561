"""Royston-Parmar splines: log H is a restricted cubic spline in x = log t.

Its slope is a quadratic spline. That is written in B-splines, which are never negative and sum to
1, so positive coefficients give a positive hazard at every time.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.special import logsumexp

from pynma.arrays import Floats
from pynma.data.status import CENSORED
from pynma.families.parametric.distributions import Steps
from pynma.families.parametric.hazards import LARGEST_LOG, MonthlyHazards, capped_exp

_LEAST_GAP = 0.05  # between knots, in log time


def study_knots(own: pd.DataFrame, everyone: pd.DataFrame, count: int) -> tuple[float, ...]:
    """At quantiles of the log event times: the study's, or the network's if those are too tied."""
    for patients in (own, everyone):
        times = patients.loc[patients["status"] != CENSORED, ["time", "time2"]].mean(axis=1)
        if len(times := times[times > 0]) > 2 * count + 2:
            knots = np.quantile(np.log(times), np.linspace(0, 1, count + 2))
            if np.diff(knots).min() > _LEAST_GAP:
                return tuple(np.exp(knots).tolist())
    end = everyone["time"].max()
    return tuple(np.geomspace(end / 50, end, count + 2).tolist())


def least_effect(effects: Floats) -> Floats:
    """Just under the least along the second axis. A true minimum has corners, which slow NUTS."""
    return -logsumexp(-100 * effects, axis=1, keepdims=True) / 100


def slope_basis(log_knots: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Times × slopes: each B-spline's integral from x = 0, and its value. Both go on straight."""
    size = len(log_knots) - 1
    # Tying the first two and the last two makes the cubic straight at the boundaries.
    spline = BSpline(np.pad(log_knots, 2, "edge"), np.eye(size)[[0, *range(size), -1]], 2)
    at = np.append(x, 0.0)
    inside = at.clip(log_knots[0], log_knots[-1])
    values = spline(inside)
    integral = spline.antiderivative()(inside) + values * (at - inside)[:, None]
    return integral[:-1] - integral[-1], values[:-1]


@cache
def _to_usual(log_knots: tuple[float, ...]) -> Floats:
    """From the slopes to γ of the usual basis, (1, x, v₁, …)."""
    first, *inner, last = log_knots
    x = np.linspace(first - 1, last + 1, 50 * len(log_knots))
    columns = [np.ones(len(x)), x]
    for knot in inner:
        share = (last - knot) / (last - first)
        cubes = [(x - at).clip(min=0) ** 3 for at in (knot, first, last)]
        columns.append(cubes[0] - share * cubes[1] - (1 - share) * cubes[2])
    return np.linalg.lstsq(np.column_stack(columns), slope_basis(np.array(log_knots), x)[0])[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class RoystonParmar(MonthlyHazards):
    """θ is log H at one month, and the log of each slope."""

    knots: tuple[float, ...]  # in the data's unit

    title = "Royston-Parmar"
    equation = "log H_{jk}(t) = η_{jk} + Σ_{m} s_{jkm} J_{jm}(log t),    every s > 0"
    cumhaz_formula, hazard_formula = "{H}", "{H}*{slope}/{t}"

    @property
    def parameters(self) -> list[str]:
        return ["log H at one month", *(f"log slope {m}" for m in range(1, len(self.knots)))]

    @property
    def breaks(self) -> Floats:
        return np.union1d([0.0, self.end], self.knots)

    @property
    def log_knots(self) -> Floats:
        return np.log(np.array(self.knots) * self.months)

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        return self._parts(t)[0]

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        cumhaz, slope = self._parts(t)
        return cumhaz * slope / t

    def constants(self) -> dict[str, Floats]:
        return {
            "log_knots": self.log_knots[:, None],
            "slopes_to_gamma": _to_usual(tuple(self.log_knots)),
        }

    def usual(self) -> dict[str, tuple[str, Floats]]:
        gamma = np.exp(self.theta[..., 1:]) @ _to_usual(tuple(self.log_knots)).T
        gamma[..., 0] += self.theta[..., 0]
        formulas = [
            f"SUMPRODUCT(EXP({{shape}}),{{slopes_to_gamma[{m}]}})" for m in range(len(self.knots))
        ]
        formulas[0] = "{0}+" + formulas[0]
        return {f"γ{m}": (formula, gamma[..., m]) for m, formula in enumerate(formulas)}

    def steps(self, times: Floats) -> Steps:
        def terms(power: int) -> str:
            first, last = "{log_knots[0]}", f"{{log_knots[{len(self.knots) - 1}]}}"
            text = ""
            for m in range(1, len(self.knots) - 1):
                knot = f"{{log_knots[{m}]}}"
                own, low, high = (f"MAX(LN({{t}})-{at},0)^{power}" for at in (knot, first, last))
                ends = f"({last}-{knot})*{low}+({knot}-{first})*{high}"
                text += f"+{{{m + 1}}}*({own}-({ends})/({last}-{first}))"
            return text

        cumhaz, slope = self._parts(times)
        spline = f"EXP(MEDIAN(-700,{{0}}+{{1}}*LN({{t}}){terms(3)},{LARGEST_LOG}))"
        return {
            "H": ("H = exp(γ0 + γ1 ln t + Σ γ v(ln t))", spline, cumhaz),
            "slope": ("The slope of ln H in ln t", f"{{1}}+3*(0{terms(2)})", slope),
        }

    def _parts(self, t: Floats) -> tuple[Floats, Floats]:
        integrals, values = slope_basis(self.log_knots, np.log(t))
        slopes = np.exp(self.theta[..., 1:])
        return capped_exp(self.theta[..., :1] + slopes @ integrals.T), slopes @ values.T
