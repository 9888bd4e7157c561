"""The gamma and the generalised gamma, through the incomplete gamma function of k and u.

A cell's 1 − GAMMADIST has no digits left far in the tail. There Legendre's continued fraction
takes over, in NumPy as in the cells.
"""

from typing import ClassVar

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, ndtr

from pynma.arrays import Floats
from pynma.families.parametric.distributions import Steps
from pynma.families.parametric.hazards import LARGEST_LOG, MonthlyHazards, bounded

DEPTH = 16  # of the continued fraction
NEAR_NORMAL = 0.01  # below this |Q|, k is too large, and Temme's expansion about the normal serves
_LEAST = 1e-300


def fraction_formula(k: str, u: str) -> str:
    formula = f"{u}+{2 * DEPTH + 1}-{k}"
    for n in range(DEPTH, 0, -1):
        formula = f"{u}+{2 * n - 1}-{k}-{n}*({n}-{k})/({formula})"
    return formula


def _tail(k: Floats, u: Floats, upper: np.ndarray | bool) -> Floats:
    """u^k exp(−u) / Γ(k, u) far in the upper tail, and 0 elsewhere."""
    far = upper & (u > k + 4 * np.sqrt(k) + 6)
    k, u, found = np.broadcast_to(k, far.shape)[far], u[far], np.zeros(far.shape)
    value = u + 2 * DEPTH + 1 - k
    for n in range(DEPTH, 0, -1):
        value = u + 2 * n - 1 - k - n * (n - k) / value
    found[far] = value
    return found


def _incomplete(k: Floats, log_u: Floats, upper: np.ndarray | bool) -> tuple[Floats, ...]:
    """u, the tail's fraction, H, and the hazard of log u."""
    u = np.exp(log_u.clip(-700, LARGEST_LOG))
    tail, log_density = _tail(k, u, upper), k * np.minimum(log_u, LARGEST_LOG) - u - gammaln(k)
    wanted = np.broadcast_to(upper, u.shape)
    survival, every_k = np.ones(u.shape), np.broadcast_to(k, u.shape)
    for where, function in ((wanted & (tail == 0), gammaincc), (~wanted, gammainc)):
        survival[where] = function(every_k[where], u[where])
    if (tiny := log_u < -30).any():
        lower = np.exp(log_density[tiny] + u[tiny]) / every_k[tiny]
        survival[tiny] = np.where(wanted[tiny], 1 - lower, lower)
    cumhaz = np.where(
        tail > 0, np.log(tail + (tail == 0)) - log_density, -np.log(survival.clip(min=_LEAST))
    )
    return u, tail, cumhaz, np.where(tail > 0, tail, np.exp((log_density + cumhaz) * (tail == 0)))


def _incomplete_steps(k: str, upper: str, values: tuple[Floats, ...]) -> Steps:
    """``upper`` is a condition, and ``{lnu}`` an earlier step."""
    density = f"{k}*MIN({{lnu}},{LARGEST_LOG})-{{u}}-GAMMALN({k})"
    lower = f"IF({{lnu}}<-30,EXP({k}*{{lnu}}-GAMMALN({k}+1)),GAMMADIST({{u}},{k},1,TRUE))"
    survival = f"IF({upper},1-{lower},{lower})" if upper else f"1-{lower}"
    far = f"{{u}}>{k}+4*SQRT({k})+6"
    steps = {
        "u": ("u", f"EXP(MEDIAN(-700,{{lnu}},{LARGEST_LOG}))"),
        "tail": (
            "Far in the tail, Legendre's continued fraction",
            f"IF({f'AND({upper},{far})' if upper else far},{fraction_formula(k, '{u}')},0)",
        ),
        "H": (
            "H, from the incomplete gamma function",
            f"IF({{tail}}>0,LN({{tail}})-({density}),-LN(MAX({survival},1E-300)))",
        ),
        "g": ("The hazard of ln u", f"IF({{tail}}>0,{{tail}},EXP({density}+{{H}}))"),
    }
    return {name: (*step, each) for (name, step), each in zip(steps.items(), values, strict=True)}


class Gamma(MonthlyHazards):
    title, accelerated = "Gamma", True
    equation = "S_{jk}(t) = 1 − P{ a, t / exp(η_{jk}) },    a = exp(s_{jk})"
    usual_names: ClassVar = {"scale": True, "shape": True}
    cumhaz_formula, hazard_formula = "{H}", "{g}/{t}"

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        return self._parts(t, *theta)[3]

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        return self._parts(t, *theta)[4] / t

    def steps(self, times: Floats) -> Steps:
        log_u, *rest = self._parts(times, *self.columns)
        return {
            "lnu": ("ln u = ln(t / scale)", "LN({t}/{0})", log_u),
            **_incomplete_steps("{1}", "", tuple(rest)),
        }

    def _parts(self, t: Floats, *theta: Floats) -> tuple[Floats, ...]:
        log_u = np.log(t) - bounded(theta[0])
        return log_u, *_incomplete(np.exp(theta[1]), log_u, True)


