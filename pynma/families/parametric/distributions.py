"""The standard distributions with elementary formulas, each in NumPy and in cells."""

from typing import ClassVar

import numpy as np
from scipy.special import exprel, log_ndtr

from pynma.arrays import Floats
from pynma.families.parametric.hazards import LARGEST_LOG, MonthlyHazards, bounded, capped_exp

Steps = dict[str, tuple[str, str, Floats]]


class Exponential(MonthlyHazards):
    title, smooth_at_zero = "Exponential", True
    equation = "S_{jk}(t) = exp{ −exp(η_{jk}) t }"
    usual_names: ClassVar = {"rate": True}
    cumhaz_formula, hazard_formula = "{0}*{t}", "{0}"

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        return np.exp(bounded(theta[0])) * t

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        return np.exp(bounded(theta[0])) * np.ones(len(t))


class Weibull(MonthlyHazards):
    title = "Weibull"
    equation = "S_{jk}(t) = exp{ −exp(η_{jk}) t^{a} },    a = exp(s_{jk})"
    usual_names: ClassVar = {"rate": True, "shape": True}
    cumhaz_formula, hazard_formula = "{H}", "{1}*{H}/{t}"
    _log_cumhaz_formula = "LN({0})+{1}*LN({t})"

    def _log_cumhaz(self, t: Floats, eta: Floats, shape: Floats) -> Floats:
        return eta + shape * np.log(t)

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        return capped_exp(self._log_cumhaz(t, bounded(theta[0]), np.exp(theta[1])))

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        return np.exp(theta[1]) * self.monthly_cumhaz(t, *theta) / t

    def steps(self, times: Floats) -> Steps:
        formula = f"EXP(MEDIAN(-700,{self._log_cumhaz_formula},{LARGEST_LOG}))"
        return {
            "H": ("H, kept from overflowing", formula, self.monthly_cumhaz(times, *self.columns))
        }


class AcceleratedWeibull(Weibull):
    title, accelerated = "Weibull AFT", True
    equation = "S_{jk}(t) = exp{ −(t / exp(η_{jk}))^{a} },    a = exp(s_{jk})"
    usual_names: ClassVar = {"scale": True, "shape": True}
    _log_cumhaz_formula = "{1}*LN({t}/{0})"

    def _log_cumhaz(self, t: Floats, eta: Floats, shape: Floats) -> Floats:
        return shape * (np.log(t) - eta)


class Gompertz(MonthlyHazards):
    title, smooth_at_zero = "Gompertz", True
    equation = "h_{jk}(t) = exp(η_{jk} + s_{jk} t),    with s of either sign"
    usual_names: ClassVar = {"rate": True, "shape": False}
    cumhaz_formula = "{0}*{t}*IF(ABS({x})<1E-5,1+{x}/2+{x}^2/6,(EXP({x})-1)/{x})"
    hazard_formula = "{0}*EXP({x})"

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        return np.exp(bounded(theta[0])) * t * exprel(np.minimum(theta[1] * t, LARGEST_LOG))

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        return np.exp(bounded(theta[0])) * capped_exp(theta[1] * t)

    def steps(self, times: Floats) -> Steps:
        values = np.minimum(self.columns[1] * times, LARGEST_LOG)
        return {
            "x": ("shape × t, kept from overflowing", f"MIN({{1}}*{{t}},{LARGEST_LOG})", values)
        }


class LogNormal(MonthlyHazards):
    title, accelerated = "Log-normal", True
    equation = "S_{jk}(t) = 1 − Φ{ (log t − η_{jk}) / a },    a = exp(s_{jk})"
    usual_names: ClassVar = {"meanlog": False, "sdlog": True}
    cumhaz_formula = "{H}"
    hazard_formula = "EXP({H}-{z}^2/2)/({1}*{t}*SQRT(2*PI()))"

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        return -log_ndtr((theta[0] - np.log(t)) * np.exp(-theta[1]))

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        z = (np.log(t) - theta[0]) * np.exp(-theta[1])
        return np.exp(-log_ndtr(-z) - z**2 / 2 - theta[1]) / (t * np.sqrt(2 * np.pi))

    def steps(self, times: Floats) -> Steps:
        eta, shape = self.columns
        far = "{z}^2/2+LN({z}*SQRT(2*PI())/(1-1/{z}^2+3/{z}^4-15/{z}^6))"
        return {
            "z": (
                "z = (ln t − meanlog) / sdlog",
                "(LN({t})-{0})/{1}",
                (np.log(times) - eta) * np.exp(-shape),
            ),
            "H": (
                "H = −ln Φ(−z), by its series where that is too small for a cell",
                f"IF({{z}}<30,-LN(NORMSDIST(-{{z}})),{far})",
                self.monthly_cumhaz(times, eta, shape),
            ),
        }


class LogLogistic(MonthlyHazards):
    title, accelerated = "Log-logistic", True
    equation = "S_{jk}(t) = 1 / { 1 + (t / exp(η_{jk}))^{a} },    a = exp(s_{jk})"
    usual_names: ClassVar = {"scale": True, "shape": True}
    cumhaz_formula = "IF({z}>40,{z},LN(1+EXP({z})))"
    hazard_formula = "{1}/{t}/(1+EXP(MIN(-{z},700)))"

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        return np.logaddexp(0, self._log_odds(t, *theta))

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        return np.exp(theta[1]) / t / (1 + np.exp(np.minimum(-self._log_odds(t, *theta), 700)))

    def steps(self, times: Floats) -> Steps:
        values = self._log_odds(times, *self.columns)
        return {"z": ("Log odds of the event: shape × ln(t / scale)", "{1}*LN({t}/{0})", values)}

    def _log_odds(self, t: Floats, *theta: Floats) -> Floats:
        return np.exp(theta[1]) * (np.log(t) - bounded(theta[0]))
