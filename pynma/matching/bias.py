"""How strong an unmeasured factor would have to be to cancel an effect."""

import math


def e_values(hr: float, lower: float, upper: float) -> tuple[float, float]:
    """Of the estimate and of the nearer limit, for a common event (VanderWeele and Ding 2017)."""
    if not math.isfinite(hr + lower + upper):
        return math.nan, math.nan
    return _e_value(hr), 1.0 if lower <= 1 <= upper else _e_value(upper if hr < 1 else lower)


def _e_value(hr: float) -> float:
    risk_ratio = (1 - 0.5 ** math.sqrt(hr)) / (1 - 0.5 ** math.sqrt(1 / hr))
    risk_ratio = max(risk_ratio, 1 / risk_ratio)
    return risk_ratio + math.sqrt(risk_ratio * (risk_ratio - 1))