class GeneralisedGamma(MonthlyHazards):
    """Prentice's form. Q = 1 is the Weibull, Q = 0 the log-normal, and Q = σ the gamma."""

    title, accelerated = "Generalised gamma", True
    equation = (
        "S_{jk}(t) = 1 − P(Q^{−2}, Q^{−2} exp(Qw)) if Q > 0, and P(…) if Q < 0,    "
        "w = (log t − η_{jk}) / σ,    s_{jk} = (log σ, Q)"
    )
    usual_names: ClassVar = {"mu": False, "sigma": True, "Q": False}
    cumhaz_formula = f"IF(ABS({{2}})<{NEAR_NORMAL},{{N}},{{H}})"
    hazard_formula = (
        f"IF(ABS({{2}})<{NEAR_NORMAL},EXP({{N}}-{{r}}^2/2-{{2}}^2/12)/SQRT(2*PI()),"
        "ABS({2})*{g})/({1}*{t})"
    )

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        w, near = self._standardised(t, *theta), np.abs(theta[2]) < NEAR_NORMAL
        cumhaz = self._far(w, theta[2])[3]
        rows = near[..., 0]
        cumhaz[rows] = self._near(w[rows], theta[2][rows])[1]
        return cumhaz

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        w, q = self._standardised(t, *theta), theta[2]
        hazard, rows = np.abs(q) * self._far(w, q)[4], np.abs(q[..., 0]) < NEAR_NORMAL
        r, cumhaz = self._near(w[rows], q[rows])
        hazard[rows] = np.exp(cumhaz - r**2 / 2 - q[rows] ** 2 / 12) / np.sqrt(2 * np.pi)
        return hazard / (np.exp(theta[1]) * t)

    def usual(self) -> dict[str, tuple[str, Floats]]:
        k = np.maximum(np.abs(self.theta[..., 2]), NEAR_NORMAL) ** -2
        return super().usual() | {"k = 1/Q²": (f"1/MAX(ABS({{2}}),{NEAR_NORMAL})^2", k)}

    def steps(self, times: Floats) -> Steps:
        w, q = self._standardised(times, *self.columns), self.columns[2]
        (log_u, *rest), near = self._far(w, q), np.abs(q) < NEAR_NORMAL
        r, cumhaz = self._near(w * near, q * near)
        y, e, x = "({2}*MEDIAN(-30,{w},30))", "({2}*{r})", "MEDIAN(-30,{w},30)"
        series = f"{{2}}*(-1/3+{e}/12-2*{e}^2/135-{{2}}^2/540)"
        only_near = f"IF(ABS({{2}})<{NEAR_NORMAL},%s,0)"
        return {
            "w": ("w = (ln t − mu) / sigma", "(LN({t})-{0})/{1}", w),
            "lnu": ("ln u = ln k + Q × w", "LN({3})+{2}*{w}", log_u),
            **_incomplete_steps("{3}", "{2}>0", tuple(rest)),
            "r": (
                "Where Q is near 0: a normal deviate r",
                only_near % f"{x}*(1+{y}/6+{y}^2/36+{y}^3/270+{y}^4/2592)",
                r,
            ),
            "N": (
                "There, H by Temme's expansion",
                only_near % f"-LN(NORMSDIST(-{{r}})+NORMDIST({{r}},0,1,FALSE)*{series})",
                cumhaz * near,
            ),
        }

    def _standardised(self, t: Floats, *theta: Floats) -> Floats:
        return (np.log(t) - theta[0]) * np.exp(-theta[1])

    def _far(self, w: Floats, q: Floats) -> tuple[Floats, ...]:
        k = np.maximum(np.abs(q), NEAR_NORMAL) ** -2
        log_u = np.log(k) + q * w
        return log_u, *_incomplete(k, log_u, q > 0)

    def _near(self, w: Floats, q: Floats) -> tuple[Floats, Floats]:
        y = q * (w := w.clip(-30, 30))
        r = w * (1 + y / 6 + y**2 / 36 + y**3 / 270 + y**4 / 2592)
        series = q * (-1 / 3 + q * r / 12 - 2 * (q * r) ** 2 / 135 - q**2 / 540)
        return r, -np.log(ndtr(-r) + np.exp(-(r**2) / 2) / np.sqrt(2 * np.pi) * series)
